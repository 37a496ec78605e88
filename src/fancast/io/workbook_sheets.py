"""Tables as worksheets. What a cell cannot hold as it is becomes text, so that nothing is lost."""

import contextlib
import json
import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import IO, Any

import polars as pl

from fancast._errors import InputError
from fancast.data.calendars import wall_clock
from fancast.report.numbers import decimals_for
from fancast.report.palette import FORECAST, tint
from fancast.report.time_ticks import coordinates

# Excel's own limits. A sheet's first row is the header.
SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS = 1_048_575, 16_384, 32_767
MOST_CELLS = 50_000_000

# With more cells than this, rows go to disk as they are written.
_CELLS_IN_MEMORY = 1_000_000
# Spreadsheets disagree about days before this one, and Excel has none before 1900.
_FIRST_DATE, _LAST_DATE = date(1900, 3, 1), date(9999, 12, 31)
_SERIAL_OF_1970 = 25_569
_DIGITS = 15
_MOST_DECIMALS = 6
_WIDEST = 60


@dataclass(frozen=True, eq=False)
class _Column:
    """Text, booleans or numbers, and how to show the numbers."""

    values: pl.Series
    width: float
    number_format: str = "General"
    # A number nearer to 0 than this would look like 0 in that format.
    least: float = 0.0


