"""From a table to a `SeriesSet`: columns, then times, keys, the calendar and the cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, texts
from fancast._errors import InputError
from fancast.data import regressors as explanatory
from fancast.data.calendar_inference import infer_calendar
from fancast.data.calendars import HOUR, Calendar, day_numbers
from fancast.data.grid import Grid, check_size, consecutive_grid, regular_grid
from fancast.data.grouping import Groups
from fancast.data.keys import VARIABLE, free_name, key_names
from fancast.data.ragged import Ragged
from fancast.data.roles import Keying, describing, given_keys, infer_keys, infer_values
from fancast.data.series_set import SeriesSet
from fancast.data.tables import as_list, find_column, listed
from fancast.data.time_columns import Times, find_time_column, read_times
from fancast.data.values import bound_problems, describe_cells, to_numbers
from fancast.data.zones import check_zone, localize


@dataclass(frozen=True)
class Request:
    """What the user said about a table. `Panel` describes the fields."""

    time: str | None = None
    value: str | Sequence[str] | None = None
    keys: str | Sequence[str] | None = None
    period: float | Sequence[float] | None = None
    calendar: str | None = None
    regressors: str | Sequence[str] | None = None
    lower: float | None = None
    upper: float | None = None
    timezone: str | None = None
    date_order: str | None = None
    every: str | None = None
    aggregate: str | None = None


@dataclass(frozen=True)
class Columns:
    """The part that each column of a table plays."""

    time: str
    times: Times
    keying: Keying
    values: list[str]
    regressors: list[str]


def build(frame: pl.DataFrame, kind: str, request: Request) -> tuple[SeriesSet, list[str]]:
    """The table's series, and sentences on anything that was assumed along the way."""
    if not frame.height:
        raise InputError("The table has no rows.")
    lower, upper = _bounds(request.lower, request.upper)
    notes: list[str] = []
    columns = _assign_columns(frame, request, notes)
    calendar, grid = _lay_out(frame, columns, request, notes)
    numbers = {name: to_numbers(frame[name]) for name in columns.values}
    regressors = tuple(explanatory.describe(frame[name]) for name in columns.regressors)
    x = [grid.place(explanatory.encode(frame[one.name], one)) for one in regressors]
    check_size(float(grid.size) * len(numbers), frame.height * len(numbers))

    keying, days = columns.keying, None
    if calendar.unit == "trading":
        days = Ragged(
            grid.place(day_numbers(columns.times.distinct)[columns.times.codes].astype(float)),
            grid.offsets,
        )
    series = SeriesSet(
        keys=describing(frame, keying.keys, keying.groups),
        labels=describing(frame, keying.labels, keying.groups),
        y=Ragged(grid.place(numbers[columns.values[0]][0]), grid.offsets),
        starts=grid.starts,
        calendar=calendar,
        periods=_periods(request.period, calendar),
        problems=texts(len(grid.starts)),
        time_name=columns.time,
        value_name=columns.values[0],
        table_kind=kind,
        regressors=regressors,
        x=Ragged(np.column_stack(x), grid.offsets) if x else None,
        lower=lower,
        upper=upper,
        days=days,
    )
    if len(numbers) > 1:
        series = _by_variable(series, {n: grid.place(v) for n, (v, _) in numbers.items()})
    for place, (name, (_, strays)) in enumerate(numbers.items()):
        if len(strays):
            what = "'" + frame[name].gather(strays).cast(pl.String).str.slice(0, 40) + "'"
            cells = grid.cells[strays] + place * grid.size
            ending = " is not a number. Correct it or leave it empty."
            series = replace(series, problems=describe_cells(series, cells, what, ending))
    return _renamed(replace(series, problems=bound_problems(series)), notes), notes


def _assign_columns(frame: pl.DataFrame, request: Request, notes: list[str]) -> Columns:
    def named(given: Any, role: str) -> list[str]:
        found = (find_column(name, frame.columns, role) for name in as_list(given))
        return list(dict.fromkeys(found))

    values, keys = named(request.value, "the value"), named(request.keys, "a key")
    regressors, time = named(request.regressors, "a regressor"), named(request.time, "the time")
    taken = [*time, *values, *keys, *regressors]
    if len(set(taken)) < len(taken):
        twice = next(name for name in taken if taken.count(name) > 1)
        raise InputError(f"The column {twice!r} can be only one of time, value, key and regressor.")
    if len(time) > 1:
        raise InputError(f"Name one time column, not {listed(time)}.")
    if not time and frame.width > 1:
        time = as_list(find_time_column(frame, set(taken)))
    zone = None if request.timezone is None else check_zone(request.timezone)
    times = read_times(frame[time[0]], request.date_order, zone) if time else None

    free = [name for name in frame.columns if name not in taken and name not in time]
    if request.keys is None:
        keying = infer_keys(frame, free, times, spare=0 if values else 1)
    else:
        keying = given_keys(frame, keys, free)
    free = [name for name in free if name not in keying.keys and name not in keying.labels]
    if not values:
        values = infer_values(frame, free)
        if unused := [name for name in free if name not in values]:
            notes.append(f"Not used: {listed(unused)}.")
    if times is None:
        time = ["time" if "time" not in frame else "step"]
        times = _row_order(keying)
        if frame.width > 1:
            notes.append("No time column was found, so the rows are steps 1, 2, 3 and so on.")
    elif zone is not None:
        zoned = localize(times.per_row(), zone, keying.groups.codes.astype(np.int64))
        times = replace(read_times(zoned), notes=times.notes)
    notes.extend(times.notes)
    return Columns(time[0], times, keying, values, regressors)


