"""Combining rows into steps: transactions into months, or hours into days."""

from dataclasses import replace

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.data.calendar_inference import are_years, daily_calendar, infer_calendar
from fancast.data.calendars import DAY, HOUR, Calendar, integers, wall_clock
from fancast.data.grid import Grid, regular_grid
from fancast.data.grouping import Groups, count_pairs
from fancast.data.horizons import LENGTHS, parse_span
from fancast.data.request import Request
from fancast.data.time_columns import Times

AGGREGATES = ("sum", "mean", "median", "min", "max", "first", "last", "count")
_MONTHS = {"month": 1, "quarter": 3, "year": 12, "decade": 120}


def step_calendar(request: Request, times: pl.Series) -> Calendar:
    """The calendar that `every` asks for. Steps are dated by their start, and weeks by Monday."""
    span = parse_span(str(request.every))
    if span is None or span[0] % 1 or not 1 <= span[0] <= 100_000:
        raise InputError(
            'every must be a step such as "day", "week", "month", "quarter", "year" or '
            f'"15 minutes", not {request.every!r}.'
        )
    count, word = int(span[0]), span[1]
    if times.dtype.is_integer():
        if word == "step":
            return Calendar("step", count)
        if word == "year" and are_years(times):
            return Calendar("year", count)
        raise InputError(f"The times are plain numbers, so they cannot be grouped by {word}.")
    if word == "step":
        raise InputError(f'The times are dates, so give every a unit, as in "{count} days".')
    daily = replace(daily_calendar(times), time_of_day=0)
    length = count * int(LENGTHS[word])
    if length % DAY and word not in _MONTHS:
        if daily.time_type == "date":
            raise InputError(f"The times are whole days, so they cannot be grouped by {word}.")
        return replace(
            daily, unit="instant" if daily.zone and length <= HOUR else "clock", size=length
        )
    if word in _MONTHS:
        return replace(daily, unit="month", size=count * _MONTHS[word])
    if length == DAY and request.calendar in ("business", "trading"):
        return infer_calendar(times, kind=request.calendar)
    return replace(daily, size=length // DAY)


def are_transactions(times: Times, groups: Groups) -> bool:
    """Whether rows record events, so that a step with no row means none, rather than unknown."""
    try:
        calendar = infer_calendar(times.distinct, times.step)
        grid = regular_grid(groups, times.codes, calendar.positions(times.distinct))
    except InputError:
        return True
    rows = len(times.codes)
    return count_pairs(groups.codes, times.codes) < 0.9 * rows or rows < 0.8 * grid.size


def combine(grid: Grid, order: Ints, values: Floats, how: str, empty: float) -> Floats:
    """One number a cell from its rows' values, taken in `order`; `empty` where it has no row."""
    value = pl.col("value").drop_nulls()
    combined = getattr(value, how)().cast(pl.Float64)
    rows = pl.DataFrame(
        [pl.Series("cell", grid.cells[order]), pl.Series("value", values[order], nan_to_null=True)]
    )
    totals = rows.group_by("cell").agg(pl.when(value.len() > 0).then(combined).alias("value"))
    result = np.full(grid.size, empty)
    result[totals["cell"].to_numpy()] = totals["value"].to_numpy()
    return result


def incomplete_ends(calendar: Calendar, times: pl.Series) -> tuple[bool, bool]:
    """Whether the times leave out more of their first and their last step than a usual gap."""
    positions = calendar.positions(times)
    if len(np.unique(positions)) == len(times):
        return False, False
    ticks = _ticks(times)
    gap = np.quantile(np.diff(ticks), 0.9, method="higher")
    begin, end = _ticks(calendar.times(np.array([positions[0], positions[-1] + 1])))
    return bool(ticks[0] - begin >= gap), bool(end - ticks[-1] > gap)


def _ticks(times: pl.Series) -> Ints:
    return integers(times if times.dtype.is_integer() else wall_clock(times).dt.epoch("us"))
