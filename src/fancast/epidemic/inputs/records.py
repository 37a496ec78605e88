"""What the user says about a table of cases, and what is found in it."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from fancast._arrays import Bools, Floats
from fancast._errors import InputError
from fancast._remedies import Remedies
from fancast.data.request import Names
from fancast.data.series_set import SeriesSet
from fancast.data.tables import find_column, listed, plain
from fancast.data.time_columns import read_times, time_from
from fancast.data.values import is_missing_mark, is_text
from fancast.epidemic.delays import Delay

Moment = date | int

# For the table of cases. The other tables have no flags of their own.
REMEDIES = Remedies(
    flags=(
        *("--time", "--value", "--key", "--no-keys", "--series", "--aggregate", "--counts"),
        *("--onset", "--date-order", "--sheet", "--header", "--separator", "--decimal"),
        *("--missing", "--encoding"),
    ),
    instead={
        "--every": "Give each region one row for each day or week, or add up the rows of one "
        'date with --aggregate sum (in Python, aggregate="sum").'
    },
)

_YES = ("1", "1.0", "true", "yes", "y", "imported")
_NO = ("0", "0.0", "false", "no", "n", "local", "unknown")


class NothingYetError(InputError):
    """The table has no rows up to the date of the forecast."""


@dataclass(frozen=True)
class Roles:
    """The arguments of `Outbreak` that name columns or say how to read them."""

    time: Names = None
    value: Names = None
    keys: Names = None
    counts: str | None = None
    onset: str | None = None
    reported: str | None = None
    imported: str | None = None
    date_order: str | None = None
    aggregate: str | None = None


@dataclass(frozen=True, eq=False)
class Records:
    """New cases by day or week, with the imported ones among them and any estimate of the delay."""

    series: SeriesSet
    notes: list[str] = field(default_factory=list)
    imported: Floats | None = None
    delay: Delay | None = None
    cumulative: bool = False


def moment(given: object, date_order: str | None) -> Moment:
    time = time_from(given, date_order)
    return (time.cast(pl.Date) if time.dtype.is_temporal() else time)[0]


def days_in(column: pl.Series, date_order: str | None, notes: list[str]) -> pl.Series:
    """A column's dates or step numbers, null where it is empty."""
    empty = is_missing_mark(column.cast(pl.String)) if is_text(column) else column.is_null()
    rows = (~empty).arg_true()
    if not len(rows):
        raise InputError(f"The column {column.name!r} is empty, but should hold dates.")
    times = read_times(
        column.gather(rows), date_order, where=lambda row: f"row {rows[row] + 1} of the data"
    )
    notes.extend(times.notes)
    known = times.per_row()
    if isinstance(known.dtype, pl.Datetime):
        known = known.dt.date()
    return known.clear(len(column)).scatter(rows, known)


def known_on(times: pl.Series, as_of: Moment | None) -> pl.Series:
    """Which rows are dated no later than `as_of`. One with no date is kept."""
    if as_of is None:
        return pl.repeat(True, len(times), eager=True)
    if isinstance(as_of, date) != times.dtype.is_temporal():
        kind = "dates" if times.dtype.is_temporal() else "step numbers"
        raise InputError(f"{times.name!r} holds {kind}, which cannot be compared with {as_of}.")
    if not (times <= as_of).any():
        raise NothingYetError(
            f"Nothing is dated {as_of} or earlier: {times.name!r} begins at {times.min()!s}. "
            "Give a later date."
        )
    return (times <= as_of).fill_null(True)


def marked_rows(frame: pl.DataFrame, imported: str) -> tuple[str, Bools]:
    """The column and the rows that `source=overseas`, or a column of yes and no, marks."""
    whole = plain(imported) in map(plain, frame.columns)
    name, _, wanted = (imported, "", "") if whole else imported.partition("=")
    name = find_column(name, frame.columns, "the mark of imported cases")
    texts = frame[name].cast(pl.String).str.strip_chars().str.to_lowercase()
    strays = texts.filter(~texts.is_in([*_YES, *_NO]) & ~is_missing_mark(texts)).unique().sort()
    if not wanted and len(strays):
        raise InputError(
            f"The column {name!r} holds {listed(strays.to_list(), 5)}, not yes and no. Say which "
            f"value marks an imported case, as in '{name}={strays[0][:40]}'."
        )
    marks = texts.is_in([wanted.strip().lower()] if wanted else _YES).fill_null(False)
    return name, np.asarray(marks)
