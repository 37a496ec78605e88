"""Every distribution answers the same questions, consistently."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fancast as fc
from fancast.distributions.bounded import Bounded
from fancast.distributions.interpolated import Interpolated
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal
from fancast.distributions.sample import Sample, Simulated
from fancast.distributions.stacked import stack
from fancast.distributions.transformed import BackTransformed

CENTRE = np.array([[1.0, 2, 3], [0.5, 0, -1]])
SD = np.array([[0.5, 0.6, 0.7], [1, 0.3, 0.4]])
NORMAL = Normal(CENTRE, SD)
DRAWS = np.random.default_rng(0).gamma(2, size=(2, 3, 4000))
LOGNORMAL = BackTransformed(NORMAL, fc.Log(), ())
KINDS = {
    "normal": NORMAL,
    "sample": Sample(DRAWS),
    "simulated": Simulated(lambda rows: DRAWS[rows], 2, 3, 4000),
    "lognormal": LOGNORMAL,
    "bounded": Bounded(NORMAL, 0.0, 3.0),
    "bounded lognormal": Bounded(LOGNORMAL, 1.0, 9.0),
    "mixture": Mixture((NORMAL, LOGNORMAL), np.broadcast_to([0.3, 0.7], (2, 3, 2))),
    "interpolated": Interpolated((0.1, 0.5, 0.9), LOGNORMAL.quantile([0.1, 0.5, 0.9])),
    "stacked": stack(
        [(np.array([1]), NORMAL.take(np.array([0]))), (np.array([0]), Sample(DRAWS[:1]))]
    ),
}


@pytest.fixture(params=KINDS)
def distribution(request):
    return KINDS[request.param]


def test_a_quantile_is_where_the_cdf_reaches_its_probability(distribution):
    for p in (0.01, 0.3, 0.5, 0.975):
        quantile = distribution.quantile(p)
        assert (distribution.cdf(quantile) >= p - 1e-9).all()
        assert (distribution.below(quantile) <= p + 1e-9).all()


def test_moments_and_crps_agree_with_draws(distribution):
    draws = distribution.sample(20_000, seed=1)
    sd = np.sqrt(distribution.variance())
    assert (np.abs(draws.mean(axis=-1) - distribution.mean()) < 0.03 * sd + 1e-4).all()
    assert_allclose(draws.std(axis=-1), sd, rtol=0.1, atol=0.005)
    assert_allclose(distribution.crps(1.2), fc.scores.crps_sample(1.2, draws), rtol=0.04)


def test_series_and_steps_can_be_picked(distribution):
    rows, steps = np.array([1, 1, 0]), np.array([[2, 2], [0, 1], [1, 0]])
    picked = distribution.take(rows)._at_steps(steps)
    assert_array_equal(picked.quantile(0.3), distribution.quantile(0.3)[rows[:, None], steps])
    assert_allclose(picked.mean(), distribution.mean()[rows[:, None], steps])


def test_the_mean_within_bounds_is_that_of_the_censored_normal():
    inside = stats.norm.cdf(3, CENTRE, SD) - stats.norm.cdf(0, CENTRE, SD)
    middle = stats.truncnorm.mean(-CENTRE / SD, (3 - CENTRE) / SD, CENTRE, SD)
    assert_allclose(KINDS["bounded"].mean(), inside * middle + 3 * stats.norm.sf(3, CENTRE, SD))


def test_interpolation_gives_back_a_normal():
    known = Interpolated((0.1, 0.5, 0.8), NORMAL.quantile([0.1, 0.5, 0.8]))
    assert_allclose(known.quantile([0.001, 0.3, 0.99]), NORMAL.quantile([0.001, 0.3, 0.99]))
    assert_allclose(known.cdf(1.7), NORMAL.cdf(1.7))


def test_no_spread_is_a_single_point():
    point = Normal(np.array([[2.0]]), np.zeros((1, 1)))
    assert (point.below(2).item(), point.cdf(2).item(), point.crps(5).item()) == (0, 1, 3)


def test_simulation_is_done_in_blocks():
    asked = []

    def draw(rows):
        asked.append(len(rows))
        return np.zeros((len(rows), 24, 5000))

    means = [block.mean() for _, block in Simulated(draw, 40, 24, 5000)._blocks()]
    assert sum(asked) == len(np.concatenate(means)) == 40
    assert max(asked) < 20
