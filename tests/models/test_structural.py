import numpy as np
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from fancast.models.structural import Structural
from fancast.models.structural import model as estimation
from tests.models.simulated import assert_covers, estimates, recursion

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

SEASON = np.array([3, -1, -4, 2])


def seasonal(length):
    rng = np.random.default_rng(0)
    level = 100 + np.cumsum(rng.normal(0, 5, length))
    return level + 10 * SEASON[np.arange(length) % 4] + rng.normal(0, 10, length), level


def test_recovers_the_variances_and_the_parts_and_covers():
    y, level = seasonal(800)
    fit = fc.fit(fc.Panel(y, period=4), Structural(trend=False))
    found, parts = estimates(fit), fit.components()
    assert_allclose([found["level_variance"], found["noise_variance"]], [25, 100], rtol=0.25)
    assert_allclose(parts["season"][400:404], 10 * SEASON, atol=2)
    assert np.std(parts["level"].to_numpy() - level) < 6
    assert_allclose(parts["level"] + parts["season"] + parts["remainder"], y)
    run = fc.backtest(
        fc.Panel(y[:330], period=4), Structural(), horizon=6, origins=1, refit=False
    ).forecasts[0]
    # The truth given the data: a steady filter of these variances has a gain of 0.39.
    adjusted, known = y[:324] - 10 * SEASON[np.arange(324) % 4], 100.0
    for value in adjusted:
        known += 0.39 * (value - known)
    rng = np.random.default_rng(1)
    futures = known + rng.normal(0, 39**0.5, 3000) + np.cumsum(rng.normal(0, 5, (6, 3000)), axis=0)
    futures += 10 * SEASON[np.arange(6) % 4, None] + rng.normal(0, 10, (6, 3000))
    assert_covers(run, futures)


def test_an_update_agrees_with_statsmodels_filtering_everything():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    y = seasonal(54)[0]
    y[[20, 53]] = np.nan
    fit = fc.fit(fc.Panel(y[:48], period=4), Structural(trend=True)).update(y[48:])
    library = UnobservedComponents(y, "local linear trend", seasonal=4)
    library.initialize_default(1e9)
    theirs = library.smooth(list(estimates(fit).values()))
    ours = fit.forecast(8).to_frame().select("lo95", "hi95").to_numpy()
    assert_allclose(ours, theirs.get_forecast(8).conf_int(), rtol=1e-4)
    assert_allclose(fit.components()["level"], theirs.level.smoothed, rtol=1e-4)


def test_finds_a_cycle():
    rng = np.random.default_rng(2)
    weight = 2 * 0.95 * np.cos(2 * np.pi / 11)
    cycle = recursion(lambda y: weight * y[-1] - 0.95**2 * y[-2], rng.normal(size=300))
    fit = fc.fit(cycle + rng.normal(size=300), Structural(cycle=True))
    assert estimates(fit)["cycle_period"] == pytest.approx(11, abs=1)
    assert np.corrcoef(fit.components()["cycle"], cycle)[0, 1] > 0.95


def test_a_fractional_season_keeps_its_peak():
    def wave(t):
        return 10 * np.cos(2 * np.pi * t / 52.18)

    y = wave(np.arange(170)) + np.random.default_rng(0).normal(size=170)
    forecast = fc.forecast(fc.Panel(y, period=52.18), 52, Structural(fourier=2))
    assert_allclose(forecast.to_frame()["mean"], wave(np.arange(170, 222)), atol=1.2)


def test_a_fit_that_does_not_converge_fails_with_the_reason(monkeypatch):
    monkeypatch.setattr(estimation, "_MOST_ITERATIONS", 1)
    summary = fc.fit(fc.Panel(seasonal(60)[0], period=4), Structural()).summary()
    assert summary["status"][0] == "failed" and "did not converge" in summary["message"][0]
