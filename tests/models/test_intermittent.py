import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.models.baselines import Naive
from fancast.models.contract import attempt
from fancast.models.ets import ETS
from fancast.models.intermittent import SBA, TSB, Count, Croston

MODELS = [Croston(), SBA(), TSB(), Count()]
DEMAND = [0, 3, 0, 0, 0, 5, 1, 0, 0]


def fit(model, series):
    return attempt(model, Batch.of(series)).fitted


def ahead(fitted, horizon, paths=5000):
    return Future(horizon, fitted.history.streams, paths=paths)


def forecast(model, series, horizon=3):
    fitted = fit(model, series)
    return fitted.forecast(ahead(fitted, horizon))


def counts(series, length, rate=0.8, dispersion=2.0):
    random = np.random.default_rng(0)
    return random.negative_binomial(rate / (dispersion - 1), 1 / dispersion, (series, length))


def test_points_by_hand():
    # Sizes 3, 5, 1 smooth to 2.98, and intervals 2, 4, 1 to 2.08.
    assert_allclose(forecast(Croston(), [DEMAND]).mean(), 2.98 / 2.08)
    assert_allclose(forecast(SBA(), [DEMAND]).mean(), 0.95 * 2.98 / 2.08)
    chance = ((0.5 * 0.8**3 * 0.8 + 0.2) * 0.8 + 0.2) * 0.8**2
    assert_allclose(forecast(TSB(beta=0.2), [DEMAND]).mean(), 2.98 * chance)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
class TestEveryModel:
    def test_a_gap_is_not_a_zero(self, model):
        gappy = [np.nan, *DEMAND[:4], np.nan, np.nan, *DEMAND[4:], np.nan]
        both = forecast(model, [DEMAND, gappy])
        assert_allclose(both.mean()[1], both.mean()[0])
        assert both.variance()[1, 0] == pytest.approx(both.variance()[0, 1])

    def test_awkward_series(self, model):
        series = [[0] * 24, [0] * 23 + [6], [2, 3, 2, 4, 3, 2], [8] * 30, [0], [40]]
        fitted = fit(model, series)
        result = fitted.forecast(ahead(fitted, 3))
        low, high = np.moveaxis(result.quantile([0.025, 0.99]), -1, 0)
        assert_array_equal(high[0], 0)
        assert_array_equal(result.mean()[0], 0)
        assert (low >= 0).all()
        assert (high[1:3] > low[1:3]).all()
        assert_allclose(result.mean()[2], 2.5, atol=0.5)
        assert_allclose(result.mean()[3], 8)
        assert (high[4:] >= [[1], [70]]).all()
        assert "no variation" in fitted.notes[3]
        assert "too few values" in fitted.notes[5]

    def test_paths_have_each_steps_distribution(self, model):
        fitted = fit(model, [[*counts(1, 60)[0], np.nan]])
        future = ahead(fitted, 8, paths=20_000)
        paths, result = fitted.paths(future)[0], fitted.forecast(future)
        for value in (0, 1, 4):
            assert_allclose((paths <= value).mean(axis=1), result.cdf(value)[0], atol=0.012)

    def test_larger_shocks_give_larger_demand(self, model):
        fitted = fit(model, counts(1, 60))
        demand = fitted.simulate(ahead(fitted, 1, 9), np.linspace(-4, 4, 9)[None, None])[0, 0]
        assert demand[0] == 0 < demand[-1]
        assert (np.diff(demand) >= 0).all()

    def test_update_equals_filtering_with_the_same_parameters(self, model):
        y = counts(1, 54)
        before = fit(model, y[:, :48])
        after = before.update(Batch.of(y)).fitted
        assert after.parameters() == before.parameters()
        assert after.residuals().fitted[48] == before.forecast(ahead(before, 1)).mean()[0, 0]
        assert "negative" in before.update(Batch.of([[*y[0], -1]])).reasons[0]

    def test_a_first_demand_can_arrive_by_update(self, model):
        after = fit(model, [[0] * 24]).update(Batch.of([[0] * 24 + [6]])).fitted
        assert after.forecast(ahead(after, 1)).mean() > 0.1

    def test_negative_demand_is_refused(self, model):
        outcome = attempt(model, Batch.of([[1, -2, 0, 1], DEMAND]))
        assert "-2" in outcome.reasons[0]
        assert outcome.ok[1]


def test_count_refuses_fractions_and_croston_takes_them():
    assert "2.5" in attempt(Count(), Batch.of([[1, 2.5]])).reasons[0]
    small, large = forecast(Croston(), [np.array(DEMAND) * 1e-9, DEMAND]).quantile(0.9)
    assert_allclose(small * 1e9, large)


def test_count_recovers_the_dispersion_and_has_normal_shocks():
    y = counts(1, 4000, rate=2, dispersion=3)
    fitted = fit(Count(), y)
    assert fitted.dispersion[0] == pytest.approx(3, abs=0.25)
    assert stats.kstest(fitted.residuals().shocks, "norm").pvalue > 0.01
    size = fitted.residuals().fitted / (fitted.dispersion - 1)
    expected = stats.nbinom.logpmf(y[0], size, 1 / fitted.dispersion).sum()
    assert fitted.describe().log_likelihood[0] == pytest.approx(expected)


@pytest.mark.parametrize("rate", [0.2, 1, 20])
def test_lead_time_totals_have_the_variance_of_a_local_level(rate):
    fitted = fit(Count(alpha=0.15, dispersion=2), counts(1, 100, rate))
    future = ahead(fitted, 12, paths=40_000)
    totals = fitted.paths(future)[0].sum(axis=0)
    assert_array_equal(totals, totals.round())
    expected = fitted.forecast(future).variance()[0, 0] * ((1 + 0.15 * np.arange(12)) ** 2).sum()
    assert totals.std() == pytest.approx(np.sqrt(expected), rel=0.1)


@pytest.mark.parametrize("build", [lambda: TSB(beta=2), lambda: Count(dispersion=0.5)])
def test_bad_settings(build):
    with pytest.raises(InputError, match="must be from"):
        build()


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 50, 1e12, np.nan]), max_size=30),
    st.sampled_from([*MODELS, TSB(alpha=1, beta=1), Count(alpha=0)]),
)
def test_forecasts_are_sane(y, model):
    fitted = fit(model, [[*y, 0]])
    future = ahead(fitted, 4, paths=20)
    quantiles = fitted.forecast(future).quantile([0.01, 0.5, 0.99])
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles, prepend=0) >= 0).all()
    assert (fitted.paths(future, bootstrap=True) >= 0).all()


def test_count_beats_ets_and_naive_on_car_parts(shared):
    sales = pl.read_csv(shared / "carparts.csv").group_by("Part", maintain_order=True).agg("Sales")
    y = np.array([one for one in sales["Sales"].to_list()[::5] if len(one) == 51], dtype=float)
    y = y[~np.isnan(y).any(axis=1)]
    count, *others = (
        forecast(model, y[:, :39], 12).crps(y[:, 39:]).mean() for model in (Count(), ETS(), Naive())
    )
    assert count < min(others)
