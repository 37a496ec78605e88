"""Find the calendar that a column of times was written on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast._errors import InputError
from fancast.data.calendars import (
    DAY,
    MONTH_END,
    Calendar,
    Unit,
    day_numbers,
    integers,
    wall_clock,
)

CALENDARS = ("daily", "business", "trading")
_STATED_STEPS: dict[str, tuple[Unit, int]] = {
    "half": ("month", 6),
    "quarter": ("month", 3),
    "month": ("month", 1),
    "week": ("day", 7),
}


def infer_calendar(times: pl.Series, step: str | None = None, kind: str | None = None) -> Calendar:
    """The calendar of distinct, sorted times.

    Args:
        step: What the times' own spelling or heading says, as "quarter" for "1998 Q1".
        kind: The user's choice among `CALENDARS`.
    """
    if kind is not None and kind not in CALENDARS:
        raise InputError(f"The calendar {kind!r} is unknown. Choose from {', '.join(CALENDARS)}.")
    if times.dtype.is_integer():
        if kind is not None:
            raise InputError(f"The {kind} calendar needs dates, but the times are plain numbers.")
        is_year = step == "year" or (step is None and are_years(times))
        calendar = fitted(Calendar("year" if is_year else "step"), times)
        return _refuse_unless_regular(calendar, times)

    daily = daily_calendar(times)
    if kind is not None:
        return _chosen(daily, times, kind)
    if step in _STATED_STEPS:
        unit, size = _STATED_STEPS[step]
        stated = anchored(replace(daily, unit=unit, size=size), times)
        coarser = _whole_cycles(fitted(stated, times), times)
        return refuse_strays(coarser if len(times) > 3 else stated, times)
    candidates = list(_candidates(daily, times))
    for calendar in candidates:
        if _is_regular(calendar, times):
            return refuse_strays(calendar, times)
    return _refuse_unless_regular(candidates[0], times)


def are_years(numbers: pl.Series) -> bool:
    values = integers(numbers)
    return bool(values.min() >= 1500 and values.max() <= 2300)


def daily_calendar(times: pl.Series) -> Calendar:
    """Days, given back in the type and zone of `times`."""
    if not isinstance(times.dtype, pl.Datetime):
        return Calendar("day", time_type="date")
    of_day = _times_of_day(times)
    return Calendar(
        "day",
        time_of_day=int(of_day[0]) if (of_day == of_day[0]).all() else 0,
        time_type=times.dtype.time_unit,
        zone=times.dtype.time_zone,
    )


def fitted(calendar: Calendar, times: pl.Series) -> Calendar:
    """The calendar with the longest step that still reaches every time."""
    size = int(np.gcd.reduce(np.diff(calendar.units(times)))) or calendar.size
    return anchored(replace(calendar, size=size), times)


def anchored(calendar: Calendar, times: pl.Series) -> Calendar:
    """The calendar dated within each step as the last time is."""
    offset = int(calendar.units(times.tail(1))[0] % calendar.size)
    return replace(calendar, offset=offset)


def _times_of_day(times: pl.Series) -> Ints:
    return integers(wall_clock(times).dt.epoch("us")) % DAY


def _candidates(daily: Calendar, times: pl.Series) -> Iterator[Calendar]:
    """The calendars that could hold the times, likeliest first."""
    days = day_numbers(times)
    if np.ptp(_times_of_day(times)) > 0:
        clock = fitted(replace(daily, unit="clock"), times)
        instant = fitted(replace(daily, unit="instant"), times)
        # Readings at 0:00, 6:00, 12:00 and 18:00 local time are regular on the wall clock only.
        yield instant if daily.zone and instant.size >= clock.size else clock
        if not np.diff(days).all():
            return

    monthly = _whole_cycles(fitted(replace(daily, unit="month"), times), times)
    day = integers(times.dt.day())
    month_length = integers(times.dt.days_in_month())
    at_end = day == month_length
    if at_end.all():
        yield replace(monthly, day=MONTH_END)
    elif (day == np.minimum(day.max(), month_length)).all() and (len(day) > 1 or day[0] == 1):
        yield replace(monthly, day=int(day.max()))

    by_days = fitted(daily, times)
    if by_days.size % 7 == 0:
        yield by_days
    elif (days % 7 < 5).all() and days[-1] // 7 > days[0] // 7:
        yield replace(daily, unit="business")
    if by_days.size % 7 and len(days) > 1:
        yield by_days if len(days) > 3 else daily
    yield daily

    # Dates that wander within their month or week, as its last working day does.
    if (at_end | (day == 1)).all() or _wander_little(monthly, times, days, 7):
        last = int(day[-1])
        yield replace(monthly, day=MONTH_END if last > 25 else 1 if last < 8 else last)
    weekly = replace(daily, size=7, offset=int(np.bincount(days % 7).argmax()))
    if _wander_little(weekly, times, days, 2):
        yield weekly


def _wander_little(calendar: Calendar, times: pl.Series, days: Ints, slack: int) -> bool:
    """Whether there is a date in nearly every step, at about the same place in it."""
    steps = np.diff(calendar.positions(times))
    drift = np.diff(days) - steps * (calendar.step_length or 0) / DAY
    if not len(steps) or not steps.all():
        return False
    return bool((steps == 1).mean() > 0.7 and (abs(drift) <= slack).mean() > 0.9)


def _whole_cycles(calendar: Calendar, times: pl.Series) -> Calendar:
    """Two dates five months apart are monthly data with a gap, not a five-month step."""
    if calendar.unit != "month" or calendar.size % 12 == 0:
        return calendar
    return anchored(replace(calendar, size=int(np.gcd(calendar.size, 12))), times)


def _is_regular(calendar: Calendar, times: pl.Series) -> bool:
    """Whether neighbouring times are mostly one step apart."""
    gaps = np.diff(calendar.positions(times))
    gaps = gaps[gaps > 0]
    if len(gaps) < 4:
        return bool(len(gaps) == 0 or gaps.min() <= 3)
    return bool((gaps == 1).mean() >= 0.4)


def _refuse_unless_regular(calendar: Calendar, times: pl.Series) -> Calendar:
    if _is_regular(calendar, times):
        return refuse_strays(calendar, times)
    # Show the place where the usual spacing first breaks.
    gaps = np.diff(calendar.units(times))
    sizes, counts = np.unique(gaps, return_counts=True)
    odd = int(np.argmax(gaps != sizes[counts.argmax()]))
    shown = ", ".join(str(time) for time in times.slice(max(odd - 1, 0), 4))
    remedy = (
        "Number the steps 1, 2, 3 and so on, or name another time column"
        if times.dtype.is_integer()
        else "Correct them or, if the rows are transactions, say how to total them: "
        '--every month --aggregate sum (in Python, every="month", aggregate="sum")'
    )
    raise InputError(f"The times are not evenly spaced ({shown}). {remedy}.")


def refuse_strays(calendar: Calendar, times: pl.Series) -> Calendar:
    """A lone time far from all the others is a slip of the keyboard."""
    if len(times) < 6:
        return calendar
    positions = calendar.positions(times)
    for stray, neighbour in ((-1, -2), (0, 1)):
        gap = abs(int(positions[stray] - positions[neighbour]))
        if gap > 50 and gap > 5 * (positions[-1] - positions[0] - gap):
            far, near = calendar.labels(times.gather([stray, neighbour]))
            raise InputError(
                f"The time {far} is {gap:,} steps from the nearest other, {near}. "
                "Correct it if it is mistyped, or remove its row."
            )
    return calendar


def _chosen(daily: Calendar, times: pl.Series, kind: str) -> Calendar:
    if kind == "daily":
        return refuse_strays(daily, times)
    if kind == "trading":
        return replace(daily, unit="trading")
    weekend = times.filter(pl.Series(day_numbers(times) % 7 >= 5))
    if len(weekend):
        raise InputError(
            f"{weekend[0]:%A %Y-%m-%d} is not a business day. "
            "Remove the weekend rows, or choose the daily calendar."
        )
    return refuse_strays(replace(daily, unit="business"), times)