def _row_order(keying: Keying) -> Times:
    owners = keying.groups.codes
    if len(owners) > 1 and 2 * len(keying.groups) > len(owners):
        raise InputError(
            f"No time column was found, and nearly every row differs in {listed(keying.keys)}. "
            "Name the time column with --time (in Python, time=)."
        )
    steps = pl.DataFrame({"owner": owners}).select(step=pl.int_range(pl.len()).over("owner") + 1)
    return read_times(steps.to_series())


def _lay_out(
    frame: pl.DataFrame, columns: Columns, request: Request, notes: list[str]
) -> tuple[Calendar, Grid]:
    times, groups = columns.times, columns.keying.groups
    calendar = infer_calendar(times.distinct, times.step, request.calendar)
    if calendar.unit == "trading":
        grid = consecutive_grid(groups, times.codes, day_numbers(times.distinct))
    else:
        grid = regular_grid(groups, times.codes, calendar.positions(times.distinct))
    filled = grid.filled()
    if filled < frame.height:
        raise _duplicate_error(frame, columns, calendar, grid)
    if filled < grid.size:
        notes.append(
            f"Steps with no row are missing values: {grid.size - filled:,} of {grid.size:,}."
        )
    return calendar, grid


def _duplicate_error(
    frame: pl.DataFrame, columns: Columns, calendar: Calendar, grid: Grid
) -> InputError:
    cells = pl.Series(grid.cells)
    repeats = (~cells.is_first_distinct()).arg_true()
    rows = np.flatnonzero(grid.cells == grid.cells[repeats[0]])
    time = columns.times.distinct.gather(columns.times.codes[rows[:1]])
    keys = columns.keying.keys
    whose = f" of {key_names(frame.select(keys)[rows[:1]])[0]!r}" if keys else ""
    values = ", ".join(str(value) for value in frame[columns.values[0]].gather(rows[:4]))
    remedy = (
        "Remove the extra rows, or say how to combine them: --aggregate sum, with --every month "
        'for a longer step (in Python, aggregate="sum", every="month").'
    )
    used = {columns.time, *keys, *columns.values}
    for name in frame.columns:
        usable = name not in used and not frame[name].dtype.is_float()
        if usable and not frame[name].dtype.is_nested() and frame[name].n_unique() < frame.height:
            if not pl.DataFrame({"cell": cells, "key": frame[name]}).is_duplicated().any():
                remedy = f"The column {name!r} tells them apart: make it a key. Otherwise: {remedy}"
                break
    if calendar.unit == "clock" and calendar.size <= HOUR and len(rows) == 2:
        if time[0].hour <= 3 and time[0].month in (3, 4, 9, 10, 11) and time[0].weekday() == 6:
            remedy = (
                "If the clocks went back then, give the time zone: --timezone Europe/Berlin "
                f'(in Python, timezone="Europe/Berlin"). Otherwise: {remedy}'
            )
    return InputError(
        f"There are {len(rows)} rows for {calendar.labels(time)[0]}{whose} (rows {rows[0] + 1} "
        f"and {rows[1] + 1} of the data; values {values}). {remedy}"
    )


def _by_variable(series: SeriesSet, values: dict[str, Floats]) -> SeriesSet:
    """One copy of the series for each value column."""
    count = len(series)
    copies = series.take(np.tile(np.arange(count), len(values)))
    name = VARIABLE
    while name in (*series.keys.columns, *series.labels.columns, series.time_name):
        name += "_"
    variable = pl.Series(name, list(values)).gather(np.repeat(np.arange(len(values)), count))
    return replace(
        copies,
        keys=pl.DataFrame([*copies.keys, variable]),
        y=copies.y.with_values(np.concatenate(list(values.values()))),
        value_name="value",
    )


def _renamed(series: SeriesSet, notes: list[str]) -> SeriesSet:
    """Keep the key, time and value names clear of each other and of those that results add."""
    names = [*series.keys.columns, series.time_name]
    used = {*names, *series.labels.columns, *(one.name for one in series.regressors)}
    changes = {}
    for name in names:
        if (new := free_name(name)) != name:
            while new in used or new == series.value_name:
                new += "_"
            changes[name] = new
            notes.append(f"{name!r} is called {new!r} here, as results have a column of that name.")
    value = series.value_name
    while value in used:
        value += "_"
    time = changes.pop(series.time_name, series.time_name)
    return replace(series, keys=series.keys.rename(changes), time_name=time, value_name=value)


def _periods(period: Any, calendar: Calendar) -> tuple[float, ...]:
    if period is None:
        return calendar.default_periods()
    periods = {_number(one, "period") for one in as_list(period)}
    if any(not (one == 1 or 2 <= one < 1e9) for one in periods):
        raise InputError(
            f"A period is the number of steps in a season: 2 or more, or 1 for none; not {period!r}."
        )
    return tuple(sorted(periods - {1}))


def _bounds(lower: Any, upper: Any) -> tuple[float | None, float | None]:
    low = -math.inf if lower is None else _number(lower, "lower bound")
    high = math.inf if upper is None else _number(upper, "upper bound")
    if low >= high:
        raise InputError(f"The lower bound, {low:g}, must be below the upper bound, {high:g}.")
    return (None if math.isinf(low) else low), (None if math.isinf(high) else high)


def _number(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"The {name} must be a number, not {value!r}.")
    return number
