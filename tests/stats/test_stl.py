import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.seasonal import MSTL, STL

from fancast.data.ragged import Ragged
from fancast.stats.stl import Smoothing, decompose, seasonal_strength


def wave(length, period, seed=0, noise=1.0):
    steps = np.arange(length)
    season = 10 * np.sin(2 * np.pi * steps / period)
    return 50 + 0.1 * steps + season + np.random.default_rng(seed).normal(0, noise, length), season


@pytest.mark.parametrize(("length", "period"), [(30, 12), (100, 7), (400, 4)])
@pytest.mark.parametrize("degree", [0, 1])
def test_agrees_with_statsmodels(length, period, degree):
    y, _ = wave(length, period)
    theirs = STL(y, period=period, seasonal=11, seasonal_deg=degree).fit()
    ours = decompose(Ragged.of([y]), [period], Smoothing(degree=degree, passes=5, exact=True))
    assert_allclose(ours.trend, theirs.trend, atol=1e-8)
    assert_allclose(ours.seasons[0], theirs.seasonal, atol=1e-8)


def test_jumps_agree_with_statsmodels():
    y, _ = wave(200, 24)
    theirs = STL(y, 24, seasonal=11, seasonal_deg=0, trend_jump=5, low_pass_jump=3).fit(2)
    assert_allclose(decompose(Ragged.of([y]), [24]).trend, theirs.trend, atol=1e-8)


def test_robust_agrees_with_statsmodels_and_ignores_an_outlier():
    y, _ = wave(120, 12)
    y[50] += 100
    theirs = STL(y, period=12, seasonal=11, robust=True).fit()
    ours = decompose(Ragged.of([y]), [12], Smoothing(degree=1, robust=True, exact=True))
    assert_allclose(ours.remainder, theirs.resid, atol=1e-6)
    assert ours.remainder[50] == pytest.approx(100, abs=4)


def test_two_seasons_agree_with_statsmodels():
    y = wave(600, 24)[0] + wave(600, 168, seed=1)[0]
    theirs = MSTL(y, periods=(24, 168)).fit()
    ours = decompose(Ragged.of([y]), [24, 168], Smoothing(degree=1, passes=5, exact=True))
    assert_allclose(np.transpose(ours.seasons), theirs.seasonal, atol=1e-8)
    assert_allclose(ours.trend, theirs.trend, atol=1e-8)


def test_a_fractional_period_does_not_slip():
    y, season = wave(400, 12.5, noise=0.01)
    assert_allclose(decompose(Ragged.of([y]), [12.5]).seasons[0], season, atol=0.35)


def test_gaps_are_bridged():
    y, season = wave(144, 12, noise=0.01)
    y[[0, 143]] = y[40:70] = np.nan
    parts = decompose(Ragged.of([y]), [12])
    assert_allclose(parts.seasons[0], season, atol=0.2)
    assert_array_equal(np.isnan(parts.remainder), np.isnan(y))


def test_strength_is_zero_where_there_is_nothing_to_measure():
    series = [wave(24, 12)[0], np.full(60, 8.5), [], [np.nan] * 30, wave(60, 12)[0]]
    strength = seasonal_strength(Ragged.of(series), 12)
    assert_array_equal(strength[:4], 0)
    assert strength[4] > 0.95


def test_a_series_without_a_season_still_has_a_trend():
    noise = np.random.default_rng(0).normal(size=200)
    parts = decompose(Ragged.of([noise, noise + np.arange(200), [3.0]]), [])
    assert_allclose(parts.trend_strength(), [0, 1, 0], atol=0.1)


def test_strength_matches_r(shared):
    table = pl.read_csv(shared / "tourism.csv").filter(Region="Snowy Mountains", Purpose="Holiday")
    assert seasonal_strength(Ragged.of([table["Trips"]]), 4) == pytest.approx(0.9675, abs=2e-4)


@given(
    st.lists(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=40), min_size=2, max_size=4),
    st.sampled_from([(2,), (4,), (2.5,), (3, 7.5)]),
    st.booleans(),
)
def test_a_series_does_not_depend_on_its_neighbours(series, periods, robust):
    y = Ragged.of(series)
    together = decompose(y, periods, Smoothing(robust=robust))
    alone = decompose(Ragged.of(series[-1:]), periods, Smoothing(robust=robust))
    assert_array_equal(together.trend[y.offsets[-2] :], alone.trend)
    assert_array_equal(np.isnan(together.remainder), np.isnan(y.values))
