import numpy as np
from numpy.testing import assert_allclose

from fancast.distributions.affine import affine
from fancast.distributions.sample import Sample


def test_equals_the_distribution_of_the_moved_draws():
    random = np.random.default_rng(0)
    draws, (scale, shift) = random.normal(size=(3, 4, 50)), random.uniform(1, 2, (2, 3, 4))
    ours = affine(Sample(draws), scale, shift)
    moved = Sample(scale[..., None] * draws + shift[..., None])
    for ask in (
        lambda one: one.mean(),
        lambda one: one.variance(),
        lambda one: one.cdf(1.5),
        lambda one: one.crps(2.0),
        lambda one: one.take(np.array([2, 0])).quantile([0.1, 0.8]),
    ):
        assert_allclose(ask(ours), ask(moved))
