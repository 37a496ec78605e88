"""An outbreak from its files."""

import os
from typing import Any

import polars as pl

from fancast._errors import InputError
from fancast.data.request import Request
from fancast.data.tables import as_list
from fancast.epidemic.outbreak import Outbreak
from fancast.io.reading import read_table
from fancast.io.reading.layouts import times_down
from fancast.io.reading.source import Source
from fancast.io.reading.table import Table

_FILE_OPTIONS = ("encoding", "separator", "decimal", "header", "sheet", "missing")


def read_outbreak(source: Source, **options: Any) -> Outbreak:
    """Read counts or a line list. The dates may run across, as in the Johns Hopkins files.

    Args:
        source: A path, an open file, or "-" for standard input.
        options: Those of `epidemic.Outbreak`, where `reference`, `population` and `reproduction`
            may be paths too; and, for `source`, the `encoding`, `separator`, `decimal`, `header`,
            `sheet` and `missing` of `fancast.read`.
    """
    about_file = {name: options.pop(name) for name in _FILE_OPTIONS if name in options}
    time, keys = options.get("time"), options.get("keys")
    texts = [*as_list(keys), *as_list(time), *filter(None, map(options.get, ("onset", "reported")))]
    table = _long(read_table(source, text=texts, **about_file), Request(time=time, keys=keys))
    if table.padded:
        options |= {"time": table.time, "value": table.frame.columns[-1]}
    for name in ("reference", "population", "reproduction"):
        if isinstance(path := options.get(name), str | os.PathLike):
            try:
                frame = read_table(path, text=keys)
                options[name] = frame if name == "population" else _long(frame, Request()).frame
            except InputError as error:
                raise InputError(f"In the {name} file: {error}") from None
    outbreak = Outbreak(table.frame, **options)
    outbreak._file_notes = table.notes
    return outbreak


def _long(frame: pl.DataFrame, request: Request) -> Table:
    # As a typed table, its empty cells stay empty: a line list's are not merged cells.
    return times_down(Table(frame, Table.of(frame).rows, typed=True), None, request)
