from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from fancast.data.streams import Streams
from fancast.distributions.student_mixture import StudentMixture, student_factors

CASES = [
    ([1.0], [2.0], [1.0]),
    ([-1.0, 2.0, 30.0], [1.0, 0.01, 5.0], [0.3, 0.5, 0.2]),
    ([0.5, 0.6], [3.0, 0.2], [0.9, 0.1]),
]


def mixture(centres, sds, weights, floor=-np.inf):
    arrays = (np.array([[part]], dtype=float) for part in (centres, sds, weights))
    return StudentMixture(*arrays, np.array([[floor]], dtype=float))


def scipy_cdf(x, centres, sds, weights):
    return stats.t.cdf(x, 6, centres, np.multiply(sds, np.sqrt(4 / 6))) @ weights


def integral(function, low, high, centres):
    cuts = {centre + offset for centre in centres for offset in (-50, -0.1, 0, 0.1, 50)}
    edges = [low, *sorted(cut for cut in cuts if low < cut < high), high]
    return sum(integrate.quad(function, a, b)[0] for a, b in pairwise(edges))


@pytest.mark.parametrize("case", CASES)
def test_cdf_and_quantiles_agree_with_scipy(case):
    p = np.array([1e-6, 0.025, 0.3, 0.5, 0.8, 0.999])
    quantiles = mixture(*case).quantile(p)
    assert_allclose([scipy_cdf(x, *case) for x in quantiles[0, 0]], p, rtol=1e-8)
    assert_allclose(mixture(*case).cdf_at(quantiles)[0, 0], p, rtol=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_moments_above_a_floor_agree_with_integration(case):
    floored = mixture(*case, floor=0)
    mean = integral(lambda x: 1 - scipy_cdf(x, *case), 0, np.inf, case[0])
    square = integral(lambda x: 2 * x * (1 - scipy_cdf(x, *case)), 0, np.inf, case[0])
    between = 1 + integral(lambda x: 1 - scipy_cdf(x, *case), 1, 3, case[0])
    assert_allclose(floored.mean(), mean, rtol=1e-6)
    assert_allclose(floored.variance(), square - mean**2, rtol=1e-6)
    assert_allclose(floored._mean_within(1, 3), between, rtol=1e-6)
    assert floored.below(0) == 0 and floored.quantile(1e-9) == 0
    assert_allclose(floored.cdf(0), scipy_cdf(0, *case))


def test_moments_without_a_floor():
    plain = mixture([0, 10], [1, 2], [0.75, 0.25])
    assert plain.mean() == 2.5
    assert_allclose(plain.variance(), 0.75 * (1 + 2.5**2) + 0.25 * (4 + 7.5**2))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("floor", [-np.inf, 0])
@pytest.mark.parametrize("y", [-3, 1.9, 400])
def test_crps_agrees_with_integration(case, floor, y):
    cut = max(y, floor)
    expected = cut - y + integral(lambda x: scipy_cdf(x, *case) ** 2, floor, cut, case[0])
    expected += integral(lambda x: (1 - scipy_cdf(x, *case)) ** 2, cut, np.inf, case[0])
    assert_allclose(mixture(*case, floor).crps(y), expected, rtol=1e-4)


def test_single_points():
    point = mixture([8.5, 0], [0, 1], [1, 0])
    assert_array_equal(point.quantile([0.01, 0.5, 0.99]), [[[8.5] * 3]])
    assert (point.below(8.5), point.cdf(8.5), point.variance(), point.crps(8.5)) == (0, 1, 0, 0)
    assert_allclose(point.crps(10), 1.5)
    pair = mixture([0, 4], [0, 0], [0.5, 0.5])
    assert_array_equal(pair.quantile([0.2, 0.5, 0.6]), [[[0, 0, 4]]])
    assert_allclose(pair.crps(1), 1, rtol=1e-7)


def test_missing_and_infinite_values():
    one = mixture(*CASES[1])
    assert np.isnan(one.cdf(np.nan)) and np.isnan(one.crps(np.nan))
    assert (one.cdf(-np.inf), one.cdf(np.inf), one.crps(np.inf)) == (0, 1, np.inf)


@given(st.integers(0, 10**6), st.sampled_from([1e-200, 1.0, 1e200]))
def test_quantiles_invert_the_cdf_of_any_mixture(seed, unit):
    rng = np.random.default_rng(seed)
    centres, sds = rng.normal(0, 10, 6), 10 ** rng.uniform(-4, 2, 6)
    found = mixture(centres * unit, sds * unit, rng.dirichlet(np.ones(6)))
    p = np.sort(rng.random(20))
    assert_allclose(found.cdf_at(found.quantile(p))[0, 0], p, atol=1e-8)


def test_factors_turn_normal_draws_into_student_ones():
    streams = Streams(np.array([3], dtype=np.uint64))
    draws = student_factors(streams, 200_000)[0] * streams.child("z").normal(1, 200_000)[0, 0]
    assert stats.kstest(draws, stats.t(6, scale=np.sqrt(4 / 6)).cdf).pvalue > 0.01
