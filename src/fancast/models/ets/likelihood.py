"""The deviance of one form on one series, and its derivatives.

The deviance, n log(sum of squared innovations) + 2 sum(log mean) with the second term for relative
errors only, is in double precision. Derivatives only steer the search, so they are in single
precision, with a lane for each parameter.
"""

import math
from typing import Any

import numpy as np

from fancast._arrays import Floats
from fancast._kernel import helper
from fancast.models.ets.forms import ALPHA, BETA, GAMMA, LEVEL, PHI, SEASON, SLOPE
from fancast.models.ets.lanes import LANES, LEAN, Singles, copy, load, repeat, spread, store
from fancast.models.ets.plan import MOST_UNKNOWNS, Problem
from fancast.models.ets.recursion import correct, predict
from fancast.models.ets.region import smoothing_at

# Errors below this share of the largest value are rounding: the fit is exact.
_EXACT = 1e-11
_EXACT_DEVIANCE = -1e4  # for each value, so that exact fits tie and the simplest wins

_SHIFT = 2.0**200

# Rows of the tape, which has a column for each step. `deviance` records the first five.
CARRIED, OLD_SEASON, OLD_SLOPE, MISS, SEEN = range(5)
_FOR_LEVEL, _FOR_SEASON, _LEVEL_BY_SEASON, _SEASON_BY_LEVEL = range(5, 9)
_MEAN_BY_LEVEL, _MEAN_BY_SEASON, _RESIDUAL, _GROWTH, _LOG_RATE = range(9, 14)
TAPE_ROWS = 14

# In place of 0 in a seed. Derivatives die away, and subnormal numbers are slow to work with.
_NEARLY_ZERO = 1e-14


@helper(**LEAN)
def deviance(
    y: Floats, problem: Problem, point: Floats, seasons: Floats, tape: Singles
) -> tuple[float, float]:
    """The deviance (infinite where the form breaks down) and the sum of squared innovations."""
    copy(point[SEASON:], seasons, problem.period)
    # The branches are alike, but the second is compiled knowing that it never calls pow, and so
    # keeps its states in registers.
    grows = problem.grows
    if grows:
        squares, logs, least = _record(y, problem, grows, point, seasons, tape)
    else:
        squares, logs, least = _record(y, problem, np.bool_(False), point, seasons, tape)
    count = problem.observed
    if (problem.positive & (least <= 0)) | (not abs(logs) + squares < np.inf):
        return np.inf, squares
    if squares < count * _EXACT * _EXACT:
        return count * _EXACT_DEVIANCE, 0.0
    return count * math.log(squares) + 2 * logs, squares


@helper(forceinline=True, **LEAN)
def _record(
    y: Floats, problem: Problem, grows: Any, point: Floats, seasons: Floats, tape: Singles
) -> tuple[float, float, float]:
    """Run the recursion onto the tape. Returns the two sums, and the least that had to be positive.

    The means are multiplied, and kept in range by powers of two, so that there is only one log.
    """
    alpha, beta, gamma, phi = smoothing_at(problem, point)
    scales, relative, period = problem.scales, problem.relative, problem.period
    level, slope, slot = point[LEVEL], point[SLOPE], problem.phase
    squares, product, shifts, least = 0.0, 1.0, 0, 1.0
    for step in range(len(y)):
        place = np.uint64(slot)  # which spares the test for a negative index
        season = seasons[place]
        tape[OLD_SLOPE, step] = slope
        if grows:
            least = min(least, min(level, slope))
        level, slope, mean = predict(grows, scales, phi, level, slope, season)
        tape[CARRIED, step], tape[OLD_SEASON, step] = level, season
        slot = slot + 1 if slot + 1 < period else 0
        miss = y[step] - mean
        if np.isnan(y[step]):
            tape[MISS, step] = 0.0
            continue
        tape[MISS, step] = miss
        level, slope, seasons[place] = correct(
            grows, scales, (alpha, beta, gamma), (level, slope, season), miss
        )
        least = min(mean, least)
        if relative:
            miss /= mean
            product *= mean
            if product < 1 / _SHIFT:
                product, shifts = product * _SHIFT, shifts + 1
        squares += miss * miss
    return squares, math.log(product) - shifts * math.log(_SHIFT), least


@helper(**LEAN)
def local_derivatives(
    problem: Problem, steps: int, point: Floats, squares: float, tape: Singles
) -> None:
    """Complete the tape with each step's own derivatives, eight steps at a time."""
    if problem.grows:
        phi = smoothing_at(problem, point)[PHI]
        for step in range(steps):
            log_rate = math.log(1.0 * tape[OLD_SLOPE, step])
            tape[_LOG_RATE, step], tape[_GROWTH, step] = log_rate, math.exp(phi * log_rate)
    variance = squares / problem.observed
    for step in range(0, steps, LANES):
        level, season = load(tape, CARRIED, step), load(tape, OLD_SEASON, step)
        miss, seen = load(tape, MISS, step), load(tape, SEEN, step)
        if problem.scales:
            mean = level * season
            for_level, for_season = miss / season, miss / level
            store(tape, _LEVEL_BY_SEASON, step, (seen * level + for_level) / season)
            store(tape, _SEASON_BY_LEVEL, step, (seen * season + for_season) / level)
            by_level, by_season = season, level
        else:
            mean = level + season
            for_level = for_season = miss
            store(tape, _LEVEL_BY_SEASON, step, seen)
            store(tape, _SEASON_BY_LEVEL, step, seen)
            by_level = by_season = repeat(1.0)
        weight = seen
        if problem.relative:
            weight = seen / mean
            error = miss * weight
            miss = error + error * error - variance
        store(tape, _FOR_LEVEL, step, for_level)
        store(tape, _FOR_SEASON, step, for_season)
        store(tape, _MEAN_BY_LEVEL, step, weight * by_level)
        store(tape, _MEAN_BY_SEASON, step, weight * by_season)
        store(tape, _RESIDUAL, step, miss)


