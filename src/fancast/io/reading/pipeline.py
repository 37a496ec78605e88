"""The stages in order, from a file to a `Panel`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from fancast._errors import InputError
from fancast.data.building import build
from fancast.data.keys import VARIABLE
from fancast.data.panel import Panel
from fancast.data.request import Names, Request
from fancast.data.series_set import SeriesSet
from fancast.data.tables import as_list, listed, plain, plain_names
from fancast.data.time_columns import find_time_column
from fancast.data.time_words import heading_kind
from fancast.io.reading.finding import find_table, tidy_text
from fancast.io.reading.formats import open_file
from fancast.io.reading.layouts import times_down
from fancast.io.reading.numbers import parse_numbers
from fancast.io.reading.options import FileOptions
from fancast.io.reading.sheets import join_sheets, with_offsets
from fancast.io.reading.source import Source
from fancast.io.reading.table import Sheet, Table


def read(
    source: Source,
    *,
    time: Names = None,
    value: Names = None,
    keys: Names = None,
    series: Any = None,
    period: float | Sequence[float] | None = None,
    calendar: str | None = None,
    regressors: Names = None,
    lower: float | None = None,
    upper: float | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    every: str | None = None,
    aggregate: str | None = None,
    drop_incomplete: bool = False,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    layout: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
) -> Panel:
    """Read time series from a file, as it was published or saved.

    The file may be CSV or other delimited or aligned text, xlsx, xls, ods, Parquet, JSON or
    .tsf, and may be compressed. Whatever is left out is inferred, and the panel's `notes` say
    how. The arguments that are not described here are those of `Panel`.

    Args:
        source: A path, an open file, "-" for standard input, or a folder of Parquet files.
        series: The series to keep, as for `Panel.select`.
        encoding: The text's encoding, such as "cp1252".
        separator: The character between cells; "tab"; or "space" for aligned text.
        decimal: The decimal mark, "." or ",". The other one then groups thousands.
        header: The number, from 1, of the row that names the columns; 0 if none does.
        sheet: A workbook's sheet, or several, by name or by number from 1.
        layout: "down" if the times are in a column, or "across" if they head the columns.
        missing: Further marks for no value, such as -999.
    """
    options = FileOptions(encoding, separator, decimal, header, sheet, layout, missing)
    request = Request(
        *(time, value, keys, period, calendar, regressors, lower, upper),
        *(timezone, date_order, every, aggregate, drop_incomplete),
    )
    table = _one_table(source, options, request, reshape=True)
    request, rows_asked = _fitted_to(table, request)
    found, notes = build(table.frame, request)
    found = _described(found, table)
    if table.padded or _has_column_per_series(table, found):
        found = _without_padding(found, notes)
    for selection in (rows_asked or None, series):
        if selection is not None:
            found = found.take(found.rows_where(selection))
    notes += _lookalikes(found.keys)
    about_file = " ".join(dict.fromkeys(table.notes))
    return Panel._of(found, [*filter(None, [about_file]), *notes])


def read_table(
    source: Source,
    *,
    text: Names = None,
    prefer: str | None = None,
    notes: list[str] | None = None,
    **options: Any,
) -> pl.DataFrame:
    """A file's table in its own layout: header found, names cleaned, numbers parsed.

    Times stay as they are written, for `data.time_columns.read_times`.

    Args:
        text: Columns to leave as text, unless they are plain integers.
        prefer: The sheet to read, with any that continue it as "name 2", if there is one.
        notes: Gains what was assumed about the file.
        options: The fields of `FileOptions`.
    """
    table = _one_table(source, FileOptions(**options), Request(keys=text), False, prefer)
    if notes is not None:
        notes.extend(dict.fromkeys(table.notes))
    return table.frame


def _one_table(
    source: Source, options: FileOptions, request: Request, reshape: bool, prefer: str | None = None
) -> Table:
    notes: list[str] = []
    parts = open_file(source, options, notes)
    parts = [
        part
        for part in parts
        if isinstance(part, Sheet) and part.name.rstrip("0123456789 ") == prefer
    ] or parts
    names = [part.name for part in parts if isinstance(part, Sheet)]
    tables: list[Table] = []
    errors: list[str] = []
    while parts:
        try:
            tables.append(_table_in(parts.pop(0), options, request, reshape))
        except InputError as error:
            if len(names) < 2 or options.sheet is not None:
                raise
            errors.append(f"In the sheet {names[len(tables) + len(errors)]!r}: {error}")
    if not tables:
        raise InputError(errors[0])
    table = join_sheets(tables, request, chosen=options.sheet is not None)
    if len(names) > 1 and options.sheet is None:
        used = table.sheet if len(tables) > 1 else repr(table.sheet)
        notes.append(f"Of the sheets {listed(names)}, the data is from {used} (see --sheet).")
        notes.extend(error for error in errors if "no rows of data" not in error)
    return replace(table, notes=(*notes, *table.notes))


def _table_in(part: Sheet | Table, options: FileOptions, request: Request, reshape: bool) -> Table:
    if isinstance(part, Sheet):
        table = with_offsets(find_table(part, options.header))
    else:
        table = part if part.typed else tidy_text(part)
    if reshape:
        table = times_down(table, options.layout, request)

    def named(*groups: Names) -> set[str]:
        wanted = plain_names(*groups)
        return {name for name in table.frame.columns if plain(name) in wanted}

    values = named(request.value) | ({table.frame.columns[-1]} if table.padded else set())
    texts = named(request.keys, request.time)
    if request.time is None and table.time is None and table.frame.width > 1:
        # "2020.10" is October, and must not become the number 2020.1.
        time = find_time_column(table.frame, values | texts)
        texts |= {time} if time and table.frame[time].dtype == pl.String else set()
    return parse_numbers(table, options, texts, values)


def _fitted_to(table: Table, request: Request) -> tuple[Request, list[str]]:
    """The request in the terms of a reshaped table, and any values that name its rows."""
    request = replace(request, where=table.where, time=request.time or table.time)
    if not table.padded:
        return request, []
    columns = plain_names(table.frame.columns)
    rows = [name for name in as_list(request.value) if plain(str(name)) not in columns]
    return replace(request, time=table.time, value=table.frame.columns[-1]), rows


def _described(series: SeriesSet, table: Table) -> SeriesSet:
    if not table.descriptions or VARIABLE not in series.keys or "description" in table.frame:
        return series
    titles = series.keys[VARIABLE].replace_strict(table.descriptions, default=None)
    return replace(series, labels=pl.DataFrame([*series.labels, titles.alias("description")]))


def _lookalikes(keys: pl.DataFrame) -> list[str]:
    """Keys such as "North" and "NORTH." may be one series, typed in two ways."""
    notes = []
    for key in keys.head(20_000):
        if key.dtype == pl.String:
            values = key.unique(maintain_order=True)
            bare = values.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
            if len(twins := bare.filter(bare.is_duplicated())):
                alike = listed(values.filter(bare == twins[0]).to_list(), 3)
                notes.append(f"In {key.name!r}, {alike} look alike but are separate series.")
    return notes


def _has_column_per_series(table: Table, series: SeriesSet) -> bool:
    if set(series.keys.columns) - {VARIABLE}:
        return False
    others = {series.time_name, *(regressor.name for regressor in series.regressors)}
    measures = [c for c in table.frame if c.dtype.is_numeric() and c.name not in others]
    # A year and a month beside one value are not three series.
    return VARIABLE in series.keys or sum(not heading_kind(c.name) for c in measures) > 1


def _without_padding(series: SeriesSet, notes: list[str]) -> SeriesSet:
    """Each series from its first value to its last. One that has none stays as it is."""
    y = series.y
    if not np.isnan(y.values).any():
        return series
    steps = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps()))
    whole = (y.count() == 0) | (series.problems != "")
    first = np.where(whole, 0, steps.min()).astype(np.int64)
    stop = np.where(whole, y.lengths, steps.max() + 1).astype(np.int64)
    if early := int((stop < y.lengths).sum()):
        notes.append(f"Series that end early, at their last value: {early:,} of {len(series):,}.")
    return series.window(first, stop)
