from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from tests.panels import monthly, numbers, quietly

Z95 = 1.959963984540054
Y = [3.0, 7, 4, 9, 5, 10, 6, 13, 9, 14, 8, 15]


def moments(values, model, horizon, period=1):
    with quietly():
        table = fc.forecast(fc.Panel(values, period=period), horizon, model).to_frame()
    return table["mean"].to_numpy(), (((table["hi95"] - table["mean"]) / Z95) ** 2).to_numpy()


def test_mean():
    mean, variance = moments(Y, fc.Mean(), 2)
    assert_allclose(mean, np.mean(Y))
    assert_allclose(variance, np.var(Y, ddof=1) * (1 + 1 / 12))


def test_naive():
    mean, variance = moments(Y, fc.Naive(), 3)
    assert_allclose(mean, 15)
    assert_allclose(variance, np.mean(np.diff(Y) ** 2) * np.array([1, 2, 3]))


def test_seasonal_naive():
    mean, variance = moments(Y, fc.SeasonalNaive(), 6, period=4)
    assert_allclose(mean, [9, 14, 8, 15, 9, 14])
    assert_allclose(
        variance, np.mean((np.array(Y[4:]) - Y[:-4]) ** 2) * np.array([1, 1, 1, 1, 2, 2])
    )


def test_drift():
    mean, variance = moments(Y, fc.Drift(), 3)
    h = np.array([1, 2, 3])
    assert_allclose(mean, 15 + h * 12 / 11)
    assert_allclose(variance, np.var(np.diff(Y), ddof=1) * h * (1 + h / 11))


def test_a_gap_at_the_end_widens_the_interval_and_keeps_the_season():
    mean, variance = moments([*Y, np.nan], fc.SeasonalNaive(), 4, period=4)
    assert_allclose(mean, [14, 8, 15, 9])
    assert_allclose(variance / variance[0], [1, 1, 1, 2])


def test_a_move_over_a_gap_counts_as_several_steps():
    _, variance = moments([0, 1, np.nan, np.nan, np.nan, 3, 4, 3, 2], fc.Naive(), 1)
    assert_allclose(variance, 1)


def test_drift_continues_a_noiseless_line():
    mean, variance = moments(np.arange(3, 42, 2), fc.Drift(), 2)
    assert_allclose(mean, [43, 45])
    assert_allclose(variance, 0)


@pytest.mark.parametrize("model", ["mean", "naive", "snaive", "drift", "ets"])
def test_a_constant_is_forecast_with_a_warning(model):
    with pytest.warns(fc.FancastWarning, match="no variation"):
        fit = fc.fit(monthly({"a": [8.5] * 30}), model)
    assert (numbers(fit.forecast(3).to_frame()) == 8.5).all()
    assert (fit.residuals()["fitted"].drop_nulls() == 8.5).all()


@pytest.mark.parametrize("factor", [1e-200, 1e200])
@pytest.mark.parametrize("model", ["mean", "naive", "drift"])
def test_extreme_units_only_rescale_the_forecast(model, factor):
    plain, scaled = (fc.forecast(np.array(Y) * one, 2, model).to_frame() for one in (1, factor))
    assert_allclose(numbers(scaled) / factor, numbers(plain))


def test_seasonal_naive_says_when_it_falls_back():
    with pytest.warns(fc.FancastWarning, match="naive method is used"):
        fit = fc.fit(monthly({"a": Y[:7]}), fc.SeasonalNaive())
    assert fit.summary()["form"].item() == "Naive"


def test_published_seasonal_naive_of_bricks(shared):
    bricks = fc.read(shared / "aus_production.csv", value="Bricks")
    table = fc.forecast(bricks, 12, fc.SeasonalNaive()).to_frame(levels=[50, 75, 95])
    assert table["Quarter"][0] == date(2005, 7, 1)
    assert table["mean"][:4].to_list() == [428, 397, 355, 435]
    variance = table.select(((pl.col("hi95") - pl.col("mean")) / Z95) ** 2).to_series()
    assert_allclose(variance[::4], [2336, 4672, 7008], atol=1)
    assert_allclose(
        table.select("lo50", "hi50", "lo75", "hi75").row(0), [395, 461, 372, 484], atol=0.5
    )
