import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fancast.distributions.bounded import Bounded
from fancast.distributions.count import NegativeBinomial
from fancast.distributions.normal import Normal
from fancast.distributions.stretched import Stretched

ONE = np.ones((1, 1))


def stretched(base, factor):
    return Stretched.of(base, factor * ONE, np.array([True]), np.array([True]))


def test_a_normal_stays_normal():
    found, expected = stretched(Normal(3 * ONE, 2 * ONE), 1.5), Normal(3 * ONE, 3 * ONE)
    assert_allclose(found.quantile([0.01, 0.5, 0.9]), expected.quantile([0.01, 0.5, 0.9]))
    assert_allclose([found.mean(), found.variance()], [3 * ONE, 9 * ONE])
    assert_allclose([found.cdf(-1), found.crps(7)], [expected.cdf(-1), expected.crps(7)])


def test_counts_stay_whole_and_non_negative():
    found = stretched(NegativeBinomial(3 * ONE, ONE), 1.4)
    counts = np.arange(40)
    values, chances = np.maximum(np.round(3 + 1.4 * (counts - 3)), 0), stats.poisson.pmf(counts, 3)
    p = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    assert_array_equal(found.quantile(p)[0, 0], values[stats.poisson.ppf(p, 3).astype(int)])
    for x in (-1, 0, 1, 2.5, 6):
        assert_allclose(found.cdf(x), chances[values <= x].sum(), atol=1e-6)
    assert_allclose(found.mean(), chances @ values, rtol=0.01)
    apart = chances @ np.abs(values[:, None] - values) @ chances
    assert_allclose(found.crps(5), chances @ np.abs(values - 5) - apart / 2, rtol=0.01)


def test_a_floor_at_zero_survives():
    found = stretched(Bounded(Normal(1.5 * ONE, ONE), lower=0), 2)
    expected = Bounded(Normal(1.5 * ONE, 2 * ONE), lower=0)
    assert_allclose(found.quantile([0.01, 0.3, 0.9]), expected.quantile([0.01, 0.3, 0.9]))
    assert_allclose([found.mean(), found.crps(1)], [expected.mean(), expected.crps(1)], rtol=1e-3)
