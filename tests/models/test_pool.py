from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fancast as fc
from fancast.models.catalogue import parse_model
from tests.panels import monthly, monthly_frame, numbers, path_array, seasonal_values, shop

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

LOGGED = fc.Transformed(fc.Naive(), fc.Log())
WITH_A_NEGATIVE = {"good": seasonal_values(0), "bad": [*seasonal_values(1), -4]}


def test_quantiles_are_those_of_the_average_cdf():
    members = [fc.Naive(), fc.Mean()]
    pooled = fc.forecast(shop(1), 5, fc.Pool(members, weights=[3, 1])).to_frame()
    own = [fc.forecast(shop(1), 5, member).to_frame() for member in members]
    sds = [(one["hi95"] - one["mean"]) / stats.norm.ppf(0.975) for one in own]
    for column, p in [("lo95", 0.025), ("median", 0.5), ("hi80", 0.9)]:
        first, second = (stats.norm.cdf(pooled[column], own[k]["mean"], sds[k]) for k in (0, 1))
        assert_allclose(0.75 * first + 0.25 * second, p, rtol=1e-9)
    assert_allclose(pooled["mean"], 0.75 * own[0]["mean"] + 0.25 * own[1]["mean"])


def test_each_path_follows_one_member():
    line = monthly({"line": np.arange(1000.0, 1400, 10)})
    paths = path_array(
        fc.forecast(line, 30, fc.Pool([fc.Drift(), fc.Mean()], weights=[0.3, 0.7])), 1000
    )[0]
    on_line = np.isclose(paths, np.arange(1400, 1700, 10), rtol=1e-9, atol=0)
    assert_array_equal(on_line.any(axis=1), on_line.all(axis=1))
    assert abs(on_line[:, 0].sum() - 300) <= 1
    assert 0.2 < on_line[:200, 0].mean() < 0.4


def test_two_failed_members_are_left_out_and_the_rest_reweighted():
    pool = fc.Pool([LOGGED, fc.Count(), fc.Drift(), fc.Mean()], weights=[5, 1, 3, 1])
    with pytest.warns(fc.FancastWarning, match="count is left out"):
        fit = fc.fit(monthly(WITH_A_NEGATIVE), pool)
    good, bad = fit.summary().iter_rows(named=True)
    assert good["form"].startswith("0.50 Naive") and not good["message"]
    assert (bad["status"], bad["form"]) == ("ok", "0.75 Drift; 0.25 Mean")
    assert "naive is left out: It holds the value -4" in bad["message"]
    rest = fc.forecast(
        monthly(WITH_A_NEGATIVE), 4, fc.Pool([fc.Drift(), fc.Mean()], weights=[3, 1])
    )
    assert_allclose(numbers(fit.forecast(4).to_frame())[4:], numbers(rest.to_frame())[4:])


def test_a_series_fails_if_every_member_does():
    summary = fc.fit(monthly(WITH_A_NEGATIVE), fc.Pool([LOGGED, fc.Count()])).summary()
    assert summary["status"].to_list() == ["ok", "failed"]
    assert summary["message"][1].startswith("Every member failed.")


def test_a_member_that_cannot_take_an_update_is_left_out():
    fit = fc.fit(shop(1), fc.Pool([LOGGED, fc.Drift()]))
    moved = fit.update(monthly_frame({"item 0": [-1]}, start=date(2021, 1, 1))).summary()
    assert moved["form"][0] == "Drift" and "naive is left out" in moved["message"][0]


def test_a_member_with_no_weight_is_not_remarked_on():
    summary = fc.fit(
        monthly(WITH_A_NEGATIVE), fc.Pool([LOGGED, fc.Drift()], weights=[0, 1])
    ).summary()
    assert summary.select("form", "message").rows() == [("Drift", "")] * 2


def test_tables_name_the_members():
    fit = fc.fit(shop(1), fc.Pool([fc.Drift(), fc.Mean(), fc.Drift()], weights=[1, 2, 1]))
    terms = dict(fit.parameters().select("term", "estimate").rows())
    assert [terms[f"{name}.weight"] for name in ("drift 1", "mean", "drift 2")] == [0.25, 0.5, 0.25]
    assert fit.candidates()["form"].to_list() == ["Drift", "Mean", "Drift"]


def test_is_read_from_its_name():
    expected = fc.Pool([fc.ETS("A", "N", "N"), fc.Theta()], weights=[2, 1])
    assert parse_model("pool(ets(A,N,N), theta, weights=[2, 1])") == expected


@pytest.mark.parametrize("weights", [[1], [0, 0], [1, -1], [1, np.nan], "ab", [[1], [1, 2]]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(fc.InputError, match="weight"):
        fc.Pool([fc.Naive(), fc.Mean()], weights=weights)


@pytest.mark.parametrize("models", [[], fc.Naive(), [3], [fc.Naive]])
def test_bad_members_are_refused(models):
    with pytest.raises(fc.InputError):
        fc.Pool(models)
