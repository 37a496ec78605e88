"""Keys: naming series, and finding them in another table."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast._errors import InputError
from fancast.data.tables import listed, plain

if TYPE_CHECKING:
    from fancast.data.series_set import SeriesSet

# The key under which several value columns become series.
VARIABLE = "variable"
_BLANK = "(blank)"


def joined_keys(keys: pl.DataFrame, blank: str | None = "") -> pl.Series:
    """Each row's keys as one text, with `blank` for an empty key; None leaves it out."""
    text = pl.all().cast(pl.String)
    parts = pl.when(text != "").then(text).otherwise(pl.lit(blank, pl.String)).name.keep()
    return keys.select(pl.concat_str(parts, separator=" / ", ignore_nulls=True)).to_series()


def key_names(keys: pl.DataFrame) -> pl.Series:
    """What people call each row. An empty key shows only where the name would be unclear."""
    names = joined_keys(keys, None)
    if not _has_blanks(keys):
        return names
    full = joined_keys(keys, _BLANK)
    distinct = pl.DataFrame({"name": names, "full": full}).unique()["name"]
    shared = distinct.filter(distinct.is_duplicated())
    return full.zip_with((names == "") | names.is_in(shared.implode()), names)


def _has_blanks(keys: pl.DataFrame) -> bool:
    return any(key.has_nulls() or (key.dtype == pl.String and (key == "").any()) for key in keys)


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
