"""Totals over calendar periods, such as a financial year from July."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, text_where
from fancast._checks import check_choice, check_whole
from fancast._errors import InputError
from fancast.data.calendars import DAY, EPOCH_DAY, Calendar, day_numbers
from fancast.data.horizons import LENGTHS
from fancast.data.series_set import SeriesSet
from fancast.data.time_words import MONTHS, unaccented
from fancast.engine.forecasts import Forecast
from fancast.engine.remarks import remark
from fancast.engine.timeline import Timeline, TotalsTimeline
from fancast.engine.totals import Spans

# Each kind of period, as so many days or months.
_PERIODS = {
    "day": ("day", 1),
    "week": ("day", 7),
    "month": ("month", 1),
    "quarter": ("month", 3),
    "year": ("month", 12),
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LEFT_OUT = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Periods:
    """Consecutively numbered periods of `size` days or months. `shift` is where they begin."""

    name: str
    in_months: bool
    size: int
    shift: int

    @classmethod
    def of(cls, every: str, start: int | str | None, calendar: Calendar) -> Self:
        """Checked against the calendar whose steps are to be added up."""
        unit, size = _PERIODS[check_choice(every, "The period of the totals", _PERIODS)]
        if calendar.step_length is None:
            raise InputError("The series have no dates, so use cumulative() for their totals.")
        uneven = calendar.unit == "month" and size % calendar.size
        straddles = calendar.is_subdaily and DAY % calendar.size and every == "day"
        if calendar.unit == "year" or calendar.step_length > LENGTHS[every] or uneven or straddles:
            raise InputError(
                f"The series are {calendar.name}, so their steps do not add up to {every}s. "
                "Choose a longer period, or use cumulative()."
            )
        shift = _first_unit(every, start)
        if calendar.unit == "month" and shift % calendar.size not in (0, calendar.offset):
            raise InputError(
                f"The series are {calendar.name}, so a {every} that starts in month {shift + 1} "
                "would split a step. Start it with one of the steps."
            )
        return cls(every, unit == "month", size, shift % size)

    def numbers(self, times: pl.Series) -> Ints:
        """The period that each time's own date falls in."""
        units = day_numbers(times)
        if self.in_months:
            units = (
                (units - EPOCH_DAY).astype("datetime64[D]").astype("datetime64[M]").view(np.int64)
            )
        return (units - self.shift) // self.size

    def first_days(self, numbers: Ints) -> pl.Series:
        units = numbers * self.size + self.shift
        if self.in_months:
            return pl.Series(units.astype("datetime64[M]").astype("datetime64[D]"))
        return pl.Series(units - EPOCH_DAY).cast(pl.Date)

    def labels(self, first_days: pl.Series) -> pl.Series:
        """Such as "2008-09" for a year from July 2008, and "2008 Q3" or "2008 Feb-Apr"."""
        written = first_days.dt.strftime
        if not self.in_months:
            return written("%Y-%m-%d")
        last = first_days.dt.offset_by(f"{self.size - 1}mo").dt.strftime
        if self.name == "year":
            return written("%Y") + last("-%y") if self.shift else written("%Y")
        if self.name == "month":
            return written("%Y %b")
        if self.shift:
            return written("%Y %b") + last("-%b")
        return written("%Y Q") + first_days.dt.quarter().cast(pl.String)


@dataclass(frozen=True, eq=False)
class CalendarTimeline(TotalsTimeline):
    """Totals dated by their period's first day. `numbers` is shaped (series, totals)."""

    periods: Periods
    numbers: Ints

    def times(self, rows: Ints) -> pl.Series:
        numbers = self.numbers[rows].ravel()
        left_out = numbers == _LEFT_OUT
        days = self.periods.first_days(np.where(left_out, 0, numbers))
        return days.scatter(np.flatnonzero(left_out), None).alias(self.series.time_name)

    def labels(self, times: pl.Series) -> pl.Series:
        return self.periods.labels(times)


def calendar_totals(forecast: Forecast, every: str, start: int | str | None) -> Forecast:
    """See `Forecast.totals`."""
    series, horizon = forecast._series, forecast.horizon
    periods = Periods.of(every, start, series.calendar)
    if isinstance(forecast._timeline, TotalsTimeline):
        raise InputError("These are totals already. Take totals of the original forecast.")
    if type(forecast._timeline) is not Timeline:
        raise InputError(
            "A forecast from a table does not say how its steps move together, so it has no "
            "totals. Take them from the fit that made it."
        )
    # The step after the horizon tells whether the last period is complete.
    ahead = periods.numbers(series.times_ahead(horizon + 1)).reshape(len(series), -1)
    rows, last_steps = np.nonzero(np.diff(ahead, axis=1))
    if not len(rows):
        raise InputError(
            f"A horizon of {horizon:,} steps completes no {every}. "
            f'Lengthen it, for example to "2 {every}s".'
        )
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    first, stop = np.zeros((2, len(series), places.max() + 1), dtype=np.int64)
    stop[rows, places] = last_steps + 1
    first[:, 1:] = np.minimum(stop[:, :-1], stop[:, 1:])
    numbers = np.full(stop.shape, _LEFT_OUT)
    numbers[rows, places] = ahead[rows, last_steps]

    observed = np.zeros(stop.shape)
    observed[:, 0] = _observed_so_far(series, periods, ahead[:, 0])
    unknown = ~np.isfinite(observed[:, 0]) & (stop[:, 0] > 0)
    message = f"A value is missing in the {every} that has begun. Fill it in to get that total."
    remark(series, text_where(unknown, message), f"have their first {every} left out")
    numbers[unknown, 0] = _LEFT_OUT
    spans = Spans(first, stop, np.where(np.isfinite(observed), observed, np.nan))
    timeline = CalendarTimeline(series, stop.shape[1], forecast._timeline, spans, periods, numbers)
    return forecast._summed(spans, timeline)


def _observed_so_far(series: SeriesSet, periods: Periods, current: Ints) -> Floats:
    """The sum of each series' values in its current period; NaN if one is missing."""
    y = series.y
    inside = periods.numbers(series.times()) == y.spread(current)
    with np.errstate(invalid="ignore"):
        total = y.with_values(np.where(inside, y.values, 0.0)).sum()
    if series.calendar.unit == "business":
        # A gap is a holiday.
        return total
    missing = np.isnan(y.values)
    begins = y.with_values(np.where(missing, np.nan, y.steps())).min()
    gaps = y.with_values((inside & missing & (y.steps() > y.spread(begins))) * 1.0).sum()
    return np.where(gaps > 0, np.nan, total)


def _first_unit(every: str, start: int | str | None) -> int:
    """The month or weekday on which periods begin, from 0 for January or Monday."""
    if start is None:
        return 0
    if every in ("day", "month"):
        raise InputError(f"Only years, quarters and weeks have a choice of start; not {every}s.")
    word = unaccented(start).strip() if isinstance(start, str) else ""
    if word.isascii() and word.isdigit() and len(word) < 3:
        start = int(word)
    if not isinstance(start, str):
        return (
            check_whole(start, f"The start of the {every}", high=7 if every == "week" else 12) - 1
        )
    if every == "week":
        for number, name in enumerate(_WEEKDAYS):
            if word in (name, name[:3]):
                return number
        raise InputError(f'A week starts on a day such as "Sunday", not {start!r}.')
    if word not in MONTHS:
        raise InputError(f'A {every} starts in a month such as "July" or 7, not {start!r}.')
    return MONTHS[word] - 1
