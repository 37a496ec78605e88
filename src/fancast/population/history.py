"""The past that a forecast starts from: rates, people and the migration that balances them."""

from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats
from fancast._errors import InputError
from fancast.population import alignment
from fancast.population.alignment import BOTH_SEXES, DATES, in_years
from fancast.population.curves.data import FEWEST_CURVES, surface_of
from fancast.population.curves.smoothed import OLD_AGE, smoothed
from fancast.population.measures import mothers
from fancast.population.survival import HIGHEST_RATE, survival
from fancast.population.tables.grid import Grid
from fancast.population.tables.labels import ALL
from fancast.stats.transforms import Log

# Wars and epidemics before this year say little about the coming ones.
_FIRST_YEAR = 1950
_ENOUGH_YEARS = 20
_LONGEST_BRIDGE = 20
_FEW_DEATHS = 100
_BOYS_PER_GIRL = 1.05
_YEARS_OF_BIRTHS = 30
_LARGEST_COHORT = 2e8


@dataclass(frozen=True, eq=False)
class History:
    """Tables for females and males by single age, up to the end of the year `until`.

    Attributes:
        population: On 1 January, up to that of `until` + 1.
        migration: Net migrants by their age at the end of the year.
        smooth_mortality: `mortality` with smoothed rates, like `smooth_fertility`.
        births: By sex and year of `migration`.
        boys: Their share of births.
    """

    until: int
    mortality: Grid
    fertility: Grid
    population: Grid
    migration: Grid
    smooth_mortality: Grid
    smooth_fertility: Grid
    births: Floats
    boys: float
    notes: tuple[str, ...]


def build_history(
    mortality: Grid,
    fertility: Grid,
    population: Grid,
    births: Grid | None,
    since: int | None,
    until: int | None,
    date: str | None,
) -> History:
    given = [grid for grid in (mortality, fertility, population, births) if grid is not None]
    notes = [f"In {grid.name}: {note}" for grid in given for note in grid.notes]
    mortality = alignment.single_ages_by_sex(mortality)
    fertility = alignment.by_single_age(mothers(fertility))
    population = alignment.complete_counts(alignment.single_ages_by_sex(population))

    reason = "as asked"
    if date is None:
        # What came after `until` must not decide anything.
        known = [_up_to(grid, until) for grid in (mortality, fertility)]
        date, reason = alignment.infer_date(_up_to(population, until and until + 1), known)
    averaged = " Neighbouring years are averaged to give 1 January." if date == "middle" else ""
    notes.append(
        f"The counts in {population.name} are taken to be at {DATES[date]}, {reason}.{averaged} "
        "To change that, give --population-date (population_date) as start, middle or end."
    )
    january = alignment.on_first_of_january(population, date)
    until, since = _years(mortality, fertility, population, january, since, until, notes)
    january = january.between(None, until + 1)

    top = alignment.common_open_age(mortality, january)
    mortality, fertility = (
        alignment.with_exposure(grid.between(since, until), january)
        for grid in (mortality, fertility)
    )
    mortality, january = (alignment.closed_at(grid, top) for grid in (mortality, january))
    smooth_mortality, smooth_fertility = _smooth(mortality, OLD_AGE), _smooth(fertility, None)
    _check_sizes(smooth_mortality, smooth_fertility, january)
    assert mortality.exposure is not None
    deaths = np.nansum(mortality.values * mortality.exposure) / len(mortality.years)
    if deaths < _FEW_DEATHS:
        notes.append(
            f"With about {deaths:.0f} deaths a year, a trend in mortality can hardly be seen, and "
            "the forecast may miss one. The rates of a larger region would serve better."
        )

    years = np.arange(max(since, january.years[0]), until + 1)
    births = None if births is None else _up_to(births, until, strict=True)
    boys = _share_of_boys(births)
    born = _births(births, smooth_fertility, january, years, boys)
    flows = net_migration(
        in_years(january, years),
        in_years(january, years + 1),
        born,
        in_years(smooth_mortality, years),
    )
    usable = np.flatnonzero(np.isfinite(flows).all(axis=(0, 2)))
    if len(usable) < FEWEST_CURVES:
        raise alignment.no_overlap(
            given,
            f"Net migration needs {FEWEST_CURVES} years with death rates, births, and the "
            f"population at both ends; from {since} to {until} there are {len(usable)}.",
        )
    years, flows, born = years[usable[0] :], flows[:, usable[0] :], born[:, usable[0] :]
    flows[:, ~np.isfinite(flows).all(axis=(0, 2))] = np.nan
    migration = Grid("Net migration", "migration", BOTH_SEXES, years, january.ages, flows)
    notes.append(
        f"Using mortality for {mortality.span}, fertility for {fertility.span} and the net "
        f"migration implied for {years[0]} to {years[np.isfinite(flows[0, :, 0])][-1]}, at ages 0 "
        f"to {top}+. The forecast starts from {january.values[:, -1].sum():,.0f} people on "
        f"1 January {until + 1}."
    )
    return History(
        until,
        mortality,
        fertility,
        january,
        migration,
        smooth_mortality,
        smooth_fertility,
        born,
        boys,
        tuple(notes),
    )


def net_migration(before: Floats, after: Floats, births: Floats, rates: Floats) -> Floats:
    """The growth-balance equation, on arrays shaped (sexes, years, ages).

    What survival leaves unexplained in a cohort is its surviving migrants. Half of a year's
    migrants face that year's mortality, as in the simulation, which gives their full number.
    """
    ratios = survival(np.minimum(rates, HIGHEST_RATE).swapaxes(0, 1), BOTH_SEXES).ratios()
    ratios = ratios.swapaxes(0, 1)
    cohorts = np.concatenate([births[..., None], before[..., :-1]], axis=-1)
    cohorts[..., -1] += before[..., -1]
    return (after - ratios * cohorts) * 2 / (1 + ratios)


