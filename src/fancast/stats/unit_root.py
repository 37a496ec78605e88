"""Tests that say how often a series must be differenced to be stationary."""

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.ragged import Ragged
from fancast.stats.stl import seasonal_strength
from fancast.stats.units import magnitude

# The statistic's 5% point (Kwiatkowski, Phillips, Schmidt and Shin, 1992).
KPSS_CRITICAL = 0.463
# A second difference carries the latest slope on for ever. It forecasts worse when it is taken at
# the 5% point, so it needs overwhelming evidence.
KPSS_CRITICAL_AGAIN = 2.0
STRONG_SEASON = 0.64
# Variation below this share of a series' size is rounding.
ROUNDING = 1e-12


def varies(y: Ragged, size: Floats) -> Bools:
    """Whether there is more than rounding in numbers that were worked out from ones of `size`."""
    return y.max() / size - y.min() / size > ROUNDING


def difference(y: Ragged, times: Ints, lag: int = 1) -> Ragged:
    """Difference each series its own number of times, keeping its cells: the first become NaN.

    Across a gap the difference is the average change since the last value in the same season.
    Where cells are rows of numbers, a row counts as missing if its last entry is.
    """
    for done in range(times.max(initial=0)):
        table = y.values.reshape(len(y.values), -1)
        mine = y.spread(times > done)
        cells = np.flatnonzero(mine & ~np.isnan(table[:, -1]))
        season = (y.owners() * lag + y.steps() % lag)[cells]
        order = np.argsort(season, kind="stable")
        cells, follows = cells[order], np.diff(season[order]) == 0
        earlier, later = cells[:-1][follows], cells[1:][follows]
        changes = np.where(mine[:, None], np.nan, table)
        changes[later] = (table[later] - table[earlier]) / ((later - earlier) // lag)[:, None]
        y = y.with_values(changes.reshape(y.values.shape))
    return y


def kpss(y: Ragged) -> Floats:
    """The KPSS statistic, which is large when a series has no fixed level; NaN if it is constant.

    The long-run variance has Bartlett weights up to lag 3 sqrt(n) / 13. Gaps are closed up.
    """
    from fancast.stats.unit_root_kernel import kpss_statistics

    statistics = np.full(len(y), np.nan)
    kpss_statistics(y.values / y.spread(magnitude(y)), y.offsets, statistics)
    return statistics


def differences_needed(y: Ragged, most: Ints, size: Floats) -> Ints:
    """How often to difference until the KPSS test accepts. `size` is as in `varies`."""
    times = np.zeros(len(y), dtype=np.int64)
    going = np.ones(len(y), dtype=bool)
    for done in range(most.max(initial=0)):
        critical = KPSS_CRITICAL_AGAIN if done else KPSS_CRITICAL
        going &= (most > done) & varies(y, size) & (kpss(y) > critical)
        if not going.any():
            break
        times += going
        y = difference(y, going.astype(np.int64))
    return times


def needs_seasonal_difference(y: Ragged, period: int, size: Floats) -> Bools:
    """Whether the season is strong, and seen at each of its steps. `size` is as in `varies`."""
    seen = np.zeros((len(y), period), dtype=bool)
    observed = ~np.isnan(y.values)
    seen[y.owners()[observed], y.steps()[observed] % period] = True
    return seen.all(axis=1) & varies(y, size) & (seasonal_strength(y, period) > STRONG_SEASON)