@helper(**LEAN)
def seed(problem: Problem, point: Floats, seeds: Singles) -> None:
    """The derivative of each parameter (row) by each free entry of the point (column)."""
    alpha, region = smoothing_at(problem, point)[ALPHA], problem.region
    for row in range(SEASON + problem.period):
        for column in range(0, problem.unknowns, LANES):
            store(seeds, row, column, _NEARLY_ZERO)
    for column in range(problem.unknowns):
        entry, width = problem.free[column], 1.0
        if entry < LEVEL:
            width = max(region[entry, 1] + region[entry, 2] * alpha - region[entry, 0], 0.0)
        seeds[entry, column] = width
        if entry == ALPHA:
            seeds[BETA, column] = width * point[BETA] * region[BETA, 2] + _NEARLY_ZERO
            seeds[GAMMA, column] = width * point[GAMMA] * region[GAMMA, 2] + _NEARLY_ZERO
        if entry >= SEASON:
            seeds[SEASON + problem.period - 1, column] = -1.0


@helper(**LEAN)
def differentiate(
    problem: Problem, steps: int, point: Floats, tape: Singles, seeds: Singles, jacobian: Singles
) -> None:
    """Carry the seeds through the recursion. `jacobian` gets the derivatives of each step's
    weighted mean, and then a row of their sums over the residuals.
    """
    smoothing = smoothing_at(problem, point)
    grows, period = problem.grows, problem.period
    alpha, beta = repeat(smoothing[ALPHA]), repeat(smoothing[BETA])
    gamma, phi = repeat(smoothing[GAMMA]), repeat(smoothing[PHI])
    for column in range(0, problem.unknowns, LANES):
        # From here on, a state's name stands for its derivatives.
        level, slope = load(seeds, LEVEL, column), load(seeds, SLOPE, column)
        by_alpha, by_beta = load(seeds, ALPHA, column), load(seeds, BETA, column)
        by_gamma, by_phi = load(seeds, GAMMA, column), load(seeds, PHI, column)
        gradient = repeat(0.0)
        slot = problem.phase
        for step in range(steps):
            season, seen = load(seeds, SEASON + slot, column), spread(tape, SEEN, step)
            for_level = spread(tape, _FOR_LEVEL, step)
            by_season = spread(tape, _LEVEL_BY_SEASON, step) * season
            if grows:
                rate, growth = spread(tape, OLD_SLOPE, step), spread(tape, _GROWTH, step)
                old_level = spread(tape, CARRIED, step) / growth
                slope = growth * (phi * slope / rate + spread(tape, _LOG_RATE, step) * by_phi)
                carried = growth * level + old_level * slope
                fall = seen * carried + by_season
                slope += (
                    for_level * (by_beta - beta * level / old_level) - beta * fall
                ) / old_level
            else:
                slope = phi * slope + spread(tape, OLD_SLOPE, step) * by_phi
                carried = level + slope
                fall = seen * carried + by_season
                slope = slope + for_level * by_beta - beta * fall
            level = carried + for_level * by_alpha - alpha * fall
            mean = spread(tape, _MEAN_BY_LEVEL, step) * carried
            mean += spread(tape, _MEAN_BY_SEASON, step) * season
            store(jacobian, step, column, mean)
            gradient += spread(tape, _RESIDUAL, step) * mean
            if period > 1:
                fall = seen * season + spread(tape, _SEASON_BY_LEVEL, step) * carried
                season += spread(tape, _FOR_SEASON, step) * by_gamma
                store(seeds, SEASON + slot, column, season - gamma * fall)
                slot = slot + 1 if slot + 1 < period else 0
        store(jacobian, steps, column, gradient)


@helper(**LEAN)
def cross_products(steps: int, unknowns: int, jacobian: Singles, system: Singles) -> None:
    """Fisher scoring's equations: the information's lower triangle, and the right side in row
    `MOST_UNKNOWNS`. Times n / (sum of squares), they are in units of half the deviance.
    """
    for row in range(0, unknowns, 4):
        for column in range(0, row + 1, LANES):
            first = second = third = fourth = repeat(0.0)
            for step in range(steps):
                entries = load(jacobian, step, column)
                first += spread(jacobian, step, row) * entries
                second += spread(jacobian, step, row + 1) * entries
                third += spread(jacobian, step, row + 2) * entries
                fourth += spread(jacobian, step, row + 3) * entries
            store(system, row, column, first)
            store(system, row + 1, column, second)
            store(system, row + 2, column, third)
            store(system, row + 3, column, fourth)
            store(system, MOST_UNKNOWNS, column, load(jacobian, steps, column))
