"""Bringing the tables to common ages, years and a population on 1 January."""

from dataclasses import replace

import numpy as np

from fancast._arrays import Floats
from fancast._errors import InputError
from fancast.population.curves.smoothing import interpolated
from fancast.population.tables.grid import Grid
from fancast.population.tables.labels import FEMALE, MALE, AgeGroups

BOTH_SEXES = (FEMALE, MALE)
# When in its year a population was counted, and the rows that stand around 1 January of year 0.
DATES = {"start": "1 January", "middle": "30 June", "end": "31 December"}
_AROUND_JANUARY = {"start": (0, 0), "middle": (-1, 0), "end": (-1, -1)}
_AROUND_MIDYEAR = {"start": (0, 1), "middle": (0, 0), "end": (-1, 0)}

_OPEN_AGE = 100
_LOWEST_OPEN_AGE = 70
# From this age a population that has no row is taken to have nobody.
_VERY_OLD = 85
# The share of people that may lie above a table's last age without that table being cut short.
_NEGLIGIBLE = 0.003


def single_ages_by_sex(grid: Grid) -> Grid:
    if not set(BOTH_SEXES) <= set(grid.sexes):
        absent = next(sex for sex in BOTH_SEXES if sex not in grid.sexes)
        raise grid.error(
            f"It has no figures for {absent}s. Give both sexes, in a column Sex or in the columns "
            "Female and Male."
        )
    ages = grid.ages
    if not ages.single:
        wide = int(np.argmax(ages.widths > 1))
        start, width = ages.starts[wide], ages.widths[wide]
        raise grid.error(
            f"Its age groups, such as {start}-{start + width - 1}, conflict with a forecast that "
            f"moves a year at a time. Give {grid.kind} by single years of age."
        )
    if ages.starts[0] != 0 or ages.top < _LOWEST_OPEN_AGE:
        raise grid.error(
            f"Its ages run from {ages.starts[0]} to {ages.top}. Give every age group from 0, with "
            f"an open one at {_LOWEST_OPEN_AGE} or later, such as 100+."
        )
    return grid.of_sexes(BOTH_SEXES)


def complete_counts(population: Grid) -> Grid:
    """Nobody at the oldest ages that have no figure, and nothing for years with other gaps."""
    values, ages = population.values, population.ages.starts
    counted_later = np.logical_or.accumulate(np.isfinite(values)[..., ::-1], axis=-1)[..., ::-1]
    old = ages >= _VERY_OLD
    # A year whose last figure is a bulge has an open group of its own, not an empty top.
    last = np.maximum(counted_later.sum(axis=-1, keepdims=True) - 1, 1)
    final, before = (np.take_along_axis(values, last - back, axis=-1) for back in (0, 1))
    bulge = (last < len(ages) - 1) & (final > 2 * before + 20)
    if bulge.any():
        sex, year, _ = np.argwhere(bulge)[0]
        raise population.error(
            f"Its age groups conflict: {population.years[year]} ends with an open group at "
            f"{last[sex, year, 0]}, and other years at {ages[-1]}. Use one open group throughout."
        )
    empty_old = old & np.isnan(values) & (~counted_later | (np.fmax(before, final) < 20))
    values = np.where(empty_old, 0.0, values)
    whole = np.isnan(values).sum(axis=(0, 2)) == 0
    if not whole.any():
        sex, year, age = np.argwhere(np.isnan(values))[-1]
        raise population.error(
            f"No year has a count for every age: {population.years[year]} lacks {BOTH_SEXES[sex]}s "
            f"aged {age}. Fill the gaps, with 0 where there is nobody."
        )
    return replace(population, values=np.where(whole[:, None], values, np.nan))


def common_open_age(mortality: Grid, population: Grid) -> int:
    """The age from which all are one group: 100, or an earlier one at which a table ends."""
    top = min(_OPEN_AGE, mortality.ages.top, population.ages.top)
    people = np.nansum(population.values, axis=(0, 1))
    if mortality.ages.top < population.ages.top:
        short, other, cut = mortality, population, people[top + 1 :].sum()
    else:
        # An open group is larger than the age before it.
        short, other = population, mortality
        cut = people[top] * 3 if people[top] < people[top - 1] else 0
    unsure = top < _OPEN_AGE and not short.ages.marked_open and top < other.ages.top
    if unsure and cut > _NEGLIGIBLE * people.sum():
        raise short.error(
            f"Its age groups conflict with those of {other.source}: they stop at {top}, and those "
            f"go on to {other.ages.top}. Add the older ages or, if the last is open, write {top}+."
        )
    return top


def closed_at(grid: Grid, top: int) -> Grid:
    """Counts are added up from `top`, and rates pooled as all deaths over all exposure."""

    def summed(values: Floats) -> Floats:
        return np.concatenate([values[..., :top], values[..., top:].sum(-1, keepdims=True)], -1)

    ages = AgeGroups(np.arange(top + 1), np.ones(top + 1, np.int64), True)
    if grid.exposure is None:
        return replace(grid, ages=ages, values=summed(grid.values))
    known = np.isfinite(grid.values * grid.exposure)
    exposure = summed(np.where(known, grid.exposure, 0.0))
    deaths = summed(np.where(known, grid.values * grid.exposure, 0.0))
    rates = deaths / np.where(exposure > 0, exposure, np.nan)
    return replace(grid, ages=ages, values=rates, exposure=exposure)


