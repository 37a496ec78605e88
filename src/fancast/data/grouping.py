"""Numbering the distinct values of columns, quickly and in little memory."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Codes = NDArray[np.int32]


@dataclass(frozen=True)
class Groups:
    """`codes` gives each row's group, numbered by first appearance; `firsts` each group's row."""

    codes: Codes
    firsts: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.firsts)


def factorize(column: pl.Series) -> tuple[Codes, pl.Series]:
    """Each row's place among the distinct values, and those values, sorted with null last."""
    if column.dtype in (pl.Categorical, pl.Enum):
        codes, physical = factorize(column.to_physical())
        rows = np.zeros(len(physical), dtype=np.int64)
        rows[codes] = np.arange(len(codes), dtype=np.uint32)
        return codes, column.gather(rows).cast(pl.String)
    physical = column.to_physical()
    if physical.dtype.is_integer() and len(column) and not column.has_nulls():
        numbers = physical.to_numpy()
        low, high = int(numbers.min()), int(numbers.max())
        if high - low < 4 * len(numbers) + 100_000 and numbers.itemsize >= 4:
            shifted = numbers - low
            present = np.zeros(high - low + 1, dtype=bool)
            present[shifted] = True
            values = pl.Series(column.name, np.flatnonzero(present)).cast(physical.dtype) + low
            places = np.cumsum(present, dtype=np.int32) - np.int32(1)
            return places[shifted], values.cast(column.dtype)
    distinct = column.unique().sort(nulls_last=True)
    known = distinct.drop_nulls()
    if column.dtype == pl.String:
        found = column.cast(pl.Enum(known)).to_physical()
    else:
        found = column.replace_strict(
            known, pl.int_range(len(known), eager=True), default=None, return_dtype=pl.Int32
        )
    return found.cast(pl.Int32).fill_null(len(known)).to_numpy(), distinct


def group_rows(keys: pl.DataFrame, rows: int) -> Groups:
    """The groups of rows with equal keys. `rows` is their number, as `keys` may have no columns."""
    if not keys.width or not rows:
        return Groups(np.zeros(rows, dtype=np.int32), np.zeros(min(rows, 1), dtype=np.int64))
    # Long tables mostly come a series at a time, so only the first row of each run is looked up.
    changes = np.zeros(rows, dtype=bool)
    changes[0] = True
    for column in keys:
        changes[1:] |= column.slice(1).ne_missing(column.slice(0, rows - 1)).to_numpy()
    if np.count_nonzero(changes) > rows // 2:
        return _group_all(keys)
    heads = np.flatnonzero(changes)
    runs = _group_all(keys[heads])
    return Groups(np.repeat(runs.codes, np.diff(heads, append=rows)), heads[runs.firsts])


def count_pairs(first: Codes, second: Codes) -> int:
    """The number of distinct pairs of codes."""
    width = int(second.max()) + 1
    pairs = first.astype(np.int64)
    pairs *= width
    pairs += second
    size = int(pairs.max()) + 1
    if size > 16 * len(pairs):
        return pl.Series(pairs).n_unique()
    seen = np.zeros(size, dtype=bool)
    seen[pairs] = True
    return int(np.count_nonzero(seen))


def _group_all(keys: pl.DataFrame) -> Groups:
    codes, distinct = factorize(keys.to_series())
    for column in keys.get_columns()[1:]:
        more, values = factorize(column)
        codes, distinct = factorize(pl.Series(codes.astype(np.int64) * len(values) + more))
    firsts = np.full(len(distinct), len(codes), dtype=np.int32)
    np.minimum.at(firsts, codes, np.arange(len(codes), dtype=np.int32))
    order = np.argsort(firsts)
    ranks = np.empty(len(order), dtype=np.int32)
    ranks[order] = np.arange(len(order))
    return Groups(ranks[codes], firsts[order].astype(np.int64))
