"""The state equations, run over a history or into random futures."""

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel
from fancast.models.ets.forms import (
    ALPHA,
    BETA,
    GAMMA,
    KIND,
    LEVEL,
    MULTIPLICATIVE,
    PHI,
    SEASON,
    SLOPE,
    Forms,
)
from fancast.models.ets.lanes import LEAN

# A growth rate cannot be raised to a fractional power once a shock has made it negative.
_LEAST_GROWTH = 1e-8


@helper(**LEAN)
def predict(
    grows: bool, scales: bool, phi: float, level: float, slope: float, season: float
) -> tuple[float, float, float]:
    """The level and slope carried one step on, and the mean there.

    `grows` is for a multiplicative trend and `scales` for a multiplicative season. A form with no
    trend or no season has additive ones that stay at zero.
    """
    if grows:
        slope = max(slope, _LEAST_GROWTH) ** phi
        level *= slope
    else:
        level += phi * slope
        slope *= phi
    return level, slope, level * season if scales else level + season


@helper(**LEAN)
def correct(
    grows: bool,
    scales: bool,
    smoothing: tuple[float, float, float],
    carried: tuple[float, float, float],
    miss: float,
) -> tuple[float, float, float]:
    """The level, slope and season once the carried ones have missed by `miss`."""
    alpha, beta, gamma = smoothing
    level, slope, season = carried
    for_level = miss * (1 / season) if scales else miss
    for_slope = for_level * slope / level if grows else for_level
    for_season = miss / level if scales else miss
    return level + alpha * for_level, slope + beta * for_slope, season + gamma * for_season


@kernel(**LEAN)
def run_filter(
    values: Floats, spans: Ints, forms: Forms, parameters: Floats, trace: Floats
) -> None:
    """Move the states in `parameters` from the first to the last observed cell, in place.

    A row of `spans` holds the first cell, the cell after the last and the first one's season.
    Unless `trace` is empty, its rows get each cell's mean, level, slope and season.
    """
    period = parameters.shape[1] - SEASON
    for row in range(len(forms)):
        grows = forms[row, 1] & KIND == MULTIPLICATIVE
        scales = forms[row, 2] == MULTIPLICATIVE
        own = parameters[row]
        smoothing = own[ALPHA], own[BETA], own[GAMMA]
        phi, level, slope = own[PHI], own[LEVEL], own[SLOPE]
        slot = spans[row, 2]
        for cell in range(spans[row, 0], spans[row, 1]):
            season = own[SEASON + slot]
            level, slope, mean = predict(grows, scales, phi, level, slope, season)
            if not np.isnan(values[cell]):
                carried = level, slope, season
                level, slope, season = correct(
                    grows, scales, smoothing, carried, values[cell] - mean
                )
            own[SEASON + slot] = season
            slot = slot + 1 if slot + 1 < period else 0
            if trace.size:
                trace[0, cell], trace[1, cell] = mean, level
                trace[2, cell], trace[3, cell] = slope, season
        own[LEVEL], own[SLOPE] = level, slope


@kernel(fastmath={"contract"})
def run_paths(forms: Forms, parameters: Floats, sigma: Floats, shocks: Floats) -> Floats:
    """Paths from the final states, whose first season is that of the first step."""
    rows, horizon, count = shocks.shape
    period = parameters.shape[1] - SEASON
    paths = np.empty((rows, horizon, count))
    states = np.empty((2 + min(period, horizon), count))
    levels, slopes = states[0], states[1]
    for row in range(rows):
        relative = forms[row, 0] == MULTIPLICATIVE
        grows = forms[row, 1] & KIND == MULTIPLICATIVE
        scales = forms[row, 2] == MULTIPLICATIVE
        own = parameters[row]
        smoothing, phi, spread = (own[ALPHA], own[BETA], own[GAMMA]), own[PHI], sigma[row]
        for state in range(len(states)):
            for path in range(count):
                states[state, path] = own[LEVEL + state]
        for step in range(horizon):
            seasons, drawn, out = states[2 + step % period], shocks[row, step], paths[row, step]
            for path in range(count):
                level, slope, mean = predict(
                    grows, scales, phi, levels[path], slopes[path], seasons[path]
                )
                miss = spread * drawn[path] * (mean if relative else 1.0)
                out[path] = mean + miss
                # A path that has died out would divide zero by zero.
                if mean != 0 or not (grows or scales):
                    level, slope, seasons[path] = correct(
                        grows, scales, smoothing, (level, slope, seasons[path]), miss
                    )
                levels[path], slopes[path] = level, slope
    return paths
