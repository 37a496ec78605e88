"""The search, the settings and awkward series."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from fancast import InputError
from fancast.data.batch import Batch, Future
from fancast.models.arima import ARIMA
from fancast.models.catalogue import parse_model
from fancast.models.contract import attempt
from tests.models.explained import ahead, estimates, fitted, reason


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def form(fit):
    return fit.describe().form[0]


def mean_ahead(fit, horizon, **columns):
    return fit.forecast(ahead(fit, horizon, **columns)).mean()[0]


def test_egyptian_exports_match_r(shared):
    table = pl.read_csv(shared / "global_economy.csv", infer_schema_length=None)
    fit = fitted(ARIMA(), table.filter(Code="EGY")["Exports"].to_numpy())
    assert form(fit) == "ARIMA(2,0,1) with mean"
    published = {"ar1": 1.6764, "ar2": -0.8034, "ma1": -0.6896, "intercept": 20.179}
    assert estimates(fit) == pytest.approx(published, abs=3e-4)
    summary = fit.describe()
    assert_allclose([summary.log_likelihood[0], summary.aicc[0]], [-141.57, 294.29], atol=0.006)


def test_snowy_mountains_match_r(shared):
    trips = pl.read_csv(shared / "tourism.csv").filter(Region="Snowy Mountains", Purpose="Holiday")
    fit = fitted(ARIMA(), trips["Trips"].to_numpy(), 4)
    assert form(fit) == "ARIMA(1,0,0)(0,1,2)[4]"
    assert fit.describe().aicc[0] == pytest.approx(707.72, abs=0.006)
    assert fit.lost_degrees_of_freedom()[0] == 3


def test_finds_the_process_and_lists_what_it_tried():
    fit = fitted(ARIMA(), np.cumsum(1 + lfilter([1], [1, -0.5, 0.6], noise(400))))
    assert form(fit) == "ARIMA(2,1,0) with drift"
    assert estimates(fit) == pytest.approx({"ar1": 0.5, "ar2": -0.6, "drift": 1}, abs=0.1)
    _, tried = fit.candidates()
    assert len(set(tried.form)) == len(tried.form) > 8
    assert tried.form[np.nanargmin(tried.aicc)] == form(fit)
    assert np.nanmin(tried.aicc) == pytest.approx(fit.describe().aicc[0])


def test_given_orders_are_kept_while_others_are_chosen():
    y = lfilter([1], [1, -0.5, 0.6], noise(300))
    _, tried = fitted(ARIMA((None, 0, 1), constant=False), y).candidates()
    assert all(name.endswith(",0,1)") for name in tried.form) and len(tried.form) > 2


def test_intervals_cover_a_simulated_process():
    series = 50 + lfilter([1, 0.4], [1, -0.6], np.random.default_rng(3).normal(size=(400, 153)))
    batch = Batch.of(series[:, :150])
    forecast = attempt(ARIMA(), batch).fitted.forecast(Future(3, batch.streams))
    assert np.mean(abs(forecast.cdf(series[:, 150:]) - 0.5) < 0.4) == pytest.approx(0.8, abs=0.04)


def test_a_constant_and_a_line_are_continued():
    constant, line = fitted(ARIMA(), [8.5] * 30, 12), fitted(ARIMA(), np.arange(3.0, 42, 2))
    assert_array_equal(mean_ahead(constant, 2), 8.5)
    assert_array_equal(constant.residuals().fitted, 8.5)
    assert_allclose(mean_ahead(line, 2), [43, 45])
    assert "no variation" in constant.notes[0] and "exactly" in line.notes[0]
    assert line.describe().sigma2[0] == 0


@pytest.mark.parametrize("y", [[12], [12, 12], [12, 15, 11], [12, 15, 11, 19, 14, 13, 17]])
def test_short_series_warn_and_have_a_spread(y):
    fit = fitted(ARIMA(), y, 12)
    assert "few values" in fit.notes[0] and "season of 12 steps is not modelled" in fit.notes[0]
    assert fit.forecast(ahead(fit, 1)).variance() > 4
    assert_allclose(mean_ahead(fit, 1), np.mean(y), rtol=1e-4)


def test_refusals_give_the_reason():
    assert "at least 18 values, and it has 15" in reason(ARIMA((0, 1, 1), (0, 1, 1)), noise(15), 12)
    assert "needs a seasonal period" in reason(ARIMA(seasonal_order=(0, 1, 1)), noise(50))
    assert "Fourier" in reason(ARIMA(seasonal_order=(0, 1, 1)), noise(4000), 1600)
    unseen = np.where(np.arange(60) % 4 == 1, np.nan, noise(60) + np.arange(60) % 4 * 9)
    assert "never seen" in reason(ARIMA(seasonal_order=(0, 1, 0)), unseen, 4)
    assert reason(ARIMA(), unseen, 4) == ""


def test_a_likelihood_that_cannot_be_evaluated_fails_that_series_only(monkeypatch):
    from fancast.models.arima import stepwise

    def from_a_bad_start(table, used, least, most, lag, starts, tolerance, search=stepwise.search):
        starts = np.where(np.arange(len(starts))[:, None] == 0, np.nan, starts)
        return search(table, used, least, most, lag, starts, tolerance)

    monkeypatch.setattr(stepwise, "search", from_a_bad_start)
    outcome = attempt(ARIMA(constant=True), Batch.of([noise(40), noise(40)]))
    assert outcome.reasons[0].startswith("No valid ARIMA model") and outcome.ok[1]


@given(st.lists(st.one_of(st.floats(-1e6, 1e6), st.sampled_from([0, 1, np.nan])), min_size=1))
def test_any_values_give_a_finite_forecast_alone_or_in_company(values):
    values = np.round(values * 3, 6)
    alone = attempt(ARIMA(), Batch.of([values], 4))
    together = attempt(ARIMA(), Batch.of([noise(30), values, [1, np.nan, 3, 2, 5, 4]], 4))
    assert alone.reasons[0] == together.reasons[1] and "stopped" not in alone.reasons[0]
    if alone.ok[0]:
        future = Future(9, alone.fitted.history.streams)
        expected = alone.fitted.forecast(future).quantile([0.1, 0.9])
        assert np.isfinite(expected).all()
        in_company = together.fitted.forecast(Future(9, together.fitted.history.streams))
        assert_array_equal(in_company.quantile([0.1, 0.9])[1], expected[0])


def test_a_fractional_season_keeps_its_peak():
    weeks = np.arange(170 + 110)
    peak = 50 * np.exp(-(((weeks % 52.18 - 30) / 1.2) ** 2))
    mean = mean_ahead(fitted(ARIMA(), (100 + peak + noise(280))[:170], 52.18), 110)
    assert np.abs(mean - 100 - peak[170:]).max() < 4


@pytest.mark.parametrize(("periods", "missing"), [((365,), 0), ((24, 168), 0), ((168,), 30)])
def test_long_seasons_are_modelled(periods, missing):
    t = np.arange(1300)
    season = sum(10 * np.sin(2 * np.pi * t / period) for period in periods)
    y = (season + noise(1300))[:1100]
    y[np.random.default_rng(0).choice(1100, missing)] = np.nan
    fit = fitted(ARIMA(), y, periods)
    assert np.abs(mean_ahead(fit, 200) - season[1100:]).mean() < 1.2
    assert fit.notes[0] == ""


def test_interpolating_gaps_to_save_time_is_said_and_costs_little(monkeypatch):
    y = np.cumsum(noise(240)) + np.arange(240) % 12 * 5 + noise(240, 1)
    y[[30, 31, 100, 200]] = np.nan
    model = ARIMA((0, 1, 1), (1, 1, 0))
    exact = fitted(model, y, 12)
    monkeypatch.setattr("fancast.models.arima.stages._MOST_FINAL_WORK", 0)
    quick = fitted(model, y, 12)
    assert "interpolated" in quick.notes[0] and exact.notes[0] == ""
    assert 0 < exact.describe().log_likelihood[0] - quick.describe().log_likelihood[0] < 0.2


def test_a_season_left_out_is_named():
    assert "season of 365.25" in fitted(ARIMA(), noise(100), (7, 365.25)).notes[0]
    assert "season of 168" in fitted(ARIMA((1, 0, 0), (1, 0, 0)), noise(400), (24, 168)).notes[0]


def test_a_long_series_is_fitted_to_all_its_values():
    y = np.concatenate([noise(3000), 1 + noise(3000, 1)])
    found = estimates(fitted(ARIMA((0, 0, 0)), y))
    assert found == pytest.approx({"intercept": y.mean()})


def test_terms_that_differencing_removes_are_named():
    x, t = noise(80, 1), np.arange(80.0)
    y = 2 * x + 3 * t + np.cumsum(noise(80))
    fit = fitted(ARIMA((0, 1, 0)), y, a=x, b=2 * x, three=np.full(80, 3), time=t)
    assert "Dropped 'b', 'three', 'time'" in fit.notes[0]
    assert estimates(fit) == pytest.approx({"a": 2, "drift": 3}, abs=0.25)
    assert form(fit) == "Regression with ARIMA(0,1,0) errors and drift"


def test_unit_roots_are_tested_on_the_regression_errors():
    walk = np.cumsum(noise(210, 1))
    fit = fitted(ARIMA(), (5 + 4 * walk + noise(210))[:200], x=walk)
    assert ",0," in form(fit)
    assert_allclose(mean_ahead(fit, 10, x=walk), 5 + 4 * walk[200:], atol=0.6)


@pytest.mark.parametrize("name", ["arima", "arima(1,1,1)", "arima(1,none,0)(0,1,1)"])
def test_a_label_reads_back(name):
    assert parse_model(name).label == name


@pytest.mark.parametrize(
    "settings",
    ["(1,1)", "(1,3,1)", "(-1,0,0)", "(1.5,0,0)", "(1,0,0)(0,1,1,12)", "(0,0,0)(0,0,0)(0,0,0)",
     "(0,2,1,constant=true)", "(constant=1)", "(1,0,0,order=[1,0,0])", "(order=abc)"],
)  # fmt: skip
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=r"order|constant"):
        parse_model(f"arima{settings}")
