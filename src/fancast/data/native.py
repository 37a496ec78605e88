"""Tables at the edge: whatever the user holds comes in as polars, and goes back as it came."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from fancast._errors import InputError


def from_native(data: Any) -> tuple[pl.DataFrame, str]:
    """The data as a polars table, and the kind of table that it was."""
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        return data, "polars"
    if isinstance(data, pl.Series):
        return data.to_frame(data.name or "value"), "polars"
    library = type(data).__module__.partition(".")[0]
    if library == "pandas":
        return _from_pandas(data), "pandas"
    if library == "pyarrow":
        table = pl.from_arrow(data)
        return (table.to_frame("value") if isinstance(table, pl.Series) else table), "arrow"
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError("Expected a table or numbers. To open a file, use fancast.read(path).")
    try:
        if isinstance(data, Mapping) or hasattr(data, "__arrow_c_stream__"):
            return pl.DataFrame(data, strict=False), "polars"
        values = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"Expected a polars, pandas or Arrow table, or a sequence of numbers: {error}"
        ) from None
    if values.ndim != 1:
        raise InputError(
            f"Bare numbers must be one sequence, not of shape {values.shape}. "
            "For several series, give a table."
        )
    return pl.DataFrame({"value": values}), "polars"


def to_native(frame: pl.DataFrame, kind: str) -> Any:
    if kind == "arrow":
        return frame.to_arrow()
    if kind != "pandas":
        return frame
    import pandas as pd

    # Column by column, because `to_pandas` needs pyarrow, which a pandas user may not have.
    columns = {}
    for column in frame:
        zone = getattr(column.dtype, "time_zone", None)
        values = pd.Series(column.to_numpy(writable=True))
        columns[column.name] = values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values
    return pd.DataFrame(columns)


def _from_pandas(data: Any) -> pl.DataFrame:
    import pandas as pd

    if isinstance(data, pd.Index):
        data = pd.Series(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    columns = []
    for level, name in enumerate(data.index.names):
        index = data.index.get_level_values(level)
        is_number = pd.api.types.is_numeric_dtype(index)
        # Unnamed numbers are what is left of row numbers, unless they look like a run of years.
        if name is None and is_number and data.index.nlevels == 1:
            years = len(index) and index.min() >= 1500 and index.max() <= 2300
            if not years or data.shape[1] > 1:
                continue
        default = "time" if data.index.nlevels == 1 else f"level_{level}"
        if str(name or default) not in map(str, data.columns):
            columns.append(_pandas_column(str(name or default), pd.Series(index)))
    for name, values in data.items():
        title = " / ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        columns.append(_pandas_column(title, values))
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two columns are named {twice!r}. Rename one of them.")
    return pl.DataFrame(columns)


def _pandas_column(name: str, values: Any) -> pl.Series:
    import pandas as pd

    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        utc = pl.Series(name, values.dt.tz_convert(None).to_numpy("datetime64[us]"))
        zone = str(values.dt.tz)
        if "/" in zone and "(" not in zone:
            return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
        values = values.dt.strftime("%Y-%m-%dT%H:%M:%S.%f%z")
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufM":
        array = values.to_numpy()
        if array.dtype == "datetime64[s]":
            array = array.astype("datetime64[ms]")
        return pl.Series(name, array, nan_to_null=True)
    codes, distinct = pd.factorize(values)
    items = distinct.tolist()
    if len({type(item) for item in items} - {int}) > 1 or any(isinstance(i, str) for i in items):
        items = [str(item) for item in items]
    return pl.Series(name, [*items, None], strict=False).gather(codes % (len(items) + 1))
