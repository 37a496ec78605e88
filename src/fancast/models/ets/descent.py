"""From a starting point to the nearest optimum, by damped Fisher scoring inside the unit box.

Forecasts are nearly linear in the initial states, so each step eliminates them exactly and leaves a
bounded problem in at most four smoothing parameters.
"""

from typing import NamedTuple

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper
from fancast.models.ets.forms import BETA, LEVEL, SEASON
from fancast.models.ets.lanes import LANES, LEAN, Singles, load, store
from fancast.models.ets.likelihood import Problem, deviance, normal_equations
from fancast.models.ets.region import make_admissible

_MOST_STEPS = 60
_MOST_RETRIES = 8


class Workspace(NamedTuple):
    """Arrays that every series reuses, so that the search allocates nothing."""

    tape: Singles
    seeds: Singles
    jacobian: Singles
    system: Singles
    seasons: Floats
    trial: Floats
    move: Floats
    state_move: Floats
    pivots: Floats
    tune: Floats


@helper(**LEAN)
def _eliminate_states(
    problem: Problem, system: Singles, state_move: Floats, pivots: Floats
) -> float:
    """Gaussian elimination from the last row up. Returns the gain from moving the states alone."""
    right = len(system) - 1
    for row in range(problem.unknowns):
        pivots[row] = 2e-6 * system[row, row] + 1e-24
    gain = 0.0
    for pivot in range(problem.unknowns - 1, problem.smoothers - 1, -1):
        # A state that the others explain, to single precision, stays where it is.
        inverse = 1 / system[pivot, pivot] if system[pivot, pivot] > pivots[pivot] else 0.0
        pivots[pivot] = inverse
        state_move[pivot] = system[right, pivot] * inverse
        gain += system[right, pivot] * state_move[pivot]
        for column in range(0, pivot, LANES):
            entries = load(system, pivot, column)
            store(system, right, column, load(system, right, column) - state_move[pivot] * entries)
            entries = entries * inverse
            for row in range(column, pivot):
                store(system, row, column, load(system, row, column) - system[pivot, row] * entries)
    for row in range(problem.smoothers):
        for column in range(row):
            system[column, row] = system[row, column]
    return gain


@helper(**LEAN)
def _bounded_move(
    size: int,
    system: Singles,
    free: Ints,
    point: Floats,
    stiffness: float,
    damping: float,
    most_beta: float,
    move: Floats,
    inverses: Floats,
) -> None:
    """Minimise the smoothing parameters' quadratic inside the box, one coordinate at a time."""
    right = len(system) - 1
    for row in range(size):
        move[row] = 0.0
        curvature = system[row, row] * (1 + damping)
        inverses[row] = 1 / curvature if curvature > 1e-30 else 0.0
    softness = 1 / stiffness
    for _ in range(20):
        change = total = 0.0
        for row in range(size):
            pull = system[right, row] * softness
            for column in range(size):
                if column != row:
                    pull -= system[row, column] * move[column]
            here = point[free[row]]
            most = most_beta if free[row] == BETA else 1.0
            wanted = min(max(pull * inverses[row], -here), most - here)
            change += abs(wanted - move[row])
            total += abs(wanted)
            move[row] = wanted
        if change <= 0.01 * total:
            break


@helper(**LEAN)
def descend(
    y: Floats,
    problem: Problem,
    region: Floats,
    free: Ints,
    point: Floats,
    to_beat: float,
    work: Workspace,
) -> tuple[float, float]:
    """Improve `point` in place, and return what `deviance` gives there.

    Gives up once the deviance is unlikely to come down as far as `to_beat`.
    """
    system, trial, move, tune = work.system, work.trial, work.move, work.tune
    size, entries, right = problem.smoothers, SEASON + problem.period, len(system) - 1
    value, squares = deviance(y, problem, region, point, work.seasons, work.tape)
    stiffness, damping = 1.0, 0.0
    for _ in range(_MOST_STEPS):
        if squares == 0 or value == np.inf:
            break
        tune[31] += 1
        tune[30] += len(y) * (problem.unknowns + 7 >> 3)
        normal_equations(
            len(y), problem, region, free, point, squares, work.tape, work.seeds, work.jacobian, system
        )  # fmt: skip
        unit = problem.observed / squares
        state_gain = unit * _eliminate_states(problem, system, work.state_move, work.pivots)
        reach, most_beta, gain = 1.0, 1.0, 0.0
        for retry in range(_MOST_RETRIES):
            _bounded_move(
                size, system, free, point, stiffness, damping, most_beta, move, work.pivots
            )
            for entry in range(entries):
                trial[entry] = point[entry]
            for row in range(size):
                trial[free[row]] += move[row]
            wanted_beta = trial[BETA]
            usable = not problem.tested or make_admissible(
                region, trial, problem.period, work.seasons
            )
            if usable and trial[BETA] < wanted_beta and most_beta == 1:
                most_beta = trial[BETA]
                continue
            slope = bend = 0.0
            for row in range(size):
                move[row] = trial[free[row]] - point[free[row]]
                slope += unit * system[right, row] * move[row]
                bend += unit * system[row, row] * move[row] * move[row]
                for column in range(row):
                    bend += 2 * unit * system[row, column] * move[row] * move[column]
            from_states = state_gain * reach * (2 - reach)
            hope = from_states + 2 * slope - stiffness * bend
            if 0 <= hope < tune[0] or (
                retry == 0
                and value - tune[1] * hope - tune[2] > to_beat
                and hope < 0.2 * problem.observed
            ):
                return value, squares
            for row in range(size, problem.unknowns):
                pull = 0.0
                for column in range(row):
                    pull += system[row, column] * move[column]
                move[row] = reach * work.state_move[row] - pull * work.pivots[row]
                trial[free[row]] += move[row]
                if free[row] > LEVEL + 1:
                    trial[entries - 1] -= move[row]
            new_value, new_squares = np.inf, 0.0
            if usable:
                tune[29] += 1
                new_value, new_squares = deviance(
                    y, problem, region, trial, work.seasons, work.tape
                )
            gain = value - new_value
            if gain > 0:
                # The curvature that the step met, as a multiple of the information's.
                if bend > 0.3 * from_states and bend > 0:
                    met = (from_states + 2 * slope - gain) / bend
                    stiffness = min(max(met, tune[3] * stiffness, tune[4]), 4 * stiffness)
                damping *= 0.25
                value, squares = new_value, new_squares
                for entry in range(entries):
                    point[entry] = trial[entry]
                break
            stiffness *= tune[5]
            damping = 2 * damping + tune[6]
            if retry > 0:
                reach *= 0.4
        if not gain > tune[7]:
            break
    return value, squares