def infer_date(population: Grid, rates: list[Grid]) -> tuple[str, str]:
    """When in the year the population was counted, and why that is thought so.

    Exposure is close to the population in the middle of the year, which tells the dates apart
    wherever neighbouring cohorts differ in size. If the tables disagree, the middle wins:
    exposure that is the counts themselves is firmer evidence than someone's average of them.
    """
    verdicts = []
    for grid in rates:
        if grid.exposure is None or not grid.exposure_given or not grid.ages.single:
            continue
        ages = grid.ages.starts[1:-1]
        ages = ages[ages < population.ages.top]
        exposure = grid.exposure[..., 1 : len(ages) + 1]
        exposure = np.where(grid.values[..., 1 : len(ages) + 1] > 0, exposure, np.nan)
        guesses = [_between(population, grid.years, _AROUND_MIDYEAR[date]) for date in DATES]
        misses = np.abs(np.array(guesses)[:, : len(exposure)][..., ages] - exposure)
        known = np.isfinite(misses).all(axis=0)
        totals = misses[:, known].sum(axis=1)
        best, second = np.sort(totals)[:2]
        if best < 0.8 * second and best < 0.05 * exposure[known].sum():
            verdicts.append((list(DATES)[int(totals.argmin())], grid.name))
    if not verdicts:
        return "start", "as no exposure shows otherwise"
    (date, name), *others = sorted(verdicts, key=lambda verdict: verdict[0] != "middle")
    doubts = [f" (that in {who} suggests {DATES[own]})" for own, who in others if own != date]
    return date, f"which fits the exposure in {name}{''.join(doubts)}"


def on_first_of_january(population: Grid, date: str) -> Grid:
    years = np.arange(population.years[0], population.years[-1] + 2)
    values = _between(population, years, _AROUND_JANUARY[date])
    known = np.flatnonzero(np.isfinite(values).all(axis=(0, 2)))
    if not len(known):
        raise population.error(
            "It has no two years in a row, so no population on 1 January follows from its "
            "mid-year counts. Supply a count for every year."
        )
    kept = slice(known[0], known[-1] + 1)
    return replace(population, years=years[kept], values=values[:, kept])


def person_years(january: Grid, years: np.ndarray) -> Floats:
    """The average population in each year; that of the nearest year where there is no count."""
    counts = interpolated(january.years, january.values.swapaxes(1, 2)).swapaxes(1, 2)
    rows = years - january.years[0]
    return (counts.take(rows, axis=1, mode="clip") + counts.take(rows + 1, axis=1, mode="clip")) / 2


def with_exposure(rates: Grid, january: Grid) -> Grid:
    """Rates for which their table has no exposure take it from the population."""
    people = person_years(january, rates.years)[: len(rates.sexes)]
    # Nobody is known to be at risk above the population's open age.
    padded = np.pad(people, ((0, 0), (0, 0), (0, max(rates.ages.top + 1 - people.shape[2], 0))))
    exposure = padded[..., rates.ages.starts]
    if rates.kind == "mortality" and rates.ages.top > january.ages.top:
        # The open group's people are shared out as these rates would have them survive.
        top = january.ages.top
        hazard = np.nan_to_num(rates.values[..., top:], nan=1.0)
        alive = np.exp(hazard / 2 - np.cumsum(hazard, axis=-1))
        exposure[..., top:] = people[..., top:] * alive / alive.sum(axis=-1, keepdims=True)
    elif rates.kind == "mortality":
        exposure[..., -1] = people[..., rates.ages.top :].sum(axis=-1)
    if rates.exposure is not None:
        exposure = np.where(np.isnan(rates.exposure), exposure, rates.exposure)
    return replace(rates, exposure=exposure)


def by_single_age(fertility: Grid) -> Grid:
    """Each age takes its group's rate, and smoothing then rounds off the steps."""
    ages = fertility.ages
    if ages.starts[0] < 5 or ages.top + ages.widths[-1] > _LOWEST_OPEN_AGE:
        bearing = (ages.starts >= 10) & (ages.starts + ages.widths <= 60)
        if np.nansum(fertility.values[..., ~bearing]) > 0.01 * np.nansum(fertility.values):
            raise fertility.error(
                "It has births to mothers under 10 or over 59. Check that it holds fertility rates."
            )
    else:
        bearing = np.ones(len(ages.starts), dtype=bool)
    group = np.repeat(np.flatnonzero(bearing), ages.widths[bearing])
    starts = ages.starts[group[0]] + np.arange(len(group))
    exposure = (
        None if fertility.exposure is None else (fertility.exposure / ages.widths)[..., group]
    )
    single = AgeGroups(starts, np.ones_like(starts), False)
    return replace(fertility, ages=single, values=fertility.values[..., group], exposure=exposure)


def no_overlap(grids: list[Grid], remedy: str) -> InputError:
    spans = "; ".join(f"{grid.source} covers {grid.span}" for grid in grids)
    return InputError(f"The years do not overlap enough: {spans}. {remedy}")


def in_years(grid: Grid, years: np.ndarray) -> Floats:
    """The values in these years, NaN for any that the table lacks."""
    rows = years - grid.years[0]
    inside = (rows >= 0) & (rows < len(grid.years))
    return np.where(inside[:, None], grid.values[:, np.where(inside, rows, 0)], np.nan)


def _between(grid: Grid, years: np.ndarray, offsets: tuple[int, int]) -> Floats:
    return (in_years(grid, years + offsets[0]) + in_years(grid, years + offsets[1])) / 2
