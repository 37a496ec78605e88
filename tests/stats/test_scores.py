import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import fancast as fc
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal

scores = fc.scores


def test_check_values():
    assert_allclose(scores.crps_normal([0, 1], 0, 1), [0.233695, 0.602441], atol=1e-6)
    assert scores.crps_sample(3, [1, 2, 4, 7]) == pytest.approx(0.75)
    assert scores.crps_sample(3, [1, 2, 4, 7], unbiased=True) == pytest.approx(1 / 3)
    members = tuple(Normal(np.array([[m]]), np.array([[s]])) for m, s in [(0.0, 1.0), (3.0, 2.0)])
    assert Mixture(members, np.full((1, 1, 2), 0.5)).crps(1).item() == pytest.approx(
        0.530246, abs=1e-6
    )


@given(st.floats(-5, 5), st.floats(-3, 3), st.floats(0.1, 4))
def test_crps_agrees_three_ways_and_with_scoringrules(y, mean, sd):
    p = (np.arange(20_000) + 0.5) / 20_000
    quantiles = stats.norm.ppf(p, mean, sd)
    closed = scores.crps_normal(y, mean, sd)
    assert closed == pytest.approx(scoringrules.crps_normal(y, mean, sd, backend="numpy"))
    assert closed == pytest.approx(scores.crps_sample(y, quantiles), rel=1e-3)
    assert closed == pytest.approx(scores.quantile_score(y, quantiles, p).mean(), rel=1e-3)


def test_sample_and_interval_scores_agree_with_scoringrules():
    rng = np.random.default_rng(0)
    y, draws = rng.normal(size=9), rng.gamma(2, size=(9, 50))
    theirs = scoringrules.crps_ensemble(y, draws, estimator="nrg", backend="numpy")
    assert_allclose(scores.crps_sample(y, draws), theirs)
    theirs = scoringrules.interval_score(y, np.full(9, -1), np.full(9, 0.5), 0.2, backend="numpy")
    assert_allclose(scores.winkler_score(y, -1, 0.5, level=80), theirs)
    theirs = scoringrules.quantile_score(y, 0.3, 0.9, backend="numpy")
    assert_allclose(scores.quantile_score(y, 0.3, 0.9), 2 * theirs)


def test_measures_by_hand():
    y, forecast, training = [10, np.nan, 20, 40], [12, 1, 15, 40], [1, 3, 2, 7]
    assert scores.me(y, forecast) == pytest.approx(1)
    assert scores.mae(y, forecast) == pytest.approx(7 / 3)
    assert scores.rmse(y, forecast) == pytest.approx(np.sqrt(29 / 3))
    assert scores.mpe(y, forecast) == pytest.approx(5 / 3)
    assert scores.mape(y, forecast) == pytest.approx(15)
    assert scores.smape(y, forecast) == pytest.approx((400 / 22 + 1000 / 35) / 3)
    assert scores.mase(y, forecast, training, period=2) == pytest.approx(7 / 3 / 2.5)
    assert scores.rmsse(y, forecast, training) == pytest.approx(np.sqrt(29 / 3 / 10))
    assert scores.coverage(y, 10, 30) == pytest.approx(200 / 3)
    assert scores.msis(y, 10, 30, training, period=2) == pytest.approx((20 + 400 / 3) / 2.5)
    assert scores.acf1([1, 2, 3], 0) == pytest.approx(0)


def test_an_undefined_measure_is_nan_with_a_warning():
    with pytest.warns(fc.FancastWarning, match="MASE is undefined"):
        assert np.isnan(scores.mase([5], [4], [4, 4, 4, 4]))
    with pytest.warns(fc.FancastWarning, match="0 was observed"):
        assert np.isnan(scores.mape([0, 2], [1, 2]))


def test_pit_of_calibrated_counts_is_uniform():
    rng = np.random.default_rng(0)
    pit = scores.pit(rng.poisson(0.7, 2000), rng.poisson(0.7, (2000, 400)))
    assert stats.kstest(pit, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    "call",
    [
        lambda: scores.mae([1, 2], [1, 2, 3]),
        lambda: scores.rmse([[1], [2]], [1, 2]),
        lambda: scores.mape(["one"], [1]),
        lambda: scores.mase([1], [2], 3),
        lambda: scores.coverage([1, 2], [0, 0, 0], 5),
        lambda: scores.crps_normal(1, 0, -1),
        lambda: scores.crps_sample([1, 2], np.ones((3, 5))),
        lambda: scores.winkler_score(1, 0, 2, level="95"),
    ],
)
def test_arguments_that_do_not_fit_are_refused(call):
    with pytest.raises(fc.InputError):
        call()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_root_mean_squares_hold_in_extreme_units(unit):
    y, forecast, training = (unit * np.array(one) for one in ([3, 0], [0, 4], [1, 3, 5]))
    assert scores.rmse(y, forecast) / unit == pytest.approx(12.5**0.5)
    assert scores.rmsse(y, forecast, training) == pytest.approx(12.5**0.5 / 2)
