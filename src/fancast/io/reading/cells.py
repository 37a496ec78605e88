"""What a cell holds: nothing, a mark for no value, a number, a time or text."""

import re
import unicodedata
from enum import IntEnum

import polars as pl

from fancast.data.date_spellings import time_step
from fancast.data.grouping import distinct_values
from fancast.io.reading.number_spellings import is_mark, looks_like_number

# A CSV writer's guard is an apostrophe before what a spreadsheet would run as a formula.
_GUARDED = re.compile(r"'+[=+\-@\t\r]")
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\u200e\u200f\ufeff")


class Kind(IntEnum):
    EMPTY = 0
    MARK = 1
    NUMBER = 2
    TIME = 3
    TEXT = 4


def tidied(text: str | None) -> str:
    """Text without stray spaces and invisible marks."""
    if text is None:
        return ""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def unguarded(text: str) -> str:
    """A cell of a CSV file without what was added to keep a spreadsheet from changing it."""
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]  # this keeps the zeros of "007"
    return text[1:] if text.startswith("'") and _GUARDED.match(text) else text


def tidied_column(column: pl.Series, guarded: bool = False) -> pl.Series:
    values = column if len(column) <= 1000 else distinct_values(column)
    if len(values) > 10_000:
        values = values.filter(values.str.contains(r"^(?:$|[\s'=])|\s$|[^ -~]"))
    changes = {}
    for text in set(values.to_list()) - {None}:
        new = unguarded(tidied(text)) if guarded else tidied(text)
        if new != text or not text:
            changes[text] = new or None
    return column.replace(changes) if changes else column


def kind_of(text: str) -> Kind:
    """For a text that has been tidied."""
    if not text:
        return Kind.EMPTY
    if text.lstrip("-").replace(".", "", 1).isdecimal():
        return Kind.NUMBER
    if is_mark(text):
        return Kind.MARK
    if time_step(text):
        return Kind.TIME
    return Kind.NUMBER if looks_like_number(text) else Kind.TEXT
