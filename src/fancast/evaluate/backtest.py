"""Forecasts from past origins, each made with only the data known then."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.panel import Panel, as_panel
from fancast.data.series_set import SeriesSet
from fancast.distributions.base import Distribution
from fancast.engine import fit_tables
from fancast.engine.chunked import ChunkedFit
from fancast.engine.display import Shown
from fancast.engine.fit import Fit
from fancast.engine.fitting import (
    Models,
    check_regressors,
    fit_chunk,
    fit_series,
    name_models,
)
from fancast.engine.forecasts import MOST_NUMBERS, Forecast, check_paths, check_seed, describe
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.engine.remarks import remark
from fancast.engine.tables import ROW, table
from fancast.engine.workers import Workers
from fancast.evaluate.accuracy import accuracy
from fancast.evaluate.cases import origin_times
from fancast.models.contract import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_ORIGINS = 6
_MOST_ORIGINS = 10_000
# The default horizon leaves most of a short series to learn from.
_LENGTH_PER_STEP = 4


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """Forecasts from several past origins, with their outcomes. `fancast.backtest` makes one."""

    _actual: Panel
    _fits: tuple[Fit, ...]
    _forecasts: tuple[Forecast, ...]

    @property
    def forecasts(self) -> tuple[Forecast, ...]:
        """The forecast from each origin, oldest first."""
        return self._forecasts

    def accuracy(self, by: Any = "model", **options: Any) -> Any:
        """`fancast.accuracy` of these forecasts; by default one row a model."""
        return accuracy(self, by=by, **options)

    def to_frame(self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()) -> Any:
        """The usual forecast table, with `origin` (the last time seen), `step` and `observed`."""
        wanted = quantile_columns(levels, quantiles)
        pieces = [one for forecast in self._forecasts for one in self._pieces(forecast, wanted)]
        columns = ["origin", "step", "observed", "mean", *wanted]
        return self._actual._series.to_native(self._forecasts[0]._table(pieces, columns))

    def summary(self) -> Any:
        """`Fit.summary()` at each `origin`, which lists the failures."""
        pieces = [
            _with_origin(fit_tables.summary(fit._series, one), fit._series)
            for fit in self._fits
            for one in fit._fits
        ]
        return self._actual._series.to_native(table(self._actual._series, pieces))

    def map(self, change: Callable[[Forecast], Forecast]) -> "Backtest":
        """The backtest of changed forecasts, as in `map(lambda one: one.reconcile().totals())`."""
        return replace(self, _forecasts=tuple(map(change, self._forecasts)))

    def plot(self, **options: Any) -> "Figure":
        """Nominal against observed coverage: see `fancast.charts.calibration`."""
        from fancast.report.charts.coverage import calibration

        return calibration(self, **options)

    def _pieces(self, forecast: Forecast, wanted: dict[str, float]) -> list[pl.DataFrame]:
        observed = forecast._timeline.actuals(self._actual._series)

        def measure(distribution: Distribution, rows: Ints) -> dict[str, Floats | Ints]:
            steps = np.broadcast_to(np.arange(1, forecast.horizon + 1), distribution.shape)
            return {"step": steps, "observed": observed[rows], **describe(distribution, wanted)}

        return [_with_origin(one, forecast._series) for one in forecast._pieces(measure)]

    def _headline(self) -> str:
        return (
            f"Backtest of {len(self._actual):,} series from {len(self._forecasts):,} origins, "
            f"{self._forecasts[0]._reach}, by {', '.join(self._fits[0].models)}"
        )

    def _preview(self) -> pl.DataFrame:
        latest = self._forecasts[-1]
        wanted = quantile_columns(DEFAULT_LEVELS[0], ())
        pieces = self._pieces(latest._first_series(), wanted)
        return latest._labelled(latest._table(pieces, ["origin", "step", "observed", "mean"]))


def backtest(
    panel: Any,
    models: Models = None,
    *,
    horizon: int | str | None = None,
    origins: int = DEFAULT_ORIGINS,
    step: int | str = 1,
    window: int | str | None = None,
    refit: bool = True,
    bootstrap: bool = False,
    seed: int = 0,
    paths: int = DEFAULT_PATHS,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast from past origins, counted back from the end of each series.

    Explanatory columns take their observed values over the horizon. Arguments not listed here
    are those of `fit` and `Fit.forecast`.

    Args:
        horizon: Steps or words. The last origin leaves exactly this much to be forecast. If None,
            as for a forecast, but at most a quarter of the longest series.
        origins: How many origins.
        step: The distance between origins, in steps or words.
        window: Train on only this much before each origin; if None, on all of it.
        refit: If False, fit at the first origin and only update at the later ones.
    """
    panel, named = as_panel(panel), name_models(models)
    series, workers, seed = panel._series, Workers(jobs, progress, client), check_seed(seed)
    steps = series.steps(horizon)
    if horizon is None:
        steps = max(1, min(steps, int(series.y.lengths.max()) // _LENGTH_PER_STEP))
    check_paths(paths, steps)
    check_regressors(series, named)
    firsts, stops = _training_windows(
        series, steps, origins, series.steps(step), None if window is None else series.steps(window)
    )
    if refit:
        fits = _fit_at(series, firsts, stops, named, workers, seed)
    else:
        fits = _fit_at(series, firsts[:1], stops[:1], named, workers, seed)
        for stop in stops[1:]:
            fits.append(fits[-1]._moved_to(series.window(firsts[0], stop)))
    _report_problems(series, fits, stops)
    forecasts = [
        fit._forecast(steps, _regressors_after(series, stop, steps), bootstrap, seed, paths)
        for fit, stop in zip(fits, stops, strict=True)
    ]
    return Backtest(panel, tuple(fits), tuple(forecasts))


def _training_windows(
    series: SeriesSet, horizon: int, origins: int, step: int, window: int | None
) -> tuple[Ints, Ints]:
    """Where training starts and stops in each series, both shaped (origins, series)."""
    origins = check_whole(origins, "origins", high=_MOST_ORIGINS)
    held_back = horizon + step * np.arange(origins)[::-1]
    longest = int(series.y.lengths.max())
    if held_back[0] >= longest:
        raise InputError(
            f"{origins:,} origins {step:,} apart with a horizon of {horizon:,} hold back "
            f"{held_back[0]:,} steps, but the longest series has {longest:,}. "
            "Use fewer origins or a shorter horizon."
        )
    if origins * np.minimum(series.y.lengths, window or longest).sum() > MOST_NUMBERS:
        raise InputError(
            f"{origins:,} origins of this panel are past the limit of {MOST_NUMBERS:,} training "
            "values. Use fewer origins, a window or fewer series."
        )
    stops = np.maximum(series.y.lengths - held_back[:, None], 0)
    return np.maximum(stops - (window or longest), 0), stops


def _fit_at(
    series: SeriesSet,
    firsts: Ints,
    stops: Ints,
    models: Mapping[str, Model],
    workers: Workers,
    seed: int,
) -> list[Fit]:
    """A fit for each origin. All origins are one batch, but for models that learn across series."""
    count = len(series)
    stacked = series.take(np.tile(np.arange(count), len(stops))).window(
        firsts.ravel(), stops.ravel()
    )
    separate = {name: model for name, model in models.items() if not model.learns_across_series}
    together = fit_series(stacked, separate, workers, seed)
    fits = []
    for origin, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        fit = together._take(origin * count + np.arange(count))
        own = {one.name: one for one in fit._fits}
        ordered = tuple(
            own.get(name) or _fit_across(name, model, series, first, stop, seed)
            for name, model in models.items()
        )
        fits.append(Fit(fit._series, ordered, workers.local))
    return fits


def _fit_across(
    name: str, model: Model, series: SeriesSet, first: Ints, stop: Ints, seed: int
) -> ChunkedFit:
    """Where series end at different times, each learns only from what came before its origin."""
    training = series.window(first, stop)
    times = training.times().to_physical().to_numpy()
    last = origin_times(training).to_physical()
    origins = last.fill_null(last.max() or 0).to_numpy()
    outcomes = {}
    for origin in np.unique(origins):
        known = training.y.with_values(times <= origin).sum().astype(np.int64)
        outcomes[origin] = fit_chunk(model, training.window(np.zeros_like(known), known), seed)
    runs = np.split(np.arange(len(series)), np.flatnonzero(np.diff(origins)) + 1)
    return ChunkedFit(name, model, tuple(outcomes[origins[run[0]]].take(run) for run in runs))


def _regressors_after(series: SeriesSet, stop: Ints, steps: int) -> Floats | None:
    if series.x is None:
        return None
    cells = series.x.offsets[:-1, None] + stop[:, None] + np.arange(steps)
    inside = cells < series.x.offsets[1:, None]
    return np.where(inside[..., None], series.x.values[np.where(inside, cells, 0)], np.nan)


def _report_problems(series: SeriesSet, fits: list[Fit], stops: Ints) -> None:
    for number, name in enumerate(fits[0].models):
        reasons = np.array([fit._fits[number].reasons() for fit in fits])
        too_short = (stops == 0) & (series.y.count() > 0) & (series.problems == "")
        reasons[too_short] = "It starts after the origin. Use fewer origins or a shorter horizon."
        latest = len(fits) - 1 - np.argmax(reasons[::-1] != "", axis=0)
        remark(
            series,
            reasons[latest, np.arange(len(series))],
            f"failed with {name} at one or more origins",
        )
        remark(series, fits[-1]._fits[number].notes(), f"have a note from {name}")


def _with_origin(piece: pl.DataFrame, series: SeriesSet) -> pl.DataFrame:
    origins = origin_times(series).gather(piece[ROW]).alias("origin")
    return piece.clone().insert_column(piece.get_column_index("model") + 1, origins)
