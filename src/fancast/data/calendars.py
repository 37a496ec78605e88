"""Calendars: the two-way map between times and consecutive whole-numbered positions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast._errors import InputError
from fancast._records import Saveable

# Lengths of time are in microseconds.
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 365.25 * DAY

# Days count from Monday 1 January of the year 1, so that position % 7 == 0 is a Monday.
EPOCH_DAY = 719_162
MONTH_END = 31

Unit = Literal["step", "year", "month", "day", "business", "trading", "clock", "instant"]
TimeType = Literal["int", "date", "ms", "us", "ns"]

_LENGTHS = {"year": YEAR, "month": YEAR / 12, "day": DAY, "business": DAY, "trading": DAY}
_NAMES = {
    ("step", 1): "numbered steps",
    ("year", 1): "yearly",
    ("month", 12): "yearly",
    ("month", 6): "half-yearly",
    ("month", 3): "quarterly",
    ("month", 1): "monthly",
    ("day", 7): "weekly",
    ("day", 1): "daily",
    ("business", 1): "business days",
    ("trading", 1): "trading days",
}


@dataclass(frozen=True)
class Calendar(Saveable):
    """A regular grid of times. The time at position `p` is `p * size + offset` units.

    Attributes:
        unit: "clock" counts microseconds on the wall clock, and "instant" in UTC. "trading"
            counts as "business" does, but series on it keep their own dates.
        size: Units in a step.
        offset: The unit within a step at which it is dated, such as 6 for weeks dated Sunday.
        day: The day of the month for the unit "month"; 31 means its last.
        time_of_day: For steps of a day or more that are dated with a time.
        time_type: How times are given back: as integers, dates, or date-times of this precision.
        zone: The time zone's name.
    """

    unit: Unit
    size: int = 1
    offset: int = 0
    day: int = 1
    time_of_day: int = 0
    time_type: TimeType = "int"
    zone: str | None = None

    @property
    def is_subdaily(self) -> bool:
        return self.unit in ("clock", "instant")

    @property
    def step_length(self) -> float | None:
        """A step's average length; None for numbered steps."""
        return None if self.unit == "step" else self.size * _LENGTHS.get(self.unit, 1)

    @property
    def name(self) -> str:
        """As people say it: "monthly", "every 15 minutes"."""
        if self.is_subdaily:
            named = {HOUR: "hourly", HOUR // 2: "half-hourly"}
            for word, length in (("hour", HOUR), ("minute", MINUTE), ("second", SECOND)):
                if self.size % length == 0:
                    count = self.size // length
                    plain = f"every {word}" if count == 1 else f"every {count} {word}s"
                    return named.get(self.size, plain)
            return f"every {self.size / SECOND:g} seconds"
        return _NAMES.get((self.unit, self.size), f"every {self.size} {self.unit}s")

    def default_periods(self) -> tuple[float, ...]:
        cycles: tuple[float, ...] = ()
        if self.unit == "month":
            cycles = (12,)
        elif self.unit == "business":
            cycles = (5,)
        elif self.unit == "day":
            if self.size == 7:
                return (52.18,)
            cycles = (7, 365.25) if self.size == 1 else (365.25,)
        elif self.is_subdaily and self.size >= SECOND:
            cycles = (DAY, 7 * DAY) if self.size >= MINUTE else (MINUTE, HOUR)
            if self.size == MINUTE:
                cycles = (HOUR, DAY)
        return tuple(cycle / self.size for cycle in cycles if cycle >= 2 * self.size)

    def positions(self, times: pl.Series) -> Ints:
        """The step that each time falls in, wherever in the step it is."""
        return self.units(times) // self.size

    def units(self, times: pl.Series) -> Ints:
        """Each time as a count of this calendar's unit."""
        times = self._comparable(times)
        if self.unit == "step":
            return integers(times) - 1
        if self.unit == "year":
            return integers(times)
        if self.unit == "instant":
            return integers(times.dt.epoch("us")) + EPOCH_DAY * DAY
        local = wall_clock(times)
        if self.unit == "month":
            return integers(local.dt.year()) * 12 + integers(local.dt.month()) - 1
        if self.unit == "clock":
            return integers(local.dt.epoch("us")) + EPOCH_DAY * DAY
        days = day_numbers(local)
        return days if self.unit == "day" else days // 7 * 5 + np.minimum(days % 7, 4)

    def times(self, positions: Ints) -> pl.Series:
        if len(positions) > 1000:
            first, last = positions.min(), positions.max()
            if last - first < len(positions) // 2:
                return self.times(np.arange(first, last + 1)).gather(positions - first)
        units = positions * self.size + self.offset
        if self.unit in ("step", "year"):
            return pl.Series(units + (self.unit == "step"), dtype=pl.Int64)
        if self.unit == "instant":
            utc = pl.Series(units - EPOCH_DAY * DAY).cast(pl.Datetime("us", "UTC"))
            return utc.dt.convert_time_zone(self.zone or "UTC").cast(self._datetime())
        if self.unit == "clock":
            return self._from_wall_clock(units)
        if self.unit == "month":
            firsts, nexts = _first_days(units), _first_days(units + 1)
            return self.dates(np.minimum(firsts + self.day, nexts) - 1)
        return self.dates(units if self.unit == "day" else units // 5 * 7 + units % 5)

    def dates(self, days: Ints) -> pl.Series:
        """Day numbers as times of this calendar's type."""
        if self.time_type == "date":
            return pl.Series(days - EPOCH_DAY).cast(pl.Date)
        return self._from_wall_clock(days * DAY + self.time_of_day)

    def labels(self, times: pl.Series) -> pl.Series:
        """Times as people write them: "2018 Q1", "1991 Jul"."""
        if not times.dtype.is_temporal():
            return times.cast(pl.String)
        if self.unit == "month":
            if self.size == 3:
                return times.dt.strftime("%Y Q") + times.dt.quarter().cast(pl.String)
            return times.dt.strftime("%Y" if self.size % 12 == 0 else "%Y %b")
        if not self.is_subdaily or times.dtype == pl.Date:
            return times.dt.strftime("%Y-%m-%d")
        whole_minutes = self.size % MINUTE == 0 and self.offset % MINUTE == 0
        return times.dt.strftime("%Y-%m-%d %H:%M" if whole_minutes else "%Y-%m-%d %H:%M:%S%.f")

    def _datetime(self) -> pl.Datetime:
        precision = self.time_type
        return pl.Datetime(precision if precision in ("ms", "ns") else "us", self.zone)

    def _from_wall_clock(self, microseconds: Ints) -> pl.Series:
        times = pl.Series(microseconds - EPOCH_DAY * DAY).cast(pl.Datetime("us"))
        if self.zone is not None:
            times = _in_zone(times, self.zone)
        return times.cast(self._datetime())

    def _comparable(self, times: pl.Series) -> pl.Series:
        """Times from another table, in the terms of this calendar."""
        if times.dtype.is_integer():
            if self.unit in ("step", "year"):
                return times
            if self.unit == "month" and self.size % 12 == 0:
                return pl.select(pl.date(pl.lit(times), 1, 1)).to_series()
            raise InputError(f"The series are {self.name}: give dates, not numbers, as times.")
        if self.unit == "step":
            raise InputError("The series have numbered steps: give numbers, not dates, as times.")
        if self.unit == "year":
            return times.dt.year()
        if self.zone is None:
            return times
        if getattr(times.dtype, "time_zone", None):
            return times.dt.convert_time_zone(self.zone)
        return _in_zone(times.cast(pl.Datetime("us")), self.zone)


def integers(column: pl.Series) -> Ints:
    return column.to_numpy().astype(np.int64, copy=False)


def wall_clock(times: pl.Series) -> pl.Series:
    """What the local clock showed, without its zone."""
    return times.dt.replace_time_zone(None) if getattr(times.dtype, "time_zone", None) else times


def day_numbers(times: pl.Series) -> Ints:
    return integers(wall_clock(times).cast(pl.Date).to_physical()) + EPOCH_DAY


def _first_days(months: Ints) -> Ints:
    firsts = (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")
    return firsts.astype(np.int64) + EPOCH_DAY


def _in_zone(naive: pl.Series, zone: str) -> pl.Series:
    """A time that the clocks skipped moves on by an hour; a repeated one is the first."""
    zoned = naive.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    if zoned.null_count() == naive.null_count():
        return zoned
    later = naive.dt.offset_by("1h")
    return zoned.fill_null(
        later.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    )
