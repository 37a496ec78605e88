"""Numbering the distinct values of columns, quickly and in little memory."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast.data.repeats import Codes, find_repeats

_INTEGERS = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64)


@dataclass(frozen=True)
class Groups:
    """`codes` gives each row's group, numbered by first appearance; `firsts` each group's row."""

    codes: Codes
    firsts: Ints

    def __len__(self) -> int:
        return len(self.firsts)


def factorize(column: pl.Series) -> tuple[Codes, pl.Series]:
    """Each row's place among the distinct values, and those values, sorted with null last."""
    physical = column.to_physical()
    if isinstance(column.dtype, pl.Categorical | pl.Enum):
        codes, used = factorize(physical)
        rows = np.zeros(len(used), dtype=np.uint32)
        rows[codes] = np.arange(len(codes), dtype=np.uint32)
        return _sorted(codes, column.gather(rows).cast(pl.String))
    if physical.dtype in _INTEGERS and len(column) and not column.has_nulls():
        numbers = physical.to_numpy()
        low, high = int(numbers.min()), int(numbers.max())
        if high - low < 4 * len(numbers) + 100_000 and high < 2**63:
            shifted = numbers - low if numbers.itemsize >= 4 else numbers.astype(np.int32) - low
            present = np.zeros(high - low + 1, dtype=bool)
            present[shifted] = True
            values = pl.Series(column.name, np.flatnonzero(present) + low)
            places = np.cumsum(present, dtype=np.int32) - np.int32(1)
            return places[shifted], values.cast(column.dtype)
    if repeats := find_repeats(column.to_frame()):
        codes, distinct = _hashed(column.gather(repeats.fresh))
        return repeats.spread(codes), distinct
    return _hashed(column)


def distinct_values(column: pl.Series) -> pl.Series:
    repeats = find_repeats(column.to_frame())
    return (column if repeats is None else column.gather(repeats.fresh)).unique()


def group_rows(keys: pl.DataFrame, rows: int) -> Groups:
    """The groups of rows with equal keys. `rows` is their number, as `keys` may have no columns."""
    if not keys.width or not rows:
        return Groups(np.zeros(rows, dtype=np.int32), np.zeros(min(rows, 1), dtype=np.int64))
    if repeats := find_repeats(keys):
        fresh = _group_all(keys[repeats.fresh])
        return Groups(repeats.spread(fresh.codes), repeats.fresh[fresh.firsts])
    return _group_all(keys)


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


def _hashed(column: pl.Series) -> tuple[Codes, pl.Series]:
    if column.dtype == pl.String:
        # Categories of its own, so that the codes are dense and nothing outlives the call.
        return factorize(column.cast(pl.Categorical(pl.Categories.random())))
    distinct = column.unique().sort(nulls_last=True)
    known = distinct.drop_nulls()
    places = pl.int_range(len(known), eager=True, dtype=pl.Int32)
    found = column.replace_strict(known, places, default=None, return_dtype=pl.Int32)
    return found.fill_null(len(known)).to_numpy(), distinct


def _sorted(codes: Codes, values: pl.Series) -> tuple[Codes, pl.Series]:
    order = values.arg_sort(nulls_last=True).to_numpy()
    ranks = np.empty(len(order), dtype=np.int32)
    ranks[order] = np.arange(len(order))
    return ranks[codes], values.gather(order)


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
