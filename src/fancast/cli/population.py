"""`fancast population`."""

import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import fancast as fc
from fancast.cli.model_options import IntervalOptions, Seed
from fancast.cli.printing import Output, check_outputs, emit, say

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class TableOptions:
    mortality: Annotated[
        str, Option(metavar="FILE", help="Deaths per person, by year, single age and sex.")
    ]
    fertility: Annotated[str, Option(metavar="FILE", help="Births per woman, by year and age.")]
    population: Annotated[str, Option(metavar="FILE", help="People, by year, single age and sex.")]
    births: Annotated[
        str | None,
        Option(metavar="FILE", help="Births by year. Default: from the fertility rates."),
    ] = None
    since: Annotated[
        int | None, Option(metavar="YEAR", help="The first year of rates to use. Default: 1950.")
    ] = None
    until: Annotated[
        int | None,
        Option(
            metavar="YEAR",
            help="The last year of rates to use; the forecast starts on 1 January of the next. "
            "Default: the last year that the files share.",
        ),
    ] = None
    population_date: Annotated[
        str | None,
        Option(
            metavar="WHEN",
            help="When in each year people were counted: start (1 January), middle (30 June) or "
            "end. Default: judged from the exposures.",
        ),
    ] = None


@dataclass(frozen=True)
class ScenarioOptions:
    pension_age: Annotated[
        float | None, Option(metavar="AGE", help="Scenario: old age begins here, not at 65.")
    ] = None
    working_age: Annotated[
        float | None, Option(metavar="AGE", help="Scenario: working life begins here, not at 15.")
    ] = None
    migration_scale: Annotated[
        float | None, Option(metavar="X", help="Scenario: multiply net migration by X.")
    ] = None
    migration_cap: Annotated[
        float | None, Option(metavar="N", help="Scenario: at most N net migrants a year.")
    ] = None
    fertility_scale: Annotated[
        float | None, Option(metavar="X", help="Scenario: multiply the fertility rates by X.")
    ] = None
    mortality_scale: Annotated[
        float | None, Option(metavar="X", help="Scenario: multiply the death rates by X.")
    ] = None


def population(
    *,
    tables: TableOptions,
    horizon: Annotated[str, Option(metavar="YEARS", help="The years to forecast.")] = "30",
    paths: Annotated[int, Option(metavar="N", help="The futures to simulate.")] = 10_000,
    seed: Seed = 0,
    intervals: IntervalOptions,
    scenario: ScenarioOptions,
    difference: Annotated[
        bool, Option("--difference", help="Give the scenario less the forecast without it.")
    ] = False,
    output: Output = None,
    by_age: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the population by age and sex.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a page with charts.")
    ] = None,
) -> None:
    """Forecast a population by age and sex, with intervals."""
    from fancast.population.demography import Demography, checked_size
    from fancast.population.policy import Scenario

    columns = intervals.checked()
    changes = {name: value for name, value in asdict(scenario).items() if value is not None}
    if difference and not changes:
        raise fc.InputError("--difference needs a scenario, such as --pension-age 67.")
    checked_size(horizon, paths)
    files = [tables.mortality, tables.fertility, tables.population, tables.births]
    check_outputs(files, [output, by_age], report=report)

    data = Demography(**asdict(tables))
    Scenario().changed(data._history.population.ages.top, **changes)
    for note in data.notes:
        say(note)
    baseline = data.forecast(horizon, paths=paths, seed=seed)
    forecast = baseline.scenario(**changes) if changes else baseline
    result = forecast.difference(baseline) if difference else forecast
    _emit(result.to_frame(**columns), output)
    if by_age is not None:
        emit(forecast.by_age(**columns), None, by_age)
    if report is not None:
        fc.write_population_report(forecast, report, baseline=baseline if changes else None)
        say(f"Wrote {report}.")


def _emit(frame: "pl.DataFrame", output: Path | None) -> None:
    """At a terminal each quantity gets a block, as millions and ratios share no format."""
    if output is not None or not sys.stdout.isatty():
        emit(frame, None, output)
        return
    first, last = frame["year"].min(), frame["year"].max()
    for (quantity, sex), block in frame.group_by("quantity", "sex", maintain_order=True):
        if sex == "(all)" or quantity == "life_expectancy":
            years = block["year"]
            shown = block.filter((years % 5 == 0) | (years == years[0]) | (years == years[-1]))
            print(f"{quantity} / {sex}")
            emit(shown.drop("quantity", "sex"), None, None)
            print()
    say(
        f"These are some of the years; --output or a pipe gets each sex from {first!s} to {last!s}."
    )
