import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fancast.distributions.count import NegativeBinomial
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal
from fancast.distributions.sample import Sample
from fancast.distributions.student import StudentT


def cell(number):
    return np.full((1, 1), float(number))


def mix(members, weights):
    return Mixture(tuple(members), np.array([[weights]], dtype=float))


def poisson(rate):
    return NegativeBinomial(cell(rate), cell(1))


NORMAL = Normal(cell(1), cell(2))
CASES = {
    "normal": (
        mix([NORMAL, Normal(cell(9), cell(0.5))], [0.3, 0.7]),
        lambda x: 0.3 * stats.norm.cdf(x, 1, 2) + 0.7 * stats.norm.cdf(x, 9, 0.5),
    ),
    "student": (
        mix([NORMAL, StudentT(cell(5), cell(1), cell(4))], [0.5, 0.5]),
        lambda x: (stats.norm.cdf(x, 1, 2) + stats.t.cdf(x, 4, 5)) / 2,
    ),
    "counts": (
        mix([poisson(0.5), poisson(6)], [0.6, 0.4]),
        lambda x: 0.6 * stats.poisson.cdf(x, 0.5) + 0.4 * stats.poisson.cdf(x, 6),
    ),
    "both": (
        mix([poisson(2), NORMAL], [0.5, 0.5]),
        lambda x: (stats.poisson.cdf(x, 2) + stats.norm.cdf(x, 1, 2)) / 2,
    ),
}
GRID = np.arange(-60, 60, 1e-3) + 5e-4


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_average_of_the_cdfs(name):
    mixture, cdf = CASES[name]
    chances, p = cdf(GRID), [0.025, 0.2, 0.5, 0.9]
    assert_allclose(mixture.quantile(p)[0, 0], GRID[np.searchsorted(chances, p)], atol=1e-3)
    mass = np.diff(chances, prepend=0)
    assert_allclose(mixture.mean(), mass @ GRID, atol=1e-3)
    assert_allclose(mixture.variance(), mass @ (GRID - mass @ GRID) ** 2, rtol=1e-3)
    for y in (0, 4, 25):
        assert_allclose(mixture.crps(y), ((chances - (y <= GRID)) ** 2).sum() / 1e3, rtol=2e-3)


def test_quantiles_of_counts_are_whole():
    quantiles = CASES["counts"][0].quantile(np.linspace(0.01, 0.99, 50))
    assert_array_equal(quantiles, quantiles.round())


def test_a_member_with_no_weight_is_ignored_whatever_it_holds():
    mixture = mix([NORMAL, Sample(np.full((1, 1, 5), np.nan))], [1, 0])
    assert mixture.mean() == 1 and mixture.quantile(0.9) == NORMAL.quantile(0.9)
    assert_allclose(mixture.crps(3), NORMAL.crps(3), rtol=1e-3)
