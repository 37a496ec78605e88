"""Stage 4: where the table lies among a sheet's titles, remarks and footers."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fancast._arrays import Bools, Ints
from fancast.io.reading.cells import Kind, Kinds, kinds_of, tidied

_YEAR = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?:\.0)?")
_RULE = r"^[-=_+:~]{3,}$"
TOTAL = (
    r"(?i)\b(?:(?:sub|grand ?)?totale?s?|totaal|totalt|sum|summe|summa|somme|gesamt\w*|insgesamt"
    r"|average|avg|mean|mittel\w*|annual|ytd|all)\b"
)


@dataclass(frozen=True)
class Block:
    """Some rows of a sheet, as text and as kinds, each shaped (rows, columns)."""

    text: NDArray[np.object_]
    kinds: Kinds

    @classmethod
    def of(cls, cells: pl.DataFrame) -> Self:
        flat = tidied(pl.concat(cells.get_columns(), rechunk=True))
        shape = (cells.width, cells.height)
        kinds = kinds_of(flat).reshape(shape).T.copy()
        ruled = flat.str.contains(_RULE).fill_null(True).to_numpy().reshape(shape).all(axis=0)
        comments = flat.head(cells.height).str.starts_with("#").fill_null(False).to_numpy()
        dated = (kinds[:, 1:] == Kind.NUMBER).any(axis=1) | (kinds[:, 1:] == Kind.TIME).any(axis=1)
        kinds[ruled | (comments & ~dated & (kinds[:, -1] == Kind.EMPTY))] = Kind.EMPTY
        return cls(flat.fill_null("").to_numpy().reshape(shape).T, kinds)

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
        # Rows about the table come before it, so the later ones say most.
        rows = rows[len(rows) // 3 :]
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
    if start < len(block) and not shape.dates.any() and _is_axis(block, start, heads[:start]):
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


def _filled(block: Block) -> Ints:
    return (block.kinds != Kind.EMPTY).sum(axis=1)


def _first(rows: Bools) -> int:
    return int(rows.argmax()) if rows.any() else len(rows)


def _is_axis(block: Block, row: int, heads_above: Bools) -> bool:
    """Whether a row's numbers are years, steps or dates that head the columns."""
    text = block.text[row][block.kinds[row] == Kind.NUMBER]
    if (
        len(text) < 2
        or row + 1 == len(block)
        or not all(t.isascii() and t.isdecimal() and len(t) < 9 for t in text)
    ):
        return False
    numbers = text.astype(np.int64)
    gaps = np.abs(np.diff(numbers))
    under_header = bool(heads_above[-1:].any())
    if (block.years((row, slice(None))) > 0).sum() == len(text):
        even = 0 < np.median(gaps) == gaps.min() <= 10
        return bool(even and (len(text) > 3 or not under_header))
    titled = (block.kinds[row] == Kind.TEXT).any() or block.kinds[row, 0] == Kind.EMPTY
    rising = (np.diff(numbers) > 0).all() and (numbers[0] > 10_000 or (gaps == 1).all())
    return bool(len(text) > 2 and titled and rising and not under_header)


def _continues_upward(block: Block, shape: Shape, row: int, heads: Bools) -> bool:
    """Whether the row above the data is data too, though it lacks a value or a sound time."""
    kinds = block.kinds[row]
    if not heads[:row].any():
        return (
            shape.anchor is not None
            and bool(shape.anchored(block)[row])
            and not heads[row]
            and bool((kinds[shape.numbers] == Kind.MARK).any())
        )
    if shape.anchor is None:
        return (
            bool(heads[row - 1] or not heads[row]) and not (kinds[shape.numbers] >= Kind.TIME).any()
        )
    if shape.anchored(block)[row]:
        return True
    has_values = np.isin(kinds[shape.typed], (Kind.NUMBER, Kind.TIME)).any()
    time = block.text[row, shape.anchor]
    return bool(has_values and not heads[row] and (not time or re.search(r"\d\d", time)))
