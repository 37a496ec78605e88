"""Result tables: the series' keys, then the time, then the model and its columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast.data.series_set import SeriesSet

# Stand in for the keys and the time column until the models' pieces have been interleaved.
ROW = "__series__"
TIME = "__time__"

Columns = Mapping[str, Any]


def piece(rows: Ints, model: str, columns: Columns, times: pl.Series | None = None) -> pl.DataFrame:
    """Part of a table for one model. `rows` has each line's series, and NaN becomes null."""
    leading = [pl.Series(ROW, rows)] + ([] if times is None else [times.alias(TIME)])
    names = pl.repeat(model, len(rows), dtype=pl.String, eager=True).alias("model")
    return pl.DataFrame([*leading, names, *(_column(*item) for item in columns.items())])


def table(series: SeriesSet, pieces: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The pieces in the order of the series, with their keys."""
    joined = pl.concat(pieces, how="diagonal_relaxed")
    if not joined[ROW].is_sorted():
        joined = joined.sort(ROW, maintain_order=True)
    keys = [key.gather(joined[ROW]) for key in series.keys]
    if TIME in joined.columns:
        keys.append(joined[TIME].alias(series.time_name))
    rest = joined.drop(ROW, TIME, strict=False)
    named = [key.alias(free_name(key.name, rest.columns)) for key in keys]
    return pl.DataFrame([*named, *rest])


def free_name(name: str, taken: Sequence[str]) -> str:
    """A user's column keeps its name, unless one of ours has it: then it gains an underscore."""
    return free_name(f"{name}_", taken) if name in taken else name


def _column(name: str, values: Any) -> pl.Series:
    if not isinstance(values, np.ndarray):
        return pl.Series(name, values)
    if values.dtype.kind in "OU":
        return pl.Series(name, values.tolist(), dtype=pl.String)
    return pl.Series(name, values, nan_to_null=True)
