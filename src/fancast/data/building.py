"""From a table to a `SeriesSet`: the columns' parts, then the calendar, then the cells."""

from dataclasses import replace

import numpy as np
import polars as pl

from fancast._arrays import Floats, texts
from fancast._errors import InputError
from fancast.data import regressors as explanatory
from fancast.data.calendars import day_numbers
from fancast.data.columns import Columns, assign_columns
from fancast.data.grid import check_size
from fancast.data.keys import VARIABLE
from fancast.data.placing import Placement, place_rows
from fancast.data.ragged import Ragged
from fancast.data.request import Request
from fancast.data.roles import describing
from fancast.data.series_set import SeriesSet
from fancast.data.tables import is_pattern, unused_name
from fancast.data.values import bound_problems, describe_cells, to_numbers


def build(frame: pl.DataFrame, request: Request) -> tuple[SeriesSet, list[str]]:
    """The table's series, and sentences on anything that was assumed along the way."""
    if not frame.height:
        raise InputError("The table has no rows.")
    if patterns := [name for name in frame.columns if is_pattern(name)]:
        raise InputError(f"A column cannot be named {patterns[0]!r}, a wildcard. Rename it.")
    (lower, upper), periods = request.bounds(), request.periods()
    notes: list[str] = []
    columns = assign_columns(frame, request, notes)
    placement = place_rows(columns, request, notes)
    series = _with_values(_outline(columns, placement), columns, placement)
    series = replace(series, lower=lower, upper=upper)
    if periods is not None:
        series = replace(series, periods=periods)
    if placement.kept is not None:
        first, stop = (np.clip(end - series.starts, 0, series.y.lengths) for end in placement.kept)
        series = series.window(first, stop)
    return replace(series, problems=bound_problems(series)), notes


def _outline(columns: Columns, placement: Placement) -> SeriesSet:
    """Everything but the values."""
    frame, keying, grid = columns.frame, columns.keying, placement.grid
    regressors = tuple(explanatory.describe(frame[name]) for name in columns.regressors)
    x = [
        placement.others(explanatory.encode(frame[one.name], one), "last" if one.levels else "mean")
        for one in regressors
    ]
    days = None
    if placement.calendar.unit == "trading":
        by_row = day_numbers(columns.times.distinct).astype(np.float64)[columns.times.codes]
        days = Ragged(grid.place(by_row), grid.offsets)
    return SeriesSet(
        keys=describing(frame, keying.keys, keying.groups),
        labels=describing(frame, keying.labels, keying.groups),
        y=Ragged(np.empty(grid.size), grid.offsets),
        starts=grid.starts,
        calendar=placement.calendar,
        periods=placement.calendar.default_periods(),
        problems=texts(len(grid.starts)),
        time_name=columns.time,
        regressors=regressors,
        x=Ragged(np.column_stack(x), grid.offsets) if x else None,
        days=days,
    )


def _with_values(outline: SeriesSet, columns: Columns, placement: Placement) -> SeriesSet:
    frame, grid, names = columns.frame, placement.grid, columns.values
    check_size(float(grid.size) * len(names), frame.height * len(names))
    values: list[Floats] = []
    stray_cells, stray_texts = [], []
    for place, name in enumerate(names):
        numbers, strays = to_numbers(frame[name])
        values.append(placement.values(numbers))
        if len(strays):
            stray_cells.append(grid.cells[strays] + place * grid.size)
            stray_texts.append(frame[name].gather(strays).cast(pl.String).str.slice(0, 40))
    if len(names) == 1:
        series = replace(outline, y=outline.y.with_values(values[0]), value_name=names[0])
    else:
        series = _by_variable(outline, names, np.concatenate(values))
    if not stray_cells:
        return series
    what = "'" + pl.concat(stray_texts) + "'"
    ending = " is not a number. Correct it or leave it empty."
    problems = describe_cells(series, np.concatenate(stray_cells), what, ending)
    return replace(series, problems=problems)


def _by_variable(outline: SeriesSet, names: list[str], values: Floats) -> SeriesSet:
    """One copy of the series for each value column."""
    copies = outline.take(np.tile(np.arange(len(outline)), len(names)))
    used = [*outline.keys.columns, *outline.labels.columns, outline.time_name]
    used += [regressor.name for regressor in outline.regressors]
    variable = pl.Series(unused_name(VARIABLE, used), names)
    variable = variable.gather(np.repeat(np.arange(len(names)), len(outline)))
    return replace(
        copies,
        keys=pl.DataFrame([*copies.keys, variable]),
        y=copies.y.with_values(values),
        value_name=unused_name("value", used),
    )
