"""Stage 4: from a sheet of cells to a table with named columns and only rows of data."""

from dataclasses import replace

import numpy as np
import polars as pl

from fancast._arrays import Bools
from fancast._errors import InputError
from fancast.data.grouping import distinct_values
from fancast.data.tables import listed, sample
from fancast.data.time_words import heading_kind
from fancast.data.values import as_number
from fancast.io.reading.cells import Kind, kind_of, tidied_column, unguarded
from fancast.io.reading.extent import TOTAL, Block, Shape, first_data_row, footer_rows
from fancast.io.reading.headers import Header, find_header, names_in
from fancast.io.reading.table import Sheet, Table, distinct_names

_CELLS_EXAMINED = 20_000
_LAST_ROWS = 60


def find_table(sheet: Sheet, header_row: int | None) -> Table:
    table = replace(Table.of(sheet.cells), sheet=sheet.name, separator=sheet.separator)
    if header_row:
        if header_row >= table.frame.height:
            raise InputError(f"There is no data below row {header_row}, the header.")
        table = _rows_of(table, header_row - 1)
    table = _without_empty(table)
    head = Block.of(table.frame.head(min(150, max(40, _CELLS_EXAMINED // table.frame.width))))
    if header_row is None:
        shape = Shape.of(head)
        start = first_data_row(head, shape)
        header = find_header(head, shape, start)
    else:
        start = min(header_row, 1)
        shape = Shape.of(Block(head.text[start:], head.kinds[start:]))
        header = Header(names_in(head, 0), 0) if start else Header([""] * table.frame.width)
    if start >= table.frame.height:
        raise InputError("The file has a header but no rows of data.")

    body = _rows_of(table, start)
    footer = footer_rows(Block.of(body.frame.tail(_LAST_ROWS)), shape)
    body = _rows_of(body, 0, max(body.frame.height - footer, 1))
    body = _without_interruptions(tidy_text(body), shape, header)
    if not body.frame.height:
        raise InputError("The file has a header but no rows of data.")
    above = int((head.kinds[:start] != Kind.EMPTY).any(axis=1).sum()) - (header.row is not None)
    if header.row is None:
        body = body.noting(f"There is no header: the data begins in row {body.rows[0]}.")
    elif above or footer:
        body = body.noting(
            f"The header is row {table.rows[header.row]}, and the data is rows {body.rows[0]} to "
            f"{body.rows[-1]}."
        )
    return _named(body, header, shape)


def tidy_text(table: Table) -> Table:
    """The table without stray spaces and guards. Long, clean columns are only looked over."""

    def cleaned(column: pl.Series) -> pl.Series:
        if column.dtype != pl.String:
            return column
        # A stray space in a long column of numbers is met when they are parsed.
        is_long = len(column) > 1000
        if is_long and all(as_number(text) is not None for text in sample(column) or [""]):
            return column
        return tidied_column(column, guarded=table.separator is not None)

    return replace(table, frame=pl.DataFrame([cleaned(column) for column in table.frame]))


def _rows_of(table: Table, start: int, count: int | None = None) -> Table:
    return replace(
        table, frame=table.frame.slice(start, count), rows=table.rows.slice(start, count)
    )


def _without_empty(table: Table) -> Table:
    """Without empty columns, and without the empty rows at the start."""
    frame = table.frame
    frame = pl.DataFrame([column for column in frame if column.null_count() < frame.height])
    if not frame.width:
        raise InputError("The file is empty.")
    leading = frame.head(10_000).iter_rows(buffer_size=16)
    first = next((place for place, row in enumerate(leading) if any(row)), 0)
    return _rows_of(replace(table, frame=frame), first)


def _without_interruptions(table: Table, shape: Shape, header: Header) -> Table:
    """Without the empty rows, remarks, subtotals and repeated headers among the data."""
    frame = table.frame
    lead = frame.to_series(shape.anchor or 0)
    suspects = lead.is_null()
    if shape.anchor is None:
        suspects |= (lead == header.names[0]).fill_null(False)
    if shape.anchor is not None:
        values = distinct_values(lead).drop_nulls()
        if len(values) > 1000:
            values = values.filter(~values.str.contains(r"^[0-9][0-9\-/.:TZ+ ]*$"))
        if worded := [text for text in values.head(10_000) if kind_of(text) == Kind.TEXT]:
            suspects |= lead.is_in(worded).fill_null(False)
    elif frame.width > 1 and frame.to_series(1).has_nulls():
        suspects |= lead.str.starts_with("#").fill_null(False)
    # In a lone column of values, an empty line is a missing value.
    if not suspects.any() or (frame.width == 1 and shape.anchor is None):
        return table
    rows = frame.filter(suspects)
    filled = rows.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
    first = rows.select(pl.coalesce(pl.all())).to_series()
    remark = (filled == 0) | (first.str.contains(r"^#|^[-=_+]{3,}$") & ~_has_numbers(rows, shape))
    repeat = rows.select(
        pl.all_horizontal(pl.nth(p).fill_null("") == name for p, name in enumerate(header.names))
    ).to_series()
    total = pl.Series([False] * rows.height)
    if shape.anchor is not None:
        labels = [c for c, is_number in zip(rows, shape.numbers, strict=True) if not is_number]
        total = pl.select(pl.any_horizontal(c.str.contains(TOTAL) for c in labels)).to_series()
        total = total.fill_null(False)
    if total.any():
        where = listed(table.rows.filter(suspects).filter(total).to_list(), 4).replace("'", "")
        table = table.noting(f"Totals were left out: row {where}.")
    dropped = suspects.arg_true().filter((remark | repeat | total).fill_null(False))
    return table.filter(pl.repeat(True, frame.height, eager=True).scatter(dropped, False))


def _has_numbers(rows: pl.DataFrame, shape: Shape) -> pl.Series:
    columns = [c for c, is_number in zip(rows, shape.numbers, strict=True) if is_number]
    tests = [column.str.contains(r"^\W*\d").fill_null(False) for column in columns]
    return rows.select(pl.any_horizontal(pl.repeat(False, pl.len()), *tests)).to_series()


def _named(table: Table, header: Header, shape: Shape) -> Table:
    frame, names = table.frame, list(header.names)
    used = np.array([column.null_count() < frame.height for column in frame])
    if header.row is not None and len(names) > 1 and not names[-1] and used[-1]:
        short_of_first = shape.anchor and heading_kind(names[shape.anchor - 1])
        short_of_time = shape.anchor == 0 and names[0] and not heading_kind(names[0])
        # With commas, it is as likely that the numbers' own commas have cut them in two.
        short_of_time = short_of_time and table.separator != ","
        if short_of_first or (short_of_time and not frame.to_series(-1).has_nulls()):
            # Some programs write no heading over the rows' own names.
            names = ["", *names[:-1]]
        else:
            table, used = _without_overflow(table, names, used)
    if shape.anchor is not None and not names[shape.anchor]:
        names[shape.anchor] = "time" if shape.dates[shape.anchor] else "year"
    if shape.numbers.sum() == 1 and not names[place := int(shape.numbers.argmax())]:
        names[place] = "value"
    names = distinct_names(names if table.separator is None else map(unguarded, names))
    kept = [
        column.alias(name)
        for column, name, given, has_data in zip(frame, names, header.names, used, strict=True)
        if has_data or given
    ]
    descriptions = {name: title for name, title in zip(names, header.titles, strict=False) if title}
    return replace(table, frame=pl.DataFrame(kept), descriptions=descriptions)


def _without_overflow(table: Table, names: list[str], used: Bools) -> tuple[Table, Bools]:
    """Cells beyond the header are remarks or, in a text file, the sign of a row cut wrongly."""
    first = max((place for place, name in enumerate(names) if name), default=0) + 1
    for column in table.frame.get_columns()[first:]:
        numeric = column.str.contains(r"^\s*-?\d[\d.]*\s*$").fill_null(False)
        if table.separator is not None and numeric.any() and first > 1:
            raise InputError(
                f"{table.where(numeric.arg_max() or 0).capitalize()} has more cells than the "
                f"header has names. Put quotes around a cell that holds {table.separator!r}, or "
                "name the extra column."
            )
        if 2 * column.null_count() > len(column):
            used = used & (np.array(table.frame.columns) != column.name)
            table = table.noting("Cells to the right of the table were left out.")
    return table, used
