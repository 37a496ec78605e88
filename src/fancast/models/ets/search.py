"""Fit every candidate form to every series, spending effort only where it could matter."""

import math

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel
from fancast.models.ets.descent import Workspace, descend
from fancast.models.ets.forms import (
    ALPHA,
    BETA,
    GAMMA,
    KIND,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    PHI,
    SEASON,
    SLOPE,
)
from fancast.models.ets.lanes import LEAN, Singles
from fancast.models.ets.likelihood import SEEN, Problem, deviance
from fancast.models.ets.plan import BASINS, Plan, Results, Series
from fancast.models.ets.region import make_admissible, smoothing_at
from fancast.models.ets.starts import adjust, screen

# Added to a runaway fit's score, so that it is chosen only if there is nothing else.
RUNAWAY = 1e9


@helper(**LEAN)
def problem_of(plan: Plan, form: int, series: Series, row: int) -> Problem:
    error, trend, season = plan.forms[form, 0], plan.forms[form, 1], plan.forms[form, 2]
    grows, scales = trend & KIND == MULTIPLICATIVE, season == MULTIPLICATIVE
    return Problem(
        error == MULTIPLICATIVE and plan.by_likelihood,
        error == MULTIPLICATIVE or grows or scales,
        grows,
        scales,
        plan.admissible and trend != NONE and season != NONE,
        series.seasons.shape[2] if season != NONE else 1,
        series.spans[row, 2] if season != NONE else 0,
        series.observed[row],
        plan.sizes[form, 0],
        plan.sizes[form, 1],
    )


@helper(**LEAN)
def runs_away(
    problem: Problem, region: Floats, point: Floats, squares: float, last_slope: float
) -> bool:
    """Whether the forecasts, or their spread, would compound beyond all reason within 12 steps."""
    alpha, beta, _, phi = smoothing_at(region, point)
    reach = compounding = 0.0
    for _ in range(12):
        reach = phi * (1 + reach)
        compounding += (alpha + beta * reach) * (alpha + beta * reach)
    if problem.grows and reach * math.log(last_slope) > math.log(100):
        return True
    return problem.relative and squares / problem.observed * (1 + compounding) > 8


@helper(**LEAN)
def _make_feasible(
    y: Floats, problem: Problem, region: Floats, given: Floats, point: Floats, work: Workspace
) -> float:
    """The deviance at a starting point, which is made plainer for as long as it has none."""
    value = np.inf
    for plainness in range(4):
        if plainness == 1:
            point[BETA], point[LEVEL], point[SLOPE] = 0.0, y[0], problem.grows
        elif plainness == 2:
            point[ALPHA], point[GAMMA] = 0.5, 0.0
        elif plainness == 3 and np.isnan(given[2]):
            for slot in range(problem.period):
                point[SEASON + slot] = problem.scales
        for state in range(2):
            if not np.isnan(given[state]):
                point[LEVEL + state] = given[state]
        if not problem.tested or make_admissible(region, point, problem.period, work.seasons):
            value = deviance(y, problem, region, point, work.seasons, work.tape)[0]
        if value < np.inf:
            break
    return value


