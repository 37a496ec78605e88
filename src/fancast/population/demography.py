"""`Demography`: a population's tables, checked against each other and ready to forecast."""

from typing import Any

import polars as pl

from fancast._checks import check_choice, check_whole
from fancast._errors import InputError
from fancast.data.calendars import Calendar
from fancast.data.horizons import count_steps
from fancast.data.native import to_native
from fancast.engine.display import Shown
from fancast.engine.forecasts import check_seed
from fancast.population.alignment import DATES
from fancast.population.curves.data import surface_of
from fancast.population.curves.fit import CurveFit
from fancast.population.curves.models import CurveModel, Functional, ProductRatio
from fancast.population.history import History, build_history
from fancast.population.past import past_quantities
from fancast.population.policy import Scenario
from fancast.population.projection import PopulationForecast, project
from fancast.population.simulation import Plan, simulate
from fancast.population.tables.age_table import AgeTable, check_year
from fancast.population.tables.labels import ALL

_USUAL_MODELS = {
    "mortality": ProductRatio(),
    "fertility": Functional(),
    "migration": ProductRatio(),
}
_MOST_YEARS = 200
_MOST_PATHS = 100_000
# A year of a path holds about 1 kB.
_MOST_PATH_YEARS = 2_500_000


class Demography(Shown):
    """A population's mortality, fertility and size by age and sex, and the migration they imply.

    Each table is a file's name, a table or an `AgeTable`. They may span different years.

    Args:
        mortality: Deaths per person, by year, single age and sex.
        fertility: Births per woman, by year and age.
        population: People, by year, single age and sex.
        births: By year, and perhaps sex. If None, they follow from the fertility rates.
        since: The first year of rates to use. If None, 1950.
        until: The last year of rates to use; a forecast starts on 1 January of the next. If None,
            the last year that the tables have in common.
        population_date: Whether people were counted at the "start", "middle" or "end" of each
            year. If None, it is judged from the exposures; `notes` says how.
    """

    _history: History
    _library: str
    _usual_fits: dict[str, CurveFit]

    def __init__(
        self,
        *,
        mortality: Any,
        fertility: Any,
        population: Any,
        births: Any = None,
        since: int | None = None,
        until: int | None = None,
        population_date: str | None = None,
    ) -> None:
        since, until = check_year(since, "The first year"), check_year(until, "The last year")
        if population_date is not None:
            check_choice(population_date, "The population date", DATES)
        rates = AgeTable(mortality, "mortality")._grid, AgeTable(fertility, "fertility")._grid
        people = AgeTable(population, "population")
        born = None if births is None else AgeTable(births, "births")._grid
        self._history = build_history(*rates, people._grid, born, since, until, population_date)
        self._library = people._library
        self._usual_fits = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the tables, and which years are used."""
        return self._history.notes

    def to_frame(self) -> Any:
        """The observed years of a forecast's quantities: `quantity`, `sex`, `year` and `value`."""
        return to_native(past_quantities(self._history, Scenario()), self._library)

    def net_migration(self) -> Any:
        """`sex`, `year`, `age` at the end of that year, and `net_migration`.

        It is the change in each cohort that births and deaths do not explain, so it holds the
        errors of all the tables too.
        """
        grid = self._history.migration
        frame = pl.DataFrame({**grid.keys(), "net_migration": grid.values.ravel()})
        return to_native(frame.fill_nan(None), self._library)

    def forecast(
        self,
        horizon: int | str = 30,
        *,
        paths: int = 10_000,
        seed: int = 0,
        mortality: CurveModel | None = None,
        fertility: Functional | None = None,
        migration: Functional | None = None,
    ) -> PopulationForecast:
        """Fit the component models and simulate the population.

        Args:
            horizon: The number of years, or words such as "2 decades".
            paths: The number of futures to simulate.
            seed: Decides all random numbers.
            mortality: Its model; if None, `ProductRatio()`, as for `migration`.
            fertility: Its model; if None, `Functional()`.
        """
        years, count = checked_size(horizon, paths)
        seed, models = check_seed(seed), (mortality, fertility, migration)
        for kind, model in zip(_USUAL_MODELS, models, strict=True):
            if not isinstance(model, (CurveModel if kind == "mortality" else Functional) | None):
                raise InputError(
                    f"{model!r} is not a model of {kind}. Use Functional() or ProductRatio(); "
                    "LeeCarter() is for mortality only."
                )
        fits = list(map(self._fit, _USUAL_MODELS, models))
        plan = Plan(self._history, fits[0], fits[1], fits[2], years, count, seed, Scenario())
        return project(plan, simulate(plan), self._library)

    def _fit(self, kind: str, model: CurveModel | None) -> CurveFit:
        """The usual models' fits are kept, since no horizon or seed changes them."""
        if model is not None:
            return model.fit(surface_of(getattr(self._history, kind), self._library))
        if kind not in self._usual_fits:
            self._usual_fits[kind] = self._fit(kind, _USUAL_MODELS[kind])
        return self._usual_fits[kind]

    def _headline(self) -> str:
        return self.notes[-1]

    def _preview(self) -> pl.DataFrame:
        past = past_quantities(self._history, Scenario()).filter(sex=ALL).drop_nulls()
        return past.group_by("quantity", maintain_order=True).last()


def checked_size(horizon: int | str, paths: int) -> tuple[int, int]:
    """The numbers of years and of paths."""
    years = count_steps(horizon, Calendar("year"))
    check_whole(years, "The horizon, in years,", high=_MOST_YEARS)
    count = check_whole(paths, "The number of paths", high=_MOST_PATHS)
    if years * count > _MOST_PATH_YEARS:
        raise InputError(
            f"{count:,} paths over {years} years are past the limit of {_MOST_PATH_YEARS:,} "
            "years in all. Ask for fewer paths or years."
        )
    return years, count
