from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fancast as fc
from fancast._arrays import texts
from fancast.data.batch import Batch, Future
from fancast.models.contract import Outcome, attempt
from tests.panels import monthly, monthly_frame, numbers, path_array, seasonal_values, shop

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

P = [0.025, 0.1, 0.5, 0.9, 0.975]


def fitted(series, period=1):
    outcome = attempt(fc.Auto(), Batch.of(series, period))
    assert outcome.ok.all()
    return outcome.fitted


def ahead(fit, horizon, paths=200):
    return Future(horizon, fit.history.streams, paths=paths)


def quantiles(fit, horizon):
    return fit.forecast(ahead(fit, horizon)).quantile(P)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_shows_its_members_and_weights_and_has_nothing_to_remark():
    fit = fc.fit(shop(1), fc.Auto())
    summary = fit.summary().row(0, named=True)
    entries = [entry.split(" ", 1) for entry in summary["form"].split("; ")]
    assert [
        name in form for name, (_, form) in zip(["ETS", "Theta", "ARIMA"], entries, strict=True)
    ] == [True] * 3
    assert sum(float(weight) for weight, _ in entries) == pytest.approx(1, abs=0.015)
    weights = fit.parameters().filter(pl.col("term").str.ends_with(".weight"))["estimate"]
    assert weights.sum() == pytest.approx(1) and len(weights) == len(fit.candidates())
    assert summary["message"] == ""
    parts = fit.components()
    assert_allclose(parts["trend"] + parts["season_12"] + parts["remainder"], parts["sales"])


@pytest.mark.parametrize("walk", [0, 1])
def test_intervals_hold_on_simulated_series(walk):
    errors = noise(2, 400, 66)
    y = errors[0] + walk * errors[1].cumsum(axis=1)
    found, outcomes = quantiles(fitted(y[:, :60]), 6), y[:, 60:]
    assert 0.75 < ((found[..., 1] < outcomes) & (outcomes < found[..., 3])).mean() < 0.9
    assert 0.92 < ((found[..., 0] < outcomes) & (outcomes < found[..., 4])).mean() < 0.99


def test_the_spread_follows_recent_errors():
    calm, wild = noise(2, 100) * [[1], [10]]
    found = quantiles(fitted([np.r_[wild, calm], np.r_[calm, wild]]), 1)[:, 0]
    assert_allclose(found[:, 3] - found[:, 1], [2.56, 25.6], rtol=0.3)


def test_exact_patterns_are_continued():
    season = [1, 5, 3, 2, 7, 8, 9, 4, 3, 2, 1, 6]
    found = quantiles(fitted([[8.5] * 30, [0] * 24, np.arange(3, 42, 2), season * 5], 12), 12)
    assert (found[0] == 8.5).all() and (found[1] == 0).all()
    assert_allclose(found[2].T, [np.arange(43, 67, 2)] * len(P), rtol=1e-5)
    assert_allclose(found[3].T, [season] * len(P), rtol=1e-4)


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5])
def test_very_short_series_get_honestly_wide_intervals(length):
    y = 100 + 5 * noise(400, length + 3).cumsum(axis=1)
    fit = fitted(y[:, :length])
    found, outcomes = quantiles(fit, 3), y[:, length:]
    assert ((found[..., 0] < outcomes) & (outcomes < found[..., 4])).mean() > 0.92
    assert (fit.notes != "").all()


def test_values_whose_squares_overflow_get_a_forecast():
    fit = fitted([1e200 * (5 + noise(40) / 5)])
    assert_allclose(quantiles(fit, 1)[0, 0, 2], 5e200, rtol=0.1)
    assert fit.describe().form[0].startswith("ETS")


def test_falling_sales_never_go_negative():
    forecast = fc.forecast(monthly({"a": [60, 48, 35, 24, 11]}), 12, fc.Auto())
    assert numbers(forecast.to_frame()).min() == path_array(forecast, 500).min() == 0


def test_a_negative_value_or_bound_lifts_the_floor():
    falling = np.arange(60, 0, -3) + noise(20) / 2
    for panel in (monthly({"a": falling - 10}), monthly({"a": falling}, lower=-1000)):
        assert fc.forecast(panel, 12, fc.Auto()).to_frame()["median"][-1] < -20


def test_a_logarithm_may_go_negative():
    model = fc.Transformed(fc.Auto(), fc.Log())
    decay = monthly({"a": 100 * 0.8 ** np.arange(20) * np.exp(noise(20) / 20)})
    assert fc.forecast(decay, 12, model).to_frame()["median"][-1] < 0.5


def test_a_bounded_history_gives_no_explosive_forecast():
    wild = np.exp(np.clip(noise(30, 60).cumsum(axis=1) / 2, -3, 3))
    fit = fitted([[900, 400, 150, 30, 2, 0.2, 0.2, 700], *wild], 12)
    largest, forecast = fit.history.y.max()[:, None], fit.forecast(ahead(fit, 36))
    assert (forecast.mean() < 6 * largest).all()
    assert (forecast.quantile(0.975) < 30 * largest).all()


