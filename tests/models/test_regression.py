"""Regression, and through it the explanatory terms."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline
from statsmodels.regression.linear_model import OLS

import fancast as fc
from fancast.data.batch import Regressor
from fancast.models.catalogue import parse_model
from fancast.models.contract import attempt
from tests.models.explained import ahead, batch_of, estimates, fitted, reason


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def assert_is_ols(fit, y, design, **columns):
    """The design has no intercept, and runs on past `y`."""
    x, n = np.column_stack([np.ones(len(design)), design]), len(y)
    peer = OLS(y, x[:n], missing="drop").fit()
    forecast = fit.forecast(ahead(fit, len(x) - n, **columns))
    limits = peer.get_prediction(x[n:]).conf_int(obs=True)
    assert_allclose(forecast.quantile([0.025, 0.975])[0], limits, rtol=1e-7)
    assert_allclose(list(estimates(fit).values()), peer.params, atol=1e-8)
    assert_allclose(fit.describe().log_likelihood, peer.llf)
    assert_allclose(fit.describe().aic, peer.aic + 2)


@given(st.integers(0, 99), st.sets(st.integers(0, 39), max_size=5))
def test_trend_dummies_and_a_column_agree_with_statsmodels(seed, missing):
    t, x = np.arange(46), noise(46, seed + 100)
    y = (t / 5 + t % 4 + x + noise(46, seed))[:40]
    y[list(missing)] = np.nan
    design = np.column_stack([t + 1, t[:, None] % 4 == [1, 2, 3], x])
    assert_is_ols(fitted(fc.Regression(), y, 4, x=x), y, design, x=x)


def test_fourier_terms_lags_and_categories_agree_with_statsmodels():
    t, x, kind = np.arange(66), noise(66, 1), np.random.default_rng(2).integers(3, size=66) * 1.0
    y = noise(60)
    model = fc.Regression(trend=False, fourier=2, lags={"x": [1, 3]})
    fit = fitted(model, y, 12.5, levels={"kind": ("a", "b", "c")}, x=x, kind=kind)
    waves = [wave(2 * np.pi * k * t / 12.5) for k in (1, 2) for wave in (np.sin, np.cos)]
    lags = [np.where(t >= lag, np.roll(x, lag), np.nan) for lag in (1, 3)]
    assert_is_ols(fit, y, np.column_stack([*waves, *lags, kind == 1, kind == 2]), x=x, kind=kind)
    assert list(estimates(fit))[-5:] == ["cos2_12.5", "x_lag1", "x_lag3", "kind=b", "kind=c"]
    assert fit.notes[0] == ""


def test_beer_agrees_with_statsmodels(shared):
    y = pl.read_csv(shared / "aus_production.csv")["Beer"].to_numpy() * 1.0
    t = np.arange(len(y) + 8)
    design = np.column_stack([t + 1, t[:, None] % 4 == [1, 2, 3]])
    assert_is_ols(fitted(fc.Regression(), y, 4), y, design)


def test_a_spline_is_a_natural_cubic_and_goes_on_straight():
    x = np.append(np.random.default_rng(0).uniform(10, 30, 50), [12, 21, 40, 0])
    knots = np.quantile(x[:50], [0, 0.25, 0.5, 0.75, 1])
    curve, inside = CubicSpline(knots, [5, 1, 2, 7, 6], bc_type="natural"), x.clip(*knots[[0, -1]])
    y = curve(inside) + curve(inside, 1) * (x - inside)
    fit = fitted(fc.Regression(trend=False, splines=["x"]), y[:50], x=x)
    assert_allclose(fit.forecast(ahead(fit, 4, x=x)).mean()[0], y[50:])
    assert_allclose(sum(fit.components().values()), y[:50])


def test_a_spline_of_two_values_is_a_line():
    fit = fitted(fc.Regression(trend=False, splines="x"), noise(30), x=np.arange(30) % 2)
    assert list(estimates(fit)) == ["intercept", "x"]


def test_paths_carry_the_uncertainty_of_the_coefficients():
    y = noise(12)
    fit = fitted(fc.Regression(), y)
    paths = fit.paths(ahead(fit, 10, paths=100_000))[0]
    x = np.column_stack([np.ones(22), np.arange(22)])
    peer = OLS(y, x[:12]).fit()
    expected = (x[12:] @ peer.cov_params() @ x[12:].T + peer.scale * np.eye(10)) * 10 / 8
    assert_allclose(np.cov(paths), expected, rtol=0.04)


@pytest.mark.parametrize("model", [fc.Regression(trend=False), fc.ARIMA(constant=True)])
def test_only_redundant_columns_are_dropped(model):
    a = noise(70, 1)
    days = {f"day{k}": 1.0 * (np.arange(70) % 7 == k) for k in range(7)}
    fit = fitted(model, 3 * a + noise(70), three=np.full(70, 3), a=a, b=2 * a, **days)
    assert fit.notes[0].startswith("Dropped 'three', 'b', 'day6':")
    assert estimates(fit)["a"] == pytest.approx(3, abs=0.3)


def test_chooses_as_many_fourier_terms_as_a_peak_needs():
    weeks = np.arange(280)
    peak = 50 * np.exp(-(((weeks % 52.18 - 30) / 1.2) ** 2))
    sharp = fitted(fc.Regression(), (peak + noise(280))[:170], 52.18)
    assert np.abs(sharp.forecast(ahead(sharp, 110)).mean()[0] - peak[170:]).max() < 4
    smooth = fitted(fc.Regression(), 9 * np.sin(2 * np.pi * weeks / 52.18) + noise(280), 52.18)
    assert 4 <= len(estimates(smooth)) <= 8


def test_seasons_follow_the_calendar():
    batch = replace(batch_of([30, 40, 10, 20] * 3, 4), starts=np.array([8002]))
    found = estimates(attempt(fc.Regression(trend=False), batch).fitted)
    assert found == pytest.approx({"intercept": 10, "season_2": 10, "season_3": 20, "season_4": 30})


def test_plain_and_short_series():
    constant, line = (
        fitted(fc.Regression(), [8.5] * 30, 12),
        fitted(fc.Regression(), range(3, 42, 2)),
    )
    assert_array_equal(constant.forecast(ahead(constant, 2)).quantile([0.1, 0.9]), 8.5)
    assert_allclose(line.forecast(ahead(line, 1)).quantile([0.1, 0.9]), 43)
    assert "no variation" in constant.notes[0] and "exactly" in line.notes[0]
    assert "wide guess" in fitted(fc.Regression(), [12, 12], 12).notes[0]
    assert "too few for 13 coefficients" in reason(fc.Regression(seasonal=True), noise(9), 12)


@pytest.mark.parametrize("kind", [fc.Regression, fc.ARIMA])
def test_missing_and_infinite_explanatory_values(kind):
    def spoilt(place, value=np.nan):
        return np.where(np.arange(40) == place, value, noise(40, 1))

    y = noise(40)
    fit = fitted(kind(), y, x=spoilt(7))
    assert "'x' is missing were left out" in fit.notes[0]
    without = fitted(kind(), np.where(np.arange(40) == 7, np.nan, y), x=noise(40, 1))
    assert estimates(fit) == pytest.approx(estimates(without))
    assert "last 2 values of 'x'" in reason(kind(lags=2), y, x=spoilt(38))
    assert "'x' holds an infinite" in reason(kind(), y, x=spoilt(3, np.inf))
    assert "No value is left" in reason(kind(), y, x=np.full(40, np.nan))
    assert "last 50 values" in reason(kind(lags=[50]), y, x=y)
    assert "no longer than the lags" in reason(kind(lags=[40]), y, x=y)


def test_an_update_finds_categories_by_name():
    kind = np.arange(32) % 2 * 1.0
    fit = fitted(fc.Regression(trend=False), 5 * kind[:30], levels={"kind": ("a", "b")}, kind=kind)
    longer = batch_of(5 * kind, kind=1 - kind)
    updated = fit.update(replace(longer, regressors=(Regressor("kind", ("b", "a")),))).fitted
    assert_allclose(updated.residuals().fitted, 5 * kind, atol=1e-12)


@pytest.mark.parametrize("name", ["regression", "arima"])
def test_from_a_table_and_a_name_to_a_saved_fit(name, tmp_path):
    heat, promo = 20 + 5 * noise(87, 1), np.where(noise(87, 2) > 0, "on", "off")
    sales = 50 + (heat - 20) ** 2 / 10 + 8 * (promo == "on") + noise(87) / 5
    days = [date(2024, 1, 1) + timedelta(k) for k in range(87)]
    table = pl.DataFrame({"day": days, "sales": sales, "heat": heat, "promo": promo})
    panel = fc.Panel(table.head(80), value="sales", period=7, regressors=["heat", "promo"])
    model = parse_model(f'{name}(fourier=1, splines={{"heat": 5}}, lags={{"promo": [0, 1]}})')
    fc.fit(panel, model).save(tmp_path / "fit.fancast")
    fit = fc.load(tmp_path / "fit.fancast")
    mean = fit.forecast(7, future=table.tail(7).drop("sales")).to_frame()["mean"]
    assert_allclose(mean, sales[80:], atol=1)
    with pytest.raises(fc.InputError, match="heat"):
        fit.forecast(7)


@pytest.mark.parametrize(
    "settings",
    [{"fourier": -1}, {"fourier": {1: 2}}, {"lags": []}, {"lags": 10**9}, {"lags": {3: 1}},
     {"trend": "yes"}, {"regressors": [1]}, {"splines": {"x": 1}}, {"splines": 3}],
)  # fmt: skip
def test_bad_settings_are_refused(settings):
    with pytest.raises(fc.InputError, match=next(iter(settings)).rstrip("s")):
        fc.Regression(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"regressors": "y"}, "'y', but the data has only 'x'"),
        ({"splines": "x"}, "needs numbers"),
        ({"regressors": [], "lags": 2}, "there are none"),
        ({"lags": 600}, "over 1,000 terms"),
    ],
)
def test_terms_that_do_not_suit_the_data_are_refused(settings, message):
    with pytest.raises(fc.InputError, match=message):
        fitted(fc.Regression(**settings), noise(9), levels={"x": tuple("abc")}, x=np.zeros(9))


def test_settings_survive_being_copied():
    model = fc.Regression(regressors="a", fourier={7: 2}, lags={"b": 2}, splines=["c"])
    assert replace(model) == model and hash(replace(model)) == hash(model)
    assert model.regressors_used(["z"]) == ("a", "b", "c")