@kernel(**LEAN)
def search(
    plan: Plan,
    series: Series,
    margin: float,
    work: Workspace,
    adjusted: Singles,
    found: Singles,
    starts: Floats,
    prospects: Floats,
    results: Results,
) -> None:
    """Fill `results`. A form more than `margin` behind the best may be left short of its optimum.

    Each form gets a start in each basin of its grid. Starts are then taken in order of promise.
    """
    count, tune = len(plan.forms), work.tune
    for row in range(len(series.spans)):
        y = series.values[series.spans[row, 0] : series.spans[row, 1]]
        for step in range(len(y)):
            work.tape[SEEN, step] = not np.isnan(y[step])
        scores, penalties = results.scores[row], series.penalties[row]
        adjusted_for, first, drift = -1, 0.0, 0.0
        for form in range(count):
            for basin in range(BASINS):
                prospects[form, basin] = np.inf
            if penalties[form] == np.inf:
                continue
            problem = problem_of(plan, form, series, row)
            season, trended = plan.forms[form, 2], plan.forms[form, 1] != NONE
            for basin in range(BASINS):
                for slot in range(problem.period):
                    starts[form, basin, SEASON + slot] = series.seasons[row, season, slot]
            if adjusted_for != 2 * season + problem.grows:
                adjusted_for = 2 * season + problem.grows
                first, drift = adjust(y, problem, starts[form, 0], adjusted)
            size = plan.sizes[form, 2]
            screen(
                len(y), problem, adjusted, drift if trended else 0.0, plan.grids[form], size, found
            )
            leader = 0
            for node in range(size):
                basin = plan.basins[form, node]
                squares = found[0, node] if found[0, node] > 0 else 1e30
                if squares < prospects[form, basin]:
                    prospects[form, basin] = squares
                    if squares < prospects[form, leader]:
                        leader = basin
                    point = starts[form, basin]
                    for entry in range(LEVEL):
                        point[entry] = plan.nodes[form, node, entry]
                    point[LEVEL] = first + found[1, node]
                    point[SLOPE] = found[2, node] if trended else 0.0
            if problem.grows:
                for basin in range(BASINS):
                    for entry in range(LEVEL, SEASON):
                        starts[form, basin, entry] = math.exp(starts[form, basin, entry])
            value = _make_feasible(
                y, problem, plan.regions[form], series.given[row], starts[form, leader], work
            )
            least = prospects[form, leader]
            for basin in range(BASINS):
                behind = problem.observed * math.log(prospects[form, basin] / least)
                prospects[form, basin] = value + behind + penalties[form]
            results.deviances[row, form] = value
            for entry in range(SEASON + problem.period):
                results.points[row, form, entry] = starts[form, leader, entry]

        best = np.inf
        plain_gain = seasonal_gain = 0.0
        guide = -1
        while True:
            form = basin = 0
            for other in range(count):
                for place in range(BASINS):
                    if prospects[other, place] < prospects[form, basin]:
                        form, basin = other, place
            prospect = prospects[form, basin]
            if prospect == np.inf:
                break
            prospects[form, basin] = np.inf
            seasonal = plan.forms[form, 2] != NONE
            to_beat = min(best + margin, scores[form])
            slack = tune[8] + (seasonal_gain if seasonal else plain_gain)
            if plan.forms[form, 0] == MULTIPLICATIVE:
                slack += tune[9]
            if prospect - slack > to_beat and not (seasonal and guide < 0):
                continue
            if prospect - tune[10] > results.first_prospects[form] and scores[form] < np.inf:
                continue
            if scores[form] == np.inf:
                results.first_prospects[form] = prospect
            problem, region = problem_of(plan, form, series, row), plan.regions[form]
            point = starts[form, basin]
            for moving in range(2):
                if moving:
                    if not seasonal:
                        break
                    if guide < 0:
                        point[GAMMA] = tune[11]
                    elif results.points[row, guide, GAMMA] > 0.01 and point[GAMMA] < 0.01:
                        point[GAMMA] = results.points[row, guide, GAMMA]
                    else:
                        break
                if _make_feasible(y, problem, region, series.given[row], point, work) == np.inf:
                    continue
                tune[28] += 1
                value, squares = descend(
                    y, problem, region, plan.free[form], point, to_beat - penalties[form], work
                )
                score = value + penalties[form]
                if seasonal:
                    seasonal_gain = max(seasonal_gain, tune[12] * (prospect - score))
                else:
                    plain_gain = max(plain_gain, tune[12] * (prospect - score))
                if runs_away(problem, region, point, squares, work.tape[2, len(y) - 1]):
                    score += RUNAWAY
                if score < scores[form]:
                    scores[form] = score
                    results.deviances[row, form], results.squares[row, form] = value, squares
                    for entry in range(SEASON + problem.period):
                        results.points[row, form, entry] = point[entry]
                best, to_beat = min(best, score), min(to_beat, score)
            if seasonal and (guide < 0 or scores[form] < scores[guide]):
                guide = form