def test_paths_match_quantiles_even_with_large_relative_errors():
    fit = fitted([np.exp(noise(80).cumsum() / 5), [0, 3, 0, 0, 1, 0, 0, 2] * 5, noise(50)], 1)
    future = ahead(fit, 20, paths=40_000)
    forecast, paths = fit.forecast(future), fit.paths(future)
    for p in (0.01, 0.1, 0.5, 0.9, 0.99):
        edge = forecast.quantile(p)
        assert_allclose((paths <= edge[..., None]).mean(axis=2), forecast.cdf(edge), atol=0.01)
    assert_allclose(paths.mean(axis=2), forecast.mean(), rtol=0.04, atol=0.03)


def test_intermittent_demand_gets_a_demand_model():
    counts = np.random.default_rng(1).poisson(0.6, 48)
    summer = np.tile([0, 0, 0, 0, 20, 80, 120, 100, 30, 0, 0, 0], 5) * (10 + noise(60)).round()
    launched = np.r_[np.zeros(60), (5000 + 50 * noise(14)).round()]
    fit = fitted([counts, [0] * 23 + [6], counts * 0.3, summer, launched], 12)
    forms = fit.describe().form
    assert [form[:5] for form in forms[:3]] == ["Count", "Count", "TSB"]
    assert "ETS" in forms[3] and "ETS" in forms[4]
    alone = fc.Count().fit(Batch.of([counts], 12)).fitted
    assert_array_equal(quantiles(fit, 6)[:1], quantiles(alone, 6))


def test_several_and_fractional_seasons_are_followed():
    t = np.arange(1130)
    signal = 100 + 10 * np.sin(2 * np.pi * t / 7) + 30 * np.sin(2 * np.pi * t / 365.25)
    y = signal + noise(1130)
    fit = fitted([y[:1100], y[:100]], (7, 365.25))
    assert np.abs(quantiles(fit, 30)[0, :, 2] - signal[1100:]).max() < 3
    assert fit.notes.tolist() == [
        "",
        "It is too short for a season of 365.25 steps to be modelled.",
    ]


def regression_panel(y, x):
    frame = pl.DataFrame({"t": np.arange(len(y)), "x": x, "y": y})
    return fc.Panel(frame, time="t", value="y", regressors=["x"])


def test_explanatory_columns_count_as_far_as_they_help():
    x, errors = noise(2, 66)
    train, test = regression_panel(10 * x + errors, x).split(last=6)
    table = fc.forecast(train, 6, fc.Auto(), future=test.to_frame()).to_frame()
    assert np.abs(table["mean"].to_numpy() - 10 * x[60:]).max() < 1
    terms = fc.fit(regression_panel(errors, x), fc.Auto()).parameters()
    assert terms.filter(term="regression.weight")["estimate"].item() < 0.35


@pytest.mark.parametrize("y", [[4.0] * 20, [0, 0, 1, 0, 2] * 8])
def test_says_when_explanatory_columns_go_unused(y):
    summary = fc.fit(regression_panel(y, noise(len(y))), fc.Auto()).summary()
    assert "explanatory columns are not used" in summary["message"][0]


def test_failed_members_are_named_and_the_rest_reweighted(monkeypatch):
    for member in (fc.ARIMA, fc.Theta):
        monkeypatch.setattr(member, "fit", lambda _, batch: Outcome(None, texts(len(batch), "No.")))
    fit = fitted([seasonal_values()])
    assert fit.notes[0] == "theta, arima are left out: No."
    assert fit.describe().form[0].startswith("ETS")


def test_an_update_outlives_members_that_need_positive_values():
    growing = seasonal_values() * 1.03 ** np.arange(72)
    fit = fc.fit(monthly({"a": growing}), fc.Auto())
    assert "ETS(M" in fit.summary()["form"][0]
    moved = fit.update(monthly_frame({"a": [0.0]}, start=date(2021, 1, 1)))
    assert "left out: Its model is multiplicative" in moved.summary()["message"][0]
    assert np.isfinite(numbers(moved.forecast(3).to_frame())).all()


def test_an_update_that_breaks_an_exact_pattern_is_said():
    fit = fc.fit(monthly({"a": [8.5] * 72}), fc.Auto())
    moved = fit.update(monthly_frame({"a": [20.0]}, start=date(2021, 1, 1)))
    assert "Fit it again" in moved.summary()["message"][0]


VALUES = st.sampled_from([0, 0, 1, 2, 7, 0.5, 1e6, -3, np.nan])


@settings(max_examples=15)
@given(
    st.lists(st.lists(VALUES, max_size=40).map(lambda y: [*y, 1]), min_size=2, max_size=8),
    st.sampled_from([1, 4, (3, 7.5)]),
)
def test_any_series_gets_a_sane_forecast_whatever_its_neighbours(series, period):
    fit = fitted(series, period)
    future = ahead(fit, 9)
    found, means, paths = quantiles(fit, 9), fit.forecast(future).mean(), fit.paths(future)
    assert all(np.isfinite(part).all() for part in (found, means, paths))
    assert (np.diff(found) >= 0).all()
    never_negative = fit.history.y.min() >= 0
    assert (found[never_negative] >= 0).all() and (paths[never_negative] >= 0).all()
    assert_allclose(quantiles(fitted(series[:1], period), 9), found[:1], rtol=1e-9, atol=1e-9)
