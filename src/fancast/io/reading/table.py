"""What the stages hand on: a sheet of raw cells, and then a table with named columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from fancast.data.tables import is_pattern
from fancast.io.reading import limits


@dataclass(frozen=True)
class Sheet:
    """Cells as text, null where empty. `separator` is None unless they came from a text file."""

    cells: pl.DataFrame
    name: str = ""
    separator: str | None = None


@dataclass(frozen=True)
class Table:
    """Named columns, and where they came from.

    Attributes:
        rows: The number of each row in its file or sheet.
        descriptions: Longer titles for columns that are named by a code.
        time: The column that holds the times, where the layout has settled it.
        padded: Whether series were filled out with empty cells to a common length.
        typed: Whether the format has types, so that text in it is exactly as it was meant.
    """

    frame: pl.DataFrame
    rows: pl.Series
    sheet: str = ""
    separator: str | None = None
    descriptions: dict[str, str] = field(default_factory=dict)
    time: str | None = None
    padded: bool = False
    typed: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Self:
        return cls(frame, pl.int_range(1, frame.height + 1, dtype=pl.UInt32, eager=True))

    def filter(self, keep: pl.Series) -> Self:
        if keep.all():
            return self
        return replace(self, frame=self.frame.filter(keep), rows=self.rows.filter(keep))

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def where(self, row: int) -> str:
        return f"row {self.rows[row]}"


def cells_of(rows: Sequence[Sequence[str | None]]) -> pl.DataFrame:
    """Rows of any lengths as a rectangle."""
    width = max(map(len, rows), default=1)
    limits.check_shape(len(rows), width, limits.MAX_SHEET_CELLS)
    return pl.DataFrame(
        [
            pl.Series(
                str(place),
                [row[place] or None if place < len(row) else None for row in rows],
                dtype=pl.String,
            )
            for place in range(width)
        ]
    )


def distinct_names(names: Iterable[str]) -> list[str]:
    """A repeated name is numbered, as "Total (2)", and an empty one is named by its place."""
    used: dict[str, int] = {}
    for place, given in enumerate(names, start=1):
        name = base = f"{given}_" if is_pattern(given) else given or f"column_{place}"
        while name in used:
            used[base] += 1
            name = f"{base} ({used[base]})"
        used[name] = 1
    return list(used)
