from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy import stats

from fancast import InputError, population
from fancast.population.cohort_kernels import advance
from tests.population.country import KINDS, country, demography, forecast, tables


def assert_balanced(result):
    for sex in ("female", "male", "(all)"):
        rows = (
            result.paths(sex=sex)
            .with_columns(growth=-pl.col("population").diff(-1).over("path"))
            .drop_nulls()
        )
        assert (rows["growth"] == rows["births"] - rows["deaths"] + rows["net_migration"]).all()
        assert rows["births"].min() >= 0 and rows["deaths"].min() >= 0
    assert result.by_age(quantiles=1e-9)["q1e-09"].min() >= 0


def one_year(before, ratios, migrants, fertility, normals):
    paths = len(normals)
    before = np.tile(np.array(before, np.int32), (paths, 1, 1))
    ratios, migrants = (
        np.broadcast_to(one, before.shape).astype(float, order="C") for one in (ratios, migrants)
    )
    after, flows = np.empty_like(before), np.empty((3, paths, 2), np.int64)
    advance(
        before, ratios, migrants, np.full((paths, 1), fertility), 1, 0.5, normals, after, *flows
    )
    return after, *flows


@pytest.mark.parametrize(
    ("size", "chance"),
    [
        (5, 0.3),
        (30_000, 1e-4),
        (30_000, 5e-4),
        (40, 0.45),
        (60, 0.9),
        (10**6, 0.01),
        (7, 1.0),
        (7, 0.0),
    ],
)
def test_deaths_are_binomial_quantiles(size, chance):
    p = (np.arange(2000) + 0.5) / 2000
    normals = np.tile(stats.norm.ppf(p)[:, None], 9)
    deaths = one_year([[size, 0, 0], [0, 0, 0]], 1 - chance, 0, 0.0, normals)[2][:, 0]
    miss = np.abs(deaths - stats.binom.ppf(p, size, chance))
    assert miss.max() <= 1 and miss.mean() < 0.01


@pytest.mark.parametrize("mean", [0.5, 9, 12, 50_000])
def test_births_are_poisson_quantiles(mean):
    p = (np.arange(2000) + 0.5) / 2000
    normals = np.tile(stats.norm.ppf(p)[:, None], 9)
    births = one_year([[10**6, 10**6, 0], [0, 0, 0]], 1, 0, mean / 10**6, normals)[1].sum(axis=1)
    miss = np.abs(births - stats.poisson.ppf(p, mean))
    assert miss.max() <= 1 and miss.mean() < 0.01


def test_cohorts_age_and_fractions_of_migrants_are_not_lost():
    normals = np.random.default_rng(0).standard_normal((4000, 9))
    after, _, _, net = one_year([[5, 6, 7], [1, 2, 3]], 1, 0.2, 0.0, normals)
    assert after.mean(axis=0) == pytest.approx(np.array([[0, 5, 13], [0, 1, 5]]) + 0.2, abs=0.03)
    assert set(net.sum(axis=1)) == {1, 2}


@given(st.integers(0, 1000), st.floats(0, 1), st.floats(-50, 50))
def test_a_year_balances_whatever_the_rates(seed, ratio, migrants):
    random = np.random.default_rng(seed)
    before = random.integers(0, 20, (2, 3))
    after, births, deaths, net = one_year(
        before, ratio, migrants, 0.3, random.standard_normal((20, 9))
    )
    assert after.min() >= 0 and deaths.min() >= 0
    assert (after.sum(axis=2) == before.sum(axis=1) + births - deaths + net).all()


def test_the_accounts_balance_in_every_path():
    assert_balanced(forecast())
    assert (
        forecast().people(2027).sum(axis=(1, 2))
        == forecast().paths().filter(year=2027)["population"].to_numpy()
    ).all()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_town_of_800(seed):
    people = tables(800, seed)["population"].filter(pl.col("Age") <= 97)
    result = demography(800, seed, population=people).forecast(20, paths=200)
    assert_balanced(result)
    frame = result.to_frame()
    assert np.isfinite(frame.drop("quantity", "sex").to_numpy()).all()
    life = frame.filter(quantity="life_expectancy", sex="(all)", year=2015)
    truth = forecast().to_frame().filter(quantity="life_expectancy", sex="(all)", year=2015)
    assert life["median"].item() == pytest.approx(truth["median"].item(), abs=4)
    # Some 200 deaths in all leave life expectancy uncertain by a year or so.
    assert 2 < (life["hi95"] - life["lo95"]).item() < 12


def test_the_forecast_holds_what_the_country_went_on_to_do():
    ahead = demography(until=2009).forecast(5, paths=400).to_frame()
    both = ahead.join(country().to_frame(), on=["quantity", "sex", "year"])
    assert both["value"].is_between(both["lo95"], both["hi95"]).mean() > 0.9
    people = both.filter(quantity="population")
    assert ((people["hi95"] - people["lo95"]) / people["value"]).max() < 0.03


def test_the_seed_decides_and_the_horizon_does_not():
    short = country().forecast(3, paths=400, seed=1)
    assert (short.people(2018) == forecast().people(2018)).all()
    assert (country().forecast(3, paths=400, seed=2).people(2018) != short.people(2018)).any()


