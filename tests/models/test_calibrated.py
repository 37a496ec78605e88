from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fancast as fc
from fancast.data.batch import Batch, Future
from fancast.models.calibrated import Calibrated
from fancast.models.catalogue import parse_model
from fancast.models.contract import Model, attempt
from tests.panels import monthly, numbers, path_array

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


@dataclass(frozen=True)
class TooSure(Model):
    """The naive method with a third of its spread."""

    name = "too-sure"

    def fit(self, batch):
        return fc.Naive().fit(batch).wrap(lambda fit, _: replace(fit, sigma=fit.sigma / 3))


def noise(series, length):
    return np.random.default_rng(0).normal(size=(series, length))


def fitted(model, series):
    return attempt(model, Batch.of(series)).fitted


def ahead(fit, horizon):
    return Future(horizon, fit.history.streams, paths=4000)


def test_finds_the_factor_by_which_a_model_is_too_sure():
    fit = fitted(Calibrated(TooSure()), noise(1000, 100).cumsum(axis=1))
    assert_allclose(fit.factors, [3] * 6, rtol=0.06)


def test_narrows_step_by_step_and_then_holds_out_of_sample():
    # On white noise, the naive method's spread grows as √h although its errors do not.
    y = noise(1000, 108)
    fit = fitted(Calibrated(fc.Naive(), steps=8), y[:, :100])
    assert_allclose(fit.factors, np.arange(1, 9) ** -0.5, rtol=0.06)
    low, high = np.moveaxis(fit.forecast(ahead(fit, 8)).quantile([0.1, 0.9]), -1, 0)
    assert_allclose(((low < y[:, 100:]) & (y[:, 100:] < high)).mean(axis=0), 0.8, atol=0.04)


def test_later_steps_take_the_last_factor_and_paths_are_rescaled_alike():
    fit = fitted(Calibrated(fc.Naive(), steps=3), noise(200, 60)).take(np.arange(2))
    future, factors = ahead(fit, 6), fit.factors[[0, 1, 2, 2, 2, 2]]
    own, inner = fit.forecast(future), fit.inner.forecast(future)
    assert_allclose(own.quantile(0.5), inner.centre)
    assert_allclose(own.variance(), (inner.sd * factors) ** 2)
    assert_allclose(fit.paths(future).std(axis=2), inner.sd * factors, rtol=0.05)
    assert_allclose(np.diagonal(fit.covariance(future), axis1=1, axis2=2), own.variance())


def test_counts_stay_counts():
    y = np.random.default_rng(1).negative_binomial(2, 0.25, size=(60, 50))
    fit = fc.fit(monthly(dict(enumerate(y))), Calibrated(fc.Count(dispersion=1), steps=3))
    # The true variance is four times the mean.
    assert fit.parameters().filter(term="spread_factor2")["estimate"].is_between(1.6, 2.3).all()
    forecast = fit.forecast(3)
    for values in (numbers(forecast.to_frame())[:, 1:], path_array(forecast, 50)):
        assert_array_equal(values, np.maximum(values.round(), 0))


def test_a_correct_model_of_mostly_zeros_is_left_alone():
    fit = fitted(Calibrated(fc.Count()), np.random.default_rng(2).poisson(0.1, size=(500, 60)))
    assert_allclose(fit.factors, 1, atol=0.08)


def test_one_long_series_is_enough():
    fit = fitted(Calibrated(TooSure(), steps=2), noise(1, 400).cumsum(axis=1))
    assert (fit.factors > 2).all() and not fit.notes[0]


@pytest.mark.parametrize(
    ("values", "note"),
    [([5], "not rescaled"), ([5] * 40, "not rescaled"), ([5, 8, 6, 9, 7, 8], "only partly")],
)
def test_says_when_there_is_little_to_learn_from(values, note):
    assert note in fitted(Calibrated(fc.Naive()), [values]).notes[0]


def test_passes_on_explanatory_columns():
    x, e = noise(2, 200)
    frame = pl.DataFrame({"t": np.arange(200), "x": x, "y": 50 * x + e})
    train, test = fc.Panel(frame, time="t", value="y", regressors=["x"]).split(last=5)
    table = fc.forecast(train, 5, Calibrated(fc.Regression()), future=test.to_frame()).to_frame()
    assert (table["hi95"] - table["lo95"]).is_between(3, 5.5).all()


def test_settings():
    assert parse_model("calibrated(theta, steps=18)") == Calibrated(fc.Theta(), steps=18)
    assert Calibrated("naive").label == "calibrated(naive)"
    for settings in ({"steps": 0}, {"origins": 2.5}, {"steps": 10**6}, {"model": 3}):
        with pytest.raises(fc.InputError):
            Calibrated(**settings)
