"""`Fit`: what the models learned about a panel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._checks import check_choice, check_whole
from fancast._errors import InputError, warn
from fancast._files import PathLike
from fancast._text import printable
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.panel import Panel
from fancast.data.series_set import SeriesSet
from fancast.engine import fit_tables
from fancast.engine.chunked import ChunkedFit
from fancast.engine.display import Shown
from fancast.engine.forecasts import Forecast, Part, check_paths, check_seed
from fancast.engine.outlook import ModelOutlook
from fancast.engine.tables import piece, table
from fancast.engine.timeline import Timeline
from fancast.engine.workers import Workers
from fancast.models.contract import Fitted, Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LAGS = 10_000
_ROWS_AHEAD = (
    " The data's last rows have no {!r}, and count as gaps in the history. If they are the times "
    "to forecast, move them to that table."
)

Tabulate = Callable[[SeriesSet, Ints, str, Fitted], pl.DataFrame]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """One or more models, each fitted to every series of a panel. `fancast.fit` makes one."""

    _series: SeriesSet
    _fits: tuple[ChunkedFit, ...]
    _workers: Workers

    @property
    def models(self) -> tuple[str, ...]:
        """The models' names."""
        return tuple(fit.name for fit in self._fits)

    @property
    def panel(self) -> Panel:
        """The data that the models have seen, updates included."""
        return Panel._of(self._series)

    def forecast(
        self,
        horizon: int | str | None = None,
        *,
        future: Any = None,
        bootstrap: bool = False,
        seed: int = 0,
        paths: int = DEFAULT_PATHS,
    ) -> Forecast:
        """The distribution of what comes next.

        Args:
            horizon: Steps, or words such as "3 years". If None, two seasonal cycles or 10 steps.
            future: A table with the explanatory columns' values over the horizon.
            bootstrap: Resample the model's own errors instead of taking them as normal.
            seed: Decides all random numbers.
            paths: How many paths stand behind a distribution that has no formula.
        """
        steps = self._series.steps(horizon)
        x = self._regressors_ahead(future, steps)
        return self._forecast(steps, x, bootstrap, check_seed(seed), check_paths(paths, steps))

    def summary(self) -> Any:
        """For each series and model: its form, whether it failed, any message, and its criteria."""
        return self._series.to_native(self._summary())

    def parameters(self) -> Any:
        """The keys, `model`, `term` and `estimate`."""
        return self._series.to_native(self._table(fit_tables.parameters))

    def candidates(self) -> Any:
        """Every form that was tried, with its criteria, and whether it was `chosen`."""
        return self._series.to_native(self._table(fit_tables.candidates))

    def components(self) -> Any:
        """The value at each time, and its parts (such as level, slope and season) in columns."""
        return self._series.to_native(self._table(fit_tables.components))

    def residuals(self) -> Any:
        """The value at each time, with `fitted`, `residual` and `innovation`.

        `fitted` is the one-step forecast and `residual` the value minus that. `innovation` is
        the error as the model sees it: relative for multiplicative errors, and on the
        transformed scale under a transformation.
        """
        return self._series.to_native(self._table(fit_tables.residuals))

    def diagnostics(self, lags: int | None = None) -> Any:
        """The innovations' mean and autocorrelations, and the Ljung-Box and Box-Pierce tests.

        Args:
            lags: If None, 10 or twice the period, but at most a fifth of the innovations.
        """
        if lags is not None:
            check_whole(lags, "lags", high=_MOST_LAGS)
        return self._series.to_native(self._table(partial(fit_tables.diagnostics, lags=lags)))

    def report(self, series: Any = None, *, model: str | None = None) -> str:
        """An account of one series' model, to print.

        Args:
            series: Its name, a dict of its keys or its number; needless if there is only one.
            model: The model's name. If None, each model in turn.
        """
        from fancast.engine.model_report import model_report

        rows = np.arange(len(self._series)) if series is None else self._series.rows_where(series)
        if len(rows) != 1:
            example = self._series.take(rows[:1]).names()[0]
            raise InputError(
                f"A report is about one series, not {len(rows):,}. Name one, such as {example!r}."
            )
        one = self._take(rows, model)
        return "\n\n".join(model_report(one._series, fit) for fit in one._fits)

    def plot(self, series: Any = None, **options: Any) -> "Figure":
        """The components of some series: see `fancast.charts.components`."""
        from fancast.report.charts.fits import components

        return components(self, series, **options)

    def update(self, new: Any) -> "Fit":
        """A new fit that has also seen `new`, with the same parameters: only the states move on.

        Args:
            new: A panel or table with later values for some or all of the series.
        """
        from fancast.engine.new_data import series_like

        updated = self._moved_to(self._series.extend(series_like(self._series, new)))
        for before, after in zip(self._fits, updated._fits, strict=True):
            reasons = after.reasons()
            if len(refused := np.flatnonzero(reasons != before.reasons())):
                name = self._series.take(refused[:1]).names()[0]
                others = f" (and {len(refused) - 1:,} more)" if len(refused) > 1 else ""
                raise InputError(
                    printable(
                        f"{before.name} cannot take the new values of {name}{others}. "
                        f"{reasons[refused[0]]} The fit is unchanged."
                    )
                )
        return updated

    def save(self, path: PathLike) -> None:
        """Write the fit, with its data, to a file that `fancast.load` opens."""
        from fancast.engine.saving import save

        save(self, path)

    def _forecast(
        self, steps: int, x: Floats | None, bootstrap: bool, seed: int, paths: int
    ) -> Forecast:
        model_steps = self._series.steps_in_batch(steps)
        if x is not None and model_steps is not None:
            x = _at_model_steps(x, model_steps)
        parts = []
        for fit in self._fits:
            for rows, fitted in fit.fits():
                my_x = None if x is None else x[rows]
                my_steps = None if model_steps is None else model_steps[rows]
                outlook = ModelOutlook(fitted, steps, my_x, my_steps, bootstrap)
                parts.append(Part(fit.name, rows, outlook))
        timeline = Timeline(self._series, steps)
        return Forecast(timeline, self.models, tuple(parts), seed, paths, self._workers, self)

    def _regressors_ahead(self, future: Any, steps: int) -> Floats | None:
        available = [regressor.name for regressor in self._series.regressors]
        used = [name for fit in self._fits for name in fit.model.regressors_used(available)]
        if not used:
            if future is not None:
                warn("No model uses explanatory columns, so their future values are not used.")
            return None
        names = tuple(dict.fromkeys(used))
        if future is None:
            first = self._series.take(np.arange(1))
            times = first.time_labels(first.times_ahead(steps))
            unobserved = np.isnan(first.y.values[-1:]).any()
            raise InputError(
                f"The forecast needs values of {', '.join(names)} from {times[0]} to {times[-1]}. "
                "Give them as a table in future=, or as a file with --future."
                + _ROWS_AHEAD.format(first.value_name)
                * bool(unobserved)
            )
        return self._series.regressors_ahead(future, steps, names)

    def _moved_to(self, series: SeriesSet) -> "Fit":
        """Update on longer versions of the same series. One that a model cannot take fails."""

        def work(task: tuple[Ints, Outcome]) -> Outcome:
            chunk = series.take(task[0])
            return task[1].update(chunk.batch(), refused=chunk.problems)

        fits = []
        for fit in self._fits:
            tasks = list(fit.chunks())
            outcomes = self._workers.map(work, tasks, [len(rows) for rows, _ in tasks], "Updating")
            fits.append(replace(fit, outcomes=tuple(outcomes)))
        return Fit(series, tuple(fits), self._workers)

    def _take(self, rows: Ints, model: str | None = None) -> "Fit":
        """The fit of the given series, by one model or all."""
        wanted = self.models if model is None else [check_choice(model, "model", self.models)]
        fits = tuple(fit.take(rows) for fit in self._fits if fit.name in wanted)
        return Fit(self._series.take(rows), fits, self._workers)

    def _summary(self) -> pl.DataFrame:
        return table(self._series, [fit_tables.summary(self._series, fit) for fit in self._fits])

    def _table(self, tabulate: Tabulate) -> pl.DataFrame:
        pieces = [
            tabulate(self._series, rows, fit.name, fitted)
            for fit in self._fits
            for rows, fitted in fit.fits()
        ]
        return table(self._series, pieces or [piece(np.zeros(0, dtype=np.int64), "", {})])

    def _failures(self) -> int:
        return sum(int((fit.reasons() != "").sum()) for fit in self._fits)

    def _headline(self) -> str:
        failed = self._failures()
        headline = f"Fit of {', '.join(self.models)} to {len(self._series):,} series"
        return f"{headline} ({failed:,} failed)" if failed else headline

    def _preview(self) -> pl.DataFrame:
        first = self._take(np.arange(min(len(self._series), 10)))
        return first._summary().drop("message", "log_likelihood", "aic", "bic")


def _at_model_steps(x: Floats, model_steps: Ints) -> Floats:
    """Each model step takes the values of the first true step at or after it."""
    wanted = np.arange(model_steps.max() + 1)
    reached = np.maximum.accumulate(model_steps, axis=1)
    places = np.array([np.searchsorted(row, wanted) for row in reached])
    return np.take_along_axis(x, np.minimum(places, x.shape[1] - 1)[..., None], axis=1)
