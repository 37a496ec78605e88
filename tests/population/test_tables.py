import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fancast import InputError
from fancast.population import AgeTable
from tests.population.country import tables

HMD = """Nowhere, Population size (1-year)\tLast modified: 01 Aug 2024

  Year      Age     Female     Male    Total
  1958        0      10.00    11.00    21.00
  1958        1      12.00        .        .
  1958       2+       5.00     4.00     9.00
  1959-       0      13.00    14.00    27.00
  1959-       1      15.00    16.00    31.00
  1959-      2+       6.00     5.00    11.00
  1959+       0      23.00    24.00    47.00
  1959+       1      25.00    26.00    51.00
  1959+      2+       7.00     8.00    15.00
"""


def people(ages, **columns):
    counts = list(range(1, len(ages) + 1))
    return pl.DataFrame({"Year": 2000, "Age": ages, "Population": counts} | columns)


def test_the_layout_of_the_human_mortality_database(tmp_path):
    (tmp_path / "Population.txt").write_text(HMD)
    frame = AgeTable(tmp_path / "Population.txt", "population").to_frame()
    assert frame.filter(sex="male")["population"].to_list() == [11, None, 4, 24, 26, 8]
    assert frame["sex"].unique(maintain_order=True).to_list() == ["female", "male", "(all)"]


@pytest.mark.parametrize(
    ("file", "kind", "tidy"),
    [
        ("hfd_NORasfrRR.txt", "fertility", "norway_fertility.csv"),
        ("hmd_NOR_Births.txt", "births", "norway_births.csv"),
    ],
)
def test_published_files_equal_their_tidy_copies(shared, file, kind, tidy):
    published = AgeTable(shared / "as_published" / file, kind).between(1900)
    assert_frame_equal(
        published.to_frame(), AgeTable(shared / "demography" / tidy, kind).to_frame()
    )


@pytest.mark.parametrize(
    "ages",
    [
        ["0", "1-4", "5-9", "10+"],
        ["Under 1", "1 to 4 years", "5–9", "10 and over"],
        ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
        [0.0, 1.0, 5.0, 10.0],
    ],
)
def test_ways_of_writing_ages(ages):
    assert AgeTable(people(ages), "population").to_frame()["age"].to_list() == [0, 1, 5, 10]


def test_a_total_over_ages_is_not_an_age():
    frame = AgeTable(people(["0", "1+", "Total"]), "population").to_frame()
    assert frame["population"].to_list() == [1, 2]


def test_row_order_and_library_do_not_matter():
    given = tables()["population"]
    shuffled = AgeTable(given.sample(fraction=1, shuffle=True, seed=1).to_pandas(), "population")
    assert_frame_equal(
        pl.from_pandas(shuffled.to_frame()), AgeTable(given, "population").to_frame()
    )


def test_no_deaths_is_a_rate_of_zero_and_no_exposure_is_no_rate():
    given = people([0, 1, 2], Deaths=[1, 0, 0], Mortality=[0.02, 0.0, 0.0], Population=[48, 40, 0])
    frame = AgeTable(given, "mortality").to_frame()
    assert frame["mortality"].to_list() == [0.02, 0, None]
    assert frame["exposure"].to_list() == [50, 40, 0]


def test_births_by_month_and_region_add_up_over_whole_years():
    months = [f"{year}-{month:02}" for year in (2000, 2001) for month in range(1, 13)][:-1]
    given = pl.DataFrame({"Month": months * 2, "State": np.repeat(["a", "b"], 23), "Births": 10})
    assert AgeTable(given, "births").to_frame()["births"].to_list() == [240, None]
    with pytest.raises(InputError, match="totals beside their parts"):
        AgeTable(given.with_columns(pl.col("State").replace("b", "Total")), "births")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (people(["0-4", "3", "5+"]), "age groups conflict.*0-4"),
        (people(["0-4", "10-14", "15+"]), "age groups conflict.*0-4"),
        (people(["0", "1+", "2"]), r"age groups conflict.*1\+"),
        (people(["0", "old"]), "'old' in column 'Age', row 2 of the data, is not an age"),
        (people([0, 1], Population=[5, -3]), "'-3' in column 'Population', row 2.*negative"),
        (people([0, 1], Population=["5", "many"]), "'many'.*not a number"),
        (people([0, 1], Population=[None, None]), "all are missing"),
        (people([0, 1], Sex=[1, 2]), "not a sex"),
        (people([0, 1], Year=["2000-2004", "2005-2009"]), "not a year"),
        (people([0, 1], Year=[200, 2000]), "mistyped year"),
        (people([0, 0], Region=["a", "b"]), "same year, age and sex.*'Region'"),
        (people([0, 1]).drop("Age"), "no column Age"),
        (people([0]).clear(), "no rows"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(given, cause):
    with pytest.raises(InputError, match=f"^The population table: .*{cause}"):
        AgeTable(given, "population")


@pytest.mark.parametrize("kind", ["mortality", "fertility"])
def test_rates_per_thousand_are_refused(kind):
    rates = AgeTable(tables()[kind], kind).to_frame()
    with pytest.raises(InputError, match="per 1,000"):
        AgeTable(rates.with_columns(pl.col(kind) * 1000), kind)


def test_a_line_of_spaces_is_no_row(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("Year,Age,Sex,Population\n2000,0,female,5\n   \n2000,1,female,6\n")
    assert AgeTable(path, "population").to_frame()["population"].to_list() == [5, 6]
