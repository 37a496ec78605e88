import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fancast import InputError
from fancast.population import AgeTable
from tests.population.country import QUICK, country, demography, forecast, tables

YEAR, AGE = pl.col("Year"), pl.col("Age")


def start(data):
    return data.to_frame().filter(quantity="population", sex="(all)").row(-1)[2:]


def test_net_migration_is_that_which_was_simulated():
    true = tables()["migration"].rename(str.lower)
    both = country().net_migration().join(true, on=["sex", "year", "age"])
    yearly = both.group_by("year").agg(pl.sum("net_migration", "migrants"))
    # Three standard deviations of a year's deaths, whose luck the residual takes in.
    assert yearly["net_migration"].to_numpy() == pytest.approx(
        yearly["migrants"].to_numpy(), abs=400
    )
    young = both.filter(pl.col("age").is_between(1, 40))
    assert (young["net_migration"] - young["migrants"]).abs().mean() < 3


def test_until_sees_nothing_later():
    cut = {
        kind: tables()[kind].filter(2009 + (kind == "population") >= YEAR)
        for kind in ("mortality", "fertility", "population")
    }
    asked, given = demography(until=2009), demography(**cut)
    assert start(asked) == (2010, cut["population"].filter(Year=2010)["Population"].sum())
    assert_frame_equal(asked.to_frame(), given.to_frame())


def test_the_date_of_the_counts_is_found_and_can_be_set():
    assert "at 1 January, which fits the exposure" in country().notes[0]
    december = tables()["population"].with_columns(YEAR - 1)
    assert start(demography(population=december)) == start(country())

    june = tables()["mortality"].select("Year", "Age", "Sex", Population="Exposure")
    found = demography(population=june, until=2010)
    assert "at 30 June" in found.notes[0] and "--population-date" in found.notes[0]
    expected = june.filter(YEAR.is_in([2010, 2011]))["Population"].sum() / 2
    assert start(found) == (2011, pytest.approx(expected, abs=1))
    told = demography(population=june, until=2010, population_date="start")
    assert start(told)[1] == pytest.approx(june.filter(Year=2011)["Population"].sum(), abs=1)


def test_rows_for_both_sexes_are_not_counted_twice():
    given = tables()["population"]
    totals = given.group_by("Year", "Age").agg(Sex=pl.lit("Total"), Population=pl.sum("Population"))
    assert start(demography(population=pl.concat([given, totals]))) == start(country())


@pytest.mark.parametrize("first_known", [2005, 2100])
def test_rates_without_exposure_take_it_from_the_population(first_known):
    rates = AgeTable(tables()["mortality"], "mortality").to_frame()
    rates = rates.with_columns(pl.when(pl.col("year") >= first_known).then("exposure"))
    found, expected = (
        one.to_frame().filter(quantity="life_expectancy")
        for one in (demography(mortality=rates), country())
    )
    assert found["value"].to_numpy() == pytest.approx(expected["value"].to_numpy(), abs=0.05)


def test_tables_close_at_the_lowest_open_age():
    people = tables()["population"].group_by("Year", "Sex", AGE.clip(0, 85)).sum()
    data = demography(population=people)
    assert "ages 0 to 85+" in data.notes[-1] and start(data) == start(country())


def test_fertility_in_groups_of_five():
    grouped = tables()["fertility"].group_by("Year", AGE // 5 * 5).mean()
    found, expected = (
        one.to_frame().filter(quantity="total_fertility_rate")
        for one in (demography(fertility=grouped), country())
    )
    assert found["value"].to_numpy() == pytest.approx(expected["value"].to_numpy(), abs=0.01)


def test_rates_that_end_early_are_forecast_across_the_gap():
    early = tables()["mortality"].filter(YEAR <= 2008)
    assert start(demography(mortality=early))[0] == 2009
    bridged = demography(mortality=early, until=2014).forecast(1, paths=50, **QUICK)
    direct = demography(until=2008).forecast(7, paths=50, **QUICK)
    found, expected = (
        one.to_frame().filter(quantity="life_expectancy", year=2015) for one in (bridged, direct)
    )
    assert_frame_equal(found, expected)


def test_recorded_births_set_the_share_of_boys():
    total = country().to_frame().filter(quantity="births", sex="(all)")
    births = total.select("year", Female=pl.col("value") * 0.45, Male=pl.col("value") * 0.55)
    born = (
        demography(births=births)
        .forecast(1, paths=50, **QUICK)
        .to_frame()
        .filter(quantity="births")
    )
    assert born["mean"][1] / born["mean"][2] == pytest.approx(0.55, abs=0.003)
    with pytest.raises(InputError, match="same place"):
        demography(births=births.with_columns(pl.col("Female", "Male") * 3))


def test_a_missing_count_costs_only_its_years():
    gap = tables()["population"].filter((YEAR != 2000) | (AGE != 40))
    data = demography(population=gap)
    lost = data.net_migration().filter(pl.col("net_migration").is_null())
    assert lost["year"].unique().sort().to_list() == [1999, 2000]
    last, expected = (
        one.to_frame().filter(quantity="population", year=2017)
        for one in (data.forecast(2, paths=100), forecast())
    )
    assert np.allclose(last["median"], expected["median"], rtol=0.002)


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (
            "fertility",
            lambda t: t.with_columns(YEAR + 40),
            "do not overlap.*fertility table covers 2035 to 2054",
        ),
        ("population", lambda t: t.with_columns(YEAR - 40), "do not overlap"),
        (
            "population",
            lambda t: t.filter(YEAR >= 2013),
            "Net migration needs 5 years.*there are 2",
        ),
        (
            "population",
            lambda t: t.group_by("Year", "Sex", AGE // 5 * 5).sum(),
            "age groups, such as 0-4, conflict",
        ),
        ("population", lambda t: t.filter(AGE <= 80), "age groups conflict.*stop at 80"),
        ("mortality", lambda t: t.filter(AGE <= 80), "age groups conflict.*stop at 80"),
        (
            "population",
            lambda t: t.group_by(
                "Year", "Sex", AGE.clip(0, pl.when(YEAR < 2000).then(85).otherwise(100))
            ).sum(),
            "1995 ends with an open group at 85",
        ),
        ("mortality", lambda t: t.filter(AGE >= 20), "ages run from 20"),
        ("mortality", lambda t: t.filter(Sex="female"), "no figures for males"),
        ("mortality", lambda t: t.with_columns(Deaths=0), "are 0"),
        ("mortality", lambda t: t.with_columns(pl.col("Exposure") * 1000), "oldest age is only"),
        ("fertility", lambda t: t.with_columns(pl.col("Fertility") / 100), "children a woman"),
        ("population", lambda t: t.filter(AGE != 40), "lacks males aged 40"),
    ],
)
def test_tables_that_do_not_fit_together(kind, change, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        demography(**{kind: change(tables()[kind])})
    assert f"The {kind} table" in str(refusal.value)


@pytest.mark.parametrize("until", [1900, 2015])
def test_until_needs_a_population_to_start_from(until):
    with pytest.raises(InputError, match=f"1 January {until + 1}"):
        demography(until=until)


def test_tables_that_disagree_on_the_date_are_both_named(shared):
    folder = shared / "demography"
    data = demography(
        mortality=folder / "aus_mortality_1971_2020.csv",
        fertility=folder / "aus_fertility.csv",
        population=folder / "aus_population.csv",
    )
    assert "at 30 June, which fits the exposure in aus_fertility.csv (that in" in data.notes[0]
