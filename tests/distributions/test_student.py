import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from fancast.distributions.student import StudentT


def student(centre, scale, freedom):
    return StudentT(*(np.array([[float(one)]]) for one in (centre, scale, freedom)))


@settings(max_examples=10)
@given(st.floats(-5, 5), st.floats(0.5, 4), st.sampled_from([3, 4.5, 30, 50_000]), st.floats(-9, 9))
def test_agrees_with_scipy_and_with_the_integral(centre, scale, freedom, y):
    ours, theirs = student(centre, scale, freedom), stats.t(freedom, centre, scale)
    assert_allclose(ours.quantile([0.01, 0.7])[0, 0], theirs.ppf([0.01, 0.7]))
    assert_allclose(ours.cdf(y), theirs.cdf(y))
    assert_allclose(ours.variance(), theirs.var())
    below = integrate.quad(lambda x: theirs.cdf(x) ** 2, -np.inf, y)[0]
    above = integrate.quad(lambda x: theirs.sf(x) ** 2, y, np.inf)[0]
    assert_allclose(ours.crps(y), below + above, rtol=1e-6)


def test_each_cell_has_its_own_freedom_and_probability():
    freedom, p = np.array([[3.0, 9], [9, 4]]), np.array([[0.1, 0.2], [0.6, 0.9]])
    ours = StudentT(np.zeros((2, 2)), np.ones((2, 2)), freedom)
    assert_allclose(ours.quantile(0.9), stats.t.ppf(0.9, freedom))
    assert_allclose(ours.quantiles_at(p[..., None])[..., 0], stats.t.ppf(p, freedom))


def test_no_scale_is_a_point():
    point = student(2, 0, 5)
    assert_array_equal([point.crps(y)[0, 0] for y in (-1, 2, 6)], [3, 0, 4])
    assert_array_equal([point.cdf(y)[0, 0] for y in (1, 2)], [0, 1])
    assert np.isnan(point.crps(np.nan)).all()
