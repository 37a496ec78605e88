"""Seasons that are forecast, never fitted: no value helps to estimate its own season.

A decomposition's remainder is too small, because each value pulls its season towards itself.
Here each cell's season comes from other cycles, as the future's must. What is left then includes
the season's own error, and the model for the adjusted series measures it with the rest.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._records import PerSeries
from fancast.data.ragged import Ragged, offsets_of
from fancast.stats.smoothing import loess
from fancast.stats.stl import ROUNDING, Smoothing, decompose, long_enough
from fancast.stats.units import magnitude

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
class Season(PerSeries):
    """One season of series from which any shorter ones have been taken out.

    Attributes:
        departures: The series less their STL trend, and less any outliers in a robust fit.
        values: The season in every cell.
        last_trend: The trend at the last cell.
        fitted_length: How many cells the rule was chosen on.
    """

    rule: SeasonRule
    departures: Ragged
    values: Ragged
    last_trend: Floats
    fitted_length: Ints

    @classmethod
    def of(
        cls, y: Ragged, period: float, window: int | None, robust: bool, longest: Floats
    ) -> Self:
        """`longest` is the longest period that each series has enough values for."""
        # STL starts from no trend at all, and would leave a little of a steep one in the season.
        line = _line(y, round(period))
        smoothing = Smoothing(None if window is None else (window,), robust=robust)
        parts = decompose(y.with_values(y.values - line), [period], smoothing)
        trend = parts.trend + line
        departures = y.with_values(y.values - trend - (1 - parts.weights) * parts.remainder)

        age = y.spread(y.lengths) - y.steps()
        rule = _choose(
            y.with_values(departures.values / y.spread(magnitude(y))),
            period,
            # A loess window's weights, at the end of a series, reach back about this far.
            decays=_DECAYS if window is None else (1 - 3 / window,),
            weights=0.5 ** np.minimum(age / y.spread(_HALF_LIFE * longest), 100),
        )
        values = y.with_values(rule.throughout(departures))
        return cls(rule, departures, values, trend[y.offsets[1:] - 1], y.lengths)

    def ahead(self, horizon: int) -> Floats:
        """Shaped (series, horizon), like `wander`."""
        lengths = self.departures.lengths
        count = np.full_like(lengths, horizon)
        future = self.rule.at(self.departures, lengths, count, self.fitted_length)
        return future.values.reshape(len(lengths), horizon)

    def wander(self, horizon: int) -> Floats:
        """What the season's own movement adds to each step's variance, in one-step variances.

        A season takes up a share of each error, and so it moves once more with every cycle.
        """
        gain = self.rule.share * (1 - self.rule.decay)
        return np.outer(gain**2, np.arange(horizon) // self.rule.period)

    def extended(self, y: Ragged) -> Self:
        """Follow a longer history with the same rule. No new cell looks at a later one."""
        from fancast.models.decomposed import kernels

        known = self.departures.lengths
        old = y.steps() < y.spread(known)
        trend = y.spread(self.last_trend)
        kernels.continue_trend(y.values, y.offsets, known, round(self.rule.period), trend)
        departures, values = y.with_values(y.values - trend), np.empty_like(trend)
        departures.values[old], values[old] = self.departures.values, self.values.values
        values[~old] = self.rule.at(departures, known, y.lengths - known, self.fitted_length).values
        return replace(
            self,
            departures=departures,
            values=y.with_values(values),
            last_trend=trend[y.offsets[1:] - 1],
        )

    def taken_from(self, y: Ragged) -> Ragged:
        return y.with_values(y.values - self.values.values)


def _line(y: Ragged, lag: int) -> Floats:
    """A line from 0 that rises as the series does, on average, over `lag` steps."""
    slope = y.with_values(y.values - y.lagged(lag)).mean() / lag
    return y.spread(np.nan_to_num(slope)) * y.steps()


def _choose(
    departures: Ragged, period: float, decays: tuple[float, ...], weights: Floats
) -> SeasonRule:
    """The rule with the least weighted squared error: first the decay, then the width."""
    size, usable = len(departures), long_enough(departures, period)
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
