"""Fit every candidate form to every series, spending effort only where it could matter.

A *job* is a form with one of its starts. Jobs are taken in order of promise, and skipped if they
start further behind the best fit than they are likely to make up.
"""

import math

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel
from fancast.models.ets.descent import STEP, Step, descend
from fancast.models.ets.forms import ALPHA, BETA, GAMMA, LEVEL, SEASON, SLOPE
from fancast.models.ets.lanes import LEAN, Singles, aligned, copy
from fancast.models.ets.likelihood import OLD_SLOPE, SEEN, TAPE_ROWS, deviance
from fancast.models.ets.plan import BASINS, Problem, Problems, Results, Series
from fancast.models.ets.region import make_admissible, smoothing_at
from fancast.models.ets.starts import BEHIND, STARTS, find_starts

# Added to a runaway fit's score, so that it is chosen only if there is nothing else.
RUNAWAY = 1e15


# A start this far behind its form's best on the grid, plus so much for each value, is not tried.
_START_MARGIN, _START_MARGIN_PER_VALUE = 12.0, 0.03
# A season moves if gamma has more than this share of its range.
_MOVING = 0.01


def search(problems: Problems, series: Series, margin: float) -> Results:
    """A form more than `margin` behind the best may be left short of its optimum."""
    shape, entries = series.penalties.shape, SEASON + series.seasons.shape[3]
    longest = int((series.spans[:, 1] - series.spans[:, 0]).max())
    columns = int(problems["unknowns"].max()) + 1
    starts = find_starts(problems, series, longest)
    results = Results(np.zeros((*shape, entries)), *np.full((3, *shape), np.inf))
    point, trial, scratch = np.zeros((3, entries))
    step = aligned(1, STEP.itemsize // 4)[0].view(STEP)
    _search_all(
        problems,
        *series,
        starts,
        float(margin),
        np.zeros(len(problems) * STARTS),
        step,
        point,
        trial,
        scratch,
        aligned(TAPE_ROWS, longest),
        aligned(entries, columns),
        aligned(longest + 1, columns),
        *results,
    )
    return results


@helper(**LEAN)
def runs_away(problem: Problem, point: Floats, squares: float, last_slope: float) -> bool:
    """Whether the forecasts, or their spread, would compound beyond reason within 12 steps."""
    alpha, beta, _, phi = smoothing_at(problem, point)
    reach = compounding = 0.0
    for _ in range(12):
        reach = phi * (1 + reach)
        compounding += (alpha + beta * reach) * (alpha + beta * reach)
    explodes = problem.grows & (reach * math.log(last_slope) > math.log(100))
    return explodes | (problem.relative & (squares / problem.observed * (1 + compounding) > 8))


@helper(**LEAN)
def _begin(
    y: Floats,
    problem: Problem,
    seasons: Floats,
    given: Floats,
    point: Floats,
    scratch: Floats,
    tape: Singles,
) -> tuple[float, float]:
    """Complete a start, make it plainer for as long as it is infeasible, and give its deviance."""
    result, neutral = (np.inf, np.inf), 1.0 * problem.scales
    for plainness in range(5):
        share = 1.0 if plainness < 2 or not np.isnan(given[2]) else 0.5 * (plainness == 2)
        for slot in range(problem.period):
            point[SEASON + slot] = neutral + share * (seasons[slot] - neutral)
        if plainness:
            point[BETA], point[GAMMA], point[SLOPE] = 0.0, 0.0, 1.0 * problem.grows
        if plainness > 2:
            point[LEVEL] = y[0]
        if plainness > 3:
            point[ALPHA] = 0.5
        for state in range(2):
            if not np.isnan(given[state]):
                point[LEVEL + state] = given[state]
        if make_admissible(problem, point, scratch):
            result = deviance(y, problem, point, scratch, tape)
        if result[0] < np.inf:
            break
    return result


@kernel(**LEAN)
def _search_all(
    problems: Problems,
    values: Floats,
    spans: Ints,
    observed: Ints,
    seasons: Floats,
    given: Floats,
    penalties: Floats,
    starts: Floats,
    margin: float,
    prospects: Floats,
    steps: Step,
    point: Floats,
    trial: Floats,
    scratch: Floats,
    tape: Singles,
    seeds: Singles,
    jacobian: Singles,
    points: Floats,
    deviances: Floats,
    squares: Floats,
    scores: Floats,
) -> None:
    """`prospects` has each job's criterion at its start."""
    size = starts.shape[3] - 1
    for row in range(len(spans)):
        y, count = values[spans[row, 0] : spans[row, 1]], observed[row]
        for cell in range(len(y)):
            tape[SEEN, cell] = not np.isnan(y[cell])
        for job in range(len(prospects)):
            form, start = job // STARTS, job % STARTS
            problem: Problem = problems[form]
            problem.phase, problem.observed = spans[row, 2] % problem.period, count
            prospects[job] = np.inf
            if starts[row, form, start, BEHIND] < _START_MARGIN + _START_MARGIN_PER_VALUE * count:
                copy(starts[row, form, start], point, size)
                first = seasons[row, start // BASINS, problem.season]
                value, total = _begin(y, problem, first, given[row], point, scratch, tape)
                prospects[job] = value + penalties[row, form]
                if value < deviances[row, form]:
                    deviances[row, form] = value
                    # The grid's weights are rough where relative errors are large.
                    problem.doubt = 2 * min(total, 1.0 * count) * problem.relative

        best, largest_gain = np.inf, 0.0
        while True:
            job, prospect = _take_least(prospects)
            if prospect == np.inf:
                break
            form, start = job // STARTS, job % STARTS
            problem, moves = problems[form], start // BASINS
            to_beat = min(best + margin, scores[row, form])
            hopeless = prospect - _slack(problem, moves, largest_gain) > to_beat
            has_moved = (points[row, form, GAMMA] > _MOVING) & (prospect > scores[row, form])
            if hopeless | (moves & has_moved):
                continue
            copy(starts[row, form, start], point, size)
            first = seasons[row, moves, problem.season]
            begun = _begin(y, problem, first, given[row], point, scratch, tape)
            value, total = descend(
                y, problem, point, begun, to_beat - penalties[row, form],
                steps[0], trial, scratch, tape, seeds, jacobian,
            )  # fmt: skip
            score = value + penalties[row, form]
            largest_gain = max(largest_gain, prospect - score)
            score += RUNAWAY * runs_away(problem, point, total, 1.0 * tape[OLD_SLOPE, len(y) - 1])
            if score < scores[row, form]:
                scores[row, form], deviances[row, form], squares[row, form] = score, value, total
                copy(point, points[row, form], SEASON + problem.period)
            best = min(best, score)


@helper(**LEAN)
def _slack(problem: Problem, moves: int, largest_gain: float) -> float:
    """How much deviance a job might gain, given the most that one has on this series.

    A start's misfit costs something at every value, and more where the season moves. In long
    series the optima are also sharper than the grid.
    """
    per_value = (0.04 + 0.12 * moves) * min(1 + problem.observed / 400, 4.0)
    return 4 + 6 * moves + problem.doubt + max(per_value * problem.observed, 0.8 * largest_gain)


@helper(**LEAN)
def _take_least(prospects: Floats) -> tuple[int, float]:
    place, least = 0, np.inf
    for other in range(len(prospects)):
        if prospects[other] < least:
            place, least = other, prospects[other]
    prospects[place] = np.inf
    return place, least
