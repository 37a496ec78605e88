import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fancast as fc

MONTHS = pl.date_range(date(2020, 1, 1), date(2020, 6, 1), "1mo", eager=True).to_list()


def shops(**more):
    """Three shops for six months; `more` has one entry a shop."""
    columns = {"shop": ["b", "a", "c"], **more}
    return pl.DataFrame(
        {name: [one for one in values for _ in MONTHS] for name, values in columns.items()}
        | {"month": MONTHS * 3, "sales": np.arange(18.0)}
    )


def test_a_long_table_comes_back_as_it_went_in():
    panel = fc.Panel(shops())
    assert (panel.time, panel.value, panel.keys, panel.period) == ("month", "sales", ("shop",), 12)
    assert len(panel) == 3
    assert panel.to_frame().equals(shops())
    with pytest.raises(AttributeError):
        panel.time = "other"


def test_row_order_changes_neither_values_nor_random_streams():
    whole = fc.Panel(shops())._series
    shuffled = fc.Panel(shops().sample(fraction=1, shuffle=True, seed=1))._series
    matched = shuffled.take(whole.match(shuffled))
    np.testing.assert_array_equal(matched.y.values, whole.y.values)
    np.testing.assert_array_equal(matched.batch().streams.seeds, whole.batch().streams.seeds)
    assert len(set(whole.batch().streams.seeds)) == 3


def test_a_coarser_grouping_is_a_key_and_a_renaming_is_a_label():
    frame = shops(state=["N", "N", "S"], state_name=["North", "North", None], title=["B", "A", "C"])
    panel = fc.Panel(frame.with_columns(remark=pl.Series(["x", "y"] * 9)))
    assert panel.keys == ("shop", "state")
    assert panel._series.labels.columns == ["state_name", "title"]
    assert panel.notes[1] == "Not used: 'remark'."


@pytest.mark.parametrize("name", ["Part", "branch"])
def test_numbers_that_tell_series_apart_are_keys(name):
    panel = fc.Panel(shops(**{name: [7, 3, 5]}).drop("shop"))
    assert (panel.keys, panel.value) == ((name,), "sales")
    assert panel._series.keys[name].to_list() == [7, 3, 5]


def test_several_values_become_a_key():
    panel = fc.Panel(shops().with_columns(cost=-pl.col("sales")))
    assert panel.keys == ("shop", "variable")
    assert "The values are in 2 columns: 'sales', 'cost'." in panel.notes
    assert panel.select(shop="a", variable="cost").to_frame()["value"].to_list()[:2] == [-6, -7]


def test_a_year_and_a_month_make_the_time():
    frame = pl.DataFrame({"Year": [2019, 2019, 2020], "Month": [11, 12, 1], "y": [1, 2, 3]})
    expected = [date(2019, 11, 1), date(2019, 12, 1), date(2020, 1, 1)]
    assert fc.Panel(frame).to_frame()["Month"].to_list() == expected
    renamed = frame.rename({"Year": "a", "Month": "b"})
    assert fc.Panel(renamed, time=["a", "b"]).to_frame()["time"].to_list() == expected


def test_tables_come_back_in_their_own_kind():
    frame = shops()
    assert fc.Panel(frame.to_arrow()).to_frame().column("sales").to_pylist() == list(range(18))
    for table in (frame.to_pandas(), frame.to_pandas().set_index(["shop", "month"])):
        pd.testing.assert_frame_equal(fc.Panel(table).to_frame(), frame.to_pandas())
    by_period = pd.Series([1, None, 3], pd.period_range("2020Q1", periods=3, freq="Q"), name="y")
    assert fc.Panel(by_period).period == 4
    hours = pd.date_range("2024-03-31", periods=5, freq="h", tz="Europe/Berlin")
    assert list(fc.Panel(pd.Series(range(5), hours)).to_frame()["time"]) == list(hours)


def test_bare_numbers_are_one_series():
    frame = fc.Panel([2001, None, 2003], period=2).to_frame()
    assert frame.to_dict(as_series=False) == {"time": [1, 2, 3], "value": [2001, None, 2003]}


def test_a_bad_value_is_its_own_series_problem():
    values = [str(value) for value in range(18)]
    values[7], values[13], values[2] = "closed", "inf", "n/a"
    problems = fc.Panel(shops().with_columns(sales=pl.Series(values)))._series.problems
    assert problems[0] == ""
    assert problems[1].startswith("The value 'closed' at 2020 Feb is not a number")
    assert "2020 Feb is infinite" in problems[2]
    bounded = fc.Panel(shops(), lower=1, upper=16)._series.problems
    assert "0 at 2020 Jan is below the lower bound 1" in bounded[0]
    assert bounded[1] == ""
    assert "17 at 2020 Jun is above the upper bound 16" in bounded[2]


