"""Writing one panel in the many ways that people save it."""

import csv
import gzip
import io
import json
import zipfile
from dataclasses import dataclass
from datetime import date
from xml.sax.saxutils import escape

import polars as pl
import xlsxwriter

GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
TIMES = {
    "iso": date.isoformat,
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "month first": lambda day: f"{day.month}/{day.day}/{day:%y}",
    "dotted": lambda day: f"{day:%d.%m.%Y}",
    "coded": lambda day: f"{day:%Y}M{day:%m}",
    "short": lambda day: f"{day:%b-%y}",
    "german": lambda day: f"{GERMAN.split()[day.month - 1]} {day.year}",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
}
NUMBERS = {
    "plain": "{:.2f}".format,
    "comma": lambda value: f"{value:.2f}".replace(".", ","),
    "grouped": "{:,.2f}".format,
    "continental": lambda value: f"{value:,.2f} €".translate(str.maketrans(",.", ".,")),
    "accounts": lambda value: f"(${-value:,.2f})" if value < 0 else f"${value:,.2f}",
    "flagged": lambda value: f"{value:.2f}" + (" p" if value % 3 < 1 else ""),
}
LAYOUTS = ("long", "wide", "across", "months across", "year and month")
FORMATS = (",", ";", "\t", "|", "aligned", "xlsx", "ods", "json", "parquet")


@dataclass(frozen=True)
class Dialect:
    layout: str = "long"
    format: str = ","
    times: str = "iso"
    numbers: str = "plain"
    missing: str = ""
    encoding: str = "utf-8"
    titled: bool = False
    newest_first: bool = False
    gzipped: bool = False


def written(values, dialect):
    """The bytes of a file. `values` maps each name to a dict of numbers by month."""
    rows = _rows(values, dialect)
    if dialect.format == "json":
        data = json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]).encode()
    elif dialect.format == "parquet":
        buffer = io.BytesIO()
        pl.DataFrame(rows[1:], schema=rows[0], orient="row").write_parquet(buffer)
        data = buffer.getvalue()
    else:
        if dialect.titled:
            rows = [["Sales by shop, 2 years"], [], *rows, [], ["Source: head office (2024)"]]
        books = {"xlsx": xlsx, "ods": ods}
        book = books.get(dialect.format)
        data = book({"Sales": rows}) if book else _text(rows, dialect).encode(dialect.encoding)
    return gzip.compress(data) if dialect.gzipped else data


def xlsx(sheets):
    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "default_date_format": "yyyy-mm-dd", "in_memory": True}
    with xlsxwriter.Workbook(buffer, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place, 0, row)
    return buffer.getvalue()


def ods(sheets, manifest=""):
    def cell(text):
        if not text:
            return "<table:table-cell/>"
        content = f"<text:p>{escape(text)}</text:p>"
        return f'<table:table-cell office:value-type="string">{content}</table:table-cell>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(
            f"<table:table-row>{''.join(map(cell, r or ['']))}</table:table-row>" for r in rows
        )
        + "</table:table>"
        for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "META-INF/manifest.xml", f"<manifest:manifest>{manifest}</manifest:manifest>"
        )
        archive.writestr(
            "content.xml", f"<office:document-content>{body}</office:document-content>"
        )
    return buffer.getvalue()


def _rows(values, dialect):
    months = sorted(
        {month for own in values.values() for month in own}, reverse=dialect.newest_first
    )
    time = TIMES[dialect.times]

    def cell(name, month):
        value = values[name].get(month)
        return dialect.missing if value is None else NUMBERS[dialect.numbers](value)

    pairs = [(name, month) for name in values for month in months if month in values[name]]
    if dialect.layout == "long":
        return [["Shop", "Date", "Sales"], *([n, time(m), cell(n, m)] for n, m in pairs)]
    if dialect.layout == "year and month":
        rows = ([n, str(m.year), f"{m:%B}", cell(n, m)] for n, m in pairs)
        return [["Shop", "Year", "Month", "Sales"], *rows]
    if dialect.layout == "wide":
        return [["Date", *values], *([time(m), *(cell(n, m) for n in values)] for m in months)]
    if dialect.layout == "across":
        return [["Shop", *map(time, months)], *([n, *(cell(n, m) for m in months)] for n in values)]
    years = dict.fromkeys(month.year for month in months)
    rows = (
        [name, str(year), *(cell(name, date(year, month, 1)) for month in range(1, 13))]
        for name in values
        for year in years
    )
    return [["Shop", "Year", *(f"{date(2000, month, 1):%b}" for month in range(1, 13))], *rows]


def _text(rows, dialect):
    if dialect.format == "aligned":
        widths = [max(map(len, c)) + 2 for c in zip(*(r for r in rows if len(r) > 1), strict=True)]
        return "\n".join("".join(map(str.rjust, row, widths)) for row in rows)
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=dialect.format).writerows(rows)
    return buffer.getvalue()
