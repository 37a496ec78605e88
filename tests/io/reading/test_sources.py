"""Packing, encodings, limits, and files that are not tables."""

import bz2
import gzip
import io
import lzma
import zipfile

import polars as pl
import pytest
import xlsxwriter

import fancast as fc
from fancast.io.reading import limits
from tests.io.reading.dialects import ods, xlsx

CSV = b"year,y\n2019,1\n2020,2\n"


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def with_far_cell():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "data",
    [gzip.compress(CSV), bz2.compress(CSV), lzma.compress(CSV), zipped(a=CSV)],
    ids=["gz", "bz2", "xz", "zip"],
)
def test_packed_files_are_known_by_their_content(data, tmp_path):
    (tmp_path / "data.xls").write_bytes(data)
    assert fc.read(tmp_path / "data.xls").to_frame().rows() == [(2019, 1), (2020, 2)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("männlich €", "cp1252"),
        ("Île-de-France", "cp1252"),
        ("Sprzedaż w Białymstoku", "cp1250"),
        ("Продажи по месяцам", "cp1251"),
        *((word, "cp1251") for word in ("Продажи", "Выручка", "ИТОГО", "Год", "Київ")),
        *((word, "gbk") for word in ("销量", "北京", "数量", "广东省", "产品名称")),
        *((word, "cp949") for word in ("매출", "서울특별시", "판매량")),
        ("Πωλήσεις", "cp1253"),
        ("المبيعات", "cp1256"),
        ("銷售金額", "big5"),
        ("Prix « net » à 5 €", "cp1252"),
        ("Größe München", "cp850"),
        ("Zürich", "mac_roman"),
        ("東京都の売上高", "cp932"),
        ("Zürich", "utf-16-be"),
        ("Zürich", "utf-32"),
    ],
)
def test_encodings(name, encoding):
    assert fc.read(io.BytesIO(f"year,{name}\n2019,1\n2020,2\n".encode(encoding))).value == name


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n", "is empty"),
        (b",,\n,,\n", "is empty"),
        (gzip.compress(b""), "is empty"),
        (xlsx({"a": []}), "workbook is empty"),
        (bytes(range(256)) * 9, "is binary"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b'// sales\n{"y": [1, 2]}', "line 1, column 1: it may hold no comments"),
        (b'{"y": [1, 2,\n]}', "comma after the last item"),
        (b"<html><table>", "web page"),
        (gzip.compress(CSV)[:-9], "cut short"),
        (xlsx({"a": [[1]]})[:-99], "cut short"),
        (b"PAR1\x15\x00 half of it", "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (ods({"a": [["1"]]}, manifest="<manifest:encryption-data/>"), "password"),
        (zipped(a=CSV, b=CSV), "holds 2 files"),
        (zipped(**{"fancast.json": "{}", "a": CSV}), "is a saved fit"),
        (
            "shop,t,y\nZürich,1,1\n".encode() + "Genève,1,1\n".encode("cp1252"),
            "Line 3 is not valid",
        ),
        (b"a," * 100_001, "the limit is 100,000"),
        (with_far_cell(), "the limit is 100,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_says_why(data, message):
    with pytest.raises(fc.InputError, match=message):
        fc.read(io.BytesIO(data))


def test_paths_that_cannot_be_read(tmp_path):
    (tmp_path / "sales.csv").write_bytes(CSV)
    with pytest.raises(fc.InputError, match=r"Did you mean .*sales\.csv"):
        fc.read(tmp_path / "sale.csv")
    with pytest.raises(fc.InputError, match="is a folder"):
        fc.read(tmp_path)
    with pytest.raises(fc.InputError, match=r"fancast\.Panel"):
        fc.read([1, 2])


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    (tmp_path / "big.csv").write_bytes(CSV)
    for source in (
        tmp_path / "big.csv",
        *map(io.BytesIO, (gzip.compress(CSV * 999), zipped(a=CSV * 999))),
    ):
        with pytest.raises(fc.InputError, match="larger than the limit"):
            fc.read(source)
    monkeypatch.undo()
    with pytest.raises(fc.InputError, match="over 500 times its size"):
        limits.check_unpacked(10**9, 10**6)


def test_a_folder_of_parquet_files(tmp_path):
    for shop in ("007", "008"):
        (tmp_path / f"shop={shop}").mkdir()
        frame = pl.DataFrame({"year": [2019, 2020], "y": [1, int(shop)]})
        frame.write_parquet(tmp_path / f"shop={shop}" / "part.parquet")
    assert fc.read(tmp_path, series=["shop=008"]).to_frame().rows()[-1] == ("008", 2020, 8)


def test_a_far_cell_in_an_ods_file_is_refused_but_far_empty_cells_are_not():
    def ending_with(cell):
        book = zipfile.ZipFile(io.BytesIO(ods({"Data": [["year", "y"], ["2019", "1"]]})))
        files = {name: book.read(name).decode() for name in book.namelist()}
        far = (
            '<table:table-row table:number-rows-repeated="900000"><table:table-cell/>'
            "</table:table-row><table:table-row>"
            f'<table:table-cell table:number-columns-repeated="999"/>{cell}</table:table-row>'
        )
        files["content.xml"] = files["content.xml"].replace(
            "</table:table>", far + "</table:table>"
        )
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return io.BytesIO(buffer.getvalue())

    assert fc.read(ending_with("")).to_frame().rows() == [(2019, 1)]
    with pytest.raises(fc.InputError, match="900,003 rows of 1,000 columns"):
        fc.read(ending_with('<table:table-cell office:value-type="float" office:value="1"/>'))
