"""Fit every candidate form to every series, spending effort only where it could matter.

A *job* is a form with a start: one for each basin of its grid and, with a season, one in which the
season moves. Jobs are taken in order of promise, and skipped if they are further behind than any
job of their kind has made up on that series.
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
from fancast.models.ets.starts import BEHIND, find_starts

# Added to a runaway fit's score, so that it is chosen only if there is nothing else.
RUNAWAY = 1e15

_JOBS = BASINS + 1

# All in units of deviance. A start this far behind its form's best start is not tried.
_START_MARGIN = 12.0
# What any job might gain, and what the first with a moving season might.
_SLACK = 5.0
_MOVING_SLACK = 60.0
# A season moves if gamma has more than this share of its range.
_MOVING = 0.01


def search(problems: Problems, series: Series, margin: float) -> Results:
    """A form more than `margin` behind the best may be left short of its optimum."""
    shape, entries = series.penalties.shape, SEASON + series.seasons.shape[2]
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
        np.zeros(len(problems) * _JOBS),
        np.zeros(6),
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
    gains: Floats,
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
    """`prospects` has each job's criterion at its start, and `gains` each kind's largest gain."""
    size = starts.shape[3] - 1
    for row in range(len(spans)):
        y = values[spans[row, 0] : spans[row, 1]]
        for cell in range(len(y)):
            tape[SEEN, cell] = not np.isnan(y[cell])
        for form in range(len(problems)):
            problem: Problem = problems[form]
            problem.phase, problem.observed = spans[row, 2] % problem.period, observed[row]
            first, least = seasons[row, problem.season], np.inf
            for job in range(BASINS):
                value, total = np.inf, 0.0
                if starts[row, form, job, BEHIND] < _START_MARGIN:
                    copy(starts[row, form, job], point, size)
                    value, total = _begin(y, problem, first, given[row], point, scratch, tape)
                if value < least:
                    least, problem.best_start = value, job
                    # The grid's weights are rough where relative errors are large.
                    problem.doubt = 2 * min(total, 1.0 * problem.observed) * problem.relative
                prospects[form * _JOBS + job] = value + penalties[row, form]
            deviances[row, form] = least
            moving = least + penalties[row, form] + 0.1 if problem.season else np.inf
            prospects[form * _JOBS + BASINS] = moving

        best = np.inf
        gains[0] = gains[2] = gains[4] = 0.0
        gains[3] = gains[5] = _MOVING_SLACK
        while True:
            place, prospect = _take_least(prospects)
            if prospect == np.inf:
                break
            form, job = place // _JOBS, place % _JOBS
            problem = problems[form]
            moves = job == BASINS
            kind = 2 * problem.season + moves
            to_beat = min(best + margin, scores[row, form])
            hopeless = prospect - _SLACK - problem.doubt - gains[kind] > to_beat
            if hopeless | (moves & (points[row, form, GAMMA] > _MOVING)):
                continue
            copy(starts[row, form, problem.best_start if moves else job], point, size)
            if moves:
                point[ALPHA], point[GAMMA] = 0.6 * point[ALPHA], 0.35
            first = seasons[row, problem.season]
            start = _begin(y, problem, first, given[row], point, scratch, tape)
            if start[0] == np.inf:
                continue
            value, total = descend(
                y, problem, point, start, to_beat - penalties[row, form],
                steps[0], trial, scratch, tape, seeds, jacobian,
            )  # fmt: skip
            score = value + penalties[row, form]
            gain = 0.0 if moves & (point[GAMMA] <= _MOVING) else prospect - score
            gains[kind] = max(gain, 0.0 if gains[kind] == _MOVING_SLACK else gains[kind])
            score += RUNAWAY * runs_away(problem, point, total, 1.0 * tape[OLD_SLOPE, len(y) - 1])
            if score < scores[row, form]:
                scores[row, form], deviances[row, form], squares[row, form] = score, value, total
                copy(point, points[row, form], SEASON + problem.period)
            best = min(best, score)


@helper(**LEAN)
def _take_least(prospects: Floats) -> tuple[int, float]:
    place, least = 0, np.inf
    for other in range(len(prospects)):
        if prospects[other] < least:
            place, least = other, prospects[other]
    prospects[place] = np.inf
    return place, least