@contextlib.contextmanager
def new_book(file: IO[bytes], cells: int) -> Iterator[Any]:
    """An xlsxwriter workbook for about so many cells."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    check_cells(cells)
    with tempfile.TemporaryDirectory() as scratch:
        large = cells > _CELLS_IN_MEMORY
        options = {"constant_memory": large, "in_memory": not large, "tmpdir": scratch}
        book = Workbook(file, options)
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def check_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{cells:,} cells are past the limit of {MOST_CELLS:,} for a workbook. "
            "Write .parquet or .csv instead."
        )


def write_sheet(table: pl.DataFrame, file: IO[bytes]) -> None:
    """Any table as a workbook."""
    with new_book(file, table.height * table.width) as book:
        add_table(book, "Table", table)


def add_table(
    book: Any,
    name: str,
    table: pl.DataFrame,
    *,
    frozen: int = 0,
    formats: Mapping[str, str] | None = None,
) -> list[Any]:
    """A sheet of that name, and "name 2" and so on for rows past Excel's limit.

    Args:
        frozen: How many columns stay in view.
        formats: Number formats by column, where the usual ones will not do.
    """
    sheets: list[Any] = []
    for first in range(0, max(len(table), 1), SHEET_ROWS):
        sheets.append(sheet := book.add_worksheet(f"{name} {len(sheets) + 1}" if first else name))
        part = table.slice(first, SHEET_ROWS)
        if width := fill_sheet(book, sheet, part.get_columns(), formats or {}):
            sheet.autofilter(0, 0, len(part), width - 1)
        sheet.freeze_panes(1, frozen)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    return sheets


def fill_sheet(
    book: Any, sheet: Any, table: Sequence[pl.Series], formats: Mapping[str, str]
) -> int:
    """Write columns of one length under their names, and say how many that took."""
    columns = [one for column in table for one in _prepared(column, formats.get(column.name))]
    if len(columns) > SHEET_COLUMNS:
        raise InputError(
            f"{len(columns):,} columns are past Excel's limit of {SHEET_COLUMNS:,}. "
            "Write .parquet or .csv instead."
        )
    header = {"bold": True, "bottom": 1, "bg_color": tint(FORECAST, 0.15), "quote_prefix": True}
    left = book.add_format(header | {"align": "left", "indent": 1})
    right = book.add_format(header | {"align": "right", "indent": 2})
    for place, column in enumerate(columns):
        name, is_text = column.values.name, column.values.dtype == pl.String
        # The indent and the width leave room for the filter's button.
        sheet.set_column(place, place, min(max(column.width, len(name) + 3) + 3, _WIDEST))
        write_text(sheet, 0, place, name, left if is_text else right)
    writers = [_writer(book, sheet, column) for column in columns]
    cells = pl.DataFrame({str(place): column.values for place, column in enumerate(columns)})
    for row, values in enumerate(cells.iter_rows(), start=1):
        for place, value in enumerate(values):
            if value is not None:
                writers[place](row, place, value)
    return len(columns)


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never as a formula, a link or markup."""
    if len(text) > CELL_CHARACTERS:
        raise InputError(
            f"The text that begins {text[:30]!r} has {len(text):,} characters, and a cell holds "
            f"{CELL_CHARACTERS:,}. Shorten it, or write .parquet or .csv instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this for its own XML. In pieces it is escaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _writer(book: Any, sheet: Any, column: _Column) -> Callable[[int, int, Any], None]:
    if column.values.dtype == pl.Boolean:
        return sheet.write_boolean
    if column.values.dtype == pl.String:
        # The prefix keeps text from turning into a formula or a number when its cell is edited.
        quoted = book.add_format({"quote_prefix": True, "align": "left", "indent": 1})
        return lambda row, place, text: write_text(sheet, row, place, text, quoted)
    usual = book.add_format({"num_format": column.number_format, "align": "right"})
    scientific = book.add_format({"num_format": "0.00E+00"})

    def write_number(row: int, place: int, value: float) -> None:
        if math.isinf(value):
            sheet.write_string(row, place, str(value), usual)
        else:
            is_plain = value == 0 or column.least <= abs(value) < 10**_DIGITS
            sheet.write_number(row, place, value, usual if is_plain else scientific)

    return write_number


def _prepared(column: pl.Series, number_format: str | None) -> list[_Column]:
    kind = column.dtype
    if kind in (pl.Date, pl.Datetime):
        return _times(column)
    if kind == pl.Boolean:
        return [_Column(column, 6)]
    if kind.is_numeric():
        numbers = column.cast(pl.Float64).fill_nan(None)
        if kind.is_float() or column.cast(pl.String).str.count_matches(r"\d").le(_DIGITS).all():
            return [_numbers(numbers, number_format)]
    return [_text(column)]


def _numbers(values: pl.Series, number_format: str | None) -> _Column:
    sizes = values.filter(values.is_finite() & (values != 0)).abs().to_numpy()
    digits = math.floor(math.log10(min(sizes.max(initial=1), 10**_DIGITS))) + 2
    if number_format is None and (sizes % 1 == 0).all():
        # Years and codes take no separator.
        return _Column(values, digits + 1, "0")
    number_format = number_format or decimal_format(values)
    decimals = len(number_format.partition(".")[2]) + 2 * number_format.endswith("%")
    least = 0 if number_format.endswith("%") else 0.5 * 10.0**-decimals
    return _Column(values, max(digits * 4 / 3 + decimals + 1, 9), number_format, least)


def decimal_format(values: pl.Series) -> str:
    """With the decimals that give four digits to all but the smallest tenth of the values."""
    sizes = values.filter(values.is_finite()).abs()
    small = sizes.filter(sizes >= 10.0**-_MOST_DECIMALS).quantile(0.1)
    decimals = min(decimals_for(small or 0, digits=4), _MOST_DECIMALS)
    return f"#,##0.{'0' * decimals}".rstrip(".")


def _times(column: pl.Series) -> list[_Column]:
    """A cell has no time zone, so zoned times are local ones with their offset beside them."""
    local, zone = wall_clock(column), getattr(column.dtype, "time_zone", None)
    is_date = column.dtype == pl.Date
    in_range = local.cast(pl.Date).is_between(_FIRST_DATE, _LAST_DATE).all()
    if not in_range or not (is_date or (local.dt.nanosecond() % 1_000_000 == 0).all()):
        iso = "%Y-%m-%d" if is_date else f"%Y-%m-%dT%H:%M:%S%.f{'%:z' if zone else ''}"
        return [_text(column.dt.to_string(iso))]
    style = "yyyy-mm-dd"
    if not is_date:
        for unit, more in (("1d", " hh:mm"), ("1m", ":ss"), ("1s", ".000")):
            style += more if (local != local.dt.truncate(unit)).any() else ""
    serials = pl.Series(column.name, coordinates(local) + _SERIAL_OF_1970, nan_to_null=True)
    columns = [_Column(serials, len(style), style)]
    if zone:
        columns.append(_text(column.dt.to_string("%:z").alias(f"{column.name} UTC offset")))
    return columns


def _text(column: pl.Series) -> _Column:
    if column.dtype.is_nested():
        written = [
            one if one is None else json.dumps(one, default=str, ensure_ascii=False)
            for one in column.to_list()
        ]
        column = pl.Series(column.name, written, dtype=pl.String)
    elif column.dtype in (pl.Duration, pl.Time, pl.Binary, pl.Object):
        written = [one if one is None else str(one) for one in column]
        column = pl.Series(column.name, written, dtype=pl.String)
    text = column.cast(pl.String)
    return _Column(text, text.str.len_chars().fill_null(0).to_numpy().max(initial=0))
