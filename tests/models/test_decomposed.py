from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.models.baselines import Drift, Mean, Naive
from fancast.models.contract import attempt
from fancast.models.decomposed import Decomposed
from fancast.models.transformed import Transformed


def fit(series, period, model=None, **settings):
    return attempt(Decomposed(model, **settings), Batch.of(series, period)).fitted


def ahead(fitted, horizon, paths=5000):
    return Future(horizon, fitted.history.streams, paths=paths)


def mean(fitted, horizon):
    return fitted.forecast(ahead(fitted, horizon)).mean()


def waves(length, *periods):
    return 100 + sum(10 * np.sin(2 * np.pi * np.arange(length) / period) for period in periods)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_continues_two_seasons_across_gaps():
    truth = waves(900, 24, 168)
    y = truth[:700] + 0.1 * noise(700)
    y[[0, 699]] = y[300:340] = np.nan
    fitted = fit([y], (24, 168))
    assert fitted.describe().form[0].startswith("STL[24,168] + ETS(A,")
    assert_allclose(mean(fitted, 200)[0], truth[700:], atol=0.7)
    parts = fitted.components()
    assert list(parts) == ["trend", "season_24", "season_168", "remainder"]
    assert_allclose(sum(parts.values()), y)


@pytest.mark.parametrize("first_year", [2019, 2020])
def test_a_yearly_peak_stays_in_its_week_across_a_53_week_year(first_year):
    mondays = [date.fromisocalendar(first_year, 1, 1) + timedelta(weeks=k) for k in range(222)]
    peaks = np.array([monday.isocalendar().week == 30 for monday in mondays])
    fitted = fit([100 + 50 * peaks[:170] + noise(170)], 52.18)
    assert mean(fitted, 52)[0].argmax() == peaks[170:].argmax()


def test_a_long_noisy_season_is_smoothed():
    truth = waves(1300, 7, 365.25)
    fitted = fit([truth[:1100] + 5 * noise(1100)], (7, 365.25), Mean())
    # The mean of three years' values alone would miss by 5 / √3.
    assert np.std(mean(fitted, 200)[0] - truth[1100:]) < 1.5


@pytest.mark.parametrize("cycles", [3, 10])
def test_intervals_hold_out_of_sample(cycles):
    length = 12 * cycles
    series = 100 + np.tile(5 * noise(400, 12), cycles + 1) + noise(400, length + 12)[::-1]
    fitted = fit(series[:, :length], 12)
    inside = np.abs(fitted.forecast(ahead(fitted, 12)).cdf(series[:, length:]) - 0.5) < 0.4
    assert inside.mean() == pytest.approx(0.8, abs=0.05)


def test_intervals_widen_with_a_season_that_moves():
    series = 100 + noise(300, 14, 12).cumsum(axis=1).reshape(300, -1)
    fitted = fit(series[:, :120], 12)
    inside = np.abs(fitted.forecast(ahead(fitted, 48)).cdf(series[:, 120:]) - 0.5) < 0.4
    assert inside[:, 36:].mean() == pytest.approx(0.8, abs=0.07)


@pytest.mark.parametrize("inner", [Naive(), Transformed(Naive(), "log")])
def test_paths_follow_the_forecast(inner):
    fitted = fit([waves(60, 4) + noise(15, 4).cumsum(axis=0).ravel()], 4, inner)
    future = ahead(fitted, 10, paths=20_000)
    paths = fitted.paths(future)[0]
    expected = fitted.forecast(future).quantile([0.1, 0.9])[0]
    assert_allclose(np.quantile(paths, [0.1, 0.9], axis=1).T, expected, atol=0.2)
    if inner == Naive():
        assert_allclose(np.cov(paths), fitted.covariance(future)[0], rtol=0.08)


def test_a_season_is_never_dropped_silently():
    fitted = fit([waves(300, 24) + noise(300), waves(40, 24)], (24, 168))
    assert "168 steps needs more than 336 values" in fitted.notes[0]
    assert "24 steps needs" in fitted.notes[1]
    assert "168 steps needs" in fitted.notes[1]
    assert np.isnan(fitted.components()["season_168"]).all()
    assert "no period" in fit([noise(30)], 1).notes[0]


def test_plain_series_are_continued_exactly():
    line = 3 + 2 * np.arange(28.0)
    series = np.array([np.full(28, 8.5), line, line + np.resize([3, -1, -4, 2], 28)])
    assert_allclose(mean(fit(series[:, :20], 4, Drift()), 8), series[:, 20:])


def test_robust_keeps_an_outlier_out_of_the_season():
    truth = waves(60, 12)
    y = truth[:48] + 0.3 * noise(48)
    y[40] += 60
    assert_allclose(mean(fit([y], 12, Mean(), robust=True), 12)[0], truth[48:], atol=2.5)
    assert np.abs(mean(fit([y], 12, Mean()), 12)[0] - truth[48:]).max() > 5


def test_update_follows_the_season_without_looking_ahead():
    y = 100 + noise(30, 6).cumsum(axis=0).ravel()
    first = fit([y[:90]], 6, Mean())
    middle = first.update(Batch.of([y[:120]], 6)).fitted
    last = middle.update(Batch.of([y], 6)).fitted
    at_once = first.update(Batch.of([y], 6)).fitted
    assert_allclose(mean(last, 6), mean(at_once, 6))
    assert_allclose(last.residuals().fitted[:90], first.residuals().fitted)
    assert last.residuals().fitted[120] == pytest.approx(mean(middle, 1)[0, 0])
    assert np.corrcoef(mean(last, 6)[0], y[-6:])[0, 1] > 0.95


def test_passes_on_what_the_inner_model_needs_and_refuses():
    assert Decomposed("arima(regressors=[heat])").regressors_used(["heat", "rain"]) == ("heat",)
    batch = Batch.of([waves(40, 4), waves(40, 4) - 200], 4)
    outcome = attempt(Decomposed(Transformed(Naive(), "log")), replace(batch, lower=-500))
    assert list(outcome.ok) == [True, False]


@pytest.mark.parametrize("settings", [{"window": 10}, {"window": (7, 1)}, {"robust": "yes"}])
def test_bad_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Decomposed(**settings)


def test_windows_must_match_the_periods():
    with pytest.raises(InputError, match="one for each period"):
        fit([noise(50)], 4, window=(7, 9))


@given(st.integers(1, 60), st.sampled_from([4, 5.5, (3, 12)]), st.sampled_from([1e-9, 1e12]))
def test_rescaling_rescales_the_forecast(length, period, factor):
    y = waves(length, 4) + noise(length)
    y[5::7] = np.nan
    fitted = fit([y, y * factor], period, Naive())
    plain, scaled = fitted.forecast(ahead(fitted, 15)).quantile([0.1, 0.9])
    assert_allclose(scaled / factor, plain, rtol=1e-6)
