from datetime import datetime

import polars as pl
import pytest

import fancast as fc
from tests.report.panels import shops
from tests.report.test_forecast_page import words

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


@pytest.mark.parametrize("month_and_day", [(10, 30), (3, 27)])
def test_change_compares_like_hours_when_the_clocks_change(tmp_path, month_and_day):
    last = datetime(2021, *month_and_day, 22)
    times = pl.datetime_range(
        last.replace(day=24), last, "1h", time_zone="Europe/Berlin", eager=True
    )
    panel = fc.Panel(pl.DataFrame({"t": times, "y": 1.0 + times.dt.hour()}))
    fc.write_report(fc.forecast(panel, 12, "snaive"), tmp_path / "page.html")
    assert "(0%)" in words(tmp_path / "page.html")


def test_medians_are_not_called_the_expected_value(tmp_path):
    panel = fc.Panel([1, 30, 2, 50, 0.1, 9] * 2, period=6)
    model = fc.Transformed("naive", fc.BoxCox(-0.4))
    fc.write_report(fc.forecast(panel, 3, model), tmp_path / "page.html")
    assert "no finite mean. Its average median for step 13 to step 15 is 9" in words(
        tmp_path / "page.html"
    )


def test_one_series_is_named_and_a_pool_is_called_a_mix(tmp_path):
    fc.write_report(fc.forecast(shops(["North"]), 2, "pool(naive, mean)"), tmp_path / "page.html")
    text = words(tmp_path / "page.html")
    assert text.startswith("Forecast of Sales: North") and "A weighted mix of models 0.50 " in text
