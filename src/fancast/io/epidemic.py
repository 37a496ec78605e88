"""An outbreak from its files."""

import os
from typing import Any

import polars as pl

from fancast._remedies import NO_FLAGS
from fancast.data.request import Request
from fancast.data.tables import as_list
from fancast.epidemic.inputs.records import REMEDIES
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
    notes: list[str] = []
    with REMEDIES.in_errors():
        frame = read_table(source, text=texts, notes=notes, **about_file)
        table = _long(frame, Request(time=time, keys=keys))
    notes = [REMEDIES.reworded(note) for note in (*notes, *table.notes)]
    if table.padded:
        options |= {"time": table.time, "value": table.frame.columns[-1]}
    for name in ("reference", "population", "reproduction"):
        if isinstance(path := options.get(name), str | os.PathLike):
            prefix, said = f"In the {name} file: ", list[str]()
            with NO_FLAGS.in_errors(prefix):
                frame = read_table(path, text=keys, notes=said)
                options[name] = frame if name == "population" else _long(frame, Request()).frame
            notes += [prefix + NO_FLAGS.reworded(note) for note in said]
    outbreak = Outbreak(table.frame, **options)
    outbreak._file_notes = tuple(notes)
    return outbreak


def _long(frame: pl.DataFrame, request: Request) -> Table:
    # As a typed table, its empty cells stay empty: a line list's are not merged cells.
    return times_down(Table(frame, Table.of(frame).rows, typed=True), None, request)
