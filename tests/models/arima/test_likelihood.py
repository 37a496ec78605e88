"""Given orders, against statsmodels and against the normal distribution written out in full."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from fancast.models.arima import ARIMA
from tests.models.explained import ahead, batch_of, estimates, fitted

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore::UserWarning")

HORIZON = 15


def simulated(n, d=0, seasonal_d=0, period=4, seed=0):
    y = lfilter([1, 0.4], [1, -0.5], np.random.default_rng(seed).normal(size=n))
    y = lfilter([1] + [0] * (period - 1) + [-0.5], [1], y)
    for lag in [1] * d + [period] * seasonal_d:
        y = lfilter([1], [1] + [0] * (lag - 1) + [-1], y)
    return y + 10


def with_gaps(y):
    return np.where(np.isin(np.arange(len(y)), [0, 2, 6, 20, 21, 22, len(y) - 1]), np.nan, y)


def assert_agrees(y, period, order, seasonal, constant, **columns):
    fit = fitted(ARIMA(order, seasonal, constant=constant), y, period, **columns)
    n, differences = len(y), order[1] + seasonal[1]
    terms = [np.arange(1.0, n + HORIZON + 1) ** differences] * constant + list(columns.values())
    x = np.column_stack(terms) if terms else None
    peer = SARIMAX(
        y,
        None if x is None else x[:n],
        order=order,
        seasonal_order=(*seasonal, period if any(seasonal) else 0),
        use_exact_diffuse=True,
    )
    mine = np.roll(list(estimates(fit).values()), len(terms))
    count = np.isfinite(y).sum() - order[1] - period * seasonal[1]
    shrink = (count - len(mine)) / count
    mine = np.append(mine, fit.describe().sigma2[0] * shrink)

    # With our parameters, its filter gives our likelihood, errors and forecasts.
    same = peer.filter(mine)
    proper = np.isfinite(y)
    if differences:
        proper &= same.filter_results.forecasts_error_diffuse_cov[0, 0] < 1e-8
    assert_allclose(fit.describe().log_likelihood, same.llf_obs[proper].sum(), atol=1e-5)
    innovations = np.where(proper, same.resid, np.nan)
    assert_allclose(fit.residuals().innovations, innovations, atol=1e-5 * fit.sigma[0])
    theirs = same.get_forecast(HORIZON, exog=None if x is None else x[n:])
    forecast = fit.forecast(ahead(fit, HORIZON, **columns))
    assert_allclose(forecast.mean()[0], theirs.predicted_mean, rtol=1e-6)
    assert_allclose(forecast.variance()[0] * shrink, theirs.var_pred_mean, rtol=1e-6)

    # Its optimiser finds nothing better nearby.
    best = peer.fit(mine, disp=False, cov_type="none")
    assert best.llf - same.llf < 1e-4
    assert_allclose(mine, best.params, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("spoil", [np.array, with_gaps])
@pytest.mark.parametrize(
    ("order", "seasonal", "constant"),
    [
        ((0, 0, 0), (0, 0, 0), True),
        ((2, 0, 1), (0, 0, 0), True),
        ((1, 1, 0), (1, 0, 0), True),
        ((0, 2, 1), (0, 0, 0), False),
        ((1, 0, 1), (0, 1, 1), True),
        ((0, 1, 1), (0, 1, 1), False),
        ((3, 1, 0), (2, 1, 0), False),
    ],
)
def test_agrees_with_statsmodels(order, seasonal, constant, spoil):
    assert_agrees(spoil(simulated(90, order[1], seasonal[1])), 4, order, seasonal, constant)


@pytest.mark.parametrize("spoil", [np.array, with_gaps])
@pytest.mark.parametrize("width", [1, 14])
def test_agrees_with_regressors(width, spoil):
    x = np.random.default_rng(1).normal(size=(width, 100 + HORIZON))
    y = spoil(simulated(100, d=1) + 3 * x[:, :100].sum(axis=0))
    assert_agrees(y, 4, (1, 1, 0), (0, 0, 1), True, **{f"x{k}": one for k, one in enumerate(x)})


@pytest.mark.parametrize("spoil", [np.array, with_gaps])
def test_agrees_on_real_series(shared, spoil):
    table = pl.read_csv(shared / "aus_production.csv").cast({"Beer": float, "Gas": float})
    beer, gas = table["Beer"].to_numpy()[:-HORIZON], table["Gas"].to_numpy()
    assert_agrees(spoil(beer), 4, (1, 1, 2), (0, 1, 1), False)
    assert_agrees(spoil(beer), 4, (0, 1, 1), (0, 1, 1), False, gas=gas)


def test_passes_over_a_lower_maximum(shared):
    table = pl.read_csv(shared / "global_economy.csv", infer_schema_length=None)
    y = table.filter(Code="EGY")["Exports"].to_numpy().copy()
    y[[2, 20, 21, 22, 40, -2]] = np.nan
    theirs = SARIMAX(y, np.ones(len(y)), order=(2, 0, 1)).fit(disp=False).llf
    assert fitted(ARIMA((2, 0, 1)), y).describe().log_likelihood[0] > theirs - 1e-4


@given(
    st.integers(0, 2),
    st.integers(0, 2),
    st.integers(0, 99),
    st.sets(st.integers(0, 39), max_size=8),
)
def test_is_the_conditional_normal_distribution(p, q, seed, missing):
    y = simulated(40, seed=seed)
    y[list(missing)] = np.nan
    fit = fitted(ARIMA((p, 0, q), constant=True), y)
    found, seen = estimates(fit), np.flatnonzero(np.isfinite(y))
    ar = [1] + [-found[f"ar{k + 1}"] for k in range(p)]
    ma = [1] + [found[f"ma{k + 1}"] for k in range(q)]
    joint = toeplitz(arma_acovf(ar, ma, 45, fit.describe().sigma2[0]))
    past, centred = joint[np.ix_(seen, seen)], y[seen] - found["intercept"]
    weights = np.linalg.solve(past, joint[seen, 40:]).T
    future = ahead(fit, 5)
    assert_allclose(fit.forecast(future).mean()[0], found["intercept"] + weights @ centred)
    covariance = joint[40:, 40:] - weights @ joint[seen, 40:]
    assert_allclose(fit.covariance(future)[0], covariance, atol=1e-6)
    density = multivariate_normal(cov=past * (1 - len(found) / len(seen))).logpdf(centred)
    assert_allclose(fit.describe().log_likelihood, density, atol=1e-5)


@pytest.mark.parametrize("spoil", [np.array, with_gaps])
def test_paths_have_the_forecast_variance(spoil):
    fit = fitted(ARIMA((1, 1, 1), (0, 1, 1)), spoil(simulated(40, 1, 1)), 4)
    future = ahead(fit, 20)
    forecast = fit.forecast(future)
    deviations = fit.simulate(future, np.eye(20)[None]) - forecast.mean()[..., None]
    assert_allclose((deviations**2).sum(axis=2), forecast.variance())


def test_update_filters_the_longer_history_with_the_same_parameters():
    y = simulated(54, d=1)
    y[50] = np.nan
    fit = fitted(ARIMA((1, 1, 1)), y[:48])
    updated = fit.update(batch_of(y)).fitted
    found = estimates(fit)
    assert estimates(updated) == found
    peer = SARIMAX(
        y - found.get("drift", 0) * np.arange(54), order=(1, 1, 1), use_exact_diffuse=True
    )
    theirs = peer.filter([found["ar1"], found["ma1"], fit.describe().sigma2[0]]).get_forecast(4)
    forecast = updated.forecast(ahead(updated, 4))
    drift = found.get("drift", 0) * np.arange(54, 58)
    assert_allclose(forecast.mean()[0], theirs.predicted_mean + drift)
    assert_allclose(forecast.variance()[0], theirs.var_pred_mean)
