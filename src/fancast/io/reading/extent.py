"""Stage 4: where the table lies among a sheet's titles, remarks and footers."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fancast._arrays import Bools, Ints
from fancast.data.date_spellings import time_step
from fancast.io.reading.cells import Kind, kind_of, tidied

_YEAR = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?:\.0)?")
_RULE = re.compile(r"[-=_+:~ ]{3,}")
TOTAL = (
    r"(?i)\b(?:(?:sub|grand ?)?totale?s?|totaal|totalt|sum|summe|summa|somme|gesamt\w*|insgesamt"
    r"|average|avg|mean|mittel\w*|annual|ytd|all)\b"
)


@dataclass(frozen=True)
class Block:
    """Some rows of a sheet, as text and as kinds, each shaped (rows, columns)."""

    text: NDArray[np.object_]
    kinds: NDArray[np.int8]

    @classmethod
    def of(cls, cells: pl.DataFrame) -> Self:
        rows = [[tidied(cell) for cell in row] for row in cells.rows()]
        kinds = [[Kind.EMPTY] * len(r) if _is_aside(r) else list(map(kind_of, r)) for r in rows]
        return cls(np.array(rows, dtype=object), np.array(kinds, dtype=np.int8))

    def __len__(self) -> int:
        return len(self.kinds)

    def years(self, cells: tuple[int | slice, int | slice]) -> Ints:
        """The year in each of a row's or a column's cells, or 0."""
        found = [int(text[:4]) if _YEAR.fullmatch(text) else 0 for text in self.text[cells]]
        return np.array(found, dtype=np.int64)


@dataclass(frozen=True)
class Shape:
    """What the rows of data look like.

    Attributes:
        numbers: Which columns hold numbers, the anchor aside.
        dates: Which columns hold times.
        anchor: The column of dates or years that marks a row as data, if there is one.
    """

    numbers: Bools
    dates: Bools
    anchor: int | None = None

    @classmethod
    def of(cls, block: Block) -> Self:
        rows = np.flatnonzero(np.isin(block.kinds, (Kind.NUMBER, Kind.TIME)).any(axis=1))
        filled = (block.kinds[rows] != Kind.EMPTY).sum(axis=1)
        rows = rows[filled >= min(2, filled.max(initial=0))]
        # A row of times above rows of numbers is a header.
        has_numbers = (block.kinds[rows] == Kind.NUMBER).any(axis=1)
        across = (block.kinds[rows] == Kind.TIME).sum(axis=1) > 1
        rows = rows[has_numbers | ~across | ~has_numbers.any()]
        # Rows about the table come before it, so the later ones say most.
        rows = rows[(len(rows) + 1) // 3 :]
        number, time, text, mark = (
            (block.kinds[rows] == kind).sum(axis=0)
            for kind in (Kind.NUMBER, Kind.TIME, Kind.TEXT, Kind.MARK)
        )
        dates = (time > text) & (4 * time > number)
        numbers = ~dates & (number + mark > 0) & (number + mark >= text)
        shape = cls(numbers, dates)
        if dates.any():
            return replace(shape, anchor=int(np.argmax(np.where(dates, time + number, 0))))
        for column in np.flatnonzero(numbers)[:4].tolist():
            years = block.years((slice(None), column))[rows]
            gaps = np.diff(np.unique(years[years > 0]))
            even = len(gaps) == 0 or np.median(gaps) == gaps.min() <= 10
            if even and np.count_nonzero(years) >= max(0.9 * number[column], 1):
                numbers[column] = False
                return replace(shape, anchor=column)
        return shape

    @property
    def typed(self) -> Bools:
        typed = self.numbers | self.dates
        typed[[] if self.anchor is None else self.anchor] = True
        return typed

    def count(self, block: Block, columns: Bools, *kinds: Kind) -> Ints:
        """For each row, how many of these columns hold one of these kinds."""
        return np.isin(block.kinds[:, columns], kinds).sum(axis=1)

    def anchored(self, block: Block) -> Bools:
        """The rows that have a time where it belongs."""
        assert self.anchor is not None
        years = block.years((slice(None), self.anchor)) > 0
        if not self.dates[self.anchor]:
            return years
        return years | np.isin(block.kinds[:, self.anchor], (Kind.TIME, Kind.NUMBER))

    def heads(self, block: Block) -> Bools:
        """The rows that put words over most of the columns of data."""
        words = self.count(block, self.numbers, Kind.TEXT, Kind.TIME)
        words += self.count(block, self.typed & ~self.numbers, Kind.TEXT)
        return 2 * words > self.typed.sum()


def first_data_row(block: Block, shape: Shape) -> int:
    """The row at which the data begins; the block's length if there is none."""
    numbers = shape.count(block, shape.numbers, Kind.NUMBER)
    words = shape.count(block, shape.numbers, Kind.TEXT, Kind.TIME)
    heads = shape.heads(block)
    if not shape.typed.any():
        return min(_first(_filled(block) > _filled(block).max() / 2) + 1, len(block))
    if shape.anchor is None:
        data = (numbers > 0) & (numbers >= words)
    else:
        others = numbers > 0 if shape.numbers.any() else _filled(block) >= _filled(block).max() / 2
        data = shape.anchored(block) & others
    start = _first(data)
    # Numbers above the header, such as a count of records, are not the data.
    if start < len(block) and not heads[:start].any():
        below = heads[start : start + 12]
        if shape.anchor is not None:
            below = below & ~shape.anchored(block)[start : start + 12]
        if (
            below.any()
            and data[start + _first(below) :].sum() > data[: start + _first(below)].sum()
        ):
            start += _first(below) + _first(data[start + _first(below) :])
    under_header = bool(heads[:start][-1:].any())
    if start < len(block) and not shape.dates.any() and _is_axis(block, start, under_header):
        return start + 1
    while start > 0 and _continues_upward(block, shape, start - 1, heads):
        start -= 1
    return start


