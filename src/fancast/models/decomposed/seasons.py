"""Seasons that are forecast, never fitted: no value helps to estimate its own season.

A decomposition's remainder is too small, because each value pulls its season towards itself.
Here each cell's season comes from other cycles, as the future's must. What is left then includes
the season's own error, and the model for the adjusted series measures it with the rest.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast._records import PerSeries
from fancast.data.ragged import Ragged, offsets_of
from fancast.stats.smoothing import loess
from fancast.stats.stl import ROUNDING, Smoothing, decompose, long_enough, magnitude

# From a nearly even mean of many cycles to a copy of the last. The first wins a tie.
_DECAYS = (0.95, 0.85, 0.7, 0.5, 0.3, 0.0)
# A long season may also be smoothed along time, over these shares of a cycle.
_WIDTH_SHARES = (1 / 30, 1 / 10)
_LEAST_WIDTH = 5
# In choosing among these, an error's weight halves every so many of the longest cycles.
_HALF_LIFE = 3


@dataclass(frozen=True, eq=False)
class SeasonRule(PerSeries):
    """How one season is forecast from the departures from trend in other cycles.

    Attributes:
        decay: Each cycle's weight over that of the one after it.
        width: The loess window that first smooths the departures along time; 1 for none.
        share: How much of the result is kept, from 0 (no season) to 1.
    """

    period: float
    decay: Floats
    width: Ints
    share: Floats

    def at(self, departures: Ragged, first: Ints, count: Ints, borrow_until: Ints) -> Ragged:
        """The season at `count` steps from the step `first` on, which may be in the future."""
        from fancast.models.decomposed import kernels

        season = Ragged(np.empty(count.sum()), offsets_of(count))
        kernels.from_other_cycles(
            self._smoothed(departures),
            departures.offsets,
            self.period,
            np.array(self.decay),
            np.array(borrow_until),
            np.array(first),
            season.offsets,
            season.values,
        )
        return season.with_values(season.values * season.spread(self.share))

    def throughout(self, departures: Ragged) -> Floats:
        lengths = departures.lengths
        return self.at(departures, np.zeros_like(lengths), lengths, lengths).values

    def _smoothed(self, departures: Ragged) -> Floats:
        wide = self.width > 1
        if not wide.any():
            return departures.values
        values = departures.values.copy()
        part = departures.take(np.flatnonzero(wide))
        values[departures.spread(wide)] = loess(
            part, self.width[wide], degree=0, exact=False
        ).values
        return np.where(np.isnan(departures.values), np.nan, values)


@dataclass(frozen=True, eq=False)
class Seasons(PerSeries):
    """Each season works on what the trend and the shorter seasons leave.

    Attributes:
        detrended: The series less its trend, and less any outliers in a robust fit.
        last_trend: The trend at the last cell.
        cycle: The longest period that a series has enough values for, rounded; else 1.
        fitted_length: How many cells the rules were chosen on.
        values: For each rule, its season in every cell.
    """

    detrended: Ragged
    last_trend: Floats
    cycle: Ints
    fitted_length: Ints
    rules: tuple[SeasonRule, ...]
    values: tuple[Ragged, ...]

    @classmethod
    def of(cls, y: Ragged, periods: tuple[float, ...], smoothing: Smoothing) -> Self:
        cycle = np.ones(len(y), dtype=np.int64)
        for period in periods:
            cycle[long_enough(y, period)] = round(period)
        # STL starts from no trend at all, and would leave a little of a steep one in the season.
        line = _line(y, cycle)
        parts = decompose(y.with_values(y.values - line), periods, smoothing)
        trend = parts.trend + line
        detrended = y.with_values(y.values - trend - (1 - parts.weights) * parts.remainder)

        age = y.spread(y.lengths) - y.steps()
        weights = 0.5 ** np.minimum(age / (_HALF_LIFE * y.spread(cycle)), 100)
        left, unit, rules, values = detrended.values, y.spread(magnitude(y)), [], []
        for number, period in enumerate(periods):
            decays = _DECAYS if smoothing.windows is None else (1 - 3 / smoothing.window(number),)
            rule = _choose(
                y.with_values(left / unit), period, decays, weights, long_enough(y, period)
            )
            rules.append(rule)
            values.append(y.with_values(rule.throughout(y.with_values(left))))
            left = left - values[-1].values
        last_trend = trend[y.offsets[1:] - 1]
        return cls(detrended, last_trend, cycle, y.lengths, tuple(rules), tuple(values))

    def total(self) -> Floats:
        return sum((one.values for one in self.values), np.zeros_like(self.detrended.values))

    def ahead(self, horizon: int) -> Floats:
        """The sum of the seasons, shaped (series, horizon)."""
        left, count = self.detrended, np.full(len(self.detrended), horizon)
        total = np.zeros((len(left), horizon))
        for rule, seen in zip(self.rules, self.values, strict=True):
            total += rule.at(left, left.lengths, count, self.fitted_length).values.reshape(
                total.shape
            )
            left = left.with_values(left.values - seen.values)
        return total

    def wander(self, horizon: int) -> Floats:
        """What the seasons' own movement adds to each step's variance, in one-step variances.

        A season takes up a share of each error, and so it moves once more with every cycle.
        """
        total = np.zeros((len(self.detrended), horizon))
        for rule in self.rules:
            gain = rule.share * (1 - rule.decay)
            total += np.outer(gain**2, np.arange(horizon) // rule.period)
        return total

    def extended(self, y: Ragged) -> Self:
        """Follow a longer history with the same rules. No new cell looks at a later one."""
        from fancast.models.decomposed import kernels

        known = self.detrended.lengths
        old = y.steps() < y.spread(known)
        trend = y.spread(self.last_trend)
        kernels.continue_trend(y.values, y.offsets, known, np.array(self.cycle), trend)
        detrended = y.values - trend
        detrended[old] = self.detrended.values
        left, values = y.with_values(detrended), []
        for rule, seen in zip(self.rules, self.values, strict=True):
            season = np.empty_like(detrended)
            season[old] = seen.values
            season[~old] = rule.at(left, known, y.lengths - known, self.fitted_length).values
            values.append(y.with_values(season))
            left = left.with_values(left.values - season)
        return replace(
            self,
            detrended=y.with_values(detrended),
            last_trend=trend[y.offsets[1:] - 1],
            values=tuple(values),
        )


def _line(y: Ragged, cycle: Ints) -> Floats:
    """A line from 0 that rises as the series does, on average, from one cycle to the next."""
    lag = y.spread(cycle)
    earlier = y.values[np.maximum(np.arange(len(lag)) - lag, 0)]
    slope = y.with_values(np.where(y.steps() >= lag, y.values - earlier, np.nan)).mean() / cycle
    return y.spread(np.nan_to_num(slope)) * y.steps()


def _choose(
    departures: Ragged, period: float, decays: tuple[float, ...], weights: Floats, usable: Bools
) -> SeasonRule:
    """The rule with the least weighted squared error: first the decay, then the width."""
    size = len(departures)
    best = SeasonRule(period, np.full(size, decays[0]), np.ones(size, np.int64), np.zeros(size))
    if not usable.any():
        return best
    weights = np.where(np.isnan(departures.values), 0.0, weights)
    # Anything smaller is rounding error, which must not pick a rule.
    margin = 1e-9 * departures.with_values(weights * departures.values**2).sum()
    margin += ROUNDING**2 * departures.with_values(weights).sum()
    most_explained = np.zeros(size)

    def better(trial: SeasonRule) -> SeasonRule:
        season = replace(trial, share=np.ones(size)).throughout(departures)
        cross = departures.with_values(weights * season * departures.values).sum()
        squares = departures.with_values(weights * season**2).sum()
        share = np.clip(cross / np.where(squares > 0, squares, 1.0), 0, 1)
        explained = share * (2 * cross - share * squares)
        wins = usable & (explained > most_explained + margin)
        most_explained[wins] = explained[wins]
        return SeasonRule(
            period,
            np.where(wins, trial.decay, best.decay),
            np.where(wins, trial.width, best.width),
            np.where(wins, share, best.share),
        )

    for decay in decays:
        best = better(replace(best, decay=np.full(size, decay)))
    for width in (int(period * share) | 1 for share in _WIDTH_SHARES):
        if width >= _LEAST_WIDTH:
            best = better(replace(best, width=np.full(size, width)))
    return best
