"""What a first look at a series would find."""

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.ragged import Ragged
from fancast.stats.autocorrelation import acf
from fancast.stats.stl import ROUNDING, decompose
from fancast.stats.units import magnitude

_FREQUENCIES = 256
_FEWEST_LAGS, _MOST_LAGS = 24, 120
# Tukey's "far out": about 2 in a million normal values lie beyond these fences.
_FENCE = 3


def first_look(y: Ragged, periods: tuple[float, ...]) -> dict[str, Floats | Ints]:
    """Strengths from 0 to 1 (of the strongest season), spectral entropy, outliers and gaps.

    Every series must have a value, and none that is infinite.
    """
    parts = decompose(y, periods)
    seasonal = [parts.seasonal_strength(number) for number in range(len(periods))]
    return {
        "trend_strength": parts.trend_strength(),
        "seasonal_strength": np.max(seasonal, axis=0) if seasonal else np.full(len(y), np.nan),
        "spectral_entropy": spectral_entropy(y, round(periods[0]) if periods else 1),
        "outliers": count_outliers(y.with_values(parts.remainder / y.spread(magnitude(y)))),
        "gaps": y.lengths - y.count(),
    }


def spectral_entropy(y: Ragged, season: int = 1) -> Floats:
    """From 0 (one frequency: easy to forecast) to 1 (white noise), by Bartlett's lag window."""
    lags = np.arange(1, np.clip(2 * season, _FEWEST_LAGS, _MOST_LAGS) + 1)
    weighted = acf(y, len(lags)) * (1 - lags / (len(lags) + 1))
    waves = np.cos(np.outer(lags, np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES))
    spectrum = np.maximum(1 + 2 * np.einsum("sl,lf->sf", weighted, waves), 1e-12)
    shares = spectrum / spectrum.sum(axis=1, keepdims=True)
    return -(shares * np.log(shares)).sum(axis=1) / np.log(_FREQUENCIES)


def count_outliers(remainder: Ragged) -> Ints:
    """How many values lie over three interquartile ranges beyond the quartiles."""
    ordered = remainder.values[np.lexsort((remainder.values, remainder.owners()))]
    firsts, last = remainder.offsets[:-1], remainder.count() - 1
    low, high = ordered[firsts + last // 4], ordered[firsts + last - last // 4]
    reach = _FENCE * (high - low) + 100 * ROUNDING
    values = remainder.values
    outside = (values < remainder.spread(low - reach)) | (values > remainder.spread(high + reach))
    return remainder.with_values(outside).sum().astype(np.int64)
