import numpy as np
import pytest

import fancast as fc
from tests.panels import monthly, seasonal_values

RNG = np.random.default_rng(3)
CLEAN = seasonal_values(0, 120)


def verdict(values, horizon=12, model="ets", panel=None, **options):
    table = fc.assess(monthly({"a": values}, **panel or {}), horizon, model, **options)
    return table.row(0, named=True)


def test_a_steady_seasonal_series_is_ok():
    row = verdict(CLEAN + np.arange(120))
    assert (row["verdict"], row["useful_horizon"], row["gaps"]) == ("ok", 12, 0)
    assert row["seasonal_strength"] > 0.8 and row["trend_strength"] > 0.8
    assert row["skill"] > 0 and row["backtest_mase"] < row["benchmark_mase"]


@pytest.mark.parametrize(
    ("values", "options", "expected", "reason"),
    [
        ([3, 5, 4], {}, "give-up", "too little data"),
        ([np.nan] * 9, {}, "give-up", "no values"),
        (RNG.lognormal(0, 1.5, 60), {}, "give-up", "too uncertain"),
        (CLEAN, {"tolerance": 0.01}, "give-up", "too uncertain"),
        (np.linspace(200, 20, 30) + RNG.normal(size=30), {"model": "drift"}, "give-up", "zero or"),
        (np.arange(60.0, 90), {"model": "drift", "panel": {"upper": 95}}, "give-up", "upper bound"),
        (1.4 ** np.arange(20), {"model": fc.Transformed("drift", "log")}, "give-up", "explodes"),
        (500 + np.cumsum(RNG.normal(size=400)), {}, "caution", "beats the naive forecast"),
        ([*CLEAN[:-1], CLEAN[-1] + 40], {}, "caution", "outlier"),
        ([*CLEAN[:-8], *CLEAN[-8:] + 6 * np.arange(8)], {}, "caution", "broken from its past"),
        (CLEAN, {"model": "mean"}, "caution", "correlated"),
        (CLEAN[:18], {}, "caution", "two seasons"),
        ([8.5] * 30, {}, "caution", "never varied"),
    ],
)
def test_each_doubt_is_given_in_plain_words(values, options, expected, reason):
    row = verdict(values, **options)
    assert row["verdict"] == expected and reason in row["reason"]


def test_the_useful_horizon_is_where_the_interval_outgrows_the_tolerance():
    # Steps of 1 about a level of 100: the 80% interval is 2.563 √h wide, and 7.5 at h = 8.6.
    row = verdict(100 + np.tile([0.5, -0.5], 30), 20, "naive", tolerance=0.075)
    assert (row["verdict"], row["useful_horizon"]) == ("caution", 8)


def test_a_first_look_finds_noise_outliers_and_gaps():
    noise = np.random.default_rng(0).normal(100, 1, 600)
    wave = noise + 30 * np.sin(np.arange(600) * np.pi / 6)
    wave[[50, 300]], wave[[7, 8, 9]] = 160, np.nan
    table = fc.assess(monthly({"noise": noise, "wave": wave}), 3, "snaive")
    assert table["spectral_entropy"][0] > 0.99 > 0.7 > table["spectral_entropy"][1]
    assert table["gaps"].to_list() == [0, 3]
    assert table["outliers"][0] == 0 and table["outliers"][1] >= 2


def test_a_share_price_is_told_that_nothing_beats_the_naive_forecast(shared):
    table = fc.assess(fc.read(shared / "gafa_stock.csv", value="Close", calendar="trading"), 10)
    assert table["reason"].str.contains("beats the naive forecast").all()


def test_retail_turnover_is_ok(shared):
    retail = fc.read(shared / "aus_retail.parquet").select(State="Victoria")
    assert set(fc.assess(retail.select([0, 1, 2]), 12)["verdict"]) == {"ok"}