def test_a_component_is_fitted_as_if_it_were_alone():
    table = population.AgeTable(tables()["fertility"], "fertility")
    together, apart = (
        population.Functional(models, components=3).fit(table).forecast(2).to_frame()
        for models in ("arima(1,1,0)", ["arima(1,1,0)"] * 3)
    )
    assert_frame_equal(together, apart, check_exact=True)


def test_indicators_follow_from_the_people():
    people, row = (
        forecast().people(2020)[0].sum(axis=0),
        forecast().paths().filter(path=1, year=2020),
    )
    assert row["old_age_dependency"].item() == people[65:].sum() / people[15:65].sum()
    median = np.interp(people.sum() / 2, np.cumsum(people), np.arange(1, 102))
    assert row["median_age"].item() == pytest.approx(median)
    by_age = forecast().by_age(2020).filter(sex="male")
    assert by_age["mean"].to_numpy() == pytest.approx(forecast().people(2020)[:, 1].mean(axis=0))


def test_probabilities_count_paths():
    paths = forecast().paths().drop_nulls()
    limit = paths["net_migration"].quantile(0.9)
    chances = forecast().probability("net_migration", above=limit).row(-1, named=True)
    over = paths.filter(pl.col("net_migration") > limit)
    assert chances["probability"] == len(over.filter(year=2026)) / 400
    assert chances["by_then"] == over["path"].n_unique() / 400 > chances["probability"]


def test_a_pension_age_changes_only_the_dependency_ratio():
    later = forecast().scenario(pension_age={2017: 65, 2021: 67})
    people = forecast().people(2018)[0].sum(axis=0)
    old = people[66:].sum() + people[65] / 2
    assert later.paths().filter(path=1, year=2018)["old_age_dependency"].item() == old / (
        people[15:].sum() - old
    )
    changed = later.difference(forecast()).to_frame().filter(pl.col("mean") != 0)
    assert set(changed["quantity"]) == {"old_age_dependency"} and changed["year"].min() == 2018


def test_a_cap_holds_and_leaves_other_paths_exactly_as_they_were():
    before = forecast().paths().drop_nulls()
    cap = before["net_migration"].quantile(0.9)
    capped = forecast().scenario(migration_cap=cap)
    assert capped.paths()["net_migration"].max() == cap
    untouched = pl.col("path").is_in(
        before.filter(pl.col("net_migration").max().over("path") < cap - 1)["path"].implode()
    )
    assert 0 < len(before.filter(untouched)) < len(before)
    assert_frame_equal(capped.paths().filter(untouched), forecast().paths().filter(untouched))


def test_scenarios_share_their_random_numbers():
    gaps = forecast().scenario(migration_scale=0.5).difference(forecast()).paths().filter(year=2015)
    before = forecast().paths().filter(year=2015)
    assert (gaps["net_migration"] + before["net_migration"] / 2).abs().max() <= 2
    # Independent draws of about 18,000 deaths would differ by about 190.
    assert gaps["deaths"].std() < 15 and (gaps["life_expectancy"] == 0).all()


@cache
def few_paths():
    return country().forecast(12, paths=30)


@settings(max_examples=4)
@given(st.floats(0, 10), st.floats(0, 10), st.floats(0, 10))
def test_extreme_scenarios_still_balance(migration, fertility, mortality):
    assert_balanced(
        few_paths().scenario(
            migration_scale=migration, fertility_scale=fertility, mortality_scale=mortality
        )
    )


def test_other_component_models():
    result = country().forecast(
        2, paths=50, mortality=population.LeeCarter(), migration=population.Functional("mean")
    )
    assert result.fits["mortality"].summary()["form"].to_list() == ["Drift", "Drift"]
    assert_balanced(result)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: country().forecast(0), "horizon"),
        (lambda: country().forecast(100, paths=100_000), "past the limit"),
        (lambda: country().forecast(fertility=population.LeeCarter()), "not a model of fertility"),
        (lambda: forecast().scenario(pension_age=10), "pension age"),
        (lambda: forecast().scenario(migration_cap=-1), "migration cap"),
        (lambda: forecast().probability("people", above=1), "one of population"),
        (
            lambda: forecast().probability("total_fertility_rate", above=1, sex="male"),
            "sex must be",
        ),
        (lambda: forecast().by_age(2050), "from 2015 to 2027"),
        (lambda: forecast().difference(country().forecast(1, paths=5)), "same data and random"),
    ],
)
def test_refusals(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()


def test_australia_is_within_the_published_intervals(shared):
    files = {kind: shared / "demography" / f"aus_{kind}.csv" for kind in KINDS}
    data = population.Demography(**files, until=2003)
    assert "at 30 June" in data.notes[0]
    last = data.forecast(20, paths=500).to_frame().filter(year=2023)
    for quantity, sex, low, high in (
        ("life_expectancy", "female", 83.8, 88.4),
        ("life_expectancy", "male", 80.3, 85.2),
        ("total_fertility_rate", "(all)", 1.18, 2.55),
    ):
        assert low < last.filter(quantity=quantity, sex=sex)["median"].item() < high
