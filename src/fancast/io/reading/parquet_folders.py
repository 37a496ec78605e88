"""A Parquet file, or a folder of them, as one lazy table."""

import os
from pathlib import Path

import polars as pl

from fancast.data.values import is_padded

_MAGIC = b"PAR1"


def parquet_files(source: object) -> list[Path]:
    """The source if it is a Parquet file, or those below it if it is a folder; else none."""
    if not isinstance(source, str | os.PathLike):
        return []
    root = Path(source)
    try:
        if not root.is_dir():
            return [root] if _is_parquet(root) else []
        # Writers leave markers and unfinished files under names that start with _ or a dot.
        found = (
            path
            for path in root.rglob("*")
            if not any(part.startswith(("_", ".")) for part in path.relative_to(root).parts)
        )
        return sorted(path for path in found if path.suffix == ".parquet" or _is_parquet(path))
    except (OSError, ValueError):
        return []


def scan(files: list[Path]) -> pl.LazyFrame:
    """In a folder of files, subfolders with names such as `store=7` become columns."""
    named = [part.split("=", 1) for path in files for part in path.parts[:-1] if "=" in part]
    if not named or len(files) == 1:
        return pl.scan_parquet(files, glob=False, hive_partitioning=False)
    inferred = pl.scan_parquet(files, glob=False, hive_partitioning=True).collect_schema()
    padded = {name: pl.String for name, value in named if is_padded(value)}
    schema = {name: padded.get(name, inferred[name]) for name, _ in named}
    return pl.scan_parquet(files, glob=False, hive_partitioning=True, hive_schema=schema)


def _is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC
