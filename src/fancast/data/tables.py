"""Finding a table's columns by name, and quoting them and their cells in messages."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from fancast._errors import InputError


def _matching(wanted: str, columns: Sequence[str]) -> str | None:
    if wanted in columns:
        return wanted
    alike = [column for column in columns if plain(column) == plain(wanted)]
    return alike[0] if len(alike) == 1 else None


def find_column(name: object, columns: Sequence[str], role: str) -> str:
    """The column of this name, whatever its letter case and stray spaces."""
    wanted = str(name)
    if (found := _matching(wanted, columns)) is not None:
        return found
    raise InputError(
        f"There is no column {wanted!r} to use as {role}.{suggestion(wanted, columns)} "
        f"The columns are {listed(columns)}."
    )


def find_key(name: object, keys: Sequence[str]) -> str:
    """As `find_column`, but the data may well have such a column without its being a key."""
    wanted = str(name)
    if (found := _matching(wanted, keys)) is not None:
        return found
    raise InputError(
        f"There is no key {wanted!r}.{suggestion(wanted, keys)} "
        f"The keys are {listed(keys)}. If the data has that column, read it with "
        "every key named (--key, or keys= in Python)."
    )


def unused_name(name: str, taken: Collection[str]) -> str:
    return unused_name(f"{name}_", taken) if name in taken else name


def is_pattern(name: str) -> bool:
    """Whether polars would take a column's name for a wildcard."""
    return name == "*" or (name.startswith("^") and name.endswith("$"))


def data_row(row: int) -> str:
    return f"row {row + 1} of the data"


def sample(column: pl.Series, size: int = 100) -> list[str]:
    """Values from all over a column, as text. A glance in Python is cheaper than one in polars."""
    if 2 * column.null_count() > len(column):
        column = column.drop_nulls()
    if len(column) > 10 * size:
        column = column.gather(np.linspace(0, len(column) - 1, size).astype(np.int64))
    values = column.to_list()[:: max(len(column) // size, 1)]
    return [str(value).strip() for value in values if value is not None]


def plain(name: str) -> str:
    return " ".join(name.casefold().split())


def plain_names(*given: Any) -> set[str]:
    """The column names in arguments that each hold none, one or several, in a form to compare."""
    return {plain(str(name)) for names in given for name in as_list(names)}


def suggestion(wanted: str, choices: Sequence[str]) -> str:
    close = difflib.get_close_matches(wanted, choices[:5000], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def listed(names: Sequence[object], most: int = 12) -> str:
    """Quoted, so that odd characters in them show and do nothing."""
    shown = ", ".join(repr(str(name)[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def as_list(given: Any) -> list[Any]:
    """An argument that may be one thing or several."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
