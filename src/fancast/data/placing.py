"""Choosing a table's calendar, and giving each row its cell."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._checks import check_choice
from fancast._errors import InputError, warn
from fancast.data.calendar_inference import infer_calendar, refuse_strays
from fancast.data.calendars import HOUR, Calendar, day_numbers
from fancast.data.columns import Columns
from fancast.data.grid import Grid, consecutive_grid, regular_grid
from fancast.data.grouping import count_pairs
from fancast.data.keys import key_names
from fancast.data.request import Request
from fancast.data.resampling import (
    AGGREGATES,
    are_transactions,
    combine,
    incomplete_ends,
    step_calendar,
)


@dataclass(frozen=True)
class Placement:
    """Where each row goes and, if rows share cells, how they are combined and in what order.

    `kept` is the range of positions that remains when incomplete steps are dropped.
    """

    calendar: Calendar
    grid: Grid
    how: str | None = None
    order: Ints | None = None
    empty: float = np.nan
    kept: tuple[int, int] | None = None

    def values(self, numbers: Floats) -> Floats:
        if self.how is None or self.order is None:
            return self.grid.place(numbers)
        return combine(self.grid, self.order, numbers, self.how, self.empty)

    def others(self, numbers: Floats, how: str) -> Floats:
        """A column other than the value, whose rows are combined in a way of its own."""
        if self.order is None:
            return self.grid.place(numbers)
        return combine(self.grid, self.order, numbers, how, np.nan)


def place_rows(columns: Columns, request: Request, notes: list[str]) -> Placement:
    times, groups, how = columns.times, columns.keying.groups, request.aggregate
    if how is not None:
        check_choice(how, "aggregate", AGGREGATES)
    if request.known_calendar is not None:
        calendar = request.known_calendar
    elif request.every is not None:
        calendar = refuse_strays(step_calendar(request, times.distinct), times.distinct)
    else:
        shared = None if request.calendar or how else _calendar_of_longest(columns)
        calendar = shared or infer_calendar(times.distinct, times.step, request.calendar)
        _point_out_moved(calendar, times.distinct, notes)
    zeros = how in ("sum", "count") and are_transactions(times, groups)
    if calendar.unit == "trading":
        grid = consecutive_grid(groups, times.codes, day_numbers(times.distinct))
    else:
        grid = regular_grid(groups, times.codes, calendar.positions(times.distinct), zeros)

    filled = grid.filled()
    if how is None and filled < len(grid.cells):
        raise _duplicate_error(columns, calendar, grid, request)
    if how is not None:
        notes.append(f"Each step is the {how} of its rows.")
    if filled < grid.size:
        meaning = "count as 0" if zeros else "are missing values"
        share = f"{grid.size - filled:,} of the whole table's {grid.size:,}"
        notes.append(f"Steps with no row {meaning}: {share}.")
        if zeros and request.keys is None and columns.keying.keys and 2 * filled < grid.size:
            notes.append(
                "For fewer and fuller series, name the keys with --key or give --no-keys (in "
                "Python, keys=)."
            )
        if calendar.unit == "business" and request.calendar is None:
            notes.append(
                'To skip holidays, use --calendar trading (in Python, calendar="trading").'
            )
    if how is None:
        return Placement(calendar, grid)
    order = np.argsort(times.codes, kind="stable")
    kept = _point_out_incomplete(calendar, times.distinct, request, notes)
    return Placement(calendar, grid, how, order, 0.0 if zeros else np.nan, kept)


def _calendar_of_longest(columns: Columns) -> Calendar | None:
    """For series of one frequency that are dated on different days, as Mondays and Sundays."""
    times, groups = columns.times, columns.keying.groups
    dense = len(times.codes) > 0.7 * len(groups) * len(times.distinct)
    if dense or times.step or times.distinct.dtype.is_integer():
        return None
    own = times.of_longest(groups)
    if len(own) < 4:
        return None
    try:
        calendar = infer_calendar(own)
    except InputError:
        return None
    if calendar.unit != "month" and (calendar.unit != "day" or calendar.size % 7):
        return None
    positions = calendar.positions(times.distinct)
    steps = (positions - positions[0]).astype(np.int32)[times.codes]
    if count_pairs(groups.codes, steps) < len(steps):
        return None
    return refuse_strays(calendar, times.distinct)


def _point_out_moved(calendar: Calendar, times: pl.Series, notes: list[str]) -> None:
    if calendar.unit in ("month", "day"):
        used = calendar.times(calendar.positions(times))
        if len(moved := np.flatnonzero(used.to_numpy() != times.to_numpy())):
            given, now = times[int(moved[0])], used[int(moved[0])]
            notes.append(f"Dates differ within their step, and were aligned: {given} is now {now}.")


def _point_out_incomplete(
    calendar: Calendar, times: pl.Series, request: Request, notes: list[str]
) -> tuple[int, int] | None:
    if request.every is None or calendar.unit == "trading":
        return None
    first, last = incomplete_ends(calendar, times)
    ends = times.gather([0, -1])
    positions = calendar.positions(ends)
    labels = calendar.labels(calendar.times(positions))
    advice = " Leave such steps out with --drop-incomplete (in Python, drop_incomplete=True)."
    for place, (which, verb) in enumerate((("first", "begins"), ("last", "ends"))):
        if (first, last)[place]:
            remedy = "" if which == "first" and last else advice
            notes.append(
                f"The {which} step, {labels[place]}, is incomplete: the data {verb} at "
                f"{ends[place]}.{' It is left out.' if request.drop_incomplete else remedy}"
            )
    if not request.drop_incomplete:
        if last:
            warn(notes[-1])
        return None
    if positions[0] + first > positions[1] - last:
        raise InputError("No step is complete. Choose a shorter one, or keep the incomplete steps.")
    return int(positions[0]) + first, int(positions[1]) + 1 - last


def _duplicate_error(
    columns: Columns, calendar: Calendar, grid: Grid, request: Request
) -> InputError:
    frame, keys = columns.frame, columns.keying.keys
    repeats = (~pl.Series(grid.cells).is_first_distinct()).arg_true()
    rows = np.flatnonzero(grid.cells == grid.cells[repeats[0]])
    time = columns.times.distinct.gather(columns.times.codes[rows[:1]])
    whose = f" of {key_names(frame.select(keys)[rows[:1]])[0]!r}" if keys else ""
    values = frame[columns.values[0]].gather(rows[:2]).cast(pl.String).fill_null("no value")
    places = " and ".join(
        f"{value.removesuffix('.0')[:30]} in {request.where(int(row))}"
        for value, row in zip(values, rows, strict=False)
    )
    remedy = (
        "Remove the extra rows, or say how to combine them: --aggregate sum, or for longer steps "
        '--every month --aggregate sum (in Python, every="month", aggregate="sum").'
    )
    if request.every is not None:
        remedy = (
            "Say how to combine the rows of a step, as with --aggregate sum or --aggregate mean "
            '(in Python, aggregate="sum").'
        )
    if key := _explaining_key(columns, grid):
        remedy = f"The column {key!r} tells them apart: make it a key. Otherwise: {remedy}"
    elif len(rows) == 2 and request.every is None and _may_be_clock_change(calendar, time):
        remedy = (
            "If the clocks went back then, give the time zone, as in --timezone Europe/Berlin "
            f'(in Python, timezone="Europe/Berlin"). Otherwise: {remedy}'
        )
    return InputError(
        f"There are {len(rows)} rows for {calendar.labels(time)[0]}{whose}: {places}. {remedy}"
    )


def _explaining_key(columns: Columns, grid: Grid) -> str | None:
    used = {columns.time, *columns.keying.keys, *columns.values}
    for column in columns.frame:
        if column.name in used or column.dtype.is_float() or column.dtype.is_nested():
            continue
        pairs = pl.DataFrame({"cell": grid.cells, "key": column})
        if column.n_unique() < max(len(column), 3) and pairs.n_unique() == len(column):
            return column.name
    return None


def _may_be_clock_change(calendar: Calendar, time: pl.Series) -> bool:
    if calendar.unit != "clock" or calendar.size > HOUR:
        return False
    return time[0].hour in (23, 0, 1, 2, 3) and time[0].month in (3, 4, 9, 10, 11)
