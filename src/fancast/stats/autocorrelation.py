"""Autocorrelation, and tests of whether there is any."""

from collections.abc import Sequence

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.ragged import Ragged
from fancast.stats.units import in_safe_unit


def acf(y: Ragged, lags: int) -> Floats:
    """Autocorrelations at lags 1 to `lags`, shaped (series, lags).

    Pairs with a missing value add nothing. A series that does not vary gets NaN.
    """
    return _correlations(y, range(1, lags + 1))


def autocorrelation_at(y: Ragged, lag: int) -> Floats:
    """One column of `acf`."""
    return _correlations(y, [lag])[:, 0]


def _correlations(y: Ragged, lags: Sequence[int]) -> Floats:
    y = in_safe_unit(y)
    centred = np.nan_to_num(y.values - y.spread(y.mean()), nan=0.0)
    total = np.where(y.max() > y.min(), y.with_values(centred**2).sum(), np.nan)
    steps = y.steps()
    sums = np.empty((len(y), len(lags)))
    for column, lag in enumerate(lags):
        sums[:, column] = y.with_values(centred * np.roll(centred, lag) * (steps >= lag)).sum()
    return sums / total[:, None]


def box_pierce(correlations: Floats, count: Ints, lags: Ints) -> Floats:
    """n Σ r², over each series' first `lags` autocorrelations."""
    return count * _sum_to(correlations**2, lags)


def ljung_box(correlations: Floats, count: Ints, lags: Ints) -> Floats:
    """n (n + 2) Σ r² / (n - lag), over each series' first `lags` autocorrelations."""
    pairs = np.maximum(count[:, None] - np.arange(1, correlations.shape[1] + 1), 1)
    return count * (count + 2) * _sum_to(correlations**2 / pairs, lags)


def portmanteau_p(statistic: Floats, degrees_of_freedom: Ints) -> Floats:
    """The chance of so large a statistic from white noise; NaN with no degrees of freedom."""
    from scipy.special import chdtrc

    return chdtrc(np.where(degrees_of_freedom > 0, degrees_of_freedom, np.nan), statistic)


def _sum_to(terms: Floats, lags: Ints) -> Floats:
    sums = np.cumsum(terms, axis=1)[np.arange(len(terms)), np.maximum(lags, 1) - 1]
    return np.where(lags > 0, sums, np.nan)
