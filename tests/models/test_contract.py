"""One suite that every model passes."""

import functools
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fancast as fc
from fancast.models.catalogue import MODELS, model_class
from tests import panels
from tests.panels import (
    assert_sane,
    monthly,
    monthly_frame,
    numbers,
    path_array,
    quietly,
    seasonal_values,
)

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


@dataclass(frozen=True)
class MovingAverage(fc.contract.SimpleModel):
    name = "moving-average"
    window: int = 3

    def predict(self, past, period):
        return past[-self.window :].mean(axis=0)


OTHERS = {"own": MovingAverage(), "log": fc.Transformed(fc.Drift(), fc.Log())}
# The contract does not depend on how much is learned, and the defaults are slow.
LIGHT = {"learner": fc.Learner("tree", folds=1), "neural_ar": fc.NeuralAR(networks=2, folds=1)}
# Counts have a natural unit, and so have log(1 + y) and a Box-Cox scale with its shift by 1.
HAS_A_UNIT = {"count", "croston", "sba", "tsb", "transformed", "global_ar"}

AWKWARD = {
    "constant": [8.5] * 30,
    "line": np.arange(3, 42, 2),
    "one": [12],
    "two": [12, 15],
    "two alike": [12, 12],
    "seven": [12, 15, 11, 19, 14, 13, 17],
    "zeros": [0] * 24,
    "one sale": [0] * 20 + [6, 0, 0, 0],
    "gaps": np.where(np.isin(np.arange(60), [0, 19, 59]), np.nan, seasonal_values(5, 60)),
    "negative": seasonal_values(6, 48) - 70,
    "collapse": [900, 400, 150, 30, 2, 0.2, 0.2, 700],
    "empty": [np.nan] * 12,
    "infinite": [1, 2, np.inf, 4, 5, 6],
    "ordinary": seasonal_values(0),
}


@pytest.fixture(params=[*MODELS, *OTHERS])
def name(request):
    return request.param


@pytest.fixture
def model(name):
    return build(name)


def build(name):
    return (OTHERS | LIGHT).get(name) or model_class(name)()


# Panels and fits never change, so all models and tests can share them.
shop = functools.cache(panels.shop)


@functools.cache
def fitted(name):
    with quietly():
        return fc.fit(shop(), build(name), jobs=1)


@functools.cache
def usual_table(name):
    return table(fitted(name))


@functools.cache
def many_paths(name):
    return path_array(fitted(name).forecast(14), 4000, seed=7)


@functools.cache
def rescaled(*factors):
    return monthly({f"item {n}": factor * seasonal_values(n) for n, factor in enumerate(factors)})


@pytest.fixture(scope="module")
def awkward():
    with quietly():
        return monthly(AWKWARD)


@pytest.fixture(scope="module")
def last_alone():
    return monthly({"item 2": seasonal_values(2)})


def table(fit, horizon=6, **options):
    return fit.forecast(horizon, paths=500, **options).to_frame()


def test_is_exported_and_knows_its_name():
    for name in MODELS:
        assert model_class(name).name == name
        assert model_class(name).__name__ in [*fc.__all__]


def test_forecasts_are_sane_and_near_the_data(name):
    fit = fitted(name)
    assert fit.summary()["status"].to_list() == ["ok"] * 3
    result = table(fit, 12)
    assert_sane(result)
    assert result["median"].is_between(40, 130).all()
    assert (result["hi95"] > result["lo95"]).all()


def test_describes_itself(name):
    fit = fitted(name)
    residuals = fit.residuals()
    assert len(residuals) == len(fit.components()) == 3 * 72
    assert residuals["innovation"].count() > 3 * 30
    assert_allclose(residuals["residual"], residuals["sales"] - residuals["fitted"])
    assert fit.parameters()["estimate"].is_finite().all()
    assert fit.diagnostics()["ljung_box"].is_finite().all()
    assert fit.candidates()["item"].n_unique() == 3
    assert fit.summary()["form"][0] in fit.report("item 0")


@pytest.mark.parametrize("bootstrap", [False, True])
def test_a_step_does_not_depend_on_the_horizon(name, bootstrap):
    short, long = (fitted(name).forecast(h, bootstrap=bootstrap, paths=50) for h in (3, 40))
    first_steps = long.to_frame().group_by("item", maintain_order=True).head(3)
    assert_allclose(numbers(short.to_frame()), numbers(first_steps), rtol=1e-10)
    assert_allclose(path_array(short, 20), path_array(long, 20)[..., :3], rtol=1e-10)


def test_the_seed_decides_the_paths(name):
    forecast = fitted(name).forecast(4)
    assert_array_equal(path_array(forecast, 30, seed=1), path_array(forecast, 30, seed=1))
    assert not np.array_equal(path_array(forecast, 30, seed=1), path_array(forecast, 30, seed=2))


def test_a_series_does_not_depend_on_its_neighbours(name, model, last_alone):
    if model.learns_across_series:
        pytest.skip("it declares that it does")
    alone = fc.fit(last_alone, model, jobs=2)
    assert_allclose(numbers(table(alone)), numbers(usual_table(name))[-6:], rtol=1e-10)
    together = path_array(fitted(name).forecast(6), 25)
    assert_allclose(path_array(alone.forecast(6), 25)[0], together[2], rtol=1e-10)


def test_rescaled_data_gives_a_rescaled_forecast(name, model):
    if name in HAS_A_UNIT:
        pytest.skip("the model has a unit of its own")
    factors = np.array([1e-9, 1e12, 1e7])
    found = (
        numbers(table(fc.fit(rescaled(*factors), model, jobs=1))) / np.repeat(factors, 6)[:, None]
    )
    assert_allclose(found, numbers(usual_table(name)), rtol=2e-3)


