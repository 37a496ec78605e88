import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa import stattools

from fancast.data.ragged import Ragged
from fancast.stats.unit_root import difference, differences_needed, kpss, needs_seasonal_difference

NOISE = np.random.default_rng(0).normal(size=400)


@pytest.mark.filterwarnings("ignore")
@given(st.integers(5, 400), st.sampled_from([1e-9, 1, 1e12]))
def test_kpss_agrees_with_statsmodels(n, unit):
    y = np.cumsum(NOISE[:n])
    expected = stattools.kpss(y, nlags=int(3 * np.sqrt(n) / 13))[0]
    assert_allclose(kpss(Ragged.of([unit * y, np.insert(y, 3, np.nan)])), expected)


def test_kpss_matches_r(shared):
    table = pl.read_csv(shared / "global_economy.csv", infer_schema_length=None)
    assert_allclose(kpss(Ragged.of([table.filter(Code="EGY")["Exports"]])), 0.3176, atol=5e-5)


def test_counts_differences():
    line = 0.1 * np.arange(400)
    y = Ragged.of([NOISE, np.cumsum(NOISE + 1), line**2 + NOISE, line, [3] * 9, line**2])
    needed = differences_needed(y, np.array([2, 2, 2, 2, 2, 1]), y.max())
    assert_array_equal(needed, [0, 1, 2, 1, 0, 1])


def test_differences_reach_across_gaps():
    y = Ragged.of([[1, 2, np.nan, 6, 11, 7], [5, 6, 8]])
    changes = difference(y, np.array([1, 0]), lag=2).values
    assert_array_equal(changes, [np.nan, np.nan, np.nan, 4, 5, 1, 5, 6, 8])


def test_only_a_strong_season_is_differenced():
    season = np.arange(80) % 4
    y = Ragged.of([NOISE[:80] + 5 * season, NOISE[:80] + season / 10, [2] * 80])
    assert_array_equal(needs_seasonal_difference(y, 4, y.max()), [True, False, False])
