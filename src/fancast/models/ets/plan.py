"""A model's settings and a batch's series, as the arrays that the search reads and writes."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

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
    multiplies,
)

if TYPE_CHECKING:
    from fancast.models.ets.model import ETS

# Initial seasons are optimised up to this period. Longer ones are held at a decomposition's.
LONGEST_OPTIMISED = 24
MOST_UNKNOWNS = 32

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
MOST_NODES = len(_DAMPED_GRID)

# One form on one series. Kernels pass a record as one pointer, which keeps them quick to compile.
PROBLEM = np.dtype(
    [
        ("relative", bool),  # errors are measured against the mean
        ("positive", bool),  # means must be positive
        ("trended", bool),
        ("grows", bool),  # the trend is multiplicative
        ("scales", bool),  # the season is
        ("tested", bool),  # the region has inadmissible parts
        ("season", np.int64),
        ("period", np.int64),
        ("region", np.float64, (4, 3)),
        ("free", np.int64, SEASON + LONGEST_OPTIMISED),  # the entries of a point to optimise,
        ("unknowns", np.int64),  # how many they are,
        ("smoothers", np.int64),  # and how many of the first are smoothing parameters
        ("nodes", np.int64),  # the number of grid points,
        ("grid", np.float32, (4, MOST_NODES)),  # their smoothing parameters,
        ("points", np.float64, (MOST_NODES, 4)),  # their places in the unit box
        ("basins", np.int64, MOST_NODES),
        ("phase", np.int64),  # the season of the series' first value
        ("observed", np.int64),
        ("doubt", np.float64),  # how much worse than usual its starts may be
    ],
    align=True,
)
Problem = Any
Problems = NDArray[np.void]


class Series(NamedTuple):
    """Series divided by their largest value. Every array but `values` has one row a series."""

    values: Floats
    spans: Ints  # the first observed cell, the cell after the last, and the first one's season
    observed: Ints
    seasons: Floats  # starting states, as `starting_seasons` gives them
    given: Floats  # the fixed initial level, slope and first season, or NaN
    penalties: Floats  # what the criterion adds to each form's deviance; infinite if ruled out


class Results(NamedTuple):
    """Shaped (series, forms, ...). A form that was not optimised has an infinite score."""

    points: Floats
    deviances: Floats
    squares: Floats
    scores: Floats


@functools.lru_cache(maxsize=64)
def plan_for(model: "ETS", period: int) -> tuple[Forms, Problems]:
    """The candidate forms and their problems, to be copied before a kernel fills in a series."""
    forms = model._forms()
    if period == 1 and (forms[:, 2] == NONE).any():
        forms = forms[forms[:, 2] == NONE]
    problems = np.zeros(len(forms), PROBLEM)
    relative, problems["grows"], problems["scales"] = multiplies(forms).T
    problems["relative"] = relative & (model.objective == "likelihood")
    problems["positive"] = multiplies(forms).any(axis=1)
    problems["trended"] = forms[:, 1] != NONE
    problems["tested"] = forms.all(axis=1) & (model.bounds != "usual") & (period > 1)
    problems["season"] = forms[:, 2]
    problems["period"] = np.where(forms[:, 2] == NONE, 1, period)
    problems["region"] = [_region(model, form) for form in forms]
    is_free = _free_entries(model, forms, problems["region"], period)
    problems["free"] = np.argsort(~is_free, axis=1, kind="stable")
    problems["unknowns"] = is_free.sum(axis=1)
    problems["smoothers"] = is_free[:, :LEVEL].sum(axis=1)
    for trend, problem in zip(forms[:, 1], problems, strict=True):
        grid = _DAMPED_GRID if trend & DAMPED else _TREND_GRID if trend else _LEVEL_GRID
        alpha, share, phi, basins = np.array(grid).T
        points = _points_at(
            problem["region"], np.column_stack([alpha, alpha * share, 0 * phi, phi])
        )
        problem["nodes"] = nodes = len(grid)
        problem["points"][:nodes], problem["basins"][:nodes] = points, basins
        problem["grid"][:, :nodes] = smoothing_of(problem["region"], points).T
        problem["grid"][PHI] *= trend != NONE  # so that an absent slope has no effect
    return forms, problems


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
