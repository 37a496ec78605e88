import io
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.cli.main import main
from tests.panels import quietly

MONTHS = pl.date_range(date(2020, 1, 1), date(2022, 12, 1), "1mo", eager=True)
# The last four are 01:00, 02:00 twice, and 03:00.
HOURS = pl.datetime_range(
    datetime(2024, 10, 25), datetime(2024, 10, 27, 3), "1h", eager=True, time_zone="Europe/Berlin"
)


def lines(times, key="shop", names=("a", "b")):
    """The first series rises by 1 a step, and the second by 2."""
    steps = np.arange(len(times), dtype=float)
    return pl.concat(
        pl.DataFrame({key: [name] * len(times), "date": times, "y": 10 + slope * steps})
        for slope, name in enumerate(names, start=1)
    )


def naive_and_panel(table, horizon):
    panel = fc.Panel(table)
    return fc.forecast(panel.split(last=horizon)[0], horizon, "naive"), panel


def errors(source, panel):
    return fc.accuracy(fc.read_forecast(source, panel), panel, measures=["mae"])["mae"].to_list()


@pytest.mark.parametrize(("times", "horizon"), [(MONTHS, 1), (MONTHS, 4), (HOURS, 2), (HOURS, 5)])
@pytest.mark.parametrize("names", [("a",), ("a", "b")])
def test_our_own_workbook_is_scored(tmp_path, times, horizon, names):
    forecast, panel = naive_and_panel(lines(times, names=names), horizon)
    fc.write_workbook(forecast, tmp_path / "f.xlsx")
    expected = [(horizon + 1) / 2, horizon + 1][: len(names)]
    assert errors(tmp_path / "f.xlsx", panel) == pytest.approx(expected)


def test_zoned_times_come_back_from_a_sheet(tmp_path):
    fc.write(lines(HOURS), tmp_path / "t.xlsx")
    assert fc.read(tmp_path / "t.xlsx", timezone="Europe/Berlin").to_frame().equals(lines(HOURS))


@pytest.mark.parametrize("key", ["model", "mean", "median", "lo80", "step"])
def test_a_key_may_be_named_like_one_of_our_columns(tmp_path, key):
    forecast, panel = naive_and_panel(lines(MONTHS, key), 3)
    fc.write(forecast.to_frame(), tmp_path / "f.csv")
    assert errors(tmp_path / "f.csv", panel) == pytest.approx([2, 4])


def test_keys_that_look_like_numbers_stay_apart(tmp_path):
    table = lines(MONTHS, names=("1.1", "1.10"))
    panel = fc.Panel(table, keys="shop", value="y")
    fc.write(fc.forecast(panel.split(last=3)[0], 3, "naive").to_frame(), tmp_path / "f.csv")
    assert errors(tmp_path / "f.csv", panel) == pytest.approx([2, 4])


def test_the_date_order_and_decimal_mark_reach_the_forecast_file(tmp_path, capfd):
    (tmp_path / "actual.csv").write_text(
        "date;y\n" + "".join(f"{day:02}/03/2024;{day},500\n" for day in range(1, 9))
    )
    (tmp_path / "f.csv").write_text("date;mean\n07/03/2024;6,500\n08/03/2024;6,500\n")
    files = [str(tmp_path / name) for name in ("f.csv", "actual.csv")]
    assert main(["score", *files, "--date-order", "dmy", "--decimal", ",", "--measure", "mae"]) == 0
    assert pl.read_csv(io.StringIO(capfd.readouterr().out))["mae"].to_list() == [1.5]


@pytest.mark.filterwarnings("ignore::fancast.FancastWarning")
def test_future_values_may_be_a_pandas_table():
    pytest.importorskip("pandas")
    x = np.random.default_rng(0).normal(size=len(MONTHS))
    table = pl.DataFrame({"date": MONTHS, "x": x, "y": 5 + 3 * x}).to_pandas()
    fit = fc.fit(fc.Panel(table[:33], regressors=["x"]), fc.Regression(regressors=["x"]))
    means = fit.forecast(3, future=table[33:][["date", "x"]]).to_frame()["mean"]
    assert list(means) == pytest.approx(5 + 3 * x[33:])


def test_a_repeated_hour_whose_future_values_are_not_used_is_pointed_out():
    table = lines(HOURS, names=("a",)).with_columns(
        x=np.random.default_rng(0).normal(size=len(HOURS))
    )
    with quietly():
        fit = fc.fit(fc.Panel(table[:-4], regressors=["x"]), fc.Regression(regressors=["x"]))
    with pytest.warns(fc.FancastWarning, match="clocks go back"):
        fit.forecast(4, future=table[-4:])


def test_trading_days_that_start_after_the_forecast_are_pointed_out():
    days = [date(2024, 3, day) for day in (4, 5, 6, 7)]
    actual = fc.Panel(pl.DataFrame({"date": days[1:], "y": [1.0, 2, 3]}), calendar="trading")
    table = pl.DataFrame({"date": days, "lo80": 0.0, "hi80": 1.0})
    with pytest.warns(fc.FancastWarning, match="first trading day"):
        fc.read_forecast(table, actual)
