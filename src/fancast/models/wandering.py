"""Whether one series strays from any fixed level, and whether a season dominates its changes."""

import numpy as np

from fancast._arrays import Floats

_STRETCHES = 4
# Random walks and trends explain more than this share, and independent values up to about 8 / n.
_WANDERING_SHARE = 0.2
_BY_CHANCE = 8
_SEASONAL_SHARE = 0.5


def wanders(y: Floats, season: int) -> bool:
    """Whether the means of the history's four quarters explain much of it, the season aside."""
    steps = np.flatnonzero(~np.isnan(y))
    values = _standard(y[steps])
    if len(steps) >= 3 * season:
        values = _less_means(values, steps % season)
    within = _less_means(values, np.arange(len(steps)) * _STRETCHES // len(steps))
    share = min(_WANDERING_SHARE + _BY_CHANCE / len(steps), 0.5)
    return bool(within @ within < (1 - share) * (values @ values))


def strongly_seasonal(y: Floats, season: int) -> bool:
    """Whether the place in the cycle explains half the variance around the trend."""
    if season < 2 or np.count_nonzero(~np.isnan(y)) < 3 * season:
        return False
    steps = np.flatnonzero(~np.isnan(y))
    filled = np.interp(np.arange(len(y)), steps, _standard(y[steps]))
    trend = np.convolve(filled, np.ones(season) / season, "valid")
    around = (filled[season // 2 :][: len(trend)] - trend)[:-1]
    around -= around.mean()
    left = _less_means(around, np.arange(len(around)) % season)
    return bool(left @ left / (len(left) - season + 1) < _SEASONAL_SHARE * around.var())


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / (np.ptp(values) or 1.0)


def _less_means(values: Floats, groups: np.ndarray) -> Floats:
    return values - (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups]
