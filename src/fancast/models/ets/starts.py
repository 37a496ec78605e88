"""Starting points, from a grid of smoothing parameters tried eight at a time.

On the seasonally adjusted series the errors are linear in the initial level and slope. So one pass
gives each grid point's best states and its sum of squares, which shows where the optima lie.
"""

import math

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel
from fancast.models.ets.forms import ALPHA, BETA, GAMMA, LEVEL, PHI, SEASON, SLOPE
from fancast.models.ets.lanes import (
    LANES,
    LEAN,
    Singles,
    aligned,
    copy,
    load,
    repeat,
    spread,
    store,
)
from fancast.models.ets.plan import BASINS, MOST_NODES, Problem, Problems, Series

# Rows of the adjusted series.
_VALUE, _SEEN, _RELATIVE_WEIGHT = range(3)

# There is a start for each basin of the grid, and then two in which the season moves.
STARTS = BASINS + 2
# A start is a point up to its seasons, and then how far it is behind the form's best on the grid.
BEHIND = SEASON


def find_starts(problems: Problems, series: Series, longest: int) -> Floats:
    """Shaped (series, forms, starts, entries)."""
    starts = np.zeros((*series.penalties.shape, STARTS, BEHIND + 1))
    starts[..., BEHIND] = np.inf
    work = aligned(3, longest), aligned(3, MOST_NODES)
    _screen_all(
        problems, series.values, series.spans, series.seasons, series.penalties, *work, starts
    )
    squares = starts[:, :, :BASINS, BEHIND]
    best = squares.argmin(axis=2)[..., None]
    grows = problems["grows"]
    with np.errstate(all="ignore"):
        ratios = squares / np.take_along_axis(squares, best, axis=2)
        squares[:] = series.observed[:, None, None] * np.log(ratios)
        starts[:, grows, :, LEVEL:SEASON] = np.exp(starts[:, grows, :, LEVEL:SEASON])
    period = series.seasons.shape[3]
    if period > 1:
        cells = np.minimum(series.spans[:, :1] + np.arange(period), series.spans[:, 1:2] - 1)
        # One is near the best start; in the other the season does most of the moving.
        moving = starts[:, :, BASINS:]
        moving[:, :, :1] = np.take_along_axis(starts, best[..., None], axis=2)
        moving[:, :, 1] = starts[:, :, 1]
        moving[..., ALPHA] = moving[..., ALPHA] * (0.75, 0) + (0, 0.15)
        moving[..., GAMMA] = 0.4, 0.8
        moving[..., LEVEL] = np.nanmean(series.values[cells], axis=1)[:, None, None]
        tried = (problems["period"] > 1) & (series.penalties < np.inf)
        moving[..., BEHIND] = np.where(tried, 0, np.inf)[..., None]
    return starts


@kernel(**LEAN)
def _screen_all(
    problems: Problems,
    values: Floats,
    spans: Ints,
    seasons: Floats,
    penalties: Floats,
    adjusted: Singles,
    found: Singles,
    starts: Floats,
) -> None:
    for row in range(len(spans)):
        y = values[spans[row, 0] : spans[row, 1]]
        adjusted_for, first, drift = -1, 0.0, 0.0
        for form in range(len(problems)):
            problem: Problem = problems[form]
            if penalties[row, form] == np.inf:
                continue
            if adjusted_for != 2 * problem.season + problem.grows:
                adjusted_for = 2 * problem.season + problem.grows
                problem.phase = spans[row, 2] % problem.period
                first, drift = _adjust(y, problem, seasons[row, 0, problem.season], adjusted)
            _screen(len(y), problem, adjusted, drift * problem.trended, found)
            for node in range(problem.nodes):
                start = starts[row, form, problem.basins[node]]
                squares = found[0, node] if 0 < found[0, node] < 1e30 else 1e30
                if squares < start[BEHIND]:
                    copy(problem.points[node], start, problem.points.shape[1])
                    start[LEVEL] = first + found[1, node]
                    start[SLOPE] = found[2, node] if problem.trended else 0.0
                    start[BEHIND] = squares


@helper(**LEAN)
def _adjust(y: Floats, problem: Problem, seasons: Floats, adjusted: Singles) -> tuple[float, float]:
    """Take out the seasons and the first value; logs make growth a straight line.

    Returns that first value and the mean slope.
    """
    slot = problem.phase
    first = value = size = 0.0
    for step in range(len(y)):
        seen = not np.isnan(y[step])
        if seen:
            season = seasons[slot]
            value = y[step] / season if problem.scales else y[step] - season
            positive = max(value, 0.2 * y[step])
            size = positive if step == 0 else 0.6 * size + 0.4 * positive
            if problem.grows:
                value = math.log(positive)
            if step == 0:
                first = value
        adjusted[_VALUE, step] = value - first
        adjusted[_SEEN, step] = seen
        adjusted[_RELATIVE_WEIGHT, step] = seen / (size * size + 1e-16)
        slot = slot + 1 if slot + 1 < problem.period else 0
    return first, (value - first) / max(len(y) - 1, 1)


@helper(**LEAN)
def _screen(steps: int, problem: Problem, adjusted: Singles, drift: float, found: Singles) -> None:
    """Fill the rows of `found` with each grid point's sum of squares, level and slope."""
    weights = _RELATIVE_WEIGHT if problem.relative and not problem.grows else _SEEN
    grid = problem.grid
    for column in range(0, problem.nodes, LANES):
        alpha, beta, phi = (
            load(grid, ALPHA, column),
            load(grid, BETA, column),
            load(grid, PHI, column),
        )
        beta = beta * phi
        # Three runs, each of a carried level and slope: on the data, then from a unit level and a
        # unit slope on next to nothing (exactly nothing would decay into slow subnormal numbers).
        mean, slope = (phi - 1.0) * drift, phi * drift
        mean_l, slope_l = repeat(1.0), repeat(0.0)
        mean_b, slope_b = phi, phi
        ee = el = eb = ll = lb = bb = repeat(0.0)
        for step in range(steps):
            seen, weight = spread(adjusted, _SEEN, step), spread(adjusted, weights, step)
            miss = spread(adjusted, _VALUE, step) - mean
            weighted_l, weighted_b = weight * mean_l, weight * mean_b
            ee += weight * miss * miss
            el += weighted_l * miss
            eb += weighted_b * miss
            ll += weighted_l * mean_l
            lb += weighted_l * mean_b
            bb += weighted_b * mean_b
            to_slope = seen * beta
            to_mean = seen * alpha + to_slope
            slope, slope_l, slope_b = phi * slope, phi * slope_l + 1e-12, phi * slope_b + 1e-12
            mean, slope = mean + slope + to_mean * miss, slope + to_slope * miss
            mean_l, slope_l = mean_l + slope_l - to_mean * mean_l, slope_l - to_slope * mean_l
            mean_b, slope_b = mean_b + slope_b - to_mean * mean_b, slope_b - to_slope * mean_b
        bb = 1.00001 * bb + 1e-9 * ll
        best_slope = (eb - lb / ll * el) / (bb - lb / ll * lb)
        best_level = (el - lb * best_slope) / ll
        store(found, 0, column, 1.00001 * ee + 1e-20 - best_level * el - best_slope * eb)
        store(found, 1, column, best_level - drift)
        store(found, 2, column, best_slope + drift)
