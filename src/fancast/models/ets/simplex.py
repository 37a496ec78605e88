"""The objectives other than likelihood.

The search has already minimised each form's squared error. From there, Nelder and Mead's simplex
minimises the absolute or multi-step error. Forms are then scored by their likelihood as usual.
"""

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast._kernel import helper, kernel
from fancast.models.ets.forms import LEVEL, SEASON, SLOPE, Forms, multiplies
from fancast.models.ets.lanes import LEAN, Singles, aligned, copy
from fancast.models.ets.likelihood import OLD_SLOPE, TAPE_ROWS, deviance
from fancast.models.ets.plan import MOST_UNKNOWNS, Problem, Problems, Results, Series
from fancast.models.ets.recursion import correct, predict
from fancast.models.ets.region import is_admissible, smoothing_at
from fancast.models.ets.search import RUNAWAY, runs_away

_RESTARTS = 3
_STEPS_PER_UNKNOWN = 100
_TOLERANCE = 1e-6


def refine(
    objective: str, steps: int, forms: Forms, problems: Problems, series: Series, results: Results
) -> None:
    """Move the least-squares `results` to the objective's optimum, and score them."""
    problems["relative"] = multiplies(forms)[:, 0]
    longest = int((series.spans[:, 1] - series.spans[:, 0]).max())
    _refine_all(
        problems,
        series.values,
        series.spans,
        series.observed,
        series.penalties,
        steps if objective == "amse" else 0,
        (results.squares > 0) & (objective != "mse"),
        aligned(TAPE_ROWS, longest),
        *results,
    )


@helper(**LEAN)
def _loss(y: Floats, problem: Problem, point: Floats, ahead: int, seasons: Floats) -> float:
    """The mean over 1 to `ahead` steps of the mean squared error; for 0, the absolute innovation.

    There are fewer forecasts of each longer lead, so each of their errors weighs more.
    """
    for entry in range(LEVEL):
        if not 0 <= point[entry] <= 1:
            return np.inf
    if problem.tested and not is_admissible(problem, point, seasons):
        return np.inf
    alpha, beta, gamma, phi = smoothing_at(problem, point)
    grows, scales, period = problem.grows, problem.scales, problem.period
    level, slope, total = point[LEVEL], point[SLOPE], 0.0
    copy(point[SEASON:], seasons, period)
    for step in range(len(y)):
        later_level, later_slope = level, slope
        for lead in range(min(ahead, len(y) - step)):
            season = seasons[(problem.phase + step + lead) % period]
            later_level, later_slope, mean = predict(
                grows, scales, phi, later_level, later_slope, season
            )
            if not np.isnan(y[step + lead]):
                total += (y[step + lead] - mean) ** 2 / max(problem.observed - lead, 1)
        if grows and min(level, slope) <= 0:
            return np.inf
        slot = (problem.phase + step) % period
        level, slope, mean = predict(grows, scales, phi, level, slope, seasons[slot])
        if not np.isnan(y[step]):
            if problem.positive and mean <= 0:
                return np.inf
            miss = y[step] - mean
            level, slope, seasons[slot] = correct(
                grows, scales, (alpha, beta, gamma), (level, slope, seasons[slot]), miss
            )
            if not ahead:
                total += abs(miss / mean if problem.relative else miss)
    return total if total < np.inf else np.inf


@helper(**LEAN)
def _along(origin: Floats, toward: Floats, share: float, out: Floats) -> None:
    """A point on the line through two others, moved back into the unit box."""
    for entry in range(len(out)):
        value = origin[entry] + share * (toward[entry] - origin[entry])
        out[entry] = min(max(value, 0.0), 1.0) if entry < LEVEL else value


@helper(**LEAN)
def _simplex(
    y: Floats, problem: Problem, point: Floats, ahead: int, spread: float, work: Floats
) -> None:
    """One run from a fresh simplex around `point`, which gets the best corner."""
    count, size = problem.unknowns, len(point)
    losses, scratch, centre, trial, further = work[-1], work[-2], work[-3], work[-4], work[-5]
    for corner in range(count + 1):
        copy(point, work[corner], size)
        if corner < count:
            entry = problem.free[corner]
            move = 0.5 * spread if entry >= LEVEL else 0.1 if point[entry] < 0.5 else -0.1
            work[corner, entry] += 0.1 * move if entry == SLOPE else move
            if entry >= SEASON:
                work[corner, SEASON + problem.period - 1] -= move
        losses[corner] = _loss(y, problem, work[corner], ahead, scratch)
    best = count
    for _ in range(_STEPS_PER_UNKNOWN * count):
        worst = 0
        for corner in range(count + 1):
            worst = corner if losses[corner] > losses[worst] else worst
            best = corner if losses[corner] < losses[best] else best
        if losses[worst] <= losses[best] * (1 + _TOLERANCE):
            break
        second, others = 0.0, 0
        for corner in range(count + 1):
            if corner != worst:
                second, others = max(second, losses[corner]), others + 1
                _along(work[corner], centre, 1 - 1 / others, centre)
        _along(centre, work[worst], -1.0, trial)
        loss = _loss(y, problem, trial, ahead, scratch)
        if not losses[best] <= loss < second:
            # Gentler moves than the classical ones keep a simplex of many corners from collapsing.
            share = -1 - 2 / count if loss < losses[best] else 0.75 - 0.5 / max(count, 2)
            _along(
                centre, work[worst], -share if second <= loss < losses[worst] else share, further
            )
            further_loss = _loss(y, problem, further, ahead, scratch)
            if further_loss < loss:
                loss = further_loss
                copy(further, trial, size)
        if loss < losses[worst]:
            losses[worst] = loss
            copy(trial, work[worst], size)
            continue
        for corner in range(count + 1):
            _along(work[best], work[corner], 0.5, work[corner])
            losses[corner] = _loss(y, problem, work[corner], ahead, scratch)
    copy(work[best], point, size)


@kernel()
def _refine_all(
    problems: Problems,
    values: Floats,
    spans: Ints,
    observed: Ints,
    penalties: Floats,
    ahead: int,
    movable: Bools,
    tape: Singles,
    points: Floats,
    deviances: Floats,
    squares: Floats,
    scores: Floats,
) -> None:
    # A row for each corner of the simplex, and five to work in.
    work = np.zeros((MOST_UNKNOWNS + 6, points.shape[2]))
    for row in range(len(spans)):
        y = values[spans[row, 0] : spans[row, 1]]
        for form in range(len(problems)):
            if scores[row, form] == np.inf:
                continue
            problem: Problem = problems[form]
            point = points[row, form]
            problem.phase, problem.observed = spans[row, 2] % problem.period, observed[row]
            spread = np.sqrt(squares[row, form] / observed[row])
            for _ in range(_RESTARTS * movable[row, form]):
                _simplex(y, problem, point, ahead, spread, work)
            value, total = deviance(y, problem, point, work[0], tape)
            runaway = runs_away(problem, point, total, 1.0 * tape[OLD_SLOPE, len(y) - 1])
            deviances[row, form], squares[row, form] = value, total
            scores[row, form] = value + penalties[row, form] + RUNAWAY * runaway
