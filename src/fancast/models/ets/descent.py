"""From a starting point to the nearest optimum, by damped Fisher scoring inside the unit box.

Forecasts are nearly linear in the initial states, so each step eliminates them exactly and leaves a
bounded problem in at most four smoothing parameters.
"""

from typing import Any

import numpy as np

from fancast._arrays import Floats
from fancast._kernel import helper
from fancast.models.ets.forms import BETA, SEASON
from fancast.models.ets.lanes import LANES, LEAN, Singles, copy, load, spread, store
from fancast.models.ets.likelihood import (
    cross_products,
    deviance,
    differentiate,
    local_derivatives,
    seed,
)
from fancast.models.ets.plan import MOST_UNKNOWNS, Problem
from fancast.models.ets.region import make_admissible

_TOLERANCE = 0.005  # of deviance, still to be gained
_MOST_STEPS = 60
_MOST_RETRIES = 8
_RIGHT = MOST_UNKNOWNS

# One step's linear algebra. Each vector has an entry for each unknown.
STEP = np.dtype(
    [
        ("system", np.float32, (MOST_UNKNOWNS + 1, MOST_UNKNOWNS)),
        ("inverses", np.float64, MOST_UNKNOWNS),  # of the pivots
        ("state_move", np.float64, MOST_UNKNOWNS),  # if the smoothing parameters stay put
        ("move", np.float64, MOST_UNKNOWNS),
    ],
    align=True,
)
Step = Any


@helper(**LEAN)
def _eliminate_states(problem: Problem, step: Step) -> float:
    """Gaussian elimination from the last row up. Returns the gain from moving the states alone."""
    system, inverses = step.system, step.inverses
    for row in range(problem.unknowns):
        inverses[row] = system[row, row]
        # Where a season is never observed, this makes the level move and not that season.
        system[row, row] *= 1 + 1e-4 * (problem.free[row] >= SEASON)
    gain = 0.0
    for pivot in range(problem.unknowns - 1, problem.smoothers - 1, -1):
        # A state that the others explain, to single precision, stays where it is.
        size, right = system[pivot, pivot], system[_RIGHT, pivot]
        inverse = 1 / size if size > 2e-6 * inverses[pivot] + 1e-24 else 0.0
        inverses[pivot], step.state_move[pivot] = inverse, right * inverse
        gain += right * inverse * right
        for column in range(0, pivot, LANES):
            entries = load(system, pivot, column) * inverse
            store(system, _RIGHT, column, load(system, _RIGHT, column) - right * entries)
            for row in range(column, pivot):
                change = spread(system, pivot, row) * entries
                store(system, row, column, load(system, row, column) - change)
    return gain


@helper(**LEAN)
def _move_smoothers(
    problem: Problem, step: Step, point: Floats, stiffness: float, damping: float, most_beta: float
) -> None:
    """Minimise the smoothing parameters' quadratic inside the box, one coordinate at a time.

    They all lie in the first vector of their rows, so both triangles are there.
    """
    system, move = step.system, step.move
    move[0] = move[1] = move[2] = move[3] = 0.0
    for _ in range(20):
        change = total = 0.0
        for row in range(problem.smoothers):
            entry, curvature = problem.free[row], max(system[row, row] * 1.0, 1e-30)
            pull = system[_RIGHT, row] / stiffness + curvature * move[row]
            for column in range(problem.smoothers):
                pull -= system[row, column] * move[column]
            room = (most_beta if entry == BETA else 1.0) - point[entry]
            wanted = min(max(pull * (1 / (curvature * (1 + damping))), -point[entry]), room)
            change += abs(wanted - move[row])
            total += abs(wanted)
            move[row] = wanted
        if change <= 0.01 * total:
            break


@helper(**LEAN)
def _move_states(
    problem: Problem, step: Step, point: Floats, trial: Floats, reach: float
) -> tuple[float, float]:
    """Give the trial the states that suit its smoothing parameters.

    Returns the linear and quadratic terms of the gain from moving those parameters.
    """
    system, move = step.system, step.move
    slope = bend = 0.0
    for row in range(problem.unknowns):
        entry, pull = problem.free[row], 0.0
        for column in range(row):
            pull += system[row, column] * move[column]
        if row < problem.smoothers:
            moved = trial[entry] - point[entry]
            slope += 2 * system[_RIGHT, row] * moved
            bend += moved * (2 * pull + system[row, row] * moved)
        else:
            moved = reach * step.state_move[row] - pull * step.inverses[row]
            trial[entry] += moved
            if entry >= SEASON:
                trial[SEASON + problem.period - 1] -= moved
        move[row] = moved
    return slope, bend


@helper(**LEAN)
def descend(
    y: Floats,
    problem: Problem,
    point: Floats,
    start: tuple[float, float],
    to_beat: float,
    step: Step,
    trial: Floats,
    scratch: Floats,
    tape: Singles,
    seeds: Singles,
    jacobian: Singles,
) -> tuple[float, float]:
    """Improve `point` in place. `deviance` has just given `start` there, and gives the result.

    Gives up once the deviance is unlikely to come down as far as `to_beat`. The information is
    only the expected curvature, so `stiffness` scales it to what the steps have met. A step that
    leaves the admissible region is tried again with a ceiling on beta.
    """
    value, squares = start
    entries = SEASON + problem.period
    stiffness, damping = 1.0, 0.0
    most_beta, reach, unit, state_gain, retries = 1.0, 1.0, 0.0, 0.0, 0
    for _ in range(_MOST_STEPS):
        if squares == 0 or retries > _MOST_RETRIES:
            break
        if retries == 0:
            local_derivatives(problem, len(y), point, squares, tape)
            seed(problem, point, seeds)
            differentiate(problem, len(y), point, tape, seeds, jacobian)
            cross_products(len(y), problem.unknowns, jacobian, step.system)
            most_beta, reach, unit = 1.0, 1.0, problem.observed / squares
            state_gain = unit * _eliminate_states(problem, step)
        retries += 1
        _move_smoothers(problem, step, point, stiffness, damping, most_beta)
        copy(point, trial, entries)
        for row in range(problem.smoothers):
            trial[problem.free[row]] += step.move[row]
        wanted_beta = trial[BETA]
        usable = make_admissible(problem, trial, scratch)
        if usable & (trial[BETA] < wanted_beta) & (most_beta == 1):
            most_beta = trial[BETA]
            continue
        slope, bend = _move_states(problem, step, point, trial, reach)
        from_states = state_gain * reach * (2 - reach)
        hope = from_states + unit * (slope - stiffness * bend)
        # A hope near n is of an exact fit, whose gain has no limit.
        hopeless = (value - 5 * hope - 1 > to_beat) & (hope < 0.2 * problem.observed)
        if (hope >= 0) & ((hope < _TOLERANCE) | hopeless):
            break
        new_value, new_squares = deviance(y, problem, trial, scratch, tape)
        if usable & (new_value < value):
            if unit * bend > 0.3 * from_states:
                met = (from_states + unit * slope - value + new_value) / (unit * bend)
                stiffness = min(max(met, max(0.4 * stiffness, 0.2)), 4 * stiffness)
            value, squares, damping, retries = new_value, new_squares, damping / 4, 0
            copy(trial, point, entries)
        else:
            stiffness, damping = 2 * stiffness, 2 * damping + 0.1
            reach *= 0.4 if retries > 1 else 1.0
    return value, squares
