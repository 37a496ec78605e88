"""Picking series out by name, by the values of their keys, or by place."""

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._arrays import Bools, Ints
from fancast._errors import InputError
from fancast.data.keys import joined_keys
from fancast.data.tables import as_list, find_key, listed, plain, plain_names, suggestion

if TYPE_CHECKING:
    from fancast.data.series_set import SeriesSet

# Several selections. A tuple is one: a series' keys.
LISTS = (list, range, set, np.ndarray, pl.Series)


def select_rows(series: "SeriesSet", selection: Any) -> Ints:
    """The rows that a name, key value, dict of key values, row number or list of them picks.

    Items such as "State=ACT" narrow the rest, and together act as one dict.
    """
    items = selection if isinstance(selection, LISTS) else [selection]
    if not len(items):
        raise InputError("The selection of series is empty.")
    columns = {column.name: _as_text(column) for column in (*series.keys, *series.labels)}
    names = pl.Series(series.names(), dtype=pl.String)
    conditions: dict[str, list[str]] = {}
    others = []
    for item in items:
        key, equals, value = item.partition("=") if isinstance(item, str) else ("", "", "")
        if equals and plain(key) in plain_names(columns) and item not in names:
            conditions.setdefault(key, []).append(value)
        else:
            others.append(item)
    rows = np.arange(len(series))
    if others:
        # A whole key may also be written with its empty parts.
        spellings = [names, joined_keys(series.keys)] if series.keys.width else [names]
        picks = (_picked(spellings, columns, item) for item in others)
        rows = np.concatenate([np.flatnonzero(picked) for picked in picks])
    if conditions and not len(rows := rows[_with_values(columns, conditions, len(names))[rows]]):
        raise InputError(f"No series fits all of {listed(list(items))}.")
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def _picked(spellings: list[pl.Series], columns: dict[str, pl.Series], item: Any) -> Bools:
    names, count = spellings[0], len(spellings[0])
    if isinstance(item, Mapping):
        return _with_values(columns, item, count)
    is_number = isinstance(item, numbers.Integral) and not isinstance(item, bool)
    if is_number and not any(one.str.contains("^-?[0-9]+$").any() for one in columns.values()):
        if not -count <= int(item) < count:
            raise InputError(f"There is no series {item}: they are 0 to {count - 1}.")
        return np.arange(count) == int(item) % count
    if isinstance(item, tuple):
        item = " / ".join("" if part is None else str(part) for part in item)
    for wanted in (item, str(item).replace(",", " / ")):
        if (picked := _holding([*spellings, *columns.values()], wanted)).any():
            return picked
    raise _absent(item, names, "is named")


def _with_values(columns: dict[str, pl.Series], wanted: Mapping[Any, Any], count: int) -> Bools:
    picked = np.ones(count, dtype=bool)
    for name, values in wanted.items():
        column = columns[find_key(name, list(columns))]
        fits = np.zeros(count, dtype=bool)
        for value in as_list(values) or [None]:
            if not (holds := _holding([column], value)).any():
                raise _absent(value, column, f"has {column.name}")
            fits |= holds
        picked &= fits
    if not picked.any():
        raise InputError(f"No series has all of {dict(wanted)!r}.")
    return picked


def _as_text(column: pl.Series) -> pl.Series:
    text = column.cast(pl.String).fill_null("")
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def _holding(columns: list[pl.Series], value: Any) -> Bools:
    """The rows with the value in the first column that has it; failing that, in any one case."""
    text = "" if value is None else str(value)
    text = text.removesuffix(".0") if isinstance(value, float) else text
    for column in columns:
        if (found := column == text).any():
            return found.to_numpy()
    for column in columns:
        found = column.str.to_lowercase() == text.strip().lower()
        if column.filter(found).n_unique() == 1:
            return found.to_numpy()
    return np.zeros(len(columns[0]), dtype=bool)


def _absent(value: Any, column: pl.Series, phrase: str) -> InputError:
    choices = column.unique(maintain_order=True).to_list()
    return InputError(
        f"No series {phrase} {value!r}.{suggestion(str(value), choices)} "
        f"There are {listed(choices, 6)}."
    )
