"""Seasonal-trend decomposition by loess (Cleveland, Cleveland, McRae and Terpenning, 1990).

Beyond the published method, it takes missing values, several periods and fractional ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats
from fancast.data.ragged import Ragged
from fancast.stats.smoothing import loess, moving_average, odd_from
from fancast.stats.units import magnitude

# Variation below this share of a series' size is rounding error.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Smoothing:
    """How STL smooths. The defaults are those of R's `mstl`.

    Attributes:
        windows: The odd number of cycles behind each season; by default 11, 15, 19, ...
        degree: 0 if a season is locally constant over the cycles, 1 if locally linear.
        robust: Whether outliers are left to the remainder.
        passes: How often season and trend are estimated in turn.
        exact: Whether the trend is fitted at every cell, not every tenth of its window.
    """

    windows: tuple[int, ...] | None = None
    degree: int = 0
    robust: bool = False
    passes: int = 2
    exact: bool = False

    def window(self, number: int) -> int:
        return 11 + 4 * number if self.windows is None else self.windows[number]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Parts that add up to `y`, each with an entry for every cell.

    Attributes:
        y: The series.
        trend: Given for missing cells too, like the seasons.
        seasons: One for each period; 0 throughout a series that is too short for it.
        weights: How far each cell was trusted, which is 1 unless the fit was robust.
    """

    y: Ragged
    trend: Floats
    seasons: tuple[Floats, ...]
    weights: Floats

    @property
    def remainder(self) -> Floats:
        return self.y.values - self.trend - sum(self.seasons)

    def trend_strength(self) -> Floats:
        """From 0 to 1: the share of the seasonally adjusted series' variance that is trend."""
        return self._strength(self.trend)

    def seasonal_strength(self, number: int = 0) -> Floats:
        """From 0 to 1: the share of the variance of a season plus remainder that is season."""
        return self._strength(self.seasons[number])

    def _strength(self, part: Floats) -> Floats:
        unit = self.y.spread(magnitude(self.y))
        noise = _variance(self.y.with_values(self.remainder / unit))
        total = _variance(self.y.with_values((part + self.remainder) / unit))
        varies = total > ROUNDING**2
        return np.where(varies, np.maximum(1 - noise / np.where(varies, total, 1.0), 0.0), 0.0)


def seasonal_strength(y: Ragged, period: int) -> Floats:
    """From 0 to 1, by STL with a seasonal window of 11; 0 without more than two cycles."""
    if period <= 1:
        return np.zeros(len(y))
    return decompose(y, [period]).seasonal_strength()


def long_enough(y: Ragged, period: float) -> Bools:
    """Whether a season can be told from noise: it takes more than two cycles of values."""
    return y.count() > 2 * period


def decompose(
    y: Ragged, periods: Sequence[float], smoothing: Smoothing | None = None
) -> Decomposition:
    """Split series into a trend, a season for each period (shortest first) and a remainder.

    A series with no season, or too short for any, gets a loess trend over a third of its values.
    """
    smoothing = smoothing or Smoothing()
    # Running sums lose less to rounding around 0, and a constant series stays exact.
    level = y.spread(y.min())
    adjusted = y.values - level
    trend, weights = np.zeros_like(adjusted), np.ones_like(adjusted)
    seasons = tuple(np.zeros_like(adjusted) for _ in periods)
    seasons_held = sum((long_enough(y, period) for period in periods), np.zeros(len(y), np.int64))
    for sweep in range(2):
        for number, (period, season) in enumerate(zip(periods, seasons, strict=True)):
            # A second sweep lets several seasons settle what belongs to which.
            chosen = long_enough(y, period) & (seasons_held > sweep)
            if chosen.any():
                cells = y.spread(chosen)
                part = y.with_values(adjusted + season).take(np.flatnonzero(chosen))
                trend[cells], season[cells], weights[cells] = _stl(
                    part, period, smoothing.window(number), smoothing
                )
                adjusted[cells] = part.values - season[cells]
    plain = y.with_values(adjusted).take(np.flatnonzero(seasons_held == 0))
    if len(plain):
        window = np.maximum(plain.count() // 3, 7) | 1
        trend[y.spread(seasons_held == 0)] = loess(plain, window, exact=smoothing.exact).values
    return Decomposition(y, trend + level, seasons, weights)


def named_parts(
    y: Ragged, periods: Sequence[float], smoothing: Smoothing | None = None
) -> dict[str, Floats]:
    """The decomposition as a model's components: NaN for a season that a series is short for."""
    parts = decompose(y, periods, smoothing)
    seasons = {
        f"season_{period:g}": np.where(y.spread(long_enough(y, period)), season, np.nan)
        for period, season in zip(periods, parts.seasons, strict=True)
    }
    return {"trend": parts.trend, **seasons, "remainder": parts.remainder}


def _stl(
    y: Ragged, period: float, window: int, smoothing: Smoothing
) -> tuple[Floats, Floats, Floats]:
    """The trend, the season and the robustness weights, for one period."""
    trend_window = odd_from(1.5 * period / (1 - 1.5 / window))
    trend, weights = np.zeros_like(y.values), np.ones_like(y.values)
    reweightings = 15 if smoothing.robust else 0
    for reweighting in range(reweightings + 1):
        for _ in range(smoothing.passes):
            cycles = loess(
                y.with_values(y.values - trend),
                window,
                degree=smoothing.degree,
                weights=weights,
                stride=period,
                margin=math.ceil(period),
            )
            season = _without_drift(cycles, period, smoothing.exact)
            adjusted = y.with_values(y.values - season)
            trend = loess(adjusted, trend_window, weights=weights, exact=smoothing.exact).values
        if reweighting < reweightings:
            weights = _robustness_weights(y.with_values(y.values - season - trend))
    return trend, season, weights


def _without_drift(cycles: Ragged, period: float, exact: bool) -> Floats:
    """Take slow movement out of smoothed cycles, and drop the extra cycle at each end."""
    width = math.ceil(period)
    slow = moving_average(
        moving_average(moving_average(cycles, width, period), width, period), 3, 3
    )
    first, stop = np.full(len(cycles), width), cycles.lengths - width
    # Two averages of an even width stand one step early between them.
    early = 1 - width % 2
    drift = loess(slow.window(first - early, stop - early), odd_from(width + 1), exact=exact)
    return cycles.window(first, stop).values - drift.values


def _robustness_weights(remainder: Ragged) -> Floats:
    """Bisquare weights, which reach 0 at six times the median absolute remainder."""
    size = np.abs(remainder.values)
    ordered = size[np.lexsort((size, remainder.owners()))]
    firsts, count = remainder.offsets[:-1], remainder.count()
    limit = remainder.spread(
        3 * (ordered[firsts + (count - 1) // 2] + ordered[firsts + count // 2])
    )
    share = np.divide(size, limit, out=np.zeros_like(size), where=limit > 0)
    return np.where(share <= 0.001, 1.0, np.where(share <= 0.999, (1 - share**2) ** 2, 0.0))


def _variance(y: Ragged) -> Floats:
    return y.with_values((y.values - y.spread(y.mean())) ** 2).mean()
