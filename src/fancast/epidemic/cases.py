"""One region's cases, day by day, as the models see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.batch import Batch, Regressor
from fancast.epidemic.cleaning import WEEK, Repair, clean, filled, from_weeks, weekday_factors

# What `Outbreak` knows of each cell besides its count, which reaches the models as regressors.
SHARE, SHARE_ERROR, IMPORTED, POPULATION, REPRODUCTION = range(5)
CONTEXT = tuple(
    Regressor(f"outbreak {name}")
    for name in ("share", "share error", "imported", "population", "reproduction")
)
NO_CONTEXT = (1.0, 0.0, np.nan, np.nan, np.nan)

# Stands in for a population that was not given.
EVERYBODY = 1e10
RECENT_DAYS = 150

# A day of which less has been reported is simulated, rather than scaled up.
_FIRM_SHARE = 0.5
# How little the week before says about an incomplete day: the shape of a gamma prior.
_PRIOR_SHAPE = 2.0
# Counts that were shared among days are smooth, but not therefore precise.
_SHARED_VARIANCE = 0.1


def days_per_step(batch: Batch) -> int | None:
    """1 or 7, as the seasonal period implies; None for any other calendar."""
    return {1: 1, WEEK: 1, 365: 1, 52: WEEK}.get(batch.season)


@dataclass(frozen=True, eq=False)
class Cases:
    """Each array has one entry a day.

    Attributes:
        counts: The repaired counts, imported cases included; NaN where unknown.
        share: The share of the day's cases that has been reported so far.
        share_error: The standard deviation of its log.
        imported: The imported part of the counts, or None if it is not recorded.
        given: The user's reproduction number, or NaN.
        earlier: The cases before the first of these days.
    """

    counts: Floats
    repairs: Ints
    share: Floats
    share_error: Floats
    imported: Floats | None
    given: Floats
    population: float
    earlier: float

    @classmethod
    def of(cls, batch: Batch, row: int, days: int | None = RECENT_DAYS) -> Self:
        """The last so many days of a series, or all."""
        y, step = batch.y[row], days_per_step(batch) or 1
        first = 0 if days is None else max(len(y) - days // step, 0)
        if batch.x is not None and batch.regressors == CONTEXT:
            context = np.repeat(batch.x[row][first:], step, axis=0)
        else:
            context = np.tile(NO_CONTEXT, (step * (len(y) - first), 1))
        if step == WEEK:
            cleaned = from_weeks(y[first:])
        else:
            # Counts that are still growing are by onset, and have no backlogs or pauses.
            cleaned = clean(y[first:], by_report=not (context[:, SHARE] < 1).any())
        imported = None
        if not np.isnan(context[:, IMPORTED]).all():
            imported = np.fmin(np.fmax(context[:, IMPORTED] / step, 0), cleaned.counts)
        population = np.fmin(context[-1, POPULATION], EVERYBODY)
        return cls(
            *(cleaned.counts, cleaned.repairs, context[:, SHARE], context[:, SHARE_ERROR]),
            *(imported, context[:, REPRODUCTION], float(population)),
            earlier=max(float(np.nansum(y[:first])), 0.0),
        )

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def recorded_imports(self) -> Floats:
        return np.zeros(len(self)) if self.imported is None else np.nan_to_num(self.imported)

    @property
    def local(self) -> Floats:
        return self.counts - self.recorded_imports

    @cached_property
    def firm(self) -> int:
        """How many days there are up to the last one whose count can be built on."""
        return int(np.flatnonzero(~np.isnan(self.complete)).max(initial=-1)) + 1

    @cached_property
    def complete(self) -> Floats:
        """The counts scaled up for late reports; NaN where too little is in."""
        return self.counts / np.where(self.share >= _FIRM_SHARE, self.share, np.nan)

    @cached_property
    def weekdays(self) -> Floats:
        """The factor for day `t` is `weekdays[t % 7]`."""
        return weekday_factors(self.complete)

    @cached_property
    def seen(self) -> Floats:
        """What each day's count is expected to be, as a multiple of the underlying number."""
        return np.resize(self.weekdays, len(self)) * self.share

    @cached_property
    def shared(self) -> Bools:
        """The days whose counts are parts of one report."""
        return np.isin(self.repairs, (Repair.SPREAD, Repair.WEEKLY)) & ~np.isnan(self.counts)

    @cached_property
    def doubt(self) -> Floats:
        """The squared relative error that each count has on top of the usual noise."""
        return self.share_error**2 + _SHARED_VARIANCE * self.shared

    def underlying(self, counts: Floats | None) -> Floats:
        """Counts on these days, without gaps, weekday pattern or the effect of late reports."""
        if counts is None:
            return np.zeros(len(self))
        return filled(counts / np.where(self.share >= _FIRM_SHARE, self.seen, np.nan))

    def susceptible(self, detection: float) -> float:
        """Those not yet infected; at least a tenth of the population, as immunity wanes."""
        infected = (self.earlier + np.nansum(self.counts)) / detection
        return float(np.ceil(max(self.population - infected, self.population / 10)))

    def nowcast(self, days: int, paths: int, random: np.random.Generator, *, stop: int) -> Floats:
        """Draws of the eventual counts on so many days before `stop`, shaped (days, paths).

        Gaps are filled, and days before the first repeat the first week's mean.
        """
        counts = filled(self.counts)
        lead = max(days + WEEK - stop, 0)
        known = np.r_[np.full(lead, counts[:WEEK].mean()), counts[:stop]][-days - WEEK :]
        draws = np.repeat(known[:, None], paths, axis=1)
        error = random.standard_normal(paths)
        for day in np.flatnonzero(self.share[:stop] < 1):
            place = day - stop + len(draws)
            if place < WEEK:
                continue
            share = np.minimum(self.share[day] * np.exp(self.share_error[day] * error), 1)
            level = draws[place - WEEK : place].mean(axis=0) + 0.1
            rate = random.standard_gamma(_PRIOR_SHAPE + counts[day], paths)
            rate /= _PRIOR_SHAPE / level + share
            draws[place] += random.poisson(np.minimum(rate * (1 - share), EVERYBODY))
        return np.minimum(draws[WEEK:], np.maximum(self.population, known[WEEK:, None]))


def noisy_counts(mean: Floats, dispersion: Floats, random: np.random.Generator) -> Floats:
    """Negative binomial draws, with variance mean + mean² / dispersion."""
    rate = mean * random.standard_gamma(dispersion) / dispersion
    return random.poisson(np.minimum(rate, EVERYBODY)).astype(np.float64)


def log_chance(count: float, mean: Floats, dispersion: Floats) -> Floats:
    """The negative binomial log probability of a count, up to a constant. It need not be whole."""
    from scipy.special import gammaln

    ways = gammaln(count + dispersion) - gammaln(dispersion) + dispersion * np.log(dispersion)
    return ways + count * np.log(mean) - (count + dispersion) * np.log(mean + dispersion)
