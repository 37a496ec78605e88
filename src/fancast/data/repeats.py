"""Finding the few rows of a long table that all the others repeat, so that only they are read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fancast._arrays import Bools, Ints

Codes = NDArray[np.int32]

_LONG = 20_000
# Rows at a time, so that the work stays in the processor's cache.
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Repeats:
    """Every row equals one of the `fresh` rows, and `spread` gives it that row's code.

    The fresh rows are in order, and include the first of each kind.
    """

    fresh: Ints
    spread: Callable[[Codes], Codes]


def find_repeats(table: pl.DataFrame) -> Repeats | None:
    """None if the table is short, or if looking up every row would be about as quick."""
    if table.height <= _LONG:
        return None
    if (repeats := _in_step(table)) or table.dtypes != [pl.String]:
        return repeats
    return _scattered(table.to_series())


def _in_step(table: pl.DataFrame) -> Repeats | None:
    """Sorted tables repeat their keys and times in runs or cycles."""
    rows = table.height
    for reach in (1000, 100_000, rows // 4):
        again = [column.slice(1, reach).eq_missing(column.head(1)).to_numpy() for column in table]
        if (same := np.logical_and.reduce(again)).any():
            break
    else:
        return None
    lag = int(same.argmax()) + 1
    if _differs(table.slice((rows - lag) // 2, lag + _LONG), lag)[lag:].mean() > 0.9:
        return None
    fresh = np.flatnonzero(_differs(table, lag))
    return Repeats(fresh, partial(_carried, fresh, lag, rows)) if 2 * len(fresh) <= rows else None


def _differs(table: pl.DataFrame, lag: int) -> Bools:
    """The rows that are not the same as the row `lag` above."""
    differs = np.zeros(table.height, dtype=bool)
    differs[:lag] = True
    for column in table:
        differs[lag:] |= column.slice(lag).ne_missing(column.head(len(column) - lag)).to_numpy()
    return differs


def _carried(fresh: Ints, lag: int, rows: int, codes: Codes) -> Codes:
    if lag == 1:
        return np.repeat(codes, np.diff(fresh, append=rows))
    if len(fresh) == lag:
        return np.resize(codes, rows)
    latest = np.zeros((-(-rows // lag), lag), dtype=np.int32)
    latest.ravel()[fresh] = np.arange(len(fresh))
    return codes[np.maximum.accumulate(latest, out=latest).ravel()[:rows]]


def _scattered(column: pl.Series) -> Repeats | None:
    """Texts in any order, known by their 64-bit hashes.

    Among a million different texts, the chance that any two share one is 1 in 37 million.
    """
    bits = min(len(column).bit_length() - 2, 21)
    # Each slot holds a hash that begins with its number, and that text's place among the fresh.
    held = (np.arange(1 << bits, dtype=np.uint64) ^ np.uint64(1)) << np.uint64(64 - bits)
    held_places = np.zeros(1 << bits, dtype=np.int32)
    places = np.empty(len(column), dtype=np.int32)
    fresh, count = [], 0
    # Blocks are short at first, as a text is only known from the block after its first.
    bounds = [0, *(_BLOCK >> k for k in range(6, 0, -1)), *range(_BLOCK, len(column), _BLOCK)]
    all_hashes = column.hash().to_numpy()
    for start, stop in pairwise([*bounds, len(column)]):
        hashes, found = all_hashes[start:stop], places[start:stop]
        slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
        held_places.take(slots, out=found, mode="wrap")
        new = np.flatnonzero(held.take(slots, mode="wrap") != hashes)
        found[new] = np.arange(count, count + len(new))
        held_places[slots[new]] = found[new]
        held[slots[new]] = hashes[new[held_places[slots[new]] - count]]
        fresh.append(start + new)
        if 2 * (count := count + len(new)) > len(column):
            return None
    return Repeats(np.concatenate(fresh), lambda codes: codes.take(places, mode="wrap"))
