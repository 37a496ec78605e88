"""A forecast's quantities in the observed years."""

import numpy as np
import polars as pl

from fancast.population import indicators
from fancast.population.alignment import BOTH_SEXES, in_years
from fancast.population.history import History
from fancast.population.policy import Scenario
from fancast.population.simulation import whole_people
from fancast.population.survival import HIGHEST_RATE, survival
from fancast.population.tables.labels import ALL


def past_quantities(history: History, scenario: Scenario) -> pl.DataFrame:
    """`quantity`, `sex`, `year` and `value`. Rates are the smoothed ones."""
    january, flows = history.population, history.migration
    mortality, fertility = history.smooth_mortality, history.smooth_fertility
    first = min(mortality.years[0], fertility.years[0])
    counted = np.isfinite(january.values[0, :, 0]) & (january.years >= first)
    years, people = january.years[counted], whole_people(january.values[:, counted].swapaxes(0, 1))

    growth = (in_years(january, flows.years + 1) - in_years(january, flows.years)).sum(axis=-1)
    net = flows.values.sum(axis=-1)
    table = survival(np.minimum(mortality.values, HIGHEST_RATE).swapaxes(0, 1), BOTH_SEXES)
    parts = [
        (years, indicators.added("population", people.sum(axis=-1, dtype=np.int64))),
        (flows.years, indicators.added("births", history.births.T)),
        (flows.years, indicators.added("deaths", (history.births + net - growth).T)),
        (flows.years, indicators.added("net_migration", net.T)),
        (mortality.years, indicators.expectancies(table.life_expectancy(), history.boys)),
        (fertility.years, {("total_fertility_rate", ALL): fertility.values[0].sum(axis=-1)}),
        (years, indicators.median_age(people)),
        (years, indicators.dependency(people, years, scenario)),
    ]
    frames = [
        pl.DataFrame({"quantity": name, "sex": sex, "year": when, "value": values})
        for when, quantities in parts
        for (name, sex), values in quantities.items()
    ]
    return pl.concat(frames).fill_nan(None)
