"""What a forecast's steps stand for, and the past values that they can be set beside."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, Texts, texts
from fancast.data.calendars import DAY, Calendar, Unit
from fancast.data.series_set import SeriesSet
from fancast.data.wall_clock import wall_positions
from fancast.engine.calendar_totals import CalendarTimeline, Periods
from fancast.engine.timeline import RandomTimeline, Timeline, TotalsTimeline
from fancast.report.time_ticks import Labeller, coordinates

# Unless told otherwise, a chart looks back this many horizons, seasons or steps, whichever is most.
_HORIZONS_BACK, _SEASONS_BACK, _STEPS_BACK = 4, 4, 40


@dataclass(frozen=True, eq=False)
class Times:
    """Times as the coordinates of charts, as steps on the wall clock and as people write them."""

    x: Floats
    positions: Ints
    labels: Texts

    def __getitem__(self, cells: slice) -> "Times":
        return Times(self.x[cells], self.positions[cells], self.labels[cells])


@dataclass(frozen=True, eq=False)
class Past:
    times: Times
    values: Floats

    @property
    def x(self) -> Floats:
        return self.times.x


_NO_PAST = Past(Times(np.zeros(0), np.zeros(0, dtype=np.int64), texts(0)), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Meaning:
    timeline: Timeline

    @property
    def is_running(self) -> bool:
        """Whether the steps are totals since the origin, which no past value is like."""
        return isinstance(self.timeline, TotalsTimeline) and not isinstance(
            self.timeline, CalendarTimeline
        )

    @cached_property
    def periods(self) -> Periods | None:
        """The calendar periods that are totalled, if any are."""
        timeline = self.timeline
        while isinstance(timeline, TotalsTimeline) and not isinstance(timeline, CalendarTimeline):
            timeline = timeline.base
        return timeline.periods if isinstance(timeline, CalendarTimeline) else None

    @cached_property
    def calendar(self) -> Calendar:
        """The one that the forecast's times are on."""
        if (periods := self.periods) is None:
            return self.timeline.series.calendar
        unit: Unit = "month" if periods.in_months else "day"
        return Calendar(unit, periods.size, periods.shift, time_type="date")

    @cached_property
    def labels(self) -> Labeller:
        """Writes the forecast's times as people do."""
        return (self.periods or self.calendar).labels

    @property
    def has_bars(self) -> bool:
        """Whether each step is drawn apart, and not as part of a curve."""
        return self.timeline.length == 1 or (self.periods is not None and not self.is_running)

    @property
    def step_width(self) -> float:
        """A step's length in the coordinates of charts."""
        if self.calendar.time_type == "int":
            return self.calendar.size
        return (self.calendar.step_length or DAY) / DAY

    @property
    def season(self) -> int:
        periods = self.calendar.default_periods() if self.periods else self.timeline.series.periods
        return round(periods[0]) if periods else 1

    @property
    def usual_history(self) -> int:
        # Bars need more room than a curve does.
        seasons = 1 if self.periods else _SEASONS_BACK
        return max(_HORIZONS_BACK * self.timeline.length, seasons * self.season, _STEPS_BACK)

    @property
    def quantity(self) -> str:
        """What the numbers are: "Trips", "Trips, total per year"."""
        name, timeline = self.timeline.series.value_name, self.timeline
        if isinstance(timeline, RandomTimeline):
            return f"{name}, total over the lead time"
        if self.is_running and isinstance(timeline, TotalsTimeline):
            steps = timeline.spans.stop.max()
            several = timeline.length > 1 or steps == 1
            return f"{name}, running total" if several else f"{name}, total of {steps:,} steps"
        if self.periods:
            return f"{name}, total per {self.periods.name}"
        return name

    def times(self, times: pl.Series) -> Times:
        labels = self.labels(times)
        if self.calendar.unit == "step":
            labels = "step " + labels
        positions = self.calendar.positions(times)
        if self.calendar.unit == "instant":
            positions = wall_positions(self.calendar, positions)
        return Times(coordinates(times), positions, labels.to_numpy())

    def pasts(self, rows: Ints, steps: int) -> list[Past]:
        """The last steps of each series' history, in the same terms as its forecast."""
        chosen = self.timeline.series.take(rows)
        if self.is_running:
            return [_NO_PAST] * len(rows)
        if self.periods is not None:
            each = (chosen.take(np.array([place])) for place in range(len(rows)))
            return [self._past_totals(one, self.periods, steps) for one in each]
        y = chosen.y
        begins = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps())).min()
        begins = np.where(np.isnan(begins), y.lengths, begins).astype(np.int64)
        chosen = chosen.window(np.maximum(y.lengths - steps, begins), y.lengths)
        times, values = self.times(chosen.times()), chosen.y.values
        return [
            Past(times[first:stop], values[first:stop])
            for first, stop in pairwise(chosen.y.offsets)
        ]

    def _past_totals(self, one: SeriesSet, periods: Periods, steps: int) -> Past:
        """Those of the periods that the series covers in full; NaN for one with a gap."""
        times, values = one.times(), one.y.values
        if np.isnan(values).all():
            return _NO_PAST
        if one.calendar.unit == "business":
            # A gap is a holiday.
            values = np.where(np.isnan(values), 0.0, values)
        before = one.calendar.times(one.calendar.positions(times[:1]) - 1)
        owners = np.concatenate(
            [periods.numbers(part) for part in (before, times, one.times_ahead(1))]
        )
        sums = np.bincount(owners - owners[0], np.pad(values, 1))
        # A period that holds the step before the series, or the one after, is not complete.
        complete = np.arange(max(owners[0] + 1, owners[-1] - steps), owners[-1])
        return Past(self.times(periods.first_days(complete)), sums[complete - owners[0]])