def footer_rows(block: Block, shape: Shape) -> int:
    """How many of the block's last rows are not data."""
    values = shape.count(block, shape.numbers, Kind.NUMBER, Kind.MARK)
    filled = _filled(block)
    if shape.anchor is None:
        words = shape.count(block, shape.numbers, Kind.TEXT, Kind.TIME)
        several = shape.numbers.sum() > 1 and (words > 0) & (filled < len(shape.numbers))
        footer = (values == 0) & ((filled < min(2, len(shape.numbers))) | several)
    else:
        # A row with values stays, so that a mistyped date is reported, unless it is a total.
        footer = (values == 0) & (shape.numbers.any() | (filled < 2)) & ~shape.anchored(block)
        footer |= ~shape.anchored(block) & (filled == values) & (values > 0) & shape.dates.any()
        # "Updated, 2024-05-31" has its date by chance under the times.
        footer |= (values == 0) & np.array([text.endswith(":") for text in block.text[:, 0]])
    return _first(~(footer | (filled == 0))[::-1])


def _is_aside(row: list[str]) -> bool:
    """Whether a row is a ruled line or a comment."""
    if row[0].startswith("#"):
        return not any(row[1:]) or (row[0].startswith("# ") and not row[-1])
    return all(not text or _RULE.fullmatch(text) for text in row)


def _filled(block: Block) -> Ints:
    return (block.kinds != Kind.EMPTY).sum(axis=1)


def _first(rows: Bools) -> int:
    return int(rows.argmax()) if rows.any() else len(rows)


def _is_axis(block: Block, row: int, under_header: bool) -> bool:
    """Whether a row's numbers are years, steps or dates that head the columns."""
    texts = block.text[row][block.kinds[row] == Kind.NUMBER].tolist()
    if len(texts) < 2 or row + 1 == len(block):
        return False
    if not all(text.isdecimal() and len(text) < 9 for text in texts):
        return not under_header and all(time_step(text) == "month" for text in texts)
    gaps = np.diff([int(text) for text in texts])
    if all(map(_YEAR.fullmatch, texts)):
        gaps = np.abs(gaps[gaps != 0])
        even = len(gaps) > 0 and np.median(gaps) == gaps.min() <= 10
        return bool(even and (len(texts) > 3 or not under_header))
    titled = (block.kinds[row] == Kind.TEXT).any() or block.kinds[row, 0] == Kind.EMPTY
    ordered = (gaps == 1).all() or (int(texts[0]) > 10_000 and abs(np.sign(gaps).mean()) == 1)
    return bool(len(texts) > 2 and titled and ordered and not under_header)


def _continues_upward(block: Block, shape: Shape, row: int, heads: Bools) -> bool:
    """Whether the row above the data is data too, though it lacks a value or a sound time."""
    values, under_header = block.kinds[row][shape.numbers], heads[:row].any()
    if shape.anchor is None:
        return bool(under_header and not heads[row] and (values < Kind.TIME).all())
    if shape.anchored(block)[row]:
        return bool(under_header or (values == Kind.MARK).any())
    has_values = np.isin(block.kinds[row][shape.typed], (Kind.NUMBER, Kind.TIME)).any()
    time = block.text[row, shape.anchor]
    could_be_time = not time or re.search(r"\d\d", time)
    return bool(under_header and has_values and not heads[row] and could_be_time)
