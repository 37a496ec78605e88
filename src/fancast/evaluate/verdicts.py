"""A verdict on each series: whether to forecast it, and how far ahead."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, texts
from fancast._checks import check_number
from fancast._errors import FancastWarning, InputError
from fancast.data.panel import as_panel
from fancast.engine.fit import Fit
from fancast.engine.fitting import check_regressors, fit_series, name_models
from fancast.engine.forecasts import Forecast, Part, check_seed
from fancast.engine.tables import ROW, piece, table
from fancast.engine.totals import RandomStepOutlook, TotalsOutlook
from fancast.engine.workers import Workers
from fancast.evaluate.accuracy import all_cases
from fancast.evaluate.backtest import backtest
from fancast.evaluate.cases import Scoring
from fancast.evaluate.doubts import DEFAULT_TOLERANCE, Doubts, find_doubts
from fancast.models.baselines import SeasonalNaive
from fancast.models.contract import Model, unusable
from fancast.stats.features import first_look

_ORIGINS = 3
_MIDDLE = {"lo80": 0.1, "median": 0.5, "hi80": 0.9}
_BACKTEST_COLUMNS = ["skill", "backtest_mase", "benchmark_mase", "backtest_coverage80"]
_FEATURES = ["trend_strength", "seasonal_strength", "spectral_entropy", "outliers", "gaps"]


def assess(
    panel: Any,
    horizon: int | str | None = None,
    model: Model | str | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    future: Any = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """One row a series: `verdict` ("ok", "caution" or "give-up"), `reason` and `useful_horizon`.

    The other columns give a small backtest against the seasonal naive method, and what a first
    look would find. Arguments not listed here are those of `fancast.forecast`.

    Args:
        tolerance: The widest 80% interval that can be acted on, as a share of a typical value:
            1 allows about ±50%, and 0.2 about ±10%.
    """
    series, models = as_panel(panel)._series, name_models(model)
    steps, tolerance = series.steps(horizon), check_tolerance(tolerance)
    if len(models) > 1:
        raise InputError("A verdict is on one model. Name one, or compare them with a backtest.")
    check_regressors(series, models)
    fit = fit_series(series, models, Workers(jobs, progress), check_seed(seed))
    forecast = fit.forecast(steps, future=future, seed=seed)
    return series.to_native(verdicts(fit, forecast, tolerance))


def check_tolerance(tolerance: object) -> float:
    return check_number(tolerance, "The tolerance", low=1e-9)


def verdicts(fit: Fit, forecast: Forecast, tolerance: float | None = None) -> pl.DataFrame:
    """The table of `assess`, for the first model of a fit and its forecast."""
    everyone = np.arange(len(fit._series))
    judged = piece(everyone, "", judge(fit, forecast, tolerance)).drop("model")
    for evidence in (_backtested(fit, forecast), _first_looks(fit)):
        judged = judged.join(evidence, on=ROW, how="left", maintain_order="left")
    return table(fit._series, [judged])


def judge(
    fit: Fit, forecast: Forecast, tolerance: float | None = None, frame: pl.DataFrame | None = None
) -> dict[str, Any]:
    """Just `verdict`, `reason` and `useful_horizon`, which cost little beside the fit.

    `frame` may be the table of this forecast of single steps, to save finding its quantiles again.
    """
    tolerance = DEFAULT_TOLERANCE if tolerance is None else check_tolerance(tolerance)
    name, count = forecast.models[0], len(fit._series)
    own = fit._fits[fit.models.index(name)]
    parts = [part for part in forecast._parts if part.model == name]
    known = None
    if frame is not None and parts and set(_MIDDLE) <= set(frame.columns):
        known = np.empty((count, forecast.horizon, len(_MIDDLE)))
        cells = frame.filter(model=name).select(*_MIDDLE).to_numpy(order="c")
        listed = np.sort(np.concatenate([part.rows for part in parts]))
        known[listed] = cells.reshape(len(listed), forecast.horizon, -1)

    def work(part: Part) -> list[tuple[Ints, Doubts]]:
        quantiles = _middle(forecast, part) if known is None else known[part.rows]
        return [
            (part.rows[rows], find_doubts(fitted, quantiles[rows], tolerance))
            for rows, fitted in own.take(part.rows).fits()
        ]

    give_up, caution, useful = own.reasons(), texts(count), np.zeros(count, dtype=np.int64)
    for found in fit._workers.map(work, parts, [len(part.rows) for part in parts], "Judging"):
        for rows, doubts in found:
            give_up[rows], caution[rows] = doubts.give_up, doubts.caution
            useful[rows] = doubts.useful_horizon
    kinds = [give_up != "", caution != ""]
    return {
        "verdict": np.select(kinds, ["give-up", "caution"], "ok"),
        "reason": np.select(kinds, [give_up, caution], "Nothing was found to doubt it."),
        "useful_horizon": useful,
    }


def _middle(forecast: Forecast, part: Part) -> Floats:
    """The median and the 80% interval of single steps, even where the forecast is of totals."""
    outlook = part.outlook
    while isinstance(outlook, TotalsOutlook | RandomStepOutlook):
        outlook = outlook.base
    blocks = outlook.distribution(forecast._seed, forecast._paths)._blocks()
    return np.concatenate([one.quantile(list(_MIDDLE.values())) for _, one in blocks])


def _backtested(fit: Fit, forecast: Forecast) -> pl.DataFrame:
    """From three recent origins. Together they hold back at most half of a typical series."""
    series, model = fit._series, fit._fits[fit.models.index(forecast.models[0])].model
    horizon = min(forecast._timeline.single_steps, int(np.median(series.y.lengths)) // 4)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FancastWarning)
            result = backtest(
                fit.panel,
                {"model": model, "benchmark": SeasonalNaive()},
                horizon=horizon,
                origins=_ORIGINS,
                step=max(1, horizon // 2),
                seed=forecast._seed,
                paths=min(forecast._paths, 1000),
                jobs=fit._workers.jobs,
                progress=fit._workers.progress,
            )
            cases = all_cases(
                result.forecasts, series, Scoring([80], [], "median", None, "benchmark")
            )
    except InputError:
        # Too little data to hold any back, which the verdict itself says.
        return pl.DataFrame(schema={ROW: pl.Int64, **dict.fromkeys(_BACKTEST_COLUMNS, pl.Float64)})
    ours = pl.col("model") == "model"
    crps, benchmark = (pl.col(one).filter(ours).mean() for one in ("crps", "benchmark_crps"))
    return cases.group_by(ROW).agg(
        skill=pl.when(benchmark > 0, pl.col("crps").null_count() == 0).then(1 - crps / benchmark),
        backtest_mase=pl.col("mase").filter(ours).mean(),
        benchmark_mase=pl.col("mase").filter(~ours).mean(),
        backtest_coverage80=pl.col("coverage80").filter(ours).mean(),
    )


def _first_looks(fit: Fit) -> pl.DataFrame:
    series = fit._series

    def work(rows: Ints) -> pl.DataFrame:
        batch = series.take(rows).batch()
        usable = np.flatnonzero(unusable(batch) == "")
        if not len(usable):
            return piece(usable, "", {name: np.zeros(0, dtype=np.int64) for name in _FEATURES})
        return piece(rows[usable], "", first_look(batch.y.take(usable), batch.periods))

    chunks = fit._workers.chunks(series.y.lengths)
    looks = fit._workers.map(work, chunks, [len(rows) for rows in chunks], "Describing")
    return pl.concat(looks, how="vertical_relaxed").drop("model")
