"""Classical decomposition: one fixed seasonal pattern around a moving average."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats
from fancast.data.ragged import Ragged
from fancast.stats.smoothing import moving_average
from fancast.stats.stl import ROUNDING, decompose
from fancast.stats.units import magnitude


@dataclass(frozen=True, eq=False)
class Pattern:
    """A season that is the same in every cycle.

    Attributes:
        effects: Shaped (series, period) from each series' first cell, with mean 0: differences
            from the trend, or shares of it. 0 for a part of the cycle that was never observed.
        f_ratio: The effects' variance over what noise alone would give; 0 if that is unknown.
    """

    effects: Floats
    f_ratio: Floats


def seasonal_pattern(y: Ragged, period: int, multiplicative: Bools) -> Pattern:
    """The mean departure from the centred average at each place in the cycle."""
    trend = centred_average(y, period)
    size = magnitude(y)
    departures = (y.values - trend) / np.where(y.spread(multiplicative), trend, y.spread(size))
    seen = ~np.isnan(departures)
    slots = y.owners() * period + y.steps() % period
    totals = np.bincount(slots[seen], departures[seen], len(y) * period).reshape(-1, period)
    counts = np.bincount(slots[seen], minlength=len(y) * period).reshape(-1, period)
    means = totals / np.maximum(counts, 1)
    places = (counts > 0).sum(axis=1)
    centre = (means.sum(axis=1) / np.maximum(places, 1))[:, None]
    effects = np.where(counts > 0, means - centre, 0.0)

    spare = counts.sum(axis=1) - places
    noise = y.with_values((departures - means.ravel()[slots]) ** 2).sum() / np.maximum(spare, 1)
    # The centred average takes up about one part in `period` of the noise, and none of a season.
    noise *= period / (period - 1)
    signal = (counts * effects**2).sum(axis=1) / np.maximum(places - 1, 1)
    f_ratio = np.where(spare > 0, signal / np.maximum(noise, ROUNDING**2), 0.0)
    unit = np.divide(1, 1 + centre[:, 0], out=size, where=multiplicative)
    return Pattern(effects * unit[:, None], f_ratio)


def centred_average(y: Ragged, period: int) -> Floats:
    """The mean of the cycle around each cell; NaN within half a cycle of either end."""
    return moving_average(y.with_values(_bridged(y, period)), period | 1, period).values


def _bridged(y: Ragged, period: int) -> Floats:
    """The values with stand-ins for the missing ones, so that one gap does not cost a cycle."""
    values = y.values.copy()
    gappy = y.count() < y.lengths
    if gappy.any():
        part = y.take(np.flatnonzero(gappy))
        split = decompose(part, [period])
        guess = np.maximum(split.trend + split.seasons[0], part.spread(part.min()))
        values[y.spread(gappy)] = np.where(np.isnan(part.values), guess, part.values)
    return values
