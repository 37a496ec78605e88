"""Where times lie along an axis, and which of them to label."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count, pairwise

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast.data.calendars import DAY, EPOCH_DAY, HOUR, MINUTE, SECOND, Calendar, TimeType

Labeller = Callable[[pl.Series], pl.Series]
Ticks = tuple[tuple[float, ...], tuple[str, ...]]

_CLOCK_STRIDES = (
    *(size * SECOND // 1000 for size in (1, 10, 100, 250)),
    *(size * unit for unit in (SECOND, MINUTE) for size in (1, 2, 5, 10, 15, 30)),
    *(size * HOUR for size in (1, 2, 3, 6, 12)),
)
# The days of the years 1 to 9999, counted from 1970.
_FIRST_DAY, _LAST_DAY = -EPOCH_DAY + 1, 2_932_895


def coordinates(times: pl.Series) -> Floats:
    """Years and step numbers as they are, and dates as days since 1970, as in matplotlib."""
    if isinstance(times.dtype, pl.Datetime):
        return times.dt.epoch("us").cast(pl.Float64).to_numpy() / DAY
    return times.to_physical().cast(pl.Float64).to_numpy()


@lru_cache(maxsize=1024)
def time_ticks(
    calendar: Calendar, low: float, high: float, room: int, labeller: Labeller | None = None
) -> Ticks:
    """Round times between two coordinates, and their labels, which fit in `room` characters.

    `labeller` writes the calendar's own steps, if the calendar's way is not the right one.
    """
    if calendar.time_type != "int":
        low, high = max(low, _FIRST_DAY), min(high, _LAST_DAY)
    if not low < high:
        return (), ()

    def fit(ticks: Ticks) -> bool:
        places, labels = ticks
        if len(places) < 2:
            return True
        crowded = any("\n" in one and "\n" in other for one, other in pairwise(labels))
        lines = slice(None if crowded else 1)
        widest = max(len(line) for label in labels for line in label.split("\n")[lines])
        return bool(np.diff(places).min() / (high - low) * room >= widest + 3)

    most = max(room // 6, 2)
    return next(filter(fit, _finest_first(calendar, labeller or calendar.labels, low, high, most)))


def _finest_first(
    calendar: Calendar, labeller: Labeller, low: float, high: float, most: int
) -> Iterator[Ticks]:
    """Ever coarser ticks that cover the range, passing over those that are plainly too many."""
    if calendar.time_type == "int":
        for stride in _round_numbers():
            if (high - low) / stride <= most:
                whole = _multiples(low, high, stride)
                yield tuple(whole.tolist()), tuple(f"{one:z.0f}" for one in whole)
    span = (high - low) * DAY
    ends = pl.Series([round(low * DAY), round(high * DAY)]).cast(pl.Datetime("us"))
    if calendar.zone:
        ends = ends.dt.replace_time_zone("UTC")
    for grid, stride, style in _grids(calendar):
        if span / (stride * (grid.step_length or 1)) <= most:
            first, last = grid.positions(ends)
            times = grid.times(_multiples(first, last, stride).astype(np.int64)).unique().sort()
            times = times.filter((coordinates(times) >= low) & (coordinates(times) <= high))
            labels = labeller(times) if style is None else _as(times, style)
            yield tuple(coordinates(times).tolist()), tuple(labels)


def _grids(calendar: Calendar) -> Iterator[tuple[Calendar, int, str | None]]:
    """A calendar to take ticks from, the steps between them, and their format if not its own."""
    if calendar.unit == "month":
        year = 12 // math.gcd(12, calendar.size)
        yield from ((calendar, stride, None) for stride in range(1, year) if year % stride == 0)
        style = "%Y" if calendar.size == 1 else None
        yield from ((calendar, year * years, style) for years in _round_numbers())

    kind: TimeType = "date" if calendar.time_type == "date" else "us"
    if calendar.is_subdaily:
        for size in (size for size in _CLOCK_STRIDES if size >= calendar.size):
            clock = "%H:%M" if size >= MINUTE else "%H:%M:%S" if size >= SECOND else "%T%.3f"
            yield Calendar("clock", size, time_type="us", zone=calendar.zone), 1, clock
    if calendar.unit == "day" and calendar.size > 1:
        yield from ((calendar, stride, None) for stride in (1, 2))
    else:
        days = Calendar("day", time_type=kind, zone=calendar.zone)
        yield from ((days, stride, "%-d %b") for stride in (1, 2, 7, 14))
    months = Calendar("month", time_type=kind, zone=calendar.zone)
    yield from ((months, stride, "%Y %b") for stride in (1, 2, 3, 6))
    yield from ((months, 12 * years, "%Y") for years in _round_numbers())


def _as(times: pl.Series, style: str) -> pl.Series:
    """Clock times gain the date beneath them, and days the year, wherever that changes."""
    labels = times.dt.strftime(style)
    if style.startswith("%Y"):
        return labels
    wider = times.dt.strftime("%Y" if "%b" in style else "%Y-%m-%d")
    changes = wider.ne_missing(wider.shift())
    return (labels + "\n" + wider).zip_with(changes, labels)


def _round_numbers() -> Iterator[int]:
    return (leading * 10**power for power in count() for leading in (1, 2, 5))


def _multiples(low: float, high: float, stride: int) -> Floats:
    return np.arange(math.ceil(low / stride), math.floor(high / stride) + 1).astype(float) * stride
