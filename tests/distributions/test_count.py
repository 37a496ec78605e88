import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fancast.distributions.count import NegativeBinomial

P = np.array([0.001, 0.025, 0.3, 0.5, 0.9, 0.975, 0.9999])


def pair(rate, dispersion):
    ours = NegativeBinomial(np.array([[rate]], float), np.array([[dispersion]], float))
    if dispersion == 1:
        return ours, stats.poisson(rate)
    return ours, stats.nbinom(rate / (dispersion - 1), 1 / dispersion)


@given(st.floats(0.001, 1500), st.just(1.0) | st.floats(1.01, 40), st.integers(0, 60))
def test_agrees_with_scipy(rate, dispersion, count):
    ours, theirs = pair(rate, dispersion)
    assert_array_equal(ours.quantile(P)[0, 0], theirs.ppf(P))
    assert ours.cdf(count + 0.5) == pytest.approx(theirs.cdf(count), abs=1e-6)
    assert ours.below(count) == pytest.approx(theirs.cdf(count - 1), abs=1e-6)
    assert np.exp(ours.log_probability(count)) == pytest.approx(theirs.pmf(count), abs=1e-6)
    support = np.arange(6000)
    by_definition = ((theirs.cdf(support) - (support >= count)) ** 2).sum()
    assert ours.crps(count) == pytest.approx(by_definition, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(("rate", "dispersion"), [(4100, 1), (5e4, 300), (2000, 5000), (1e9, 20)])
def test_large_quantiles_are_within_one_count(rate, dispersion):
    ours, theirs = pair(rate, dispersion)
    assert_allclose(ours.quantile(P)[0, 0], theirs.ppf(P), atol=1, rtol=0)


def test_no_rate_is_certainly_zero():
    nothing, _ = pair(0, 2)
    assert_array_equal(nothing.quantile(P), 0)
    assert (nothing.cdf(-1), nothing.cdf(0), nothing.crps(3)) == (0, 1, 3)


def test_a_missing_value_has_no_score():
    for rate in (0, 2):
        ours, _ = pair(rate, 2)
        assert np.isnan([ours.crps(np.nan), ours.cdf(np.nan), ours.log_probability(np.nan)]).all()


def test_the_mean_within_bounds_is_exact():
    ours, theirs = pair(3, 2)
    support = np.arange(200)
    expected = (np.clip(support, 1, 4.5) * theirs.pmf(support)).sum()
    assert ours._mean_within(1, 4.5) == pytest.approx(expected)
