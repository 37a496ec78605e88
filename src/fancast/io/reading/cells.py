"""What a cell holds: nothing, a mark for no value, a number, a time or text."""

from enum import IntEnum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fancast.data.time_text import time_steps
from fancast.io.reading.numbers import is_mark, looks_like_number

Kinds = NDArray[np.int8]

# The formula guard of a CSV writer: an apostrophe before what a spreadsheet would run.
_GUARD = r"^'('*[=+\-@\t\r])"
_UNTIDY = r"^[\s'=]|\s$|[\p{M}\u00a0\u202f\u200b-\u200f\ufeff]"


class Kind(IntEnum):
    EMPTY = 0
    MARK = 1
    NUMBER = 2
    TIME = 3
    TEXT = 4


def tidied(text: pl.Series) -> pl.Series:
    """Text without stray spaces, invisible marks or guards; null where nothing is left."""
    text = text.str.replace_all(r"[\u200b\u200e\u200f\ufeff]", "").str.normalize("NFC")
    text = text.str.replace_all(r"[\u00a0\u202f]", " ").str.strip_chars()
    text = text.str.replace(r'^="([^"]*)"$', "$1").str.replace(_GUARD, "$1")
    return text.replace("", None)


def is_tidy(text: pl.Series) -> bool:
    return not (text.str.contains(_UNTIDY).any() or (text == "").any())


def kinds_of(text: pl.Series) -> Kinds:
    kinds = np.full(len(text), Kind.TEXT, dtype=np.int8)
    plain = text.cast(pl.Float64, strict=False).is_not_null() & text.str.contains(r"\d")
    kinds[plain.fill_null(False).to_numpy()] = Kind.NUMBER
    kinds[text.is_null().to_numpy()] = Kind.EMPTY
    rest = np.flatnonzero(kinds == Kind.TEXT)
    if not len(rest):
        return kinds
    others = text.gather(rest)
    kinds[rest[looks_like_number(others).to_numpy()]] = Kind.NUMBER
    kinds[rest[is_mark(others).to_numpy()]] = Kind.MARK
    dated = others.filter(others.str.contains(r"\d\d") & (others.str.len_bytes() < 50)).unique()
    if len(dated):
        times = dated.filter(time_steps(dated).is_not_null())
        kinds[rest[others.is_in(times.implode()).to_numpy()]] = Kind.TIME
    return kinds
