"""Each forecast beside its outcome, with its scores: the rows that accuracy tables average."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import warn
from fancast.data.series_set import SeriesSet
from fancast.distributions.base import Distribution
from fancast.engine.fitting import fit_series
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import tails
from fancast.engine.tables import ROW, TIME
from fancast.engine.tabulated import TableTimeline
from fancast.engine.workers import Workers
from fancast.models.baselines import SeasonalNaive
from fancast.stats import scores
from fancast.stats.measures import naive_errors

ORIGIN = "__origin__"
_MSIS_LEVEL = 95
_LIKE_TOTALS = 1.8


@dataclass(frozen=True)
class Scoring:
    """The checked arguments of `accuracy` that decide each case's scores."""

    levels: list[float]
    quantiles: list[float]
    point: str = "mean"
    scale_lag: int | None = None
    benchmark: str | None = None


def cases(forecast: Forecast, actual: SeriesSet, scoring: Scoring) -> pl.DataFrame:
    """One row for each series, model and step whose outcome is known."""
    series = forecast._series
    observed = forecast._timeline.actuals(actual)
    observed = np.where(np.isfinite(observed), observed, np.nan)
    batch = series.batch()
    absolute, squared = naive_errors(batch.y, scoring.scale_lag or batch.season)
    ties = batch.streams.child("pit")

    def measure(distribution: Distribution, rows: Ints) -> dict[str, Floats | Ints]:
        y = observed[rows]
        columns = _scores(distribution, y, absolute[rows, None], squared[rows, None], scoring)
        below, at_most = distribution.below(y), distribution.cdf(y)
        columns["pit"] = at_most.copy()
        # Where the outcome itself had a probability, as counts do, a random share of it counts.
        if len(tied := np.flatnonzero((at_most - below > 1e-9).any(axis=1))):
            share = ties.take(rows[tied]).uniform(y.shape[1], 1)[..., 0]
            columns["pit"][tied] -= share * (at_most - below)[tied]
        steps = np.broadcast_to(np.arange(1, y.shape[1] + 1), y.shape)
        return {"step": steps, "observed": y, **columns}

    pieces = forecast._pieces(measure)
    if not pieces:
        return pl.DataFrame()
    scored = pl.concat(pieces).drop_nulls(["observed", TIME])
    if isinstance(forecast._timeline, TableTimeline):
        _warn_if_totals(scored)
    benchmark = _benchmark_crps(forecast, scored, observed, scoring.benchmark)
    cells = scored[ROW].to_numpy(), scored["step"].to_numpy() - 1
    return scored.with_columns(
        pl.Series("benchmark_crps", benchmark[cells], nan_to_null=True),
        origin_times(series).gather(scored[ROW]).alias(ORIGIN),
    )


def _warn_if_totals(scored: pl.DataFrame) -> None:
    """A table does not say whether it holds totals, but those of even two steps stand out."""
    last = scored.filter(pl.col("step") == pl.col("step").max()).drop_nulls("me")
    forecast = float((last["observed"] - last["me"]).abs().sum())
    observed = float(last["observed"].abs().sum())
    if forecast > _LIKE_TOTALS * observed > 0:
        warn(
            f"The table's last forecasts are {forecast / observed:,.1f} times the actual values. "
            "If they are totals, as from --cumulative or --totals, or in another unit, these "
            "scores mean nothing: give actual values of the same kind."
        )


def origin_times(series: SeriesSet) -> pl.Series:
    """The last time of each series; null for one with no cells."""
    last = pl.Series(np.where(series.y.lengths > 0, series.y.offsets[1:] - 1, np.nan))
    return series.times().gather(last.fill_nan(None).cast(pl.Int64))


def _scores(
    distribution: Distribution, y: Floats, absolute: Floats, squared: Floats, scoring: Scoring
) -> dict[str, Floats]:
    """Each is named for the measure that is its average."""
    shown = [0.5, *(p for level in scoring.levels for p in tails(level)), *scoring.quantiles]
    wanted = sorted({*shown, *tails(_MSIS_LEVEL)})
    quantile = dict(zip(wanted, np.moveaxis(distribution.quantile(wanted), -1, 0), strict=True))
    point = quantile[0.5] if scoring.point == "median" else distribution.mean()

    def interval(level: float) -> tuple[Floats, Floats]:
        low, high = tails(level)
        return quantile[low], quantile[high]

    with np.errstate(invalid="ignore", over="ignore"):
        error, crps = y - point, distribution.crps(y)
        pinball = {p: scores.quantile_score(y, quantile[p], p) for p in shown}
        columns = {
            "me": error,
            "mae": np.abs(error),
            "mse": error**2,
            "mpe": scores.percentage_error(y, point),
            "mape": np.abs(scores.percentage_error(y, point)),
            "smape": scores.symmetric_percentage_error(y, point),
            "mase": np.abs(error) / absolute,
            "msse": error**2 / squared,
            "crps": crps,
            "scaled_crps": crps / absolute,
            "quantile_score": np.mean(list(pinball.values()), axis=0),
            "msis": scores.winkler_score(y, *interval(_MSIS_LEVEL), level=_MSIS_LEVEL) / absolute,
        }
        columns |= {f"quantile_score{p:.12g}": pinball[p] for p in scoring.quantiles}
        for level in scoring.levels:
            columns[f"winkler{level:.12g}"] = scores.winkler_score(y, *interval(level), level=level)
        for level in scoring.levels:
            columns[f"coverage{level:.12g}"] = 100 * scores.covered(y, *interval(level))
    return {name: np.where(np.isfinite(cells), cells, np.nan) for name, cells in columns.items()}


def _benchmark_crps(
    forecast: Forecast, scored: pl.DataFrame, observed: Floats, name: str | None
) -> Floats:
    """That of the named model, or else of the seasonal naive method; shaped like `observed`."""
    crps = np.full(observed.shape, np.nan)
    if name is not None:
        own = scored.filter(pl.col("model") == name)
        crps[own[ROW].to_numpy(), own["step"].to_numpy() - 1] = own["crps"].to_numpy()
        return crps
    timeline, seed, paths = forecast._timeline, forecast._seed, forecast._paths
    fit = fit_series(forecast._series, {"": SeasonalNaive()}, Workers(1, progress=False), seed)
    for part in fit._forecast(timeline.single_steps, None, False, seed, paths)._parts:
        distribution = timeline.lift(part.outlook, part.rows).distribution(seed, paths)
        for rows, block in distribution._blocks():
            crps[part.rows[rows]] = block.crps(observed[part.rows[rows]])
    return crps
