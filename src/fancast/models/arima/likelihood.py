"""The exact likelihood of one form, maximised as a least-squares problem.

With the shocks' variance profiled out, the likelihood is greatest where the sum of squares of the
filter's errors, each times the geometric mean of their spreads, is least.
"""

import math
from typing import NamedTuple

from fancast._arrays import Floats, Ints
from fancast._kernel import helper
from fancast.models.arima.filters import chandrasekhar, kalman
from fancast.models.arima.lanes import every, exp, keep_small, lane_at, only, strip_of
from fancast.models.arima.layout import DATA, ERRORS, LANES, POLYNOMIALS, Covariances, Workspace
from fancast.models.arima.polynomials import NUDGE, set_polynomials

_LARGEST_PARTIAL = 0.99999
_LONGEST_STEP = 0.5
_FIRST_DAMPING = 0.03
_MOST_STEPS = 200
# Keeps the equations solvable when explanatory columns are nearly collinear.
_RIDGE = 1e-12


class Series(NamedTuple):
    """What a likelihood is about.

    Attributes:
        table: The explanatory columns, the constant's column and the values. Differenced
            already, unless there are gaps.
        lost: How many values go to differencing.
        observed: How many values are left for the likelihood.
        width: The places for each polynomial in a vector of parameters. The coefficients of the
            table's columns follow them.
    """

    table: Floats
    lag: int
    lost: int
    observed: int
    width: int


class Solver(NamedTuple):
    """Memory for the optimiser.

    Attributes:
        free: The places of the parameters that are being estimated.
        gram: Products of the errors (row 0) and their change with each free parameter.
        accepted: `gram` at the best point so far.
    """

    free: Ints
    trial: Floats
    step: Floats
    gram: Floats
    accepted: Floats
    factor: Floats
    remainder: Floats


@helper(_nrt=False)
def _evaluate(
    series: Series,
    form: Ints,
    count: int,
    space: Workspace,
    covariances: Covariances | None,
    solver: Solver,
) -> None:
    """Fill the lower triangle of `gram` at `trial`, with a lane for each of its rows."""
    table, trial, free, remainder = series.table, solver.trial, solver.free, solver.remainder
    n, linear = len(table), POLYNOMIALS * series.width
    for t in range(n):
        remainder[t] = table[t, -1]
    for k in range(count):
        if free[k] >= linear:
            column, coefficient = free[k] - linear, trial[free[k]]
            for t in range(n):
                remainder[t] -= coefficient * table[t, column]
    data, base = strip_of(space.long, DATA), strip_of(space.long, ERRORS)
    horizon = len(space.weights)
    for block in range(count // LANES + 1):
        lane = 1 - block * LANES
        for t in range(n):
            data[t] = every(remainder[t])
        for k in range(max(-lane, 0), min(LANES - lane, count)):
            if free[k] >= linear:
                column, mine = free[k] - linear, only(lane + k)
                for t in range(n):
                    data[t] -= mine * table[t, column]
        p, q = set_polynomials(space.short, form, series.lag, trial, series.width, lane)
        errors = strip_of(space.long, ERRORS + block)
        if covariances is None:
            logs = chandrasekhar(space, p, q, n, horizon, errors)
        else:
            logs = kalman(space, covariances, p, q, series.lost, n, horizon, errors)
        scale, nudged = exp(logs * (0.5 / series.observed)), 1.0 - only(lane - 1)
        for t in range(n):
            errors[t] *= scale
        for t in range(n):
            errors[t] -= nudged * lane_at(base, t, 0)
    for row in range(count + 1):
        mine, lane = strip_of(space.long, ERRORS + row // LANES), row % LANES
        for block in range(row // LANES + 1):
            errors = strip_of(space.long, ERRORS + block)
            # Two sums, so that each addition need not wait for the one before.
            even = every(0.0)
            odd = errors[n - 1] * lane_at(mine, n - 1, lane) if n % 2 else even
            for t in range(0, n - 1, 2):
                even += errors[t] * lane_at(mine, t, lane)
                odd += errors[t + 1] * lane_at(mine, t + 1, lane)
            strip_of(solver.gram, row)[block] = even + odd


@helper(_nrt=False)
def _propose(point: Floats, linear: int, count: int, damping: float, solver: Solver) -> float:
    """Put a damped Gauss-Newton step in `trial`, and return the fall that it promises."""
    keep_small()
    gram, factor, step, free = solver.accepted, solver.factor, solver.step, solver.free
    for i in range(count):
        slope, place = gram[i + 1, 0], free[i]
        diagonal = gram[i + 1, i + 1] * (1 + _RIDGE)
        if place < linear:
            diagonal += damping * gram[0, 0] * NUDGE * NUDGE
            if abs(point[place]) >= _LARGEST_PARTIAL and point[place] * slope < 0:
                diagonal = 0.0
        # Cholesky's method, keeping reciprocals on the diagonal. A zero there holds a parameter.
        for j in range(i):
            total = gram[i + 1, j + 1]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * factor[j, j]
            diagonal -= factor[i, j] * factor[i, j]
            slope += factor[i, j] * step[j]
        factor[i, i] = 1 / math.sqrt(diagonal) if diagonal > 0 else 0.0
        step[i] = -slope * factor[i, i]
    promise = longest = 0.0
    for i in range(count - 1, -1, -1):
        promise += step[i] * step[i]
        for j in range(i + 1, count):
            step[i] -= factor[j, i] * step[j]
        step[i] *= factor[i, i]
        if free[i] < linear:
            longest = max(longest, abs(step[i]) * NUDGE)
    share = _LONGEST_STEP / max(longest, _LONGEST_STEP)
    for i in range(count):
        place = free[i]
        if place < linear:
            moved = point[place] + share * step[i] * NUDGE
            solver.trial[place] = min(max(moved, -_LARGEST_PARTIAL), _LARGEST_PARTIAL)
        else:
            solver.trial[place] = point[place] + share * step[i]
    return promise * share * (2 - share)


# Inlined, as each level of calls generates the machine code of all below it once more.
@helper(_nrt=False, inline="always")
def maximise(
    series: Series,
    form: Ints,
    point: Floats,
    count: int,
    tolerance: float,
    space: Workspace,
    covariances: Covariances | None,
    solver: Solver,
) -> float:
    """Move `point` uphill by Levenberg-Marquardt steps, and return its log-likelihood.

    It stops when a step promises to add less than `tolerance` to twice the log-likelihood.
    """
    for place in range(len(point)):
        solver.trial[place] = point[place]
    least, promise = math.inf, math.inf
    damping, growth = _FIRST_DAMPING, 4.0
    for _ in range(_MOST_STEPS):
        _evaluate(series, form, count, space, covariances, solver)
        squares = solver.gram[0, 0]
        if squares < least:
            if least < math.inf:
                kept = 2 * (least - squares) / promise - 1
                damping *= max(0.2, 1 - kept * kept * kept)
            least, growth = squares, 4.0
            for i in range(count + 1):
                for j in range(i + 1):
                    solver.accepted[i, j] = solver.gram[i, j]
            for place in range(len(point)):
                point[place] = solver.trial[place]
        elif least == math.inf:
            break
        else:
            damping, growth = max(damping, _FIRST_DAMPING) * growth, 2 * growth
        promise = _propose(point, POLYNOMIALS * series.width, count, damping, solver)
        if not promise * series.observed > tolerance * least:
            break
    return -0.5 * series.observed * (math.log(2 * math.pi * least / series.observed) + 1)
