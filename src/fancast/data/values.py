"""The numbers in a series, and what can be wrong with them."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, Texts
from fancast._errors import InputError

if TYPE_CHECKING:
    from fancast.data.series_set import SeriesSet

# Compared in lower case, without surrounding spaces.
MISSING_MARKS = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "nan", "null", "none", "<na>", "missing"),
    *("-", "--", "–", "—", ".", "..", "...", "…", ":", "?", "\\n"),
)


def is_text(column: pl.Series) -> bool:
    return isinstance(column.dtype, pl.String | pl.Categorical | pl.Enum)


def is_missing_mark(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().str.to_lowercase().is_in(MISSING_MARKS).fill_null(True)


def as_number(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def is_padded(text: str) -> bool:
    """Whether a text is a code such as "007", which would lose its zeros as a number."""
    return len(text) > 1 and text[0] == "0" and text.isdecimal()


def are_whole(texts: list[str]) -> bool:
    """Whether the numbers among the texts, of which there are some, are all whole."""
    numbers = [one for one in map(as_number, texts) if one is not None and not math.isnan(one)]
    return bool(numbers) and all(number.is_integer() for number in numbers)


def to_numbers(column: pl.Series) -> tuple[Floats, Ints]:
    """A column's numbers, and the rows that hold some other text."""
    none = np.empty(0, dtype=np.int64)
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        # A copy, as a table may share its memory with an array that the user goes on to change.
        return np.array(column.cast(pl.Float64).to_numpy()), none
    if not is_text(column):
        raise InputError(f"The column {column.name!r} holds {column.dtype}, not numbers.")
    text = column.cast(pl.String)
    numbers = text.str.strip_chars().cast(pl.Float64, strict=False)
    unread = numbers.is_null().arg_true()
    strays = unread.filter(~is_missing_mark(text.gather(unread)))
    return numbers.to_numpy(writable=True), strays.to_numpy().astype(np.int64)


def describe_cells(series: "SeriesSet", cells: Ints, what: pl.Series, ending: str) -> Texts:
    """The series' problems, with the first of these cells named for each that had none yet."""
    problems = series.problems.copy()
    order = np.argsort(cells)
    owners = np.searchsorted(series.y.offsets, cells[order], side="right") - 1
    rows, firsts = np.unique(owners, return_index=True)
    steps = cells[order[firsts]] - series.y.offsets[rows]
    when = series.time_labels(series.take(rows).window(steps, steps + 1).times())
    messages = "The value " + what.gather(order[firsts]) + " at " + when + ending
    problems[rows] = np.where(problems[rows] == "", messages.to_numpy(), problems[rows])
    return problems


def bound_problems(series: "SeriesSet") -> Texts:
    """The series' problems, with infinite values and those beyond a declared bound added."""
    values = series.y.values
    checks = [(np.isinf(values), " is infinite. Correct it or leave it empty.")]
    remedy = "Correct the value or the bound."
    if series.lower is not None:
        checks.append(
            (values < series.lower, f" is below the lower bound {series.lower:g}. {remedy}")
        )
    if series.upper is not None:
        checks.append(
            (values > series.upper, f" is above the upper bound {series.upper:g}. {remedy}")
        )
    for wrong, ending in checks:
        cells = np.flatnonzero(wrong)
        if len(cells):
            what = pl.Series(values[cells]).cast(pl.String).str.strip_suffix(".0")
            series = replace(series, problems=describe_cells(series, cells, what, ending))
    return series.problems
