import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from fancast.distributions.sporadic import Sporadic


def one(chance, size, log_sd):
    return Sporadic(*(np.array([[value]], float) for value in (chance, size, log_sd)))


AMOUNT = stats.lognorm(0.6, scale=4 * np.exp(-0.18))


def test_agrees_with_scipy():
    ours = one(0.3, 4, 0.6)
    assert_allclose(ours.quantile([0.1, 0.69, 0.85])[0, 0], [0, 0, AMOUNT.median()])
    assert (ours.below(0), ours.cdf(0)) == (0, 0.7)
    assert ours.mean() == pytest.approx(0.3 * AMOUNT.mean())
    assert ours.variance() == pytest.approx(0.3 * AMOUNT.moment(2) - 1.2**2)


@pytest.mark.parametrize("observed", [0, 2.5, 9])
def test_crps_is_its_integral(observed):
    below = integrate.quad(lambda x: (1 - 0.3 * AMOUNT.sf(x)) ** 2, 0, observed)[0]
    above = integrate.quad(lambda x: (0.3 * AMOUNT.sf(x)) ** 2, observed, np.inf)[0]
    assert one(0.3, 4, 0.6).crps(observed) == pytest.approx(below + above)


def test_a_certain_amount():
    certain = one(1, 8.5, 0)
    assert_allclose(certain.quantile([0.01, 0.99]), 8.5)
    assert (certain.below(8.5), certain.cdf(8.5), certain.crps(10)) == (0, 1, 1.5)
