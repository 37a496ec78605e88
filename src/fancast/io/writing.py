"""Tables out, as CSV, Parquet, JSON or a sheet: whole or not at all, and safe to open."""

import os
from pathlib import Path
from typing import IO, Any

import polars as pl

from fancast._errors import InputError
from fancast._files import PathLike, check_writable, replacing

FORMATS = (".csv", ".parquet", ".json", ".xlsx")

# What a spreadsheet would run. Apostrophes before it are guarded too, so that removing one
# on reading always restores the text.
FORMULA_START = r"^('*[=+\-@\t\r])"


def write(table: Any, path: PathLike) -> None:
    """Write a table in the format that the name ends in: .csv, .parquet, .json or .xlsx.

    An earlier file of that name is replaced only once the new one is complete. In CSV, text
    that a spreadsheet would run as a formula gains a leading apostrophe, which `read` removes.
    """
    import narwhals as nw

    suffix = check_format(path)
    if not nw.dependencies.is_into_dataframe(table):
        raise InputError(
            f"Only a table can be written, not a {type(table).__name__}. Use to_frame() or, for "
            "a forecast with its charts, fancast.write_workbook or fancast.write_report."
        )
    frame = nw.from_native(table, eager_only=True).to_polars()
    with replacing(path) as draft, draft.open("wb") as file:
        if suffix == ".csv":
            write_csv(frame, file)
        elif suffix == ".xlsx":
            from fancast.io.workbook_sheets import write_sheet

            write_sheet(frame, file)
        elif suffix == ".json":
            _with_iso_times(frame).write_json(file)
        else:
            frame.write_parquet(file)


def check_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"The path must be a file's name, not a {type(path).__name__}. "
            "Give what is to be written first, and the path second."
        )
    return Path(path)


def check_format(path: PathLike, formats: tuple[str, ...] = FORMATS) -> str:
    suffix = check_path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(
            f"Cannot tell what to write to {path}. End the name in {', '.join(formats)}."
        )
    return suffix


def check_page(path: PathLike) -> None:
    """Refuse a page's path now, before the work of drawing it."""
    check_format(path, (".html", ".htm"))
    check_writable(path)


def write_csv(frame: pl.DataFrame, file: IO[bytes], *, header: bool = True) -> None:
    """Numbers keep their full precision."""
    columns = [
        _guarded(column.cast(pl.String)) if _is_text(column) else column
        for column in _with_iso_times(frame)
    ]
    names = _guarded(pl.Series(frame.columns, dtype=pl.String))
    guarded = [_flat(column).alias(name) for column, name in zip(columns, names, strict=True)]
    pl.DataFrame(guarded).write_csv(file, include_header=header)


def _is_text(column: pl.Series) -> bool:
    return isinstance(column.dtype, pl.String | pl.Categorical | pl.Enum)


def _guarded(text: pl.Series) -> pl.Series:
    return text.str.replace(FORMULA_START, "'$1")


def _flat(column: pl.Series) -> pl.Series:
    if not isinstance(column.dtype, pl.List):
        return column
    return "[" + column.cast(pl.List(pl.String)).list.join(", ") + "]"


def _with_iso_times(frame: pl.DataFrame) -> pl.DataFrame:
    def iso(column: pl.Series) -> pl.Series:
        if not isinstance(column.dtype, pl.Datetime):
            return column
        offset = "%:z" if column.dtype.time_zone else ""
        return column.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.f{offset}")

    return pl.DataFrame([iso(column) for column in frame])
