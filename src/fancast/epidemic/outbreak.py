"""`Outbreak`: the cases known on one day, and what follows from them."""

from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.native import from_native
from fancast.data.panel import Panel
from fancast.data.request import Names
from fancast.data.series_set import SeriesSet
from fancast.engine.display import Shown
from fancast.engine.fit import Fit
from fancast.engine.forecasts import Forecast, check_paths, check_seed
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.engine.remarks import remark
from fancast.engine.timeline import Timeline
from fancast.engine.workers import Workers
from fancast.epidemic import estimates
from fancast.epidemic.cases import CONTEXT, REPRODUCTION
from fancast.epidemic.delays import Delay
from fancast.epidemic.disease import Disease, as_disease
from fancast.epidemic.inputs.assembly import LONGEST_HORIZON_DAYS, Known, Sources
from fancast.epidemic.inputs.counts import step_days
from fancast.epidemic.inputs.records import Roles, moment
from fancast.epidemic.pooling import fit_ensemble
from fancast.evaluate.backtest import DEFAULT_ORIGINS, Backtest

_PATHS = 2000
_MOST_ORIGINS = 1000


class Outbreak(Shown):
    """Cases by region, as they were known on one day. `fancast.read_outbreak` reads one from files.

    Whatever is left out is inferred, and `notes` says how, and what was repaired.

    Args:
        data: A table or panel of daily or weekly counts, or a line list with a row for each case.
        time: The column of dates.
        value: The column of counts. In a line list, the cases that each row stands for.
        keys: The columns that name the regions; `[]` for none.
        series: The regions to keep, as for `Panel.select`.
        counts: "new" or "cumulative".
        aggregate: For several rows of one region and date: "sum", "count", "max" or "last".
        onset: A line list's column of onset dates.
        reported: Its column of report dates.
        imported: The cases that were acquired elsewhere: a column that counts them (in a line
            list, says yes or no), or the rows that hold them, as "source=overseas".
        as_of: The day of the forecast. Nothing later, in any of the tables, is used.
        delay: From onset to report: a mean in days, or the chances of 0, 1, 2, ... days. If None,
            a line list's own; other counts are then taken as complete.
        population: A number for every region, a dict by name, or a table.
        reproduction: A table of dates and reproduction numbers, for all regions or by region,
            that `seeiir` and `branching` follow instead of estimating their own.
        reference: A table or panel of other regions' counts, for `global_ar` to learn from.
        disease: If None, COVID-19.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/20.
    """

    def __init__(
        self,
        data: Any,
        *,
        time: Names = None,
        value: Names = None,
        keys: Names = None,
        series: Any = None,
        counts: str | None = None,
        aggregate: str | None = None,
        onset: str | None = None,
        reported: str | None = None,
        imported: str | None = None,
        as_of: str | date | int | None = None,
        delay: Any = None,
        population: Any = None,
        reproduction: Any = None,
        reference: Any = None,
        disease: Disease | None = None,
        date_order: str | None = None,
    ) -> None:
        if isinstance(data, Panel):
            time, value, keys = data.time, data.value, data.keys
        self._disease = as_disease(disease)
        self._sources = Sources(
            *_as_table(data),
            Roles(time, value, keys, counts, onset, reported, imported, date_order, aggregate),
            series,
            None if delay is None else Delay.given(delay),
            population,
            reproduction,
            None if reference is None else _as_table(reference)[0],
        )
        self._known = self._sources.known_on(None if as_of is None else moment(as_of, date_order))
        self._series = self._known.series
        self._file_notes: tuple[str, ...] = ()

    @property
    def disease(self) -> Disease:
        return self._disease

    @property
    def panel(self) -> Panel:
        """The new cases of each day or week, as reported."""
        return Panel._of(replace(self._series, regressors=(), x=None))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was understood, in sentences: a summary, then what was assumed and repaired."""
        said = (self.panel.notes[0], *self._file_notes, *self._known.notes, *self._repair_notes)
        return tuple(dict.fromkeys(filter(None, said)))

    def repairs(self) -> Any:
        """Each count as `reported` and as `used`, the `repair` made, and its `weekday` factor."""
        return self._series.to_native(estimates.repaired_table(self._series))

    def delays(self) -> Any:
        """For each `delay` in days, its `probability` and the `share` of cases reported by then."""
        delay = self._delay()
        days = np.arange(len(delay.share))
        columns = {"delay": days, "probability": delay.chances, "share": delay.share}
        return self._series.to_native(pl.DataFrame(columns))

    def nowcast(
        self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = (), *, seed: int = 0
    ) -> Any:
        """What the incomplete days' counts will come to, with the columns of a forecast table.

        `reported` is the count so far, and `share` the part of all that this is expected to be.
        """
        self._delay()
        wanted = quantile_columns(levels, quantiles)
        return self._series.to_native(
            estimates.nowcast_table(self._series, wanted, check_seed(seed))
        )

    def reproduction(
        self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = (), *, days: int | None = None
    ) -> Any:
        """The effective reproduction number that the counts show, from the first case on.

        It has the columns of a forecast table, and the chance of being `above_one`. It is dated
        like the counts, so it describes the transmission of some days before. It is null when
        no case is recent enough to be infectious.

        Args:
            days: Only the last so many days, which is quicker.
        """
        wanted = quantile_columns(levels, quantiles)
        days = None if days is None else check_whole(days, "days")
        found = estimates.reproduction_table(self._series, self._disease, wanted, days)
        return self._series.to_native(found)

    def forecast(
        self,
        horizon: int | str | None = None,
        *,
        paths: int = _PATHS,
        seed: int = 0,
        jobs: int | None = None,
        progress: bool | None = None,
    ) -> Forecast:
        """New cases, by `seeiir`, `branching`, `global_ar` and their `ensemble`.

        A region that cannot be forecast has no rows, and a warning gives the reason. The other
        arguments are those of `fancast.forecast`.

        Args:
            horizon: Steps, or words such as "6 weeks". If None, four weeks.
            paths: For each member.
        """
        steps, workers = self._steps(horizon), Workers(jobs, progress)
        fit, forecast = self._run(self._known, steps, paths, seed, workers)
        remark(self._series, fit._fits[-1].reasons(), "could not be forecast")
        remark(self._series, fit._fits[-1].notes(), "have a note")
        return forecast

    def backtest(
        self,
        horizon: int | str | None = None,
        *,
        origins: int = DEFAULT_ORIGINS,
        step: int | str = "1 week",
        paths: int = _PATHS,
        seed: int = 0,
        jobs: int | None = None,
        progress: bool | None = None,
    ) -> Backtest:
        """As `fancast.backtest`, with every table cut at each origin; a line list by report date.

        Negative counts are not scored, and the origins leave time for late reports to come in.
        """
        series, steps, workers = self._series, self._steps(horizon), Workers(jobs, progress)
        delay, unsettled = self._known.delay, 0
        if delay is not None:
            unsettled = -(-int(np.searchsorted(delay.share, 0.99)) // step_days(series))
        spacing = self._steps(step) * np.arange(check_whole(origins, "origins", high=_MOST_ORIGINS))
        positions = series.stops.max() - 1 - unsettled - steps - spacing[::-1]
        if positions[0] < series.starts.min():
            raise InputError(
                f"The first origin would be {series.starts.min() - positions[0]:,} steps before "
                "the counts begin. Use fewer origins or a shorter horizon."
            )
        runs = [
            self._run(_like(series, self._sources.known_on(origin)), steps, paths, seed, workers)
            for origin in series.calendar.times(positions)
        ]
        reasons = np.max([fit._fits[-1].reasons() for fit, _ in runs], axis=0)
        remark(series, reasons, "could not be forecast at one or more origins")
        observed = series.y.with_values(np.where(series.y.values < 0, np.nan, series.y.values))
        actual = Panel._of(replace(self.panel._series, y=observed))
        return Backtest(actual, *map(tuple, zip(*runs, strict=True)))

    @cached_property
    def _repair_notes(self) -> list[str]:
        return estimates.repair_notes(self._series)

    def _delay(self) -> Delay:
        if self._known.delay is None:
            raise InputError(
                "The counts are taken as complete, as no reporting delay is known. Give --delay "
                "(in Python, delay=), or a line list with onset and report dates."
            )
        return self._known.delay

    def _steps(self, horizon: int | str | None) -> int:
        series, days = self._series, step_days(self._series)
        if horizon in (None, "1 week"):
            return (28 if horizon is None else 7) // days
        steps = series.steps(horizon)
        if steps * days > LONGEST_HORIZON_DAYS:
            raise InputError(
                f"An outbreak is forecast at most {LONGEST_HORIZON_DAYS} days ahead, "
                f"not {steps * days:,}. Shorten the horizon."
            )
        return steps

    def _run(
        self, known: Known, steps: int, paths: int, seed: int, workers: Workers
    ) -> tuple[Fit, Forecast]:
        series, seed = known.series, check_seed(seed)
        paths = check_paths(paths, steps * step_days(series))
        fit, x = fit_ensemble(series, self._disease, known.reference, workers, seed), None
        if known.ahead is not None:
            x = np.full((len(series), steps, len(CONTEXT)), np.nan)
            x[..., REPRODUCTION] = known.ahead[:, :steps]
        # A week that has begun is totalled from the completed counts, not from those so far.
        timeline = Timeline(estimates.completed(series), steps)
        return fit, replace(fit._forecast(steps, x, False, seed, paths), _timeline=timeline)

    def _headline(self) -> str:
        return f"Outbreak: {' '.join(self.notes)}"

    def _preview(self) -> pl.DataFrame:
        return self.panel._overview()


def _as_table(data: Any) -> tuple[pl.DataFrame, str]:
    if isinstance(data, Panel):
        return data._table(labels=True), data._series.table_kind
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError("Expected a table. To open files, use fancast.read_outbreak(path).")
    return from_native(data)


def _like(everything: SeriesSet, known: Known) -> Known:
    """The regions of `everything`, of which those not yet heard of have no cells."""
    rows = everything.match(known.series)
    series = known.series.take(np.maximum(rows, 0))
    series = series.window(0 * rows, np.where(rows < 0, 0, series.y.lengths))
    series = replace(series, keys=everything.keys, labels=everything.labels)
    return replace(known, series=series, ahead=None if known.ahead is None else known.ahead[rows])
