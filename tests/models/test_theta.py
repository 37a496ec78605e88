import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.models.contract import attempt
from fancast.models.theta import Theta

PATTERN = np.array([1.3, 0.8, 0.7, 1.2])


def fit(series, period=1, **settings):
    return attempt(Theta(**settings), Batch.of(series, period)).fitted


def ahead(fitted, horizon, paths=5000):
    return Future(horizon, fitted.history.streams, paths=paths)


def wander(length, seed=0, alpha=0.5, drift=0.3):
    errors = np.random.default_rng(seed).normal(size=length)
    return 100 + drift * np.arange(length) + errors + alpha * (np.cumsum(errors) - errors)


def test_classical_theta_is_the_mean_of_two_theta_lines():
    y, steps = wander(80), np.arange(86)
    line = np.polyval(np.polyfit(steps[:80], y, 1), steps)
    level = 0.0
    for doubled in 2 * y - line[:80]:
        level += 0.4 * (doubled - level)
    fitted = fit([y], theta=2, alpha=0.4)
    assert_allclose(fitted.forecast(ahead(fitted, 6)).mean()[0], (line[80:] + level) / 2)


def test_recovers_the_parameters():
    fitted = fit([wander(3000)])
    assert_allclose([fitted.alpha[0], fitted.drift[0], fitted.sigma[0]], [0.5, 0.3, 1], atol=0.04)


def test_gaps_have_the_exact_likelihood_and_forecast():
    y = wander(30)
    y[[7, 8, 9, 20, 28, 29]] = np.nan
    fitted = fit([y], alpha=0.3)
    seen, steps = np.flatnonzero(~np.isnan(y)), np.arange(31)
    loadings = np.eye(31) + 0.3 * np.tri(31, k=-1)
    shape, centre = loadings @ loadings.T, fitted.start + fitted.drift * steps
    inner = shape[np.ix_(seen, seen)]
    solved = np.linalg.solve(inner, y[seen] - centre[seen])
    variance = (y[seen] - centre[seen]) @ solved / len(seen)
    expected = stats.multivariate_normal(centre[seen], variance * inner).logpdf(y[seen])
    assert fitted.describe().log_likelihood[0] == pytest.approx(expected)
    mean = fitted.forecast(ahead(fitted, 1)).mean()
    assert mean == pytest.approx(centre[30] + shape[30, seen] @ solved)


def test_paths_have_the_stated_moments():
    y = wander(42) * np.resize(PATTERN, 42)
    y[[0, 19, 41]] = np.nan
    fitted = fit([y], 4)
    future = ahead(fitted, 6, paths=40_000)
    paths, forecast, covariance = (
        fitted.paths(future)[0],
        fitted.forecast(future),
        fitted.covariance(future)[0],
    )
    assert_allclose(paths.mean(axis=1), forecast.mean()[0], atol=0.08)
    assert_allclose(np.cov(paths), covariance, rtol=0.05)
    assert_allclose(np.diag(covariance), forecast.variance()[0])


def test_intervals_hold_on_its_own_process():
    series = np.array([wander(66, seed, drift=0) * np.resize(PATTERN, 66) for seed in range(600)])
    fitted = fit(series[:, :60], 4)
    inside = np.abs(fitted.forecast(ahead(fitted, 6)).cdf(series[:, 60:]) - 0.5) < 0.4
    assert inside.mean() == pytest.approx(0.8, abs=0.04)


def test_chooses_the_kind_of_season():
    seasonal = wander(48) * np.resize(PATTERN, 48)
    fitted = fit([seasonal, seasonal - 100, np.arange(48.0), seasonal[:8]], 4)
    assert list(fitted.describe().form) == ["Theta(M)", "Theta(A)", "Theta(N)", "Theta(N)"]
    assert "more than 8 values" in fitted.notes[3]
    assert_allclose(fitted.components()["season"][:4], PATTERN, atol=0.01)


def test_says_when_it_takes_only_one_of_the_periods():
    assert "use the model stl" in fit([wander(400)], (24, 168)).notes[0]


def test_plain_and_tiny_series():
    fitted = fit([[8.5] * 30, np.arange(3, 42, 2), [5], [5, 6]], 4)
    forecast = fitted.forecast(ahead(fitted, 3))
    assert_allclose(forecast.mean()[:3], [[8.5] * 3, [43, 45, 47], [5] * 3])
    assert_allclose(forecast.sd[:2], 0, atol=1e-9)
    assert (forecast.sd[2:] > 1).all()
    assert "no variation" in fitted.notes[0]
    assert "too few values" in fitted.notes[2]


def test_update_keeps_the_parameters_and_moves_the_level():
    y = wander(54)
    before = fit([y[:48]])
    after = before.update(Batch.of([y])).fitted
    level = before.forecast(ahead(before, 1)).mean()[0, 0]
    for value in y[48:]:
        level += before.drift[0] + before.alpha[0] * (value - level)
    assert after.forecast(ahead(after, 1)).mean() == pytest.approx(level)


def test_an_impossible_season_is_refused():
    outcome = attempt(Theta(season="M"), Batch.of([wander(40) - 105, wander(6), wander(40)], 4))
    assert "positive" in outcome.reasons[0]
    assert "more history" in outcome.reasons[1]
    assert outcome.ok[2]


@pytest.mark.parametrize("settings", [{"theta": 0.5}, {"alpha": 2}, {"season": "yes"}])
def test_bad_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Theta(**settings)


@given(st.integers(0, 999), st.integers(1, 40), st.sampled_from([1e-9, 1e12]))
def test_rescaling_rescales_the_forecast(seed, length, factor):
    y = wander(length, seed) * np.resize(PATTERN, length)
    fitted = fit([y, y * factor], 4)
    plain, scaled = fitted.forecast(ahead(fitted, 5)).quantile([0.1, 0.9])
    assert_allclose(scaled / factor, plain, rtol=1e-6)
