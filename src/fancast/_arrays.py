"""Array types, and the few helpers that every layer needs."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Seeds = NDArray[np.uint64]
Texts = NDArray[np.object_]  # one `str` a series; "" means nothing to say

# Simulation works on blocks of about this many numbers (16 MB), whatever the panel's size.
BLOCK_SIZE = 2_000_000


def texts(size: int, text: str = "") -> Texts:
    """The same text for each of `size` series."""
    return np.full(size, text, dtype=object)


def text_where(condition: Bools, text: str) -> Texts:
    """`text` for the series that meet the condition, and "" for the rest."""
    result = texts(len(condition))
    result[condition] = text
    return result


def join_texts(first: Texts, *others: Texts) -> Texts:
    """Each series' messages, one after another."""
    joined = first.copy()
    for other in others:
        given = other != ""
        joined[given & (joined != "")] += " "
        joined[given] += other[given]
    return joined


def row_blocks(rows: int, numbers_per_row: int) -> Iterator[Ints]:
    """Consecutive row numbers, in blocks that hold about `BLOCK_SIZE` numbers each."""
    length = max(1, BLOCK_SIZE // max(1, numbers_per_row))
    for first in range(0, rows, length):
        yield np.arange(first, min(first + length, rows))
