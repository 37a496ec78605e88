import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fancast.population import AgeTable, life_expectancy, life_table, total_fertility_rate
from tests.population.country import tables


def rates(values, ages=None, **columns):
    ages = range(len(values)) if ages is None else ages
    return pl.DataFrame({"Year": 2000, "Age": ages, "Sex": "female", "Rate": values} | columns)


def test_a_life_table_worked_by_hand():
    # a0 = 0.053 + 2.8 * 0.01 = 0.081, so q0 = 0.01 / 1.00919; q1 = 0.1 / 1.05.
    table = life_table(rates([0.01, 0.1, 0.5]))
    assert table["qx"].to_list() == pytest.approx([0.00990894, 0.0952381, 1], abs=1e-7)
    assert table["Lx"].to_list() == pytest.approx([0.990894, 0.942944, 1.791593], abs=1e-6)
    assert table["ex"].to_list() == pytest.approx([3.725431, 2.761905, 2], abs=1e-6)


@given(st.floats(0.001, 0.3), st.sampled_from([range(40), [0, 1, 5, 10, 15, 20]]))
def test_a_constant_rate_gives_its_reciprocal(rate, ages):
    table = life_table(rates([rate] * len(ages), ages))
    assert table["ex"].to_numpy() == pytest.approx(1 / rate)
    assert table["dx"].sum() == pytest.approx(1)


def test_the_open_group_reaches_down_to_the_last_death():
    table = life_table(rates([0.01, 0.4, 0.0, None], Exposure=[100, 5, 3, 0]))
    assert table["mx"].to_list() == [0.01, 0.25, 0.25, 0.25]


def test_a_small_town_has_finite_life_tables():
    table = life_table(tables(800)["mortality"])
    table = table.filter(pl.col("mx").is_not_null())
    assert table["year"].n_unique() == 20
    assert np.isfinite(table.drop("sex").to_numpy()).all()


def test_grouped_fertility_counts_each_year_of_its_group():
    grouped = rates([0.02, 0.1, 0.08], ["20-24", "25-29", "30-34"])
    assert total_fertility_rate(grouped).row(0) == (2000, pytest.approx(1.0))


def test_norway_and_australia(shared):
    folder = shared / "demography"
    mortality = AgeTable(folder / "norway_mortality.csv", "mortality")
    found = life_expectancy(mortality).filter(
        pl.col("year").is_in([1950, 2019]), pl.col("sex") != "(all)"
    )
    assert found["life_expectancy"].to_list() == pytest.approx(
        [73.2558, 84.6841, 69.9148, 81.1946], abs=1e-3
    )
    for name, year, expected in (
        ("norway", 1967, 2.78454),
        ("norway", 2022, 1.4099),
        ("aus", 1961, 3.5613),
    ):
        total = total_fertility_rate(folder / f"{name}_fertility.csv").filter(year=year)
        assert total["total_fertility_rate"].item() == pytest.approx(expected, abs=1e-4)
