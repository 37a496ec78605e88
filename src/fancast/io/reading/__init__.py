"""Reading files."""

from pathlib import Path
from typing import Any

import polars as pl

from fancast.data.panel import Panel


def read_table(source: str | Path) -> pl.DataFrame:
    """A file as a table."""
    if str(source).endswith(".parquet"):
        return pl.read_parquet(source)
    return pl.read_csv(source, infer_schema_length=None)


def read(source: str | Path, **options: Any) -> Panel:
    """Read a long CSV or Parquet file. The options are those of `Panel`."""
    return Panel(read_table(source), **options)
