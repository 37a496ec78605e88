"""Placing a table's rows in the cells of its series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.data.grouping import Groups
from fancast.data.ragged import offsets_of
from fancast.data.repeats import Codes

# Gaps may add this many cells to a panel or, if that is more, ten for each row.
MAX_EMPTY_CELLS = 50_000_000


@dataclass(frozen=True)
class Grid:
    """Each series' first position and first cell, and the cell of each row of the table."""

    starts: Ints
    offsets: Ints
    cells: Ints

    @property
    def size(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def in_order(self) -> bool:
        """Whether the rows are already the cells, one for one."""
        return len(self.cells) == self.size and bool((self.cells[1:] > self.cells[:-1]).all())

    def filled(self) -> int:
        """The number of cells that have a row."""
        if self.in_order:
            return self.size
        seen = np.zeros(self.size, dtype=bool)
        seen[self.cells] = True
        return int(np.count_nonzero(seen))

    def place(self, values: Floats) -> Floats:
        if self.in_order:
            return values
        placed = np.full(self.size, np.nan)
        placed[self.cells] = values
        return placed


def regular_grid(groups: Groups, codes: Codes, positions: Ints, to_end: bool = False) -> Grid:
    """A cell for every step from a series' first row to its last, or `to_end` to the table's.

    Row `i` is at `positions[codes[i]]`.
    """
    first = np.full(len(groups), len(positions), dtype=np.int32)
    last = np.full(len(groups), len(positions) - 1 if to_end else 0, dtype=np.int32)
    np.minimum.at(first, groups.codes, codes)
    np.maximum.at(last, groups.codes, codes)
    starts = positions[first]
    lengths = positions[last] - starts + 1
    size = lengths.sum(dtype=np.float64)
    check_size(size, len(codes))
    offsets = offsets_of(lengths)
    cells = positions[codes]
    shifts = offsets[:-1] - starts
    for block in range(0, len(cells), 1 << 20):
        cells[block : block + (1 << 20)] += shifts[groups.codes[block : block + (1 << 20)]]
    return Grid(starts, offsets, cells)


def check_size(cells: float, rows: int) -> None:
    limit = max(MAX_EMPTY_CELLS, 10 * rows)
    if cells - rows > limit:
        raise InputError(
            f"From their first times to their last, the series span {cells:,.0f} steps but have "
            f"only {rows:,} values; the limit is {limit:,} empty steps. Look for a mistyped "
            "date, or total the rows over a longer step with --every and --aggregate."
        )


def consecutive_grid(groups: Groups, codes: Codes, positions: Ints) -> Grid:
    """A cell for each position at which a series has a row, and no others."""
    distinct, ranks = np.unique(positions, return_inverse=True)
    stamps = groups.codes.astype(np.int64) * len(distinct) + ranks[codes]
    used, cells = np.unique(stamps, return_inverse=True)
    lengths = np.bincount(used // len(distinct), minlength=len(groups))
    offsets = offsets_of(lengths)
    # Series that end on the same day end at the same position.
    return Grid(used[offsets[1:] - 1] % len(distinct) + 1 - lengths, offsets, cells)
