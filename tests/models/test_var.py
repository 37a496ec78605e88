from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from fancast.models.var import VAR
from tests.models.simulated import assert_covers, estimates, recursion, table
from tests.panels import assert_sane, numbers, path_array

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

FIRST, SECOND = np.array([[0.5, 0.2], [-0.3, 0.4]]), np.array([[-0.3, 0.0], [0.2, 0.3]])
COVARIANCE = [[1, 0.7], [0.7, 1]]


class FarBelow(fc.Mean):
    """A member whose paths can be told from any other's."""

    def fit(self, batch):
        return super().fit(batch).wrap(lambda fit, _: replace(fit, level=fit.level - 1000))


def step(y):
    return 1 + y[-1] @ FIRST.T + y[-2] @ SECOND.T


def values(length=300, seed=0):
    noise = np.random.default_rng(seed).multivariate_normal([0, 0], COVARIANCE, length)
    return recursion(step, noise)


def panel(y):
    names = list("abc"[: y.shape[1]])
    return fc.Panel(table(**dict(zip(names, y.T, strict=True))), time="t", value=names, keys=[])


def test_recovers_the_process_and_covers():
    y = values(2000)
    fit = fc.fit(panel(y), VAR())
    assert fit.summary()["form"].to_list() == ["VAR(2) of a, b"] * 2
    for row, name in enumerate("ab"):
        found = estimates(fit, variable=name)
        lags = [found[f"{other}_lag{lag}"] for lag in (1, 2) for other in "ab"]
        assert_allclose(lags, [*FIRST[row], *SECOND[row]], atol=0.07)
        assert found[f"correlation_{'ba'[row]}"] == pytest.approx(0.7, abs=0.03)
    noise = np.random.default_rng(1).multivariate_normal([0, 0], COVARIANCE, (8, 2000))
    noise[:2] = y[-2:, None]
    assert_covers(fit.forecast(6), recursion(step, noise)[2:].transpose(2, 0, 1))


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
def test_agrees_with_statsmodels(criterion):
    from statsmodels.tsa.api import VAR as Reference

    y = values(80, seed=3) * [1, 500]
    theirs = Reference(y).fit(5, ic=criterion, trend="ct")
    fit = fc.fit(panel(y), VAR(criterion=criterion, max_order=5, trend=True))
    ours = fit.forecast(6).to_frame().select("mean", "lo95", "hi95").to_numpy()
    assert_allclose(ours.reshape(2, 6, 3).T, theirs.forecast_interval(y[-theirs.k_ar :], 6))
    assert fit.summary()["log_likelihood"][0] == pytest.approx(theirs.llf)
    assert estimates(fit, variable="b")["intercept"] == pytest.approx(theirs.params[0, 1])


@pytest.mark.parametrize("bootstrap", [False, True])
@pytest.mark.parametrize(
    "model", ["var", "transformed(var, log)", "stl(var)", "calibrated(var, origins=1)"]
)
def test_paths_keep_the_correlation(bootstrap, model):
    fit = fc.fit(panel(np.exp(values() / 10)), model)
    a, b = path_array(fit.forecast(2, bootstrap=bootstrap), 2000, seed=5)
    assert np.corrcoef(a[:, 0], b[:, 0])[0, 1] == pytest.approx(0.7, abs=0.08)


@pytest.mark.parametrize("bootstrap", [False, True])
@pytest.mark.parametrize("member", ["var", "pool(transformed(var, log1p), var)"])
def test_a_pool_follows_the_var_on_the_same_paths_of_each_variable(bootstrap, member):
    fit = fc.fit(panel(values() + 20), fc.Pool([member, FarBelow()], weights=[3, 1]))
    forecast = fit.forecast(2, bootstrap=bootstrap)
    a, b = path_array(forecast, 2000, seed=5)[..., 0]
    assert ((a > 0) == (b > 0)).all() and (a > 0).mean() == pytest.approx(0.75, abs=0.001)
    assert np.corrcoef(a[a > 0], b[a > 0])[0, 1] == pytest.approx(0.7, abs=0.08)
    alone = fit._take(np.array([1])).forecast(2, bootstrap=bootstrap)
    assert_allclose(path_array(alone, 2000, seed=5)[0, :, 0], b)


def test_one_variable_alone_draws_its_part_of_the_joint_path(tmp_path):
    fit = fc.fit(panel(values()), VAR())
    fit.save(tmp_path / "var.fancast")
    alone = fc.load(tmp_path / "var.fancast")._take(np.array([1]))
    assert_allclose(path_array(alone.forecast(4), 9)[0], path_array(fit.forecast(4), 9)[1])


def test_given_shocks_give_the_stated_spread():
    forecast = fc.forecast(panel(values()), 6, VAR())
    shocks = np.random.default_rng(0).normal(size=(2, 6, 8000))
    paths = forecast._parts[0].outlook.driven_by(0, shocks)
    result = forecast.to_frame()
    assert_allclose(paths.std(axis=2).ravel(), (result["hi95"] - result["mean"]) / 1.96, rtol=0.04)


def test_groups_are_apart_and_independent():
    frames = [table(a=y[:, 0], b=y[:, 1]) for y in (values(), values(seed=1))]
    both = pl.concat(one.with_columns(place=pl.lit(n)) for n, one in zip("xy", frames, strict=True))
    forecast = fc.forecast(fc.Panel(both, time="t", value=["a", "b"], keys=["place"]), 3, VAR())
    alone = fc.forecast(panel(values(seed=1)), 3, VAR()).to_frame()
    assert_allclose(numbers(forecast.to_frame().filter(place="y")), numbers(alone))
    first, second = path_array(forecast, 2000)[:2, :, 0]
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1


def test_an_update_uses_the_other_variable_and_fills_a_gap_from_it():
    y = values()
    fit = fc.fit(panel(y[:-1]), VAR(1))
    a, b = (estimates(fit, variable=name) for name in "ab")

    def mean(terms, last):
        return terms["intercept"] + terms["a_lag1"] * last[0] + terms["b_lag1"] * last[1]

    assert fit.update(panel(y)).forecast(1).to_frame()["mean"][0] == pytest.approx(mean(a, y[-1]))
    y[-1, 1] = np.nan
    sigma = np.sqrt(fit.summary()["sigma2"].to_numpy())
    surprise = a["correlation_b"] * sigma[1] / sigma[0] * (y[-1, 0] - mean(a, y[-2]))
    expected = mean(a, [y[-1, 0], mean(b, y[-2]) + surprise])
    assert fit.update(panel(y)).forecast(1).to_frame()["mean"][0] == pytest.approx(expected)


def test_a_variable_that_is_the_sum_of_others_stays_so():
    y = values()
    forecast = fc.forecast(panel(np.column_stack([y, y.sum(axis=1)])), 5, VAR())
    assert_sane(forecast.to_frame())
    a, b, total = path_array(forecast, 50)
    assert_allclose(a + b, total, atol=1e-5)


def test_a_constant_variable_does_not_stop_the_others():
    fit = fc.fit(panel(np.column_stack([values(), np.full(300, 8.5)])), VAR())
    assert fit.summary()["form"].to_list() == ["VAR(2) of a, b"] * 2 + ["Naive"]
    assert (path_array(fit.forecast(2), 5)[2] == 8.5).all()


def test_too_high_an_order_fails_with_the_reason():
    assert (
        "too few for 21 coefficients" in fc.fit(panel(values(30)), VAR(10)).summary()["message"][0]
    )
