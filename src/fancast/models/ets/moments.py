"""Exact forecast means and variances, for forms with no multiplicative trend."""

import math

import numpy as np

from fancast._arrays import Floats
from fancast._kernel import helper, kernel
from fancast.models.ets.forms import (
    ALPHA,
    BETA,
    GAMMA,
    LEVEL,
    MULTIPLICATIVE,
    PHI,
    SEASON,
    SLOPE,
    Forms,
)
from fancast.models.ets.lanes import LEAN


def linear_terms(parameters: Floats, horizon: int) -> tuple[Floats, Floats]:
    """A linear form's means, and the weights of an innovation 0, 1, ... steps after it."""
    period = parameters.shape[1] - SEASON
    steps = np.arange(horizon)
    reach = np.cumsum(parameters[:, [PHI]] ** (steps + 1), axis=1)
    means = parameters[:, [LEVEL]] + reach * parameters[:, [SLOPE]]
    means += parameters[:, SEASON + steps % period]
    weights = parameters[:, [ALPHA]] + parameters[:, [BETA]] * reach
    weights += parameters[:, [GAMMA]] * ((steps + 1) % period == 0)
    return means, np.hstack([np.ones((len(parameters), 1)), weights])[:, :horizon]


@kernel(**LEAN)
def exact_moments(
    forms: Forms, parameters: Floats, sigma: Floats, means: Floats, sds: Floats, scratch: Floats
) -> None:
    """Fill `means` and `sds` from the final states. `scratch` is shaped (2, horizon)."""
    for row in range(len(forms)):
        if forms[row, 2] == MULTIPLICATIVE:
            _scaled_season(parameters[row], sigma[row], means[row], sds[row])
        else:
            relative = forms[row, 0] == MULTIPLICATIVE
            _linear(relative, parameters[row], sigma[row], means[row], sds[row], scratch)


@helper(**LEAN)
def _linear(
    relative: bool, own: Floats, sigma: float, means: Floats, sds: Floats, scratch: Floats
) -> None:
    period = len(own) - SEASON
    squared_weights, miss_variances = scratch[0], scratch[1]
    # Squares are taken in units of the level, so that they cannot overflow.
    unit = abs(own[LEVEL]) if own[LEVEL] != 0 else 1.0
    reach, total, slot = 0.0, 1.0, 0
    for step in range(len(means)):
        reach = own[PHI] * (1 + reach)
        means[step] = own[LEVEL] + reach * own[SLOPE] + own[SEASON + slot]
        slot = slot + 1 if slot + 1 < period else 0
        weight = own[ALPHA] + own[BETA] * reach + (own[GAMMA] if slot == 0 else 0.0)
        squared_weights[step] = weight * weight
        if relative:
            inherited = 0.0
            for earlier in range(step):
                inherited += squared_weights[step - 1 - earlier] * miss_variances[earlier]
            mean = means[step] / unit
            miss_variances[step] = sigma * sigma * (mean * mean + inherited)
            sds[step] = unit * math.sqrt(inherited + miss_variances[step])
        else:
            sds[step] = sigma * math.sqrt(total)
            total += weight * weight


@helper(**LEAN)
def _scaled_season(own: Floats, sigma: float, means: Floats, sds: Floats) -> None:
    """Multiplicative error and season, one season at a time.

    That season's state times (level, slope) is a pair z. With F the damped trend's transition, q
    the carried level and g = (alpha, beta), an error e turns z into (1 + gamma e)(F z + g q e),
    where gamma acts only at the season's own steps. So the moments need only 2 by 2 matrices.
    """
    period, horizon = len(own) - SEASON, len(means)
    alpha, beta, phi, v = own[ALPHA], own[BETA], own[PHI], sigma * sigma
    unit = abs(own[LEVEL]) if own[LEVEL] != 0 else 1.0
    for slot in range(min(period, horizon)):
        level, slope = own[LEVEL] / unit, own[SLOPE] / unit
        size = unit * own[SEASON + slot]
        var_level = cross = var_slope = 0.0
        due = slot
        for step in range(horizon - (horizon - 1 - slot) % period):
            level, slope = level + phi * slope, phi * slope
            var_slope *= phi * phi
            var_level += 2 * phi * cross + var_slope
            cross = phi * cross + var_slope
            square = var_level + level * level
            gamma = 0.0
            if step == due:
                means[step] = size * level
                sds[step] = abs(size) * math.sqrt(var_level + v * square)
                gamma = own[GAMMA]
                due += period
            # The new pair is (z + drift q) + e (g q + gamma z) + (e² - v) gamma g q.
            mixed, slope_square = cross + level * slope, var_slope + slope * slope
            keep, drift, gain = 1 + v * gamma * alpha, v * gamma * beta, alpha + gamma
            fourth = 2 * v * v * gamma * gamma * square
            with_error = beta * square + gamma * mixed
            var_slope += drift * (2 * cross + drift * var_level) + fourth * beta * beta
            var_slope += v * (beta * with_error + gamma * (beta * mixed + gamma * slope_square))
            cross = keep * (cross + drift * var_level) + fourth * alpha * beta
            cross += v * gain * with_error
            var_level = keep * keep * var_level + v * gain * gain * square + fourth * alpha * alpha
            level, slope = keep * level, slope + drift * level


def moments(forms: Forms, parameters: Floats, sigma: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Means and standard deviations, shaped (series, horizon)."""
    means, sds = np.empty((2, len(forms), horizon))
    exact_moments(forms, parameters, sigma, means, sds, np.empty((2, horizon)))
    return means, sds