def _years(
    mortality: Grid,
    fertility: Grid,
    population: Grid,
    january: Grid,
    since: int | None,
    until: int | None,
    notes: list[str],
) -> tuple[int, int]:
    """The last and the first year of rates to use."""
    grids, latest = [mortality, fertility, population], int(january.years[-1]) - 1
    counted = january.years[np.isfinite(january.values[0, :, 0])]
    if until is None:
        common = min(int(mortality.years[-1]), int(fertility.years[-1]))
        until = int(counted[counted <= common + 1].max(initial=0)) - 1
        if until < max(mortality.years[0], fertility.years[0]):
            raise alignment.no_overlap(grids, "Supply tables that cover the same years.")
        if until < latest <= common + _LONGEST_BRIDGE:
            notes.append(
                f"{until} is the last year that all the tables cover. To start from the latest "
                f"population, give --until {latest} (until={latest})."
            )
    elif until + 1 not in counted:
        raise population.error(
            f"Its counts give no population by age for 1 January {until + 1}, where a forecast "
            f"from data to {until} starts. They run from 1 January {counted[0]} to {counted[-1]}: "
            "choose another last year."
        )
    for grid in (mortality, fertility):
        if not grid.years[0] <= until <= grid.years[-1] + _LONGEST_BRIDGE:
            raise alignment.no_overlap(grids, f"{grid.source} has no rates near {until}.")
        if grid.years[-1] < until:
            notes.append(
                f"The rates in {grid.name} end in {grid.years[-1]}; later ones are forecast."
            )
    if since is None:
        earliest = min(int(mortality.years[-1]), int(fertility.years[-1]), until)
        return until, _FIRST_YEAR if earliest - _FIRST_YEAR >= _ENOUGH_YEARS else 1
    if since > until:
        raise InputError(f"The first year to use, {since}, is after the last, {until}.")
    return until, since


def _up_to(grid: Grid, last: int | None, *, strict: bool = False) -> Grid:
    """Unless `strict`, a table that starts later is left for a better message to refuse."""
    return grid.between(None, last) if strict or (last or 0) >= grid.years[0] else grid


def _smooth(rates: Grid, rising_from: float | None) -> Grid:
    surface = surface_of(rates)
    if not np.nansum(rates.values) > 0:
        raise rates.error(f"All its rates from {rates.span} are 0. Supply years with some events.")
    values = np.full_like(rates.values, np.nan)
    curves = smoothed(surface, Log(), smooth=True, rising_from=rising_from).curves
    values[:, surface.observed] = np.exp(curves)
    return replace(rates, values=values)


def _check_sizes(mortality: Grid, fertility: Grid, january: Grid) -> None:
    children = np.nanmedian(fertility.values[0].sum(axis=-1))
    if not 0.2 < children < 15:
        raise fertility.error(
            f"Its rates add up to {children:.3g} children a woman. Give births per woman per year."
        )
    oldest = np.nanmedian(mortality.values[..., -1])
    if oldest < 0.01:
        raise mortality.error(
            f"Its death rate at the oldest age is only {oldest:.2g}. Give deaths per person."
        )
    start = january.values[:, -1]
    if start.sum() < 1 or start.max() > _LARGEST_COHORT:
        raise january.error(
            f"It has {start.sum():,.0f} people on 1 January {january.years[-1]}. Give counts of "
            f"persons, with at most {_LARGEST_COHORT:,.0f} of one age and sex."
        )


def _share_of_boys(births: Grid | None) -> float:
    usual = _BOYS_PER_GIRL / (1 + _BOYS_PER_GIRL)
    if births is None or not set(BOTH_SEXES) <= set(births.sexes):
        return usual
    counts = births.each_sex().values[:, -_YEARS_OF_BIRTHS:, 0]
    girls, boys = counts[:, np.isfinite(counts).all(axis=0)].sum(axis=1)
    # As if a further thousand had been born in the usual shares, which steadies a small town's.
    return float((boys + 1000 * usual) / (boys + girls + 1000))


def _births(
    births: Grid | None, fertility: Grid, january: Grid, years: np.ndarray, boys: float
) -> Floats:
    """By sex and year: those recorded, or else those that the fertility rates imply."""
    shares = np.array([[1 - boys], [boys]])
    women = alignment.person_years(january, years)[0][:, fertility.ages.starts]
    implied = shares * (in_years(fertility, years)[0] * women).sum(axis=-1)
    if births is None:
        return implied
    if set(BOTH_SEXES) <= set(births.sexes):
        recorded = in_years(births.each_sex(), years)[..., 0]
    elif ALL in births.sexes:
        recorded = shares * in_years(births.of_sexes((ALL,)), years)[..., 0]
    else:
        raise births.error(f"It has only {births.sexes[0]} births. Give both sexes, or the total.")
    if np.isnan(recorded).all():
        raise alignment.no_overlap([births, fertility, january], "Leave the births out.")
    both = np.isfinite(recorded * implied)
    if (
        implied[both].sum() > 100
        and not 0.7 < (ratio := recorded[both].sum() / implied[both].sum()) < 1.4
    ):
        raise births.error(
            f"Its births are {ratio:.3g} times those that {fertility.source} and {january.source} "
            "imply. Check that all are for the same place, and count persons."
        )
    return np.where(np.isnan(recorded), implied, recorded)
