import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fancast as fc
from tests.panels import numbers, path_array, seasonal_values, shop

Y = seasonal_values()
SIGMA = np.sqrt(np.mean(np.diff(Y) ** 2))


@pytest.fixture(scope="module")
def walk():
    return fc.forecast(Y, 6, fc.Naive())


def total_of_walk(steps):
    return stats.norm(steps * Y[-1], SIGMA * np.sqrt(steps * (steps + 1) * (2 * steps + 1) / 6))


def test_levels_are_labelled_and_nested(walk):
    table = walk.to_frame(levels=[97.5, 50, 80])
    assert table.columns[-6:] == ["lo50", "hi50", "lo80", "hi80", "lo97.5", "hi97.5"]
    assert table["hi97.5"][0] == pytest.approx(stats.norm.ppf(0.9875, Y[-1], SIGMA))
    assert table["lo50"][3] == pytest.approx(stats.norm.ppf(0.25, Y[-1], 2 * SIGMA))


@pytest.mark.parametrize("level", [-10, 0, 1, 100, 130, float("nan"), "80"])
def test_impossible_levels_are_refused(walk, level):
    with pytest.raises(fc.InputError, match="level"):
        walk.to_frame(levels=[level])


def test_a_fraction_is_not_taken_for_a_level(walk):
    with pytest.raises(fc.InputError, match="give the level 95"):
        walk.to_frame(levels=[0.95])
    with pytest.raises(fc.InputError, match="probability"):
        walk.to_frame(quantiles=[99])


def test_probabilities(walk):
    normal = stats.norm(Y[-1], SIGMA * np.sqrt(np.arange(1, 7)))
    assert_allclose(walk.probability(above=80)["probability"], normal.sf(80))
    assert_allclose(walk.probability(below=80)["probability"], normal.cdf(80))
    between = walk.probability(above=60, below=80)["probability"]
    assert_allclose(between, normal.cdf(80) - normal.cdf(60))
    with pytest.raises(fc.InputError, match="two tails"):
        walk.probability(above=80, below=60)


def test_running_totals_keep_the_correlation_between_steps(walk):
    table = walk.cumulative().to_frame()
    assert_allclose(table["hi95"], total_of_walk(np.arange(1, 7)).ppf(0.975))
    assert walk.cumulative(4).to_frame().equals(table[3])


def test_a_reorder_point_over_a_random_lead_time(walk):
    chances = {2: 0.25, 4: 0.5, 6: 0.25}
    total = walk.cumulative(chances)

    def cdf(x):
        return sum(chance * total_of_walk(steps).cdf(x) for steps, chance in chances.items())

    row = total.to_frame(quantiles=[0.9]).row(0, named=True)
    assert row["q0.9"] == pytest.approx(optimize.brentq(lambda x: cdf(x) - 0.9, 0, 5000))
    assert row["mean"] == pytest.approx(4 * Y[-1])
    assert stats.kstest(path_array(total, 3000).ravel(), cdf).pvalue > 0.01
    with pytest.raises(fc.InputError, match="add up to 1"):
        walk.cumulative({2: 0.5, 3: 0.2})
    with pytest.raises(fc.InputError, match="from 1 to 6"):
        walk.cumulative(7)


def test_totals_without_a_formula_come_from_the_paths():
    forecast = fc.forecast(shop(2), 5, fc.Transformed(fc.Naive(), fc.Log()), paths=500)
    summed = path_array(forecast, 500).cumsum(axis=2)
    assert_allclose(forecast.cumulative().to_frame()["mean"], summed.mean(axis=1).ravel())


def test_the_bootstrap_draws_only_errors_that_were_seen():
    steps = np.tile([1.0, 1, 1, -3], 10)
    forecast = fc.forecast(np.cumsum([50, *steps]), 1, fc.Naive(), bootstrap=True)
    assert set(path_array(forecast, 200).round(9).ravel()) == {47, 51}
    assert forecast.probability(below=48)["probability"].item() == pytest.approx(0.25, abs=0.02)


def test_falling_sales_declared_non_negative_stay_so():
    with pytest.warns(fc.FancastWarning, match="few values"):
        forecast = fc.forecast(fc.Panel([60, 48, 35, 24, 11], lower=0), 6, fc.Drift())
    assert numbers(forecast.to_frame()).min() == path_array(forecast, 100).min() == 0
    assert forecast.cumulative().to_frame()["lo95"].min() >= 0
    assert forecast.probability(below=0)["probability"].max() == 0


def test_absurd_requests_are_refused_with_the_limit(walk):
    with pytest.raises(fc.InputError, match="1,000,000"):
        walk.paths(10**9)
    with pytest.raises(fc.InputError, match="200,000,000"):
        fc.forecast(Y, 90_000, "naive", paths=900_000)
    with pytest.raises(fc.InputError, match="100,000"):
        fc.forecast(Y, 10**9, "naive")


def test_names_stay_text_when_printed():
    frame = pl.DataFrame({"name": "<b>\x1b[31m", "t": range(1, 73), "y": Y})
    fit = fc.fit(fc.Panel(frame, time="t", keys="name"), "naive")
    for shown in (fit, fit.forecast(2)):
        assert "\x1b" not in repr(shown) and "<b>" not in shown._repr_html_()
    assert "\x1b" not in fit.report()
