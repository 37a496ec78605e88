"""`PopulationForecast`: simulated futures of a population, and scenarios on the same ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.native import to_native
from fancast.data.tables import as_list
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.population import indicators
from fancast.population.curves.fit import CurveFit
from fancast.population.policy import PensionAge
from fancast.population.quantities import Quantities, summarise
from fancast.population.simulation import Plan, Simulation, simulate
from fancast.population.tables.labels import ALL, SEXES


@dataclass(frozen=True, eq=False, repr=False)
class PopulationForecast(Quantities):
    """Simulated futures of a population by age and sex. `Demography.forecast` makes one."""

    _plan: Plan
    _simulation: Simulation

    @property
    def fits(self) -> dict[str, CurveFit]:
        """The fitted models of "mortality", "fertility" and "migration"."""
        plan = self._plan
        return {
            "mortality": plan.mortality,
            "fertility": plan.fertility,
            "migration": plan.migration,
        }

    def by_age(
        self, years: Any = None, *, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()
    ) -> Any:
        """The population on 1 January: `sex`, `year`, `age`, `mean`, `median` and the intervals.

        Args:
            years: One year or several; if None, all.
            levels: As for `to_frame`, like `quantiles`.
        """
        return to_native(self._by_age(years, levels, quantiles), self._library)

    def people(self, year: int) -> np.ndarray:
        """Every path's population on 1 January, shaped (paths, sexes, ages), females first."""
        return self._simulation.people[self._step(year)].astype(np.int64)

    def scenario(
        self,
        *,
        pension_age: PensionAge | None = None,
        working_age: float | None = None,
        migration_scale: float | None = None,
        migration_cap: float | None = None,
        fertility_scale: float | None = None,
        mortality_scale: float | None = None,
    ) -> "PopulationForecast":
        """The same paths, on the same random numbers, under another policy. None changes nothing.

        Args:
            pension_age: Where old age begins in `old_age_dependency` (65 at first). Or ages for
                some years, as in `{2030: 65, 2040: 67}`, between which it moves evenly.
            working_age: Where working life begins in that ratio (15 at first).
            migration_scale: Multiplies net migration at every age.
            migration_cap: The most net migrants in a year, after any scaling. In a year that
                would have more, all ages shrink in proportion.
            fertility_scale: Multiplies the fertility rates, as `mortality_scale` does death rates.
        """
        before = self._plan.scenario
        scenario = before.changed(
            self._plan.history.population.ages.top,
            pension_age=pension_age,
            working_age=working_age,
            migration_scale=migration_scale,
            migration_cap=migration_cap,
            fertility_scale=fertility_scale,
            mortality_scale=mortality_scale,
        )
        plan = replace(self._plan, scenario=scenario)
        simulation = self._simulation if scenario.has_same_people(before) else simulate(plan)
        return project(plan, simulation, self._library)

    def difference(self, baseline: "PopulationForecast") -> Quantities:
        """This scenario less the baseline, path by path."""
        if not isinstance(baseline, PopulationForecast) or any(
            getattr(self._plan, name) != getattr(baseline._plan, name)
            for name in ("history", "horizon", "paths", "seed")
        ):
            raise InputError(
                "A difference needs two forecasts on the same data and random numbers. "
                "Make one from the other, as in forecast.scenario(...).difference(forecast)."
            )
        gaps = {key: values - baseline._paths[key] for key, values in self._paths.items()}
        return Quantities(self._first_year, gaps, self._library)

    def _step(self, year: object) -> int:
        last = self._first_year + self._plan.horizon
        step = check_whole(year, "The year") - self._first_year
        if not 0 <= step <= self._plan.horizon:
            raise InputError(f"Choose a year from {self._first_year} to {last}, not {year}.")
        return step

    def _by_age(self, years: Any, levels: Numbers, quantiles: Numbers) -> pl.DataFrame:
        wanted, people = quantile_columns(levels, quantiles), self._simulation.people
        steps = sorted({self._step(year) for year in as_list(years)}) or range(len(people))
        return pl.concat(
            pl.DataFrame(
                {"sex": sex, "year": self._first_year + step, "age": np.arange(people.shape[-1])}
                | summarise(
                    (people[step].sum(axis=1) if sex == ALL else people[step, :, place]).T, wanted
                ),
                schema_overrides={"year": pl.Int64},
            )
            for place, sex in enumerate(SEXES)
            for step in steps
        )

    def _headline(self) -> str:
        return f"Population forecast, {self._extent()}"


def project(plan: Plan, run: Simulation, library: str) -> PopulationForecast:
    first = plan.history.until + 1
    paths = {
        **indicators.added("population", run.people.sum(axis=-1, dtype=np.int64)),
        **indicators.added("births", run.births),
        **indicators.added("deaths", run.deaths),
        **indicators.added("net_migration", run.net_migration),
        **indicators.expectancies(run.life_expectancy, plan.history.boys),
        ("total_fertility_rate", ALL): run.total_fertility_rate,
        **indicators.median_age(run.people),
        **indicators.dependency(run.people, first + np.arange(len(run.people)), plan.scenario),
    }
    return PopulationForecast(first, paths, library, plan, run)
