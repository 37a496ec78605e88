"""How to read a table too large to hold: settled once, so that all its pieces are read alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from fancast._errors import InputError
from fancast.data.building import build
from fancast.data.calendar_inference import infer_calendar
from fancast.data.columns import assign_columns
from fancast.data.request import Request
from fancast.data.roles import named_as_key
from fancast.data.series_set import SeriesSet
from fancast.data.tables import as_list, find_column
from fancast.data.time_columns import find_time_column, read_times
from fancast.data.values import is_text

# Rows, of whole series, from which the columns' parts are inferred.
SAMPLE_ROWS = 500_000


class CannotSplitError(InputError):
    """The table has to be read whole."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Every column's part and the calendar. `written` are all the times, which mean `parsed`."""

    request: Request
    time: str
    keys: list[str]
    values: list[str]
    written: pl.Series
    parsed: pl.Series

    @property
    def columns(self) -> list[str]:
        return [*self.keys, self.time, *self.values, *as_list(self.request.regressors)]

    def series(self, piece: pl.DataFrame) -> SeriesSet:
        """The series in a piece that holds all of their rows."""
        if not self.written.equals(self.parsed):
            times = pl.col(self.time).replace_strict(self.written, self.parsed)
            piece = piece.with_columns(times)
        return build(piece, self.request)[0]


def naming_columns(head: pl.DataFrame, request: Request) -> list[str]:
    """Columns that are the same within a series, judging by their types and names alone."""
    if request.keys is not None:
        return [find_column(name, head.columns, "a key") for name in as_list(request.keys)]
    given = as_list(request.value) + as_list(request.regressors) + as_list(request.time)
    taken = {find_column(name, head.columns, "a column") for name in given}
    taken.add(find_time_column(head, taken) or "")
    return [
        column.name
        for column in head
        if column.name not in taken
        and (is_text(column) or (column.dtype.is_integer() and named_as_key(column.name)))
    ]


def survey(sample: pl.DataFrame, request: Request, distinct: Callable[[str], pl.Series]) -> Layout:
    """From a sample of whole series, and a way to get a column's distinct values in the table."""
    if request.every or request.aggregate or request.timezone:
        raise CannotSplitError("every, aggregate and timezone need the whole table")
    columns = assign_columns(sample, request, [])
    if columns.time not in sample.columns or columns.frame.columns != sample.columns:
        raise CannotSplitError("it has no single time column")
    if not columns.keying.keys:
        raise CannotSplitError("no key column was found")
    written = distinct(columns.time).sort().alias(columns.time)
    times = read_times(written, request.date_order, None, _no_place)
    settled = replace(
        request,
        time=columns.time,
        value=columns.values,
        keys=columns.keying.keys,
        regressors=columns.regressors,
        known_calendar=infer_calendar(times.distinct, times.step, request.calendar),
        where=_no_place,
    )
    parsed = times.per_row()
    return Layout(settled, columns.time, columns.keying.keys, columns.values, written, parsed)


def _no_place(row: int) -> str:
    """A row's number within a piece would mean nothing to the user."""
    return "one row"
