"""Keys: naming series, finding them in another table, and picking them out."""

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._arrays import Bools, Ints
from fancast._errors import InputError
from fancast.data.tables import as_list, find_column, listed, plain, suggestion

if TYPE_CHECKING:
    from fancast.data.series_set import SeriesSet

# The key under which several value columns become series.
VARIABLE = "variable"


def key_names(keys: pl.DataFrame) -> pl.Series:
    parts = pl.all().cast(pl.String).fill_null("")
    return keys.select(pl.concat_str(parts, separator=" / ")).to_series()


def named_like(table: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """The table with its columns spelled as `names` are.

    They may differ in letter case, or by the underscore that a result adds to a key `model`.
    """
    spare = {plain(name).rstrip("_"): name for name in names if name not in table}
    return table.rename(
        {
            name: spare.pop(plain(name).rstrip("_"))
            for name in table.columns
            if name not in names and plain(name).rstrip("_") in spare
        }
    )


def match_keys(mine: pl.DataFrame, theirs: pl.DataFrame) -> Ints:
    """For each of my rows, the first of theirs with the same values in their columns, or -1."""
    pairs = [_comparable(mine[name], theirs[name]) for name in theirs.columns]
    left = pl.DataFrame({str(place): pair[0] for place, pair in enumerate(pairs)})
    right = pl.DataFrame({str(place): pair[1] for place, pair in enumerate(pairs)})
    right = right.with_row_index("row").unique(left.columns, keep="first")
    joined = left.join(right, on=left.columns, how="left", nulls_equal=True, maintain_order="left")
    return joined["row"].cast(pl.Int64).fill_null(-1).to_numpy(writable=True)


def match_series(mine: "SeriesSet", theirs: "SeriesSet") -> Ints:
    """For each of my series, its row among theirs, or -1."""
    left = _identity(mine, theirs)
    right = named_like(_identity(theirs, mine), left.columns)
    # A small table may show as a label, or not at all, a key that the others already imply.
    shared = [name for name in left.columns if name in right.columns]
    if all(_told_apart(table, shared, len(one)) for table, one in ((left, mine), (right, theirs))):
        if shared:
            keyed = [name for name in shared if name in mine.keys or name not in theirs.labels]
            return match_keys(left, right.select(keyed or shared))
        if not mine.keys.width or not theirs.keys.width:
            return np.zeros(len(mine), dtype=np.int64)
    raise InputError(
        f"The series are keyed by {listed(mine.keys.columns) or 'nothing'}, but the other table's "
        f"by {listed(theirs.keys.columns) or 'nothing'}. Give both the same key columns."
    )


def select_rows(series: "SeriesSet", selection: Any) -> Ints:
    """The rows that a name, key value, dict of key values, row number or list of them picks.

    Items such as "State=ACT" narrow the rest, and together act as one dict.
    """
    items = selection if isinstance(selection, list | range | np.ndarray) else [selection]
    if not len(items):
        raise InputError("The selection of series is empty.")
    columns = {plain(name) for name in (*series.keys.columns, *series.labels.columns)}
    conditions: dict[str, list[str]] = {}
    others = []
    for item in items:
        key, equals, value = item.partition("=") if isinstance(item, str) else ("", "", "")
        if equals and plain(key) in columns and item not in series.names():
            conditions.setdefault(key, []).append(value)
        else:
            others.append(item)
    rows = np.arange(len(series))
    if others:
        rows = np.concatenate([np.flatnonzero(_picked(series, item)) for item in others])
    if conditions and not len(rows := rows[_picked(series, conditions)[rows]]):
        raise InputError(f"No series fits all of {listed(list(items))}.")
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def _identity(series: "SeriesSet", other: "SeriesSet") -> pl.DataFrame:
    columns = [*series.keys, *series.labels]
    if VARIABLE in other.keys and VARIABLE not in series.keys:
        columns.append(pl.Series(VARIABLE, [series.value_name]).new_from_index(0, len(series)))
    return pl.DataFrame(columns)


def _told_apart(table: pl.DataFrame, columns: list[str], rows: int) -> bool:
    if rows <= 1 or len(columns) == table.width:
        return True
    return bool(columns) and table.select(columns).n_unique() == rows


def _comparable(first: pl.Series, second: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Two key columns in one type: 7 matches 7.0, "7" and, failing that, "007"."""
    if first.dtype == second.dtype:
        return first, second
    if first.dtype.is_numeric() and second.dtype.is_numeric():
        return first.cast(pl.Float64), second.cast(pl.Float64)
    if second.dtype.is_numeric():
        return _comparable(second, first)[::-1]
    text = second.cast(pl.String)
    if first.dtype.is_numeric():
        tidied = text.cast(first.dtype, strict=False).cast(pl.String).fill_null(text)
        text = tidied if tidied.n_unique() == text.n_unique() else text
    return first.cast(pl.String), text


def _holds(column: pl.Series, values: list[Any]) -> Bools:
    found = column.cast(pl.String).is_in([str(value) for value in values]).fill_null(None in values)
    return found.to_numpy()


def _picked(series: "SeriesSet", item: Any) -> Bools:
    columns = {column.name: column for column in (*series.keys, *series.labels)}
    if isinstance(item, tuple):
        item = " / ".join(map(str, item))
    if isinstance(item, Mapping):
        picked = np.ones(len(series), dtype=bool)
        for name, wanted in item.items():
            column = columns[find_column(name, list(columns), "a key")]
            for value in as_list(wanted):
                if not _holds(column, [value]).any():
                    raise _absent(value, column, f"has {column.name}")
            picked &= _holds(column, as_list(wanted) or [None])
        if not picked.any():
            raise InputError(f"No series has all of {dict(item)!r}.")
        return picked
    names = pl.Series(series.names(), dtype=pl.String)
    for column in (names, *columns.values()):
        if (picked := _holds(column, [item])).any():
            return picked
    if (picked := _holds(names, [str(item).replace(",", " / ")])).any():
        return picked
    if isinstance(item, numbers.Integral):
        if not -len(series) <= int(item) < len(series):
            raise InputError(f"There is no series {item}: they are 0 to {len(series) - 1}.")
        return np.arange(len(series)) == int(item) % len(series)
    raise _absent(item, names, "is named")


def _absent(value: Any, column: pl.Series, phrase: str) -> InputError:
    choices = column.cast(pl.String).drop_nulls().unique(maintain_order=True).to_list()
    return InputError(
        f"No series {phrase} {value!r}.{suggestion(str(value), choices)} "
        f"There are {listed(choices, 6)}."
    )
