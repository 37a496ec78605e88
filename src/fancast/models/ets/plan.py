"""A model's settings and a batch's series, as the arrays that the search reads and writes."""

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Bools, Floats, Ints
from fancast.models.ets.forms import (
    ALPHA,
    BETA,
    DAMPED,
    LEVEL,
    NONE,
    PHI,
    SEASON,
    SLOPE,
    Forms,
)

if TYPE_CHECKING:
    from fancast.models.ets.model import ETS

# Initial seasons are optimised up to this period. Longer ones are held at a decomposition's.
LONGEST_OPTIMISED = 24

_EDGE = 1e-4

# Grid points as (alpha, beta / alpha, phi, basin). The likelihood often has one optimum in each
# basin: states that never move, a moving level, and a moving slope.
BASINS = 3
_LEVEL_GRID = [(0, 0, 1, 0), *((a, 0, 1, 1) for a in (0.05, 0.12, 0.22, 0.36, 0.55, 0.78, 1))]
_TREND_GRID = [
    (0, 0, 1, 0),
    *((a, 0, 1, 1) for a in (0.1, 0.22, 0.36, 0.55, 0.78, 1)),
    *((a, b, 1, 2) for a, b in ((0.015, 1), (0.05, 0.6), (0.15, 1), (0.2, 0.12), (0.45, 0.1))),
    *((a, b, 1, 2) for a, b in ((0.5, 0.7), (0.85, 0.12), (1, 0.35), (0.9, 0.9))),
]
_DAMPED_GRID = [
    *((0, 0, phi, 0) for phi in (0.82, 0.9, 0.95, 0.98)),
    *((a, 0, phi, 1) for a in (0.12, 0.3, 0.6, 1) for phi in (0.85, 0.97)),
    *((a, b, 0.97, 2) for a, b in ((0.025, 1), (0.2, 0.15), (0.5, 0.12), (0.9, 0.15))),
    *((a, b, 0.9, 2) for a, b in ((0.07, 1), (0.2, 1), (0.6, 0.9), (1, 0.8))),
    *((a, b, 0.82, 2) for a, b in ((0.35, 0.8), (0.65, 0.35), (1, 0.35), (0.9, 1))),
]


class Plan(NamedTuple):
    """The candidate forms. Every array has one row a form."""

    forms: Forms
    regions: Floats
    free: Ints  # the entries of a point that are optimised, in order
    sizes: Ints  # how many free smoothing parameters, free entries and grid points
    nodes: Floats  # the grid points, in the unit box
    grids: NDArray[np.float32]  # their smoothing parameters, one point a column
    basins: Ints
    by_likelihood: bool
    admissible: bool


class Series(NamedTuple):
    """Series divided by their largest value. Every array but `values` has one row a series."""

    values: Floats
    spans: Ints  # the first observed cell, the cell after the last, and the first one's season
    observed: Ints
    seasons: Floats  # starting states for each kind of season
    given: Floats  # the fixed initial level, slope and first season, or NaN
    penalties: Floats  # what the criterion adds to each form's deviance; infinite if ruled out


class Results(NamedTuple):
    """Shaped (series, forms, ...). A form that was not optimised has an infinite score."""

    points: Floats
    deviances: Floats
    squares: Floats
    scores: Floats
    first_prospects: Floats


@functools.lru_cache(maxsize=64)
def plan_for(model: "ETS", period: int) -> Plan:
    forms = model._forms()
    if period == 1 and (forms[:, 2] == NONE).any():
        forms = forms[forms[:, 2] == NONE]
    regions = np.array([_region(model, form) for form in forms], dtype=np.float64)
    is_free = _free_entries(model, forms, regions, period)
    free = np.argsort(~is_free, axis=1, kind="stable").astype(np.int64)
    table = np.zeros((len(forms), len(_DAMPED_GRID), 4))
    grid_sizes = []
    for row, trend in enumerate(forms[:, 1]):
        grid = _DAMPED_GRID if trend & DAMPED else _TREND_GRID if trend else _LEVEL_GRID
        table[row, : len(grid)] = grid
        grid_sizes.append(len(grid))
    sizes = np.column_stack([is_free[:, :LEVEL].sum(axis=1), is_free.sum(axis=1), grid_sizes])
    alpha, share, phi, basins = np.moveaxis(table, 2, 0)
    nodes = _points_at(regions[:, None], np.stack([alpha, alpha * share, 0 * alpha, phi], axis=2))
    grids = smoothing_of(regions[:, None], nodes)
    grids[forms[:, 1] == NONE, :, PHI] = 0  # so that the slope has no effect
    return Plan(
        forms,
        regions,
        free,
        sizes.astype(np.int64),
        nodes,
        np.ascontiguousarray(grids.transpose(0, 2, 1), dtype=np.float32),
        np.ascontiguousarray(basins, dtype=np.int64),
        model.objective == "likelihood",
        model.bounds != "usual",
    )


def smoothing_of(regions: Floats, points: Floats) -> Floats:
    """Alpha, beta, gamma and phi (last axis) at points of the unit box."""
    alpha = regions[..., ALPHA, 0] + _widths(regions, np.zeros(1))[..., ALPHA] * points[..., ALPHA]
    return regions[..., 0] + _widths(regions, alpha) * points[..., :LEVEL]


def _points_at(regions: Floats, smoothing: Floats) -> Floats:
    alpha = np.clip(smoothing[..., ALPHA], regions[..., ALPHA, 0], regions[..., ALPHA, 1])
    return np.clip((smoothing - regions[..., 0]) / (_widths(regions, alpha) + 1e-300), 0, 1)


def _widths(regions: Floats, alpha: Floats) -> Floats:
    return np.maximum(regions[..., 1] + regions[..., 2] * alpha[..., None] - regions[..., 0], 0)


def _region(model: "ETS", form: Forms) -> list[tuple[float, float, float]]:
    _, trend, season = form
    least, most = model._alpha_range()
    least, most = min(max(least, _EDGE), most), max(min(most, model._most_alpha - _EDGE), least)
    region = [(least, most, 0.0), (_EDGE, 0.0, 1.0), (_EDGE, 1.0, -1.0), (0.8, 0.98, 0.0)]
    if model.bounds == "admissible":
        region[BETA:] = [(_EDGE, 4 - _EDGE, -2.0), (_EDGE, 2 - _EDGE, -1.0), (0.01, 1.0, 0.0)]
    fixed = (
        model.alpha,
        model.beta if trend else 0.0,
        model.gamma if season else 0.0,
        model.phi if trend & DAMPED else 1.0,
    )
    return [
        bounds if value is None else (value, value, 0.0)
        for bounds, value in zip(region, fixed, strict=True)
    ]


def _free_entries(model: "ETS", forms: Forms, regions: Floats, period: int) -> Bools:
    is_free = np.zeros((len(forms), SEASON + LONGEST_OPTIMISED), dtype=bool)
    is_free[:, :LEVEL] = (regions[..., 0] != regions[..., 1]) | (regions[..., 2] != 0)
    is_free[:, LEVEL] = model.initial_level is None
    is_free[:, SLOPE] = (forms[:, 1] != NONE) & (model.initial_slope is None)
    if period <= LONGEST_OPTIMISED and model.initial_season is None:
        # The last state follows from the others, as their sum is fixed.
        is_free[forms[:, 2] != NONE, SEASON : SEASON + period - 1] = True
    return is_free
