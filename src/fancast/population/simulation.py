"""The cohort-component simulation: paths of rates and migrants become paths of people."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Floats, Ints
from fancast.data.streams import Streams, stable_hash
from fancast.population.alignment import BOTH_SEXES
from fancast.population.curves.fit import CurveFit
from fancast.population.curves.forecast import CurvePaths
from fancast.population.history import History
from fancast.population.policy import Scenario
from fancast.population.survival import HIGHEST_RATE, survival

# Paths whose arrays fit in the processor's cache. The results do not depend on it.
_BLOCK = 250
_LOWEST_RATE = 1e-12
# Keeps the open group's expectation of life to a century.
_LOWEST_OPEN_RATE = 0.01


@dataclass(frozen=True, eq=False)
class Plan:
    """All that decides a simulation."""

    history: History
    mortality: CurveFit
    fertility: CurveFit
    migration: CurveFit
    horizon: int
    paths: int
    seed: int
    scenario: Scenario


@dataclass(frozen=True, eq=False)
class Simulation:
    """Arrays whose axes are year, path, sex and age, as far as they go.

    `people` is on 1 January, and starts with the observed population, so it has one more year.
    """

    people: NDArray[np.int32]
    births: Ints
    deaths: Ints
    net_migration: Ints
    life_expectancy: Floats
    total_fertility_rate: Floats


def simulate(plan: Plan) -> Simulation:
    from fancast.population.cohort_kernels import advance

    history, scenario, count = plan.history, plan.scenario, plan.paths
    start = whole_people(history.population.values[:, -1])
    people = np.empty((plan.horizon + 1, count, *start.shape), dtype=np.int32)
    people[0] = start
    births, deaths, net = np.empty((3, plan.horizon, count, 2), dtype=np.int64)
    expectancy, children = np.empty((plan.horizon, count, 2)), np.empty((plan.horizon, count))

    (mortality, m_gap), (fertility, f_gap), (migration, g_gap) = (
        _paths(fit, plan) for fit in (plan.mortality, plan.fertility, plan.migration)
    )
    youngest = int(history.fertility.ages.starts[0])
    streams = Streams(np.array([stable_hash("cohorts")], dtype=np.uint64)).child(plan.seed)
    generator = next(streams.generators())
    for year in range(plan.horizon):
        for first in range(0, count, _BLOCK):
            block = slice(first, first + _BLOCK)
            # The draws of births and deaths supply the noise around smooth rates.
            rates = mortality.scale.inverse(mortality.smooth(year + m_gap, block))
            np.clip(rates * scenario.mortality_scale, _LOWEST_RATE, HIGHEST_RATE, out=rates)
            rates[..., -1] = np.maximum(rates[..., -1], _LOWEST_OPEN_RATE)
            table = survival(rates, BOTH_SEXES)
            bearing = fertility.scale.inverse(fertility.smooth(year + f_gap, block)[:, 0])
            bearing = np.clip(bearing * scenario.fertility_scale, 0, 1)
            migrants = migration.scale.inverse(migration.rough(year + g_gap, block))
            advance(
                people[year, block],
                table.ratios(),
                _regulated(migrants, scenario),
                bearing,
                youngest,
                history.boys,
                generator.standard_normal((len(rates), start.size + 3)),
                people[year + 1, block],
                births[year, block],
                deaths[year, block],
                net[year, block],
            )
            expectancy[year, block] = table.life_expectancy()
            children[year, block] = bearing.sum(axis=1)
    return Simulation(people, births, deaths, net, expectancy, children)


def whole_people(counts: Floats) -> NDArray[np.int32]:
    """Rounded along the ages so that the total is kept, as halves from averaging would not be."""
    return np.diff(np.floor(np.cumsum(counts, axis=-1) + 0.5), prepend=0).astype(np.int32)


def _paths(fit: CurveFit, plan: Plan) -> tuple[CurvePaths, int]:
    """A component's paths, and the years between the end of its data and the forecast's start."""
    gap = plan.history.until - fit._data.surface.clock.times()[-1]
    return CurvePaths(fit, gap + plan.horizon, plan.paths, plan.seed), gap


def _regulated(migrants: Floats, scenario: Scenario) -> Floats:
    migrants *= scenario.migration_scale
    if scenario.migration_cap is not None:
        total = migrants.sum(axis=(1, 2))
        over = total > scenario.migration_cap
        migrants[over] *= (scenario.migration_cap / total[over])[:, None, None]
    return migrants
