from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fancast as fc
from tests.panels import monthly, monthly_frame, numbers, quietly, seasonal_values, shop


@dataclass(frozen=True)
class PanelMean(fc.contract.Model):
    """Every series' forecast is the mean of all that the model is given."""

    name = "panel-mean"
    learns_across_series = True

    def fit(self, batch):
        return fc.Mean().fit(batch.with_values(np.full_like(batch.y.values, batch.y.values.mean())))


def test_each_origin_gives_what_a_forecast_from_there_would():
    table = fc.backtest(shop(2), "ets", horizon=4, origins=3, step=5).to_frame()
    origins = table["origin"].unique().sort().to_list()
    assert origins == [date(2019, 10, 1), date(2020, 3, 1), date(2020, 8, 1)]
    direct = fc.forecast(shop(2).split(at="2020 Apr")[0], 4, "ets").to_frame()
    assert_array_equal(numbers(table.filter(origin=origins[1])), numbers(direct))
    assert_array_equal(table.filter(item="item 1")["observed"][-4:], seasonal_values(1)[-4:])


def test_a_sliding_window_forgets():
    table = fc.backtest(shop(1), "mean", horizon=1, origins=2, window="1 year").to_frame()
    y = seasonal_values(0)
    assert_allclose(table["mean"], [y[-14:-2].mean(), y[-13:-1].mean()])


def test_without_refitting_the_first_fit_is_updated():
    table = fc.backtest(shop(1), "drift", horizon=1, origins=3, refit=False).to_frame()
    y = seasonal_values(0)
    assert_allclose(table["mean"], y[-4:-1] + (y[-4] - y[0]) / 68)


@pytest.mark.parametrize("refit", [True, False])
def test_later_data_changes_nothing_at_an_origin(refit):
    y = seasonal_values(0)
    changed = np.concatenate([y[:66], y[66:] * 9])
    models = {"box-cox": fc.Transformed(), "arima": fc.ARIMA()}
    results = [
        fc.backtest(monthly({"a": one}), models, horizon=3, origins=4, refit=refit)
        for one in (y, changed)
    ]
    first = [result.to_frame().filter(origin=date(2020, 6, 1)) for result in results]
    assert_array_equal(*map(numbers, first))
    scales = [
        result.accuracy("origin", point="median", measures=["mae", "mase"]).head(2)
        for result in results
    ]
    assert_allclose(*(table["mae"] / table["mase"] for table in scales))


def test_learning_across_series_stops_at_each_series_own_origin():
    panel = monthly({"short": [1.0] * 20, "long": [1.0] * 19 + [100.0] * 11})
    with quietly():
        table = fc.backtest(panel, PanelMean(), horizon=1, origins=1).to_frame()
    assert table["mean"].to_list() == [1, pytest.approx((19 + 19 + 1000) / 48)]


def test_explanatory_columns_take_their_observed_values():
    price = np.random.default_rng(0).normal(size=40)
    frame = monthly_frame({"a": 5 + 2 * price}).with_columns(price=price)
    panel = fc.Panel(frame, value="sales", regressors="price", period=1)
    with quietly():
        table = fc.backtest(panel, "regression", horizon=3, origins=2).to_frame()
    assert_allclose(table["mean"], table["observed"])


def test_a_series_too_short_for_an_origin_is_reported():
    panel = monthly({"long": seasonal_values(), "short": seasonal_values(1, 5)})
    with pytest.warns(fc.FancastWarning) as caught:
        result = fc.backtest(panel, "naive", horizon=3, origins=4)
    assert "short: It starts after the origin" in str(caught[0].message)
    assert result.summary().filter(pl.col("status") == "failed").height == 2
    with pytest.raises(fc.InputError, match="longest series has 72"):
        fc.backtest(panel, "naive", horizon=70, origins=4)
