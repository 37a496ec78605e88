import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.browser import visit
from tests.population.country import KINDS, forecast, tables


@pytest.fixture
def population(fancast):
    for kind in KINDS:
        tables()[kind].write_csv(f"{kind}.csv")
    files = [word for kind in KINDS for word in (f"--{kind}", f"{kind}.csv")]
    return lambda *more: fancast("population", *files, "--horizon", 12, "--paths", 400, *more)


def test_it_prints_what_python_gives(population):
    run = population("--seed", 1, "--by-age", "ages.csv")
    assert run.out.startswith("quantity,sex,year,mean,median,lo80,hi80,lo95,hi95\n")
    assert_frame_equal(run.table, forecast().to_frame())
    assert_frame_equal(pl.read_csv("ages.csv"), forecast().by_age())
    assert "population.csv are taken to be at 1 January" in run.err


def test_a_scenarios_difference(population):
    options = ["--pension-age", 70, "--difference", "--horizon", 2, "--paths", 20]
    assert population(*options, "--output", "gap.parquet").out == ""
    gap = pl.read_parquet("gap.parquet")
    assert (gap.filter(quantity="old_age_dependency")["hi95"] < 0).all()
    assert (gap.filter(quantity="population")["hi95"] == 0).all()


def test_a_terminal_gets_a_block_for_each_quantity(population, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = population("--horizon", 2, "--paths", 20).out.splitlines()
    people = tables()["population"].filter(Year=2015)["Population"].sum()
    assert lines[0] == "population / (all)" and lines[2].split()[:2] == ["2015", f"{people:,}"]
    assert "life_expectancy / male" in lines


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--difference"], "needs a scenario"),
        (["--until", 2030], "population.csv: "),
        (["--population-date", "june"], "start, middle, end"),
        (["--mortality", "absent.csv"], "absent.csv"),
        (["--mortality", "fertility.csv"], "fertility.csv: It needs a column Mortality"),
        (["--births", "empty.csv"], "empty.csv: The file is empty"),
        (["--births", "doubtful.csv"], "Write the numbers with a decimal point"),
        (["--output", "fertility.csv"], "is an input"),
        (["--report", "page.pdf"], ".html"),
        (["--pension-age", 200, "--report", "page.html"], "pension age"),
    ],
)
def test_bad_input_is_refused_before_any_output(population, arguments, cause):
    Path("empty.csv").touch()
    Path("doubtful.csv").write_text("Year\tBirths\n2000\t1,234\n2001\t1,345")
    run = population(*arguments)
    assert (run.status, run.out) == (2, "") and cause in run.err
    assert not list(Path().glob("page.*"))


def test_what_was_assumed_about_a_file_is_said(population):
    Path("fertility.csv").write_text(tables()["fertility"].write_csv(separator=";"))
    run = population("--horizon", "1 year", "--paths", 5)
    assert run.status == 0 and "In fertility.csv: Columns are separated by semicolons" in run.err


def test_the_report_of_a_scenario(population):
    assert population("--seed", 1, "--pension-age", 67, "--report", "page.html").status == 0
    with visit("page.html") as seen:
        seen.assert_clean()
        assert seen.page.inner_text("h1") == "Population forecast to 2027"
        assert "a pension age of 67" in seen.page.inner_text(".note")
        median = (
            forecast()
            .scenario(pension_age=67)
            .to_frame()
            .filter(quantity="old_age_dependency")["median"][-1]
        )
        assert f"{median:.3f}" in seen.page.locator(".big").all_inner_texts()
        names = [one.get_attribute("aria-label") for one in seen.page.locator("svg").all()]
    assert [name for name in names if "difference" in name] == [
        "Old-age dependency ratio: the difference"
    ]
    for part in (
        "pyramid for 2027",
        "Male death rates",
        "Births per woman",
        "Sex gap 1",
        "Median age",
    ):
        assert any(part in name for name in names)


def test_norway_as_published(fancast, shared):
    run = fancast(
        "population",
        *("--mortality", shared / "demography/norway_mortality.csv"),
        *("--fertility", shared / "as_published/hfd_NORasfrRR.txt"),
        *("--population", shared / "demography/norway_population.csv"),
        *("--births", shared / "as_published/hmd_NOR_Births.txt"),
        *("--until", 2000, "--horizon", 2, "--paths", 100),
    )
    counted = pl.read_csv(shared / "demography/norway_population.csv", infer_schema_length=None)
    totals = [counted.filter(Year=year, Sex="Total")["Population"].sum() for year in (2001, 2002)]
    people = run.table.filter(quantity="population", sex="(all)")["median"]
    assert people[0] == totals[0] and people[1] == pytest.approx(totals[1], rel=0.002)


def test_help_is_light():
    code = (
        "import sys, fancast.population; from fancast.cli.main import main;"
        "assert main(['population', '--help']) == 0;"
        "assert not {'polars', 'numba', 'numpy'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0 and "--mortality FILE" in run.stdout, run.stderr
