"""Stage 3 for xlsx, xls and ods: each sheet's cells as text."""

import io
import re
import zipfile
from typing import Any

import polars as pl

from fancast._errors import InputError
from fancast.data.tables import as_list, listed, plain, suggestion
from fancast.io.reading import limits
from fancast.io.reading.source import PASSWORD_MESSAGE, ZIP
from fancast.io.reading.table import Sheet

OLE = b"\xd0\xcf\x11\xe0"
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell)?(?=[\s/>])([^<>]*)")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,30})""")


def read_sheets(data: bytes, wanted: Any) -> list[Sheet]:
    """The wanted sheets, or all that are visible."""
    import fastexcel

    if data.startswith(OLE) and "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(PASSWORD_MESSAGE)
    if data.startswith(ZIP):
        _check_extents(data)
    try:
        book = fastexcel.read_excel(data)
        names = [_sheet_name(one, book.sheet_names) for one in as_list(wanted)]
        sheets = []
        for name in dict.fromkeys(names) or book.sheet_names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.height and sheet.width and (names or sheet.visible == "visible"):
                numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
                sheets.append(Sheet(_as_text(sheet.to_polars(), numbers.to_polars()), name))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except (
        BaseException
    ) as error:  # a damaged file can make the parser panic, which is no Exception
        if "password" in str(error).lower():
            raise InputError(PASSWORD_MESSAGE) from None
        raise InputError(
            f"The file is damaged, or is not a workbook ({str(error).splitlines()[0]}). "
            "Save it again as xlsx or CSV."
        ) from None
    if not sheets:
        raise InputError("The sheet is empty." if names else "The workbook is empty.")
    return sheets


def _sheet_name(wanted: object, names: list[str]) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if plain(name) == plain(str(wanted)):
            return name
    if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(names):
        return names[int(str(wanted)) - 1]
    raise InputError(
        f"There is no sheet {wanted!r}.{suggestion(str(wanted), names)} "
        f"The sheets are {listed(names)}."
    )


def _check_extents(data: bytes) -> None:
    """One stray cell in a far corner would make the parser allocate the whole rectangle."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        if name == "content.xml" or (name.startswith("xl/worksheets/") and name.endswith(".xml")):
            try:
                xml = archive.read(name)
            except Exception:  # the parser reports damage in its own words
                return
            if name == "content.xml":
                _check_ods_extents(xml)
                continue
            # Up to column Z, even a full sheet is within the limit.
            filled = re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml)
            last = re.findall(
                rb'<c r="[A-Z]+(\d+)"[^>/]*>', xml[xml.rfind(b"<c ", 0, xml.rfind(b"</c>")) :]
            )
            if filled and last:
                letters = max(set(filled), key=lambda text: (len(text), text))
                width = sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))
                limits.check_shape(int(last[-1]), width, limits.MAX_SHEET_CELLS)


def _check_ods_extents(xml: bytes) -> None:
    """Rows and cells say how often they repeat, and empty ones at the end take no room."""
    row = column = width = 0
    for kind, attributes in (found.groups() for found in _ODS_TAG.finditer(xml)):
        repeated = _ODS_REPEAT.search(attributes)
        count = int(repeated[1]) if repeated else 1
        if kind is None:
            row = width = 0
        elif kind == b"-row":
            row, column = row + count, 0
        else:
            column += count
            if b"office:value-type" in attributes:
                width = max(width, column)
                limits.check_shape(row, width, limits.MAX_SHEET_CELLS)


def _as_text(text: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """The parser's text rounds numbers to nine places, so those are taken from its numbers."""
    shown = pl.concat(text.get_columns(), rechunk=True)
    exact = pl.concat(numbers.get_columns(), rechunk=True)
    rounded = (shown.cast(pl.Float64, strict=False) != exact).fill_null(False)
    cells = exact.cast(pl.String).zip_with(rounded, shown)
    cells = cells.str.replace(r"^1899-12-3[01] ", "").str.strip_suffix(" 00:00:00")
    height = text.height
    return pl.DataFrame([cells.slice(p * height, height).alias(str(p)) for p in range(text.width)])
