import numpy as np
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from fancast.models import garch
from fancast.models.garch import GARCH
from tests.models.simulated import assert_covers, estimates, many

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

TRUTH = {"omega": 0.05, "alpha1": 0.05, "gamma1": 0.15, "beta1": 0.8}


def gjr(shape, seed=0, variance=1.0):
    """Returns with t errors on 6 degrees of freedom, and the variance that follows them."""
    y = np.random.default_rng(seed).standard_t(6, shape) * np.sqrt(4 / 6)
    for time in range(len(y)):
        y[time] *= np.sqrt(variance)
        variance = 0.05 + (0.05 + 0.15 * (y[time] < 0)) * y[time] ** 2 + 0.8 * variance
    return y, variance


def test_recovers_the_process_and_covers():
    y, variance = gjr(6000)
    fit = fc.fit(y, GARCH(asymmetric=True))
    found = estimates(fit)
    assert fit.summary()["form"][0] == "GJR-GARCH(1,1) of values, t errors"
    assert_allclose([found[term] for term in TRUTH], list(TRUTH.values()), atol=0.04)
    assert found["freedom"] == pytest.approx(6, abs=1)
    for bootstrap in (False, True):
        assert_covers(fit.forecast(10, bootstrap=bootstrap), gjr((10, 3000), 1, variance)[0])


@pytest.mark.parametrize(("p", "q", "asymmetric"), [(2, 0, False), (1, 1, False), (2, 2, True)])
def test_variances_agree_with_arch(p, q, asymmetric):
    from arch import arch_model

    y = gjr(800)[0]
    y /= y.std()
    theirs = arch_model(y, p=p, o=p * asymmetric, q=q).fit(disp="off")
    fit = fc.fit(y, GARCH(p, q, asymmetric=asymmetric, errors="normal"))
    assert_allclose(fit.components()["volatility"], theirs.conditional_volatility, rtol=2e-3)
    assert fit.summary()["aic"][0] == pytest.approx(theirs.aic, abs=0.01)
    paths = fit.forecast(4).paths(40_000)[:, -1].to_numpy().reshape(-1, 4)
    assert_allclose(paths.var(axis=0), theirs.forecast(horizon=4).variance.iloc[-1], rtol=0.04)


def test_prices_are_forecast_through_their_returns():
    returns = gjr(500)[0] / 100
    prices = 50 * np.cumprod([1, *(1 + returns)])
    fit, plain = fc.fit(prices, GARCH()), fc.fit(returns, GARCH())
    assert "of returns" in fit.summary()["form"][0]
    low = plain.forecast(1).to_frame()["lo95"][0]
    assert fit.forecast(1).to_frame()["lo95"][0] == pytest.approx(prices[-1] * (1 + low), rel=1e-4)
    assert "of changes" in fc.fit(prices - 50, GARCH()).summary()["form"][0]
    with pytest.raises(fc.InputError, match="holds the price -1"):
        fit.update([50, -1])


def test_a_fit_that_does_not_converge_fails_with_the_reason(monkeypatch):
    monkeypatch.setattr(garch, "_MOST_ITERATIONS", 1)
    summary = fc.fit(many([gjr(300)[0], np.ones(300)]), GARCH()).summary()
    assert summary["status"].to_list() == ["failed", "ok"]
    assert "did not converge (Iteration limit" in summary["message"][0]
