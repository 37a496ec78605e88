"""What a forecast's steps stand for, and the past values that they can be set beside."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast.data.calendars import DAY, Calendar, Unit
from fancast.data.series_set import SeriesSet
from fancast.engine.calendar_totals import CalendarTimeline, Periods
from fancast.engine.timeline import RandomTimeline, Timeline, TotalsTimeline
from fancast.report.time_ticks import Labeller, coordinates

# Unless told otherwise, a chart looks back this many horizons, seasons or steps, whichever is most.
_HORIZONS_BACK, _SEASONS_BACK, _STEPS_BACK = 4, 4, 40


@dataclass(frozen=True, eq=False)
class Past:
    times: pl.Series
    values: Floats

    @property
    def x(self) -> Floats:
        return coordinates(self.times)

    def last(self, steps: int) -> "Past":
        first = max(len(self.values) - steps, 0)
        return Past(self.times[first:], self.values[first:])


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

    @property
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
        horizons, seasons = _HORIZONS_BACK * self.timeline.length, _SEASONS_BACK * self.season
        return max(horizons, seasons, _STEPS_BACK)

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

    def past(self, row: int) -> Past:
        """The series' history, in the same terms as its forecast."""
        one = self.timeline.series.take(np.array([row]))
        if self.is_running or not len(one.y.values):
            return Past(one.times().clear(), np.zeros(0))
        if self.periods is None:
            return Past(one.times(), one.y.values)
        return _totals(one, self.periods)


def _totals(one: SeriesSet, periods: Periods) -> Past:
    """The totals of the periods that the series covers in full; NaN for one with a gap."""
    times, values = one.times(), one.y.values
    if one.calendar.unit == "business":
        # A gap is a holiday.
        values = np.where(np.isnan(values), 0.0, values)
    before = one.calendar.times(one.calendar.positions(times[:1]) - 1)
    # A period that holds the step before the series, or the one after, is not complete.
    owners = np.concatenate([periods.numbers(part) for part in (before, times, one.times_ahead(1))])
    sums = np.bincount(owners - owners[0], np.pad(values, 1))
    return Past(periods.first_days(np.arange(owners[0] + 1, owners[-1])), sums[1:-1])
