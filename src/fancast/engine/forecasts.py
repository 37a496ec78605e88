"""`Forecast`: a distribution for each series, model and step."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, row_blocks, texts
from fancast._checks import check_number, check_whole
from fancast._errors import InputError
from fancast.data.series_set import SeriesSet
from fancast.distributions.base import Distribution
from fancast.engine.display import Shown
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.engine.outlook import Outlook
from fancast.engine.remarks import Remarks
from fancast.engine.tables import ROW, TIME, free_name, piece, table
from fancast.engine.timeline import RandomTimeline, Timeline, TotalsTimeline
from fancast.engine.totals import RandomStepOutlook, Spans, TotalsOutlook
from fancast.engine.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fancast.engine.fit import Fit

MOST_PATHS = 1_000_000
# Numbers that one result, or one series' paths, may hold: 1.6 GB.
MOST_NUMBERS = 200_000_000
_MOST_LEAD_TIMES = 200

# Columns from a block of distributions and its rows, each shaped (series, steps).
Measure = Callable[[Distribution, Ints], Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Part:
    """One model's outlook for the series in `rows`."""

    model: str
    rows: Ints
    outlook: Outlook


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
    """A probability distribution for each series, model and step. `Fit.forecast` makes one.

    Nothing is worked out until it is asked for, and then a block of series at a time. A series
    on which a model failed has no rows for that model.
    """

    _timeline: Timeline
    _models: tuple[str, ...]
    _parts: tuple[Part, ...]
    _seed: int
    _paths: int
    _workers: Workers
    _fit: "Fit | None" = None

    @property
    def models(self) -> tuple[str, ...]:
        """The models' names."""
        return self._models

    @property
    def fit(self) -> "Fit | None":
        """The fit behind it, as in `forecast.fit.summary()`; None if it was read from a table."""
        return self._fit

    @property
    def horizon(self) -> int:
        """The number of steps."""
        return self._timeline.length

    def to_frame(self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()) -> Any:
        """The keys, the time, `model`, `mean`, `median`, and the ends of each interval.

        Args:
            levels: Central intervals in percent; 80 gives the columns `lo80` and `hi80`.
            quantiles: Probabilities; 0.99 gives the column `q0.99`.
        """
        return self._series.to_native(self._frame(levels, quantiles))

    def probability(self, *, above: float | None = None, below: float | None = None) -> Any:
        """The chance, at each step, of a value strictly above, below or between the given ones."""
        if above is None and below is None:
            raise InputError("Give above=, below= or both, as in probability(above=200).")
        low = -np.inf if above is None else check_number(above, "above")
        high = np.inf if below is None else check_number(below, "below")
        if low >= high:
            raise InputError(
                f"Nothing is both above {low:g} and below {high:g}. "
                "For the two tails, ask for each in turn."
            )

        def measure(distribution: Distribution, rows: Ints) -> dict[str, Floats]:
            under = 1.0 if below is None else distribution.below(high)
            too_low = 0.0 if above is None else distribution.cdf(low)
            return {"probability": np.clip(under - too_low, 0, 1)}

        return self._series.to_native(self._table(self._pieces(measure), ["probability"]))

    def paths(self, count: int = 1000, *, seed: int | None = None) -> Any:
        """Random futures, as a table: the keys, the time, `model`, `path` (from 1) and the value.

        Args:
            count: Paths for each series and model.
            seed: If None, the forecast's own.
        """
        count = check_paths(count, self.horizon * sum(len(part.rows) for part in self._parts))
        name = free_name(self._series.value_name, ["model", "path"])
        pieces = []
        for model, rows, paths in self._path_blocks(count, seed):
            series, path, step = np.indices((len(rows), count, self.horizon)).reshape(3, -1)
            times = self._timeline.times(rows).gather(series * self.horizon + step)
            columns = {"path": path + 1, name: paths.transpose(0, 2, 1).ravel()}
            pieces.append(piece(rows[series], model, columns, times))
        return self._series.to_native(self._table(pieces, ["path", name]))

    def cumulative(self, lead_time: int | str | Mapping[int, float] | None = None) -> "Forecast":
        """The forecast of totals, which allows for the correlation between steps.

        Args:
            lead_time: If None, the running total up to every step. Steps, or words such as
                "3 months", give that total alone. A mapping from steps to their chances, such as
                `{2: 0.25, 4: 0.75}`, gives the total over a random lead time that is independent
                of the values.
        """
        count = len(self._series)
        if isinstance(lead_time, str):
            if isinstance(self._timeline, TotalsTimeline):
                raise InputError("For a forecast of totals, give lead_time as a number of them.")
            lead_time = self._series.steps(lead_time)
        if not isinstance(lead_time, Mapping):
            lengths = np.arange(1, self.horizon + 1)
            if lead_time is not None:
                lengths = np.array([check_whole(lead_time, "lead_time", high=self.horizon)])
            spans = Spans.running(count, lengths)
            timeline = TotalsTimeline(self._series, len(lengths), self._timeline, spans)
            return self._summed(spans, timeline)

        lengths, chances = _check_lead_times(lead_time, self.horizon)
        longest = Spans.running(count, lengths[-1:])
        totals = self._summed(
            Spans.running(count, lengths), RandomTimeline(self._series, 1, self._timeline, longest)
        )
        return totals._with_outlooks(lambda part: RandomStepOutlook(part.outlook, chances))

    def totals(self, every: str = "year", *, start: int | str | None = None) -> "Forecast":
        """The forecast of totals over calendar periods, each dated by its first day.

        A period that has begun includes what was observed of it. One that the horizon does not
        complete is left out.

        Args:
            every: "day", "week", "month", "quarter" or "year".
            start: The month in which years and quarters begin, such as "July" or 7, or the day
                on which weeks do. If None, January or Monday.
        """
        from fancast.engine.calendar_totals import calendar_totals

        return calendar_totals(self, every, start)

    def reconcile(
        self,
        method: str = "mint-shrink",
        *,
        non_negative: bool | None = None,
        middle_level: str | None = None,
        residuals: Any = None,
    ) -> "Forecast":
        """The forecast of a hierarchy (see `Panel.aggregate`), adjusted so that it adds up.

        Args:
            method: "bottom-up", "top-down", "middle-out", "ols", "wls-structural",
                "wls-variance" or "mint-shrink".
            non_negative: Keep every path at 0 or above. If None, so long as `lower=0` was
                declared, or the base forecasts are not normal and can never be negative.
            middle_level: The level that "middle-out" keeps, such as "State".
            residuals: A table like `Fit.residuals()`, as a forecast made elsewhere needs. With
                it, "mint-shrink" keeps to its usual shrinkage even where that seems to do harm.
        """
        from fancast.reconcile.forecasts import reconcile

        return reconcile(self, method, non_negative, middle_level, residuals)

    def plot(self, series: Any = None, **options: Any) -> "Figure":
        """The history and the fan of some series: see `fancast.charts.fan`."""
        from fancast.report.charts.forecasts import fan

        return fan(self, series, **options)

    @property
    def _series(self) -> SeriesSet:
        return self._timeline.series

    def _summed(self, spans: Spans, timeline: Timeline) -> "Forecast":
        summed = self._with_outlooks(
            lambda part: TotalsOutlook(part.outlook, spans.take(part.rows))
        )
        return replace(summed, _timeline=timeline)

    def _with_outlooks(self, change: Callable[[Part], Outlook]) -> "Forecast":
        parts = tuple(replace(part, outlook=change(part)) for part in self._parts)
        return replace(self, _parts=parts)

    def _only(self, rows: Ints) -> "Forecast":
        """The same forecast, with no rows for the other series."""
        parts = []
        for part in self._parts:
            if len(kept := np.flatnonzero(np.isin(part.rows, rows))):
                parts.append(Part(part.model, part.rows[kept], part.outlook.take(kept)))
        return replace(self, _parts=tuple(parts))

    def _frame(self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()) -> pl.DataFrame:
        frame, no_mean = self._described(levels, quantiles)
        no_mean.warn(len(self._series), NO_MEAN_HEADLINE)
        return frame

    def _described(self, levels: Numbers, quantiles: Numbers) -> tuple[pl.DataFrame, Remarks]:
        """The forecast table, and remarks on the series that have no finite mean."""
        wanted = quantile_columns(levels, quantiles)
        pieces = self._pieces(lambda distribution, _: describe(distribution, wanted))
        messages = texts(len(self._series))
        for one in pieces:
            messages[one[ROW].filter(one["mean"].is_infinite()).to_numpy()] = _NO_MEAN
        return self._table(pieces, ["mean", *wanted]), Remarks.on(self._series, messages)

    def _pieces(self, measure: Measure) -> list[pl.DataFrame]:
        """Apply `measure` to every series and model, in blocks of bounded memory."""

        def work(part: Part) -> pl.DataFrame:
            distribution = part.outlook.distribution(self._seed, self._paths)
            blocks = [measure(block, part.rows[rows]) for rows, block in distribution._blocks()]
            columns = {
                name: np.concatenate([block[name] for block in blocks]).ravel()
                for name in blocks[0]
            }
            rows = np.repeat(part.rows, self.horizon)
            return piece(rows, part.model, columns, self._timeline.times(part.rows))

        sizes = [len(part.rows) for part in self._parts]
        if sum(sizes) * self.horizon > MOST_NUMBERS:
            raise InputError(
                f"{sum(sizes):,} forecasts of {self.horizon:,} steps are past the limit of "
                f"{MOST_NUMBERS:,} rows in one table. Shorten the horizon, or take fewer series."
            )
        return list(self._workers.map(work, self._parts, sizes, "Forecasting"))

    def _table(self, pieces: list[pl.DataFrame], columns: list[str]) -> pl.DataFrame:
        """The pieces joined; `columns` are those of the table even if every series failed."""
        if not pieces:
            none = np.zeros(0, dtype=np.int64)
            empty = {name: np.zeros(0) for name in columns}
            pieces = [piece(none, "", empty, self._timeline.times(none))]
        return table(self._series, [one.drop_nulls(TIME) for one in pieces])

    def _path_blocks(self, count: int, seed: int | None) -> Iterator[tuple[str, Ints, Floats]]:
        """The model, the rows and their paths shaped (series, steps, count), a block at a time."""
        seed = self._seed if seed is None else check_seed(seed)
        for part in self._parts:
            check_paths(count, part.outlook.steps_simulated)
            for rows in row_blocks(len(part.rows), part.outlook.steps_simulated * count):
                yield part.model, part.rows[rows], part.outlook.take(rows).paths(seed, count)

    def _headline(self) -> str:
        return (
            f"Forecast of {len(self._series):,} series, {self._reach}, by {', '.join(self._models)}"
        )

    @property
    def _reach(self) -> str:
        kind = "total" if isinstance(self._timeline, TotalsTimeline) else "step"
        return f"{self.horizon:,} {kind}{'s' * (self.horizon != 1)} ahead"

    def _preview(self) -> pl.DataFrame:
        return self._labelled(self._first_series()._frame())

    def _first_series(self) -> "Forecast":
        return self._only(self._parts[0].rows[:1] if self._parts else np.zeros(0, dtype=np.int64))

    def _labelled(self, frame: pl.DataFrame) -> pl.DataFrame:
        time = self._series.time_name
        if time not in frame.columns or not frame[time].dtype.is_temporal():
            return frame
        return frame.with_columns(self._timeline.labels(frame[time]).alias(time))


