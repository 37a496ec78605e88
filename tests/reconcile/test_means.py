"""Reconciled means, mostly of forecasts made elsewhere."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

import fancast as fc
from fancast.reconcile import least_squares
from fancast.reconcile.residuals import Errors
from tests.reconcile import made_up
from tests.reconcile.made_up import ALL, STRUCTURE, assert_adds_up, matrix, months, panel, sales

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

ERRORS = np.array([(2, 1, 0), (-1, -1, 1), (3, 1, 1), (-2, 0, -2), (1, 2, 0), (-3, -2, -1)]).T * 1.0


def elsewhere(whole, means, spread=None):
    """A forecast of one step, from a table."""
    history = whole.to_frame()
    month = months(1, history["Month"].n_unique())[0]
    table = history.select(whole.keys).unique(maintain_order=True)
    table = table.with_columns(Month=month, mean=np.asarray(means, dtype=float))
    if spread is not None:
        table = table.with_columns(lo80=pl.col("mean") - spread, hi80=pl.col("mean") + spread)
    return fc.read_forecast(table, whole)


def residual_table(whole, errors):
    return whole.to_frame().with_columns(residual=errors.ravel())


def flat(count):
    random = np.random.default_rng(0)
    series = {f"t{number}": random.uniform(1, 9, 6) for number in range(count)}
    return made_up.towns(series).aggregate("Town")


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("bottom-up", [9, 4, 5]),
        ("top-down", [10, 40 / 9, 50 / 9]),
        ("ols", [9.66667, 4.33333, 5.33333]),
        ("wls-structural", [9.5, 4.25, 5.25]),
        ("wls-variance", [10 - 28 / 46, 4 + 11 / 46, 5 + 7 / 46]),
        ("mint-shrink", [9.26943, 4.14618, 5.12325]),
    ],
)
def test_worked_values(method, expected):
    whole = flat(2)
    result = elsewhere(whole, [10, 4, 5]).reconcile(method, residuals=residual_table(whole, ERRORS))
    np.testing.assert_allclose(result.to_frame()["mean"], expected, atol=1e-5)


def test_worked_shrinkage():
    assert Errors.of(ERRORS).shrinkage() == pytest.approx(0.2704, abs=1e-4)


def test_middle_out_by_hand():
    whole = panel(sales().filter(Kind="x").drop("Kind")).aggregate("State/Town")
    forecast = elsewhere(whole, [1000, 20, 7, 1, 1, 2, 5])
    result = forecast.reconcile("middle-out", middle_level="state").to_frame()
    np.testing.assert_allclose(result["mean"], [27, 20, 7, 5, 5, 10, 7])


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from([8, 40]), st.sampled_from([1e-9, 1, 1e12]))
def test_mint_is_the_dense_solution_with_and_without_negatives(seed, length, scale):
    random = np.random.default_rng(seed)
    whole = panel(sales(length)).aggregate(STRUCTURE)
    sums, _ = made_up.summing(whole.to_frame())
    errors = sums @ random.normal(size=(8, length)) + random.normal(0, 0.5, (len(sums), length))
    means = sums @ random.uniform(0, 1, 8) + random.normal(0, 2, len(sums))
    covariance = made_up.shrunk_covariance(errors)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    expected = {
        False: made_up.projection(sums, covariance) @ means,
        True: sums @ nnls(whitening @ sums, whitening @ means)[0],
    }
    forecast, residuals = elsewhere(whole, scale * means), residual_table(whole, scale * errors)
    for non_negative, wanted in expected.items():
        result = forecast.reconcile(non_negative=non_negative, residuals=residuals).to_frame()
        np.testing.assert_allclose(result["mean"] / scale, wanted, atol=1e-8)


def test_non_negative_with_intervals():
    forecast = elsewhere(flat(3), [4, 9, 0.2, 0.1], spread=6)
    assert forecast.reconcile("ols").to_frame()["mean"].min() < -1
    table = forecast.reconcile("ols", non_negative=True).to_frame()
    np.testing.assert_allclose(table["mean"], [6.5, 6.5, 0, 0], atol=1e-12)
    assert table["lo95"].min() == 0
    assert table["lo80"][0] < 5 < 8 < table["hi80"][0]


def test_the_solver_has_a_limit(monkeypatch):
    monkeypatch.setattr(least_squares, "MOST_PIVOTS", 0)
    with pytest.warns(fc.FancastWarning, match="stopped at its limit"):
        result = elsewhere(flat(3), [4, 9, 0.2, 0.1]).reconcile("ols", non_negative=True)
    assert_adds_up(table := result.to_frame())
    assert table["mean"].min() == 0


def test_a_table_reconciles_as_its_fit_does():
    whole = panel(sales()).aggregate(STRUCTURE)
    fit = fc.fit(whole, ["naive", "mean"])
    table = fc.read_forecast(fit.forecast(2).to_frame(), whole)
    theirs = table.reconcile(residuals=fit.residuals())
    ours = fit.forecast(2).reconcile().to_frame()
    np.testing.assert_allclose(theirs.to_frame()["mean"], ours["mean"])
    np.testing.assert_allclose(theirs.to_frame()["hi80"][::2], ours["hi80"][::2])
    with pytest.raises(fc.InputError, match="no paths"):
        theirs.paths(5)


def test_a_skewed_table_stays_skewed():
    whole = flat(2)
    table = elsewhere(whole, [20, 10, 10]).to_frame(levels=[])
    table = table.with_columns(lo80=pl.col("mean") * 0.9, hi80=pl.col("mean") * 1.5).drop("mean")
    result = fc.read_forecast(table, whole).reconcile("bottom-up").to_frame()
    assert_adds_up(result)
    assert result.select("lo80", "hi80").row(1) == pytest.approx((9, 15), rel=0.03)


def test_residuals_after_the_origin_are_not_used():
    whole = panel(sales()).aggregate(STRUCTURE)
    errors = np.random.default_rng(0).normal(size=(len(whole), 40))
    forecast = fc.forecast(whole.split(last=10)[0], 2, "naive")
    first = forecast.reconcile(residuals=residual_table(whole, errors)).to_frame()
    errors[:, 30:] = 1e6
    assert forecast.reconcile(residuals=residual_table(whole, errors)).to_frame().equals(first)


def test_series_without_residuals_are_reported():
    whole = flat(2)
    residuals = residual_table(whole, ERRORS).filter(pl.col("Town") != "t1")
    for spread, message in ((1, "own forecast's spread"), (None, "typical series")):
        with pytest.warns(fc.FancastWarning, match=f"t1: .*{message}"):
            result = elsewhere(whole, [10, 4, 5], spread).reconcile(residuals=residuals)
        assert_adds_up(result.to_frame())


def test_faulty_residuals():
    whole = flat(2)
    forecast, residuals = elsewhere(whole, [10, 4, 5]), residual_table(whole, ERRORS)
    for table, message in [
        (None, "needs the past errors"),
        (residuals.drop("residual"), "lack 'residual'"),
        (residuals.with_columns(pl.col("Town") + "?"), "no values for the forecast's series"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            forecast.reconcile(residuals=table)


def test_a_table_that_leaves_out_a_leaf():
    whole = flat(3)
    table = elsewhere(whole, [10, 4, 5, 1]).to_frame().filter(pl.col("Town") != "t2")
    with pytest.raises(fc.InputError, match="not the sum"):
        fc.read_forecast(table, whole).reconcile("ols")


def test_top_down_keeps_the_total_of_crossed_keys():
    base = fc.forecast(panel(sales()).aggregate(STRUCTURE), 3, "ets")
    total = {"State": ALL, "Town": ALL, "Kind": ALL}
    for column in ("mean", "hi95"):
        np.testing.assert_allclose(
            matrix(base.reconcile("top-down").to_frame().filter(**total), column),
            matrix(base.to_frame().filter(**total), column),
        )