def test_two_rows_for_one_day_are_refused_unless_told_how_to_combine():
    days = [date(2024, 5, day) for day in (4, 5, 6, 6)]
    frame = pl.DataFrame({"day": days, "y": [1, 2, 10, 13]})
    with pytest.raises(fc.InputError, match=r"2024-05-06: 10 in row 3 .* 13 in row 4.*aggregate"):
        fc.Panel(frame)
    assert fc.Panel(frame, aggregate="mean").to_frame()["y"].to_list() == [1, 2, 11.5]
    with pytest.raises(fc.InputError, match=r"\. Say how to combine the rows of a step"):
        fc.Panel(frame, every="month")
    with pytest.raises(fc.InputError, match="'shop' tells them apart"):
        fc.Panel(shops(), keys=[])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "sale"}, "Did you mean 'sales'"),
        ({"value": "sales", "keys": "sales"}, "only one of"),
        ({"period": 0}, "period"),
        ({"period": "long"}, "period"),
        ({"lower": 3, "upper": 3}, "must be below"),
        ({"lower": float("nan")}, "must be a number"),
        ({"calendar": "lunar"}, "Choose from"),
        ({"aggregate": "total"}, "must be one of"),
        ({"every": "often"}, "every must be"),
        ({"timezone": "UTC"}, "times of day"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(fc.InputError, match=message):
        fc.Panel(shops(), **options)


@pytest.mark.parametrize("data", [[], "sales.csv", [[1, 2], [3, 4]], ["a"], None, {"a": ["x"]}])
def test_what_is_no_table(data):
    with pytest.raises(fc.InputError):
        fc.Panel(data)


def test_split():
    panel = fc.Panel(shops().filter(pl.col("sales") != 5))
    train, test = panel.split(last="2 months")
    assert train._series.y.lengths.tolist() == [3, 4, 4]
    assert test._series.y.values.tolist() == [3, 4, 10, 11, 16, 17]
    for at in ("2020 Q2", "2020 Apr", date(2020, 4, 1), datetime(2020, 4, 1)):
        assert panel.split(at=at)[1]._series.y.lengths.tolist() == [2, 3, 3]
    for options in ({}, {"last": 6}, {"at": 2021}, {"at": "soon"}, {"last": 1, "at": 2020}):
        with pytest.raises(fc.InputError):
            panel.split(**options)


def test_selecting_series():
    series = fc.Panel(shops(state=["N", "N", "S"]))._series
    selections = {"a": [1], "N": [0, 1], "c / S": [2], ("c", "S"): [2], -1: [2]}
    for selection, rows in selections.items():
        assert series.rows_where(selection).tolist() == rows
    assert series.rows_where(["c", {"state": "N", "shop": ["b", "c"]}]).tolist() == [2, 0]
    for wrong, message in (
        ("d", "There are 'b / N'"),
        ({"town": 1}, "no key 'town'"),
        (3, "0 to 2"),
    ):
        with pytest.raises(fc.InputError, match=message):
            series.rows_where(wrong)


def test_a_number_never_falls_back_from_a_key_to_a_place():
    panel = fc.Panel(shops(store=[3, 1, 2]).drop("shop"))
    assert panel.select(2, 3)._series.names() == ["2", "3"]
    with pytest.raises(fc.InputError, match="No series is named 0"):
        panel.select(0)


def test_a_name_matches_in_another_case_if_only_one_does():
    panel = fc.Panel(shops(shop=["North", "south", "SOUTH"]))
    assert panel.select("north", "SOUTH")._series.names() == ["North", "SOUTH"]
    with pytest.raises(fc.InputError, match="No series has shop 'South'"):
        panel.select(shop="South")


def test_an_empty_key_is_named_only_where_that_is_needed():
    def panel(shop, land):
        return fc.Panel(shops(shop=shop, land=land), keys=["shop", "land"])

    lands = panel([None, "Faroes", ""], ["Denmark", "Denmark", "Sweden"])
    assert lands._series.names() == ["Denmark", "Faroes / Denmark", "Sweden"]
    for selection in ("Denmark", (None, "Denmark"), ",Denmark", {"shop": None, "land": "Denmark"}):
        assert lands._series.rows_where(selection).tolist() == [0]
    assert len(lands.select(land="Denmark")) == 2
    unclear = panel([None, "X", None], ["X", None, None])._series
    assert unclear.names() == ["(blank) / X", "X / (blank)", "(blank) / (blank)"]
    assert unclear.take([1]).batch().streams.seeds[0] == unclear.batch().streams.seeds[1]


def test_a_lone_time_such_as_2000_01_is_a_month():
    months = pl.date_range(date(1999, 1, 1), date(2001, 12, 1), "1mo", eager=True)
    monthly = fc.Panel({"month": months, "y": range(36)})
    for at, first in (("2000-01", 12), ("2001-02", 25), ("2000", 12), (2001, 24)):
        assert monthly.split(at=at)[1].to_frame()["y"][0] == first
    actual = fc.Panel({"month": ["2001-02"], "y": [7]})._series
    assert monthly.split(at=2001)[0]._series.values_ahead(actual, 2)[0, 1] == 7
    financial = fc.Panel({"year": ["2009-10", "2010-11", "2011-12"], "y": [1, 2, 3]})
    assert financial.split(at="2010-11")[1].to_frame().rows() == [(2010, 2), (2011, 3)]


def test_a_panel_made_from_a_panel_keeps_what_is_not_given_anew():
    frame = shops().with_columns(price=pl.col("sales") + 0.5).to_pandas()
    first = fc.Panel(frame, regressors="price", period=3, upper=99, calendar="trading")
    second = fc.Panel(first, lower=0)
    assert (second.period, second._series.lower, second._series.upper) == (3, 0, 99)
    assert second.notes[0] == first.notes[0]
    pd.testing.assert_frame_equal(second.to_frame(), first.to_frame())
    assert fc.Panel(first, value="price").value == "price"
    halves = fc.Panel(fc.Panel(shops(), period=3, upper=17), every="quarter", aggregate="sum")
    assert (halves.period, halves._series.upper) == (4, None)


def test_names_stay_text_when_shown():
    panel = fc.Panel(shops(shop=["<script>", "\x1b[31m", "c"]))
    assert "\x1b" not in repr(panel)
    assert "3 series of 'sales'" in repr(panel)
    assert "<script>" not in panel._repr_html_()
    assert "&lt;script&gt;" in panel._repr_html_()


def test_no_heavy_module_is_imported():
    script = (
        "import sys, fancast as fc; fc.Panel({'q': ['2020 Q1', '2020 Q2'], 'y': [1, 2]}); fc.read;"
        "assert not {'numba', 'scipy', 'pandas', 'pyarrow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
