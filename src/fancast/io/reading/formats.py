"""Telling a file's format by its content, and handing it to the stage for that format."""

import io
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from fancast._errors import InputError
from fancast.io.reading import limits
from fancast.io.reading.decoding import to_utf8
from fancast.io.reading.delimited import split_text
from fancast.io.reading.json_tables import is_json, read_json
from fancast.io.reading.options import FileOptions
from fancast.io.reading.parquet_folders import parquet_files, scan
from fancast.io.reading.source import PASSWORD_MESSAGE, ZIP, Source, load
from fancast.io.reading.table import Sheet, Table
from fancast.io.reading.tsf import is_tsf, read_tsf
from fancast.io.reading.workbooks import OLE, read_sheets


def open_file(source: Source, options: FileOptions, notes: list[str]) -> list[Sheet | Table]:
    """A table if the format names its columns; otherwise sheets of cells to find one in."""
    if options.sheet is None and (files := parquet_files(source)):
        return [_columnar(lambda: scan(files))]
    data = load(source)
    if data.startswith((ZIP, OLE)):
        return list(read_sheets(data, options.sheet))
    if options.sheet is not None:
        raise InputError("The file is not a workbook, so it has no sheets to choose from.")
    if data.startswith((b"PAR1\x15", b"ARROW1\0")) or (data[:4] == data[-4:] == b"PAR1"):
        scan_bytes = pl.scan_parquet if data.startswith(b"PAR1") else pl.scan_ipc
        return [_columnar(lambda: scan_bytes(io.BytesIO(data)))]
    if data[-4:] == b"PARE":
        raise InputError(PASSWORD_MESSAGE)
    data = to_utf8(data, options.encoding, notes)
    if options.separator is None and is_json(data):
        return [read_json(data)]
    if is_tsf(data):
        return [read_tsf(data)]
    return [split_text(data, options.separator, notes)]


def _columnar(opened: Callable[[], pl.LazyFrame]) -> Table:
    try:
        lazy = opened()
        limits.check_shape(lazy.select(pl.len()).collect().item(), len(lazy.collect_schema()))
        return replace(Table.of(lazy.collect()), typed=True)
    except (pl.exceptions.SchemaError, pl.exceptions.ColumnNotFoundError) as error:
        raise InputError(
            f"The files do not have the same columns ({str(error).splitlines()[0]}). "
            "Read them one at a time."
        ) from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"The file is damaged or cut short ({str(error).splitlines()[0]}). "
            "Download or save it again."
        ) from None