def test_values_whose_squares_no_float_holds_are_forecast_alike(name, model):
    if name in ("count", "transformed", "global_ar", "auto"):
        pytest.skip("the model has a unit of its own, or other members at this size")
    factors = np.array([1e-200, 1e200, 1])
    fit, ordinary = fc.fit(rescaled(*factors), model, jobs=1), fitted(name)
    assert fit.summary()["aic"].is_finite().equals(ordinary.summary()["aic"].is_finite())
    assert_allclose(fit.diagnostics()["ljung_box"], ordinary.diagnostics()["ljung_box"], rtol=0.01)
    found, expected = (one.forecast(14, paths=500).cumulative(14) for one in (fit, ordinary))
    found = numbers(found.to_frame()) / factors[:, None]
    assert_allclose(found, numbers(expected.to_frame()), rtol=0.05)


def test_paths_agree_with_the_distribution(name):
    forecast = fitted(name).forecast(14, paths=4000)
    result, paths = forecast.to_frame(), many_paths(name)
    width = (result["hi80"] - result["lo80"]).to_numpy()
    for column, p in [("lo80", 0.1), ("median", 0.5), ("hi80", 0.9)]:
        drawn = np.quantile(paths, p, axis=1).ravel()
        assert (np.abs(drawn - result[column].to_numpy()) < 0.13 * width).all()
    assert (np.abs(paths.mean(axis=1).ravel() - result["mean"].to_numpy()) < 0.05 * width).all()


def test_totals_agree_with_summed_paths(name):
    forecast = fitted(name).forecast(14, paths=4000)
    total = forecast.cumulative(14).to_frame()
    low, high = np.quantile(many_paths(name).sum(axis=2), [0.1, 0.9], axis=1)
    assert (np.abs(total["lo80"].to_numpy() - low) < 0.08 * (high - low)).all()
    assert (np.abs(total["hi80"].to_numpy() - high) < 0.08 * (high - low)).all()


def test_given_shocks_drive_the_paths_and_stay_intact(name):
    outlook = fitted(name).forecast(2)._parts[0].outlook
    shocks = np.random.default_rng(0).normal(size=(3, 2, 400))
    given = shocks.copy()
    paths = outlook.driven_by(0, given)
    assert_array_equal(given, shocks)
    assert np.corrcoef(shocks[0, 0], paths[0, 0])[0, 1] > 0.5


def test_update_keeps_parameters_and_moves_on(name):
    longer = monthly_frame({f"item {n}": [*seasonal_values(n), 95, 99, 104, 90] for n in range(3)})
    new = longer.filter(pl.col("month") >= date(2021, 1, 1))
    fit, before = fitted(name), usual_table(name)
    at_once = fit.update(new)
    in_two = fit.update(new.filter(pl.col("month") < date(2021, 3, 1))).update(new)
    assert at_once.parameters().equals(fit.parameters())
    assert table(at_once)["month"][0] == date(2021, 5, 1)
    assert_allclose(numbers(table(at_once)), numbers(table(in_two)), rtol=1e-9)
    assert table(fit).equals(before)


def test_a_loaded_fit_forecasts_exactly_as_the_saved_one(name, tmp_path):
    try:
        fitted(name).save(tmp_path / "fit.fancast")
    except fc.InputError as refusal:
        assert name == "learner" and "cannot be saved" in str(refusal)
        assert not list(tmp_path.iterdir())
        return
    loaded = fc.load(tmp_path / "fit.fancast")
    assert table(loaded).equals(usual_table(name))
    assert loaded.summary().equals(fitted(name).summary())
    assert loaded.forecast(3).paths(5).equals(fitted(name).forecast(3).paths(5))


def test_awkward_series_get_a_sane_forecast_or_a_reason(model, awkward):
    before = awkward.to_frame()
    fit = fc.fit(awkward, model)
    summary = {row["item"]: row for row in fit.summary().iter_rows(named=True)}
    result = fit.forecast(36, paths=300).to_frame()
    assert awkward.to_frame().equals(before)
    assert summary["ordinary"]["status"] == "ok"
    assert summary["empty"]["status"] == summary["infinite"]["status"] == "failed"
    for item, row in summary.items():
        assert "stopped with" not in row["message"], item
        mine = result.filter(item=item)
        if row["status"] == "failed":
            assert row["message"] and mine.is_empty(), item
            continue
        assert not np.isnan(numbers(mine)).any(), item
        if not isinstance(model, fc.Transformed):
            assert_sane(mine)
        if item in ("one", "two", "two alike", "seven"):
            assert row["message"] and (mine["hi95"] - mine["lo95"] > 1).all(), item
        if item == "gaps":
            assert mine["month"][0] == date(2020, 1, 1) and mine["median"][0] > 40


def test_declared_bounds_hold(model):
    forecast = fc.forecast(shop(1, lower=40, upper=100), 24, model, paths=300)
    for values in (numbers(forecast.to_frame()), path_array(forecast, 300)):
        assert values.min() >= 40 and values.max() <= 100


def test_can_be_transformed_pooled_and_backtested(name, model):
    inner = model if name in HAS_A_UNIT else fc.Transformed(model, fc.Sqrt())
    result = fc.backtest(shop(1), fc.Pool([inner, fc.Naive()]), horizon=3, origins=2, paths=200)
    assert_sane(result.to_frame())
    assert result.summary()["form"].str.starts_with("0.50 ").all()
