import io
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

import fancast as fc
from fancast.io import workbook_charts, workbook_sheets
from fancast.io.workbook import write_workbook
from fancast.io.workbook_sheets import write_sheet
from tests.report.panels import AWKWARD_NAMES, quarterly, seasonal, shops

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "forecast.xlsx"


def written(**columns):
    write_sheet(pl.DataFrame(columns), file := io.BytesIO())
    return openpyxl.load_workbook(file)


def columns(sheet):
    return {name: cells for name, *cells in sheet.iter_cols(values_only=True)}


def charts_in(path):
    with zipfile.ZipFile(path) as book:
        found = [name for name in book.namelist() if name.startswith("xl/charts/chart")]
        return [ElementTree.fromstring(book.read(name)) for name in found]


def test_the_sheets_hold_the_tables(path):
    fit = fc.fit(quarterly({"007": seasonal(), "empty": [None] * 3}), ["snaive", "drift"])
    forecast = fit.forecast(4)
    write_workbook(forecast, path, levels=[50], quantiles=[0.99])
    book, table = openpyxl.load_workbook(path), forecast.to_frame(50, 0.99)
    assert book.sheetnames == ["Forecasts", "Models", "Verdicts", "Charts", "Chart data"]
    cells = columns(book["Forecasts"])
    assert list(cells) == table.columns
    assert (cells["Shop"][0], cells["Quarter"][0]) == ("007", datetime(2018, 1, 1))
    assert cells["q0.99"] == pytest.approx(table["q0.99"].to_list(), rel=1e-15)
    assert book["Forecasts"].freeze_panes == "C2"
    assert book["Forecasts"]["D2"].number_format == "#,##0.0"
    assert columns(book["Models"])["status"] == ["ok", "ok", "failed", "failed"]
    assert columns(book["Verdicts"])["verdict"][1] == "give-up"
    assert len(charts_in(path)) == 1


def test_a_charts_stacked_areas_add_up_to_the_intervals(path):
    forecast = fc.forecast(quarterly({"A": seasonal() - 100}), 4, "naive")
    write_workbook(forecast, path)
    (chart,) = charts_in(path)
    areas = [
        [float(value.text) for value in series.findall("{*}val//{*}v")][-4:]
        for series in chart.findall(".//{*}areaChart/{*}ser")
    ]
    edges = forecast.to_frame().select("lo95", "lo80", "hi80", "hi95").to_numpy().T
    assert np.cumsum(areas, axis=0) == pytest.approx(edges)
    assert len(chart.findall(".//{*}lineChart/{*}ser")) == 2


def test_totals_are_charted_beside_past_totals_or_alone(path):
    forecast = fc.forecast(quarterly({"A": np.arange(8.0)}), 8, "naive")
    write_workbook(forecast.totals(), path)
    assert columns(openpyxl.load_workbook(path)["Chart data"])["Observed"] == [6, 22, None, None]
    assert len(charts_in(path)[0].findall(".//{*}errBars")) == 2
    write_workbook(forecast.cumulative(), path)
    assert columns(openpyxl.load_workbook(path)["Chart data"])["Observed"] == [None] * 8


def test_only_the_largest_are_charted_and_the_sheet_says_so(path, monkeypatch):
    monkeypatch.setattr(workbook_charts, "MOST_CHARTS", 2)
    write_workbook(fc.forecast(shops(["a", "b", "c"]), 2, "naive"), path, levels=[])
    assert [chart.find(".//{*}title//{*}v").text for chart in charts_in(path)] == ["b", "c"]
    assert "2 largest of 3" in openpyxl.load_workbook(path)["Charts"]["A1"].value


@pytest.mark.parametrize("cells_in_memory", [0, 1000])
def test_text_stays_text(path, monkeypatch, cells_in_memory):
    monkeypatch.setattr(workbook_sheets, "_CELLS_IN_MEMORY", cells_in_memory)
    panel = fc.Panel(shops(AWKWARD_NAMES).to_frame().rename({"Shop": "=A1", "Sales": "=B1"}))
    write_workbook(fc.forecast(panel, 1, {"{=C1}": "naive"}), path)
    book = openpyxl.load_workbook(path)
    assert list(map(unescape, columns(book["Forecasts"])["=A1"])) == AWKWARD_NAMES
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    references = [one.text for chart in charts_in(path) for one in chart.findall(".//{*}f")]
    assert references and all(one.startswith("'Chart data'!$") for one in references)


def test_what_a_cell_cannot_hold_becomes_text():
    book = written(
        old=[date(1899, 12, 31), date(2000, 1, 1), None],
        fine=[datetime(2000, 1, 1, 0, 0, 0, 1), None, None],
        number=[np.inf, -np.inf, np.nan],
        code=[2**60, 1, None],
        money=[Decimal("1.25"), None, None],
        listed=[[0.5, None], [], None],
        flag=[True, False, None],
        clock=[time(9, 30), None, None],
        length=[timedelta(hours=1), None, None],
        kind=pl.Series(["=a", None, "b"], dtype=pl.Categorical),
        nothing=[None, None, None],
    )
    assert columns(book.active) == {
        "old": ["1899-12-31", "2000-01-01", None],
        "fine": ["2000-01-01T00:00:00.000001", None, None],
        "number": ["inf", "-inf", None],
        "code": ["1152921504606846976", "1", None],
        "money": [1.25, None, None],
        "listed": ["[0.5, null]", "[]", None],
        "flag": [True, False, None],
        "clock": ["09:30:00", None, None],
        "length": ["1:00:00", None, None],
        "kind": ["=a", None, "b"],
        "nothing": [None, None, None],
    }


def test_the_hour_that_repeats_is_told_apart_by_its_offset():
    utc = pl.Series([datetime(2021, 10, 31, 0), datetime(2021, 10, 31, 1)])
    times = utc.dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin")
    assert columns(written(Time=times).active) == {
        "Time": [datetime(2021, 10, 31, 2)] * 2,
        "Time UTC offset": ["+02:00", "+01:00"],
    }


def test_a_small_number_never_looks_like_zero():
    sheet = written(y=[1e-9, 1234.5]).active
    assert [sheet[cell].number_format for cell in ("A2", "A3")] == ["0.00E+00", "#,##0"]


@given(
    st.lists(
        st.tuples(st.dates(date(1900, 3, 1)), st.floats(-1e300, 1e300, allow_subnormal=False)),
        min_size=1,
    )
)
def test_dates_and_numbers_come_back(rows):
    days, numbers = map(list, zip(*rows, strict=True))
    cells = columns(written(day=days, y=numbers).active)
    assert [one.date() for one in cells["day"]] == days
    assert cells["y"] == pytest.approx(numbers, rel=1e-15, abs=0)


def test_rows_past_a_sheets_limit_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook_sheets, "SHEET_ROWS", 2)
    found = {sheet.title: columns(sheet)["n"] for sheet in written(n=range(5))}
    assert found == {"Table": [0, 1], "Table 2": [2, 3], "Table 3": [4]}
    assert columns(written(n=pl.Series([], dtype=pl.Date)).active) == {"n": []}


def test_a_refusal_leaves_an_earlier_workbook_alone(path, monkeypatch):
    path.write_text("earlier")
    forecast = fc.forecast(shops(["x" * 40_000]), 2, "naive")
    with pytest.raises(fc.InputError, match="32,767"):
        write_workbook(forecast, path)
    monkeypatch.setattr(workbook_sheets, "MOST_CELLS", 10)
    with pytest.raises(fc.InputError, match="parquet"):
        write_workbook(forecast, path)
    assert [one.read_text() for one in path.parent.iterdir()] == ["earlier"]
