"""Reconciled distributions and paths, and hierarchies that are awkward."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import fancast as fc
from fancast import _arrays
from fancast.reconcile import joint
from tests.reconcile import made_up
from tests.reconcile.made_up import (
    ALL,
    METHODS,
    STRUCTURE,
    assert_adds_up,
    matrix,
    panel,
    reconciled,
    sales,
    towns,
)

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


@pytest.fixture(scope="module")
def whole():
    return panel(sales()).aggregate(STRUCTURE)


@pytest.fixture(scope="module")
def normal(whole):
    return fc.forecast(whole, 4, "ets")


@pytest.fixture(scope="module")
def skewed(whole):
    return fc.fit(whole, fc.Transformed(fc.Naive(), fc.BoxCox(0))).forecast(4, paths=400)


def sds(table):
    return (matrix(table, "hi95") - matrix(table, "lo95")) / (2 * norm.ppf(0.975))


def paths(forecast, count):
    """Shaped (series, paths, steps)."""
    return matrix(forecast.paths(count), "Sales").reshape(-1, count, forecast.horizon)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("base", ["normal", "skewed"])
def test_means_paths_and_totals_add_up(method, base, request):
    result = reconciled(request.getfixturevalue(base), method)
    assert_adds_up(result.to_frame())
    assert_adds_up(result.paths(7), "Sales")
    running = result.cumulative().to_frame()
    np.testing.assert_allclose(matrix(running), matrix(result.to_frame()).cumsum(axis=1))


@pytest.mark.parametrize("method", ["ols", "wls-structural", "wls-variance"])
def test_normal_forecasts_have_the_dense_variance(whole, method):
    fit = fc.fit(whole, "drift")
    table, errors = fit.forecast(3).to_frame(), matrix(fit.residuals(), "residual")[:, 1:]
    sums, _ = made_up.summing(table)
    weights = {"ols": 1 + 0 * sums[:, 0], "wls-structural": sums.sum(1)}
    rule = made_up.projection(sums, np.diag(weights.get(method, (errors**2).mean(axis=1))))
    covariances = [np.outer(sd, sd) * np.corrcoef(errors) for sd in sds(table).T]
    expected = np.sqrt([np.diag(rule @ one @ rule.T) for one in covariances]).T
    np.testing.assert_allclose(sds(fit.forecast(3).reconcile(method).to_frame()), expected)


@pytest.mark.parametrize("method", ["mint-shrink", "middle-out"])
@pytest.mark.parametrize("model", ["ets", "ets(M,N,M)", "arima(1,1,1)"])
def test_formulas_agree_with_paths(whole, method, model):
    result = reconciled(fc.forecast(whole, 4, model), method)
    draws = paths(result, 4000)
    np.testing.assert_allclose(draws.std(axis=1), sds(result.to_frame()), rtol=0.05)
    totals = sds(result.cumulative().to_frame())
    np.testing.assert_allclose(draws.cumsum(axis=2).std(axis=1), totals, rtol=0.05)


@pytest.mark.parametrize("bootstrap", [False, True])
def test_a_total_of_correlated_leaves_has_its_true_spread(bootstrap):
    # Shrunk correlations, or none, would make it far too narrow.
    random = np.random.default_rng(1)
    noise = 0.3 * random.normal(size=60) + random.normal(size=(150, 60))
    whole = towns({f"t{row}": 50 + one for row, one in enumerate(noise)}).aggregate("Town")
    result = fc.fit(whole, "mean").forecast(1, bootstrap=bootstrap, paths=2000).reconcile()
    assert sds(result.to_frame())[0, 0] == pytest.approx(noise.sum(axis=0).std(), rel=0.1)


def test_intervals_cover():
    whole = panel(sales(120, seed=3)).aggregate(STRUCTURE)
    tested = fc.backtest(whole, "mean", horizon=20, step=20, origins=4).map(fc.Forecast.reconcile)
    assert 74 < tested.accuracy()["coverage80"].item() < 86


@pytest.mark.parametrize("method", METHODS)
def test_non_negative_paths(method):
    frame = sales(level=1).with_columns(pl.col("Sales").clip(0))
    base = fc.fit(panel(frame).aggregate(STRUCTURE), "ets").forecast(3, paths=300)
    assert reconciled(base, method).paths(50)["Sales"].min() < 0
    result = reconciled(base, method, non_negative=True)
    assert_adds_up(table := result.paths(50), "Sales")
    assert table["Sales"].min() == 0
    if method == "bottom-up":
        # Cutting at zero has not raised the means.
        expected = base.reconcile(method).to_frame()["mean"]
        np.testing.assert_allclose(result.to_frame()["mean"], expected)


def test_non_negative_by_default_if_declared_or_kept():
    frame = sales(level=1).with_columns(pl.col("Sales").clip(0).round())
    for model, lower in (("naive", 0), ("count", None)):
        base = fc.fit(panel(frame, lower=lower).aggregate(STRUCTURE), model).forecast(2)
        assert base.reconcile().paths(300)["Sales"].min() == 0
        assert base.reconcile(non_negative=False).paths(300)["Sales"].min() < 0


def test_paths_do_not_depend_on_memory_or_horizon(whole, monkeypatch):
    fit = fc.fit(whole, "pool(ets, naive)")
    expected = paths(fit.forecast(4).reconcile(non_negative=True), 200)
    simulations, start = [], joint.Simulation.__init__
    monkeypatch.setattr(joint.Simulation, "__init__", lambda *a: simulations.append(start(*a)))
    monkeypatch.setattr(joint, "MOST_KEPT", 0)
    monkeypatch.setattr(_arrays, "BLOCK_SIZE", 2000)
    got = paths(fit.forecast(3).reconcile(non_negative=True), 200)
    np.testing.assert_allclose(got, expected[..., :3], rtol=1e-10)
    assert len(simulations) == 1


def test_seeds(skewed):
    result = skewed.reconcile()
    assert result.paths(3, seed=1).equals(skewed.reconcile().paths(3, seed=1))
    assert not result.paths(3, seed=1).equals(result.paths(3, seed=2))


def test_limits_on_memory(skewed, monkeypatch):
    monkeypatch.setattr(joint, "MOST_HELD", 4 * 47 * 250)
    with pytest.warns(fc.FancastWarning, match="250 paths and not 400"):
        result = skewed.reconcile()
    assert_adds_up(result.to_frame())
    with pytest.raises(fc.InputError, match="room for 250 paths"):
        result.paths(300)
    monkeypatch.setattr(joint, "MOST_HELD", 1000)
    with pytest.raises(fc.InputError, match="too many to simulate"):
        skewed.reconcile()


def noise(length, seed=0):
    return np.random.default_rng(seed).uniform(5, 15, length)


AWKWARD = {
    "all-zero leaf": lambda: towns({"a": noise(20), "b": noise(20, 1), "c": np.zeros(20)}),
    "all zeros": lambda: towns({"a": np.zeros(20), "b": np.zeros(20)}),
    "only child": lambda: towns({"a": noise(20)}),
    "identical": lambda: towns({"a": noise(20), "b": noise(20), "c": noise(20)}),
    "alternating": lambda: towns({"a": [1, 3] * 10, "b": [1, 3] * 10}),
    "constant total": lambda: towns({"a": noise(20), "b": 20 - noise(20)}),
    "wide": lambda: towns({f"t{seed}": noise(18, seed) for seed in range(300)}),
    "new leaf": lambda: towns({"a": noise(20), "b": noise(20, 1), "c": [4]}, {"c": 19}),
    "one date": lambda: towns({"a": [3], "b": [4]}, every="month"),
    "gaps": lambda: towns({"a": [*noise(9), None, *noise(10)], "b": [*noise(19, 1), None]}),
    "far apart": lambda: towns({"a": 1e12 * noise(20), "b": 1e-9 * noise(20, 1)}),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("model", ["ets", "naive"])
def test_awkward_hierarchies(case, model):
    base = fc.fit(AWKWARD[case]().aggregate("Town"), model).forecast(3, paths=200)
    for method in ("mint-shrink", "top-down", "ols"):
        for non_negative in (False, True):
            table = base.reconcile(method, non_negative=non_negative).to_frame()
            assert_adds_up(table)
            assert (table["lo95"] <= table["hi95"]).all()
            assert table["mean"].abs().max() <= 2 * base.to_frame()["mean"].abs().max()


def test_regularising_is_reported():
    with pytest.warns(fc.FancastWarning, match="c: It shows no error"):
        result = fc.forecast(AWKWARD["all-zero leaf"]().aggregate("Town"), 2, "ets").reconcile()
    assert result.to_frame().filter(Town="c").select("mean", "hi95").rows() == [(0, 0)] * 2
    with pytest.warns(fc.FancastWarning, match="singular"):
        fc.forecast(AWKWARD["alternating"]().aggregate("Town"), 2, "naive").reconcile()


def test_a_failed_series_stays_in_its_totals():
    data = towns({"a": 100 + noise(30), "b": [0, *(50 + noise(29, 1))]})
    base = fc.forecast(data.aggregate("Town"), 2, "ets(M,N,N)")
    assert "b" not in base.to_frame()["Town"]
    with pytest.warns(fc.FancastWarning, match="b: .* stands in"):
        result = base.reconcile("bottom-up")
    assert_adds_up(result.paths(5), "Sales")
    assert result.to_frame()["mean"][0] == pytest.approx(170, abs=7)


def test_a_backtest_from_before_a_leaf_began():
    whole = towns({"a": noise(30), "b": noise(30, 1), "c": noise(4)}, {"c": 26}).aggregate("Town")
    tested = fc.backtest(whole, ["naive", "mean"], horizon=2, origins=5).map(fc.Forecast.reconcile)
    counts = [one.to_frame()["Town"].n_unique() for one in tested.forecasts]
    assert counts == [3, 3, 3, 4, 4]
    for forecast in tested.forecasts:
        assert_adds_up(forecast.to_frame().filter(model="mean"))
    assert tested.accuracy(by="level")["level"].to_list()[::2] == ["Total", "Town"]


def test_a_saved_fit_and_a_branch(whole, tmp_path):
    fc.fit(whole.select(State="A"), "ets").save(tmp_path / "fit.fancast")
    base = fc.load(tmp_path / "fit.fancast").forecast(2)
    assert_adds_up(base.reconcile().to_frame())
    assert_adds_up(base.reconcile("top-down").to_frame())


def test_across_a_clock_change():
    times = pl.datetime_range(
        pl.datetime(2021, 3, 20), pl.datetime(2021, 3, 27, 22), "1h", time_zone="CET", eager=True
    )
    frames = [
        pl.DataFrame({"Town": town, "Month": times, "Sales": noise(len(times), seed)})
        for seed, town in enumerate("ab")
    ]
    result = fc.forecast(panel(pl.concat(frames)).aggregate("Town"), 26, "snaive").reconcile()
    assert_adds_up(result.to_frame())
    assert_adds_up(result.paths(3), "Sales")
    assert_adds_up(result.totals("day").to_frame())


def test_probability_and_random_lead_time(skewed):
    result = skewed.reconcile()
    median = result.to_frame()["median"][0]
    assert result.probability(above=median)["probability"][0] == pytest.approx(0.5)
    assert_adds_up(result.cumulative({1: 0.5, 3: 0.5}).to_frame())


def test_refusals(whole, normal):
    for attempt, message in [
        (lambda: fc.forecast(panel(sales()), 2, "naive").reconcile(), "not a hierarchy"),
        (lambda: normal.reconcile("mint"), "must be one of"),
        (lambda: normal.reconcile("middle-out"), "needs the level"),
        (lambda: normal.reconcile("middle-out", middle_level="Shop"), "no level 'Shop'"),
        (lambda: normal.reconcile(middle_level="State"), "Only middle-out"),
        (lambda: normal.reconcile(non_negative="yes"), "True, False or None"),
        (lambda: normal.reconcile().reconcile(), "already reconciled"),
        (lambda: normal.cumulative().reconcile(), "Reconcile first"),
        (lambda: fc.forecast(whole.select(Town=ALL), 2, "naive").reconcile(), "no bottom series"),
        (lambda: fc.forecast(whole.select([0, 13, 14]), 2, "naive").reconcile(), "not the sum"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            attempt()


def test_an_update_of_some_series_only(whole):
    train, test = whole.split(last=2)
    fit = fc.fit(train, "naive").update(test.select(State="C"))
    with pytest.raises(fc.InputError, match="start together"):
        fit.forecast(2).reconcile()