NO_MEAN_HEADLINE = "have no finite mean at some steps"
_NO_MEAN = (
    "Its transformation sends part of the distribution to infinity, so the mean does not exist. "
    "Use the median, or a Box-Cox λ of 0 or more."
)


def describe(distribution: Distribution, quantiles: Mapping[str, float]) -> dict[str, Floats]:
    """The columns of a forecast table."""
    values = np.moveaxis(distribution.quantile(list(quantiles.values())), -1, 0)
    return {"mean": distribution.mean(), **dict(zip(quantiles, values, strict=True))}


def check_seed(seed: object) -> int:
    return check_whole(seed, "The seed", low=0)


def check_paths(count: object, steps: int) -> int:
    count = check_whole(count, "The number of paths", high=MOST_PATHS)
    if count * steps > MOST_NUMBERS:
        raise InputError(
            f"{count:,} paths of {steps:,} values each are past the limit of {MOST_NUMBERS:,} "
            "numbers. Ask for fewer paths, steps or series."
        )
    return count


def _check_lead_times(lead_time: Mapping[int, float], horizon: int) -> tuple[Ints, Floats]:
    check_whole(len(lead_time), "The number of lead times", high=_MOST_LEAD_TIMES)
    lengths = sorted(check_whole(steps, "A lead time", high=horizon) for steps in lead_time)
    chances = np.array([check_number(lead_time[one], "A chance", low=0) for one in lengths])
    if abs(chances.sum() - 1) > 1e-6:
        raise InputError(f"The lead times' chances must add up to 1, not {chances.sum():g}.")
    return np.array(lengths), chances / chances.sum()
