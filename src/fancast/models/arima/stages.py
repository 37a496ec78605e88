"""A quick search for the form, then a careful fit of the one that was chosen.

Both use the exact likelihood of the whole series unless that would be slow. The search may then
use the latest values only, hold many terms at their least-squares coefficients, or bridge gaps.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.ragged import Ragged, offsets_of
from fancast.models.arima.gaps import bridged, has_gaps, trimmed, values_of
from fancast.models.arima.layout import (
    AR,
    CONSTANT,
    FORM_SIZE,
    LANES,
    MA,
    POLYNOMIALS,
    lost_to_differencing,
    state_sizes,
)
from fancast.models.arima.preparation import Problem
from fancast.models.terms import combine

if TYPE_CHECKING:
    from fancast.models.arima.stepwise import Found

# First partial autocorrelations at which the two sides nearly cancel, where other maxima lie.
_OTHER_STARTS = ((0.9, 0.7), (-0.9, -0.7))

# How near its best twice the log-likelihood must seem to be. Forms differ by whole units of
# AICc, but one form's local maxima may lie close together.
_SEARCH_TOLERANCE = 0.02
_START_TOLERANCE = 1e-3
_FINAL_TOLERANCE = 1e-6

_SEARCH_VALUES = 3000
_SEARCH_CYCLES = 10
_MOST_SEARCH_TERMS = 12
# The Kalman filter's work for one likelihood: the length times the state's size squared.
_MOST_SEARCH_WORK = 2e6
_MOST_FINAL_WORK = 2e8


class Estimates(NamedTuple):
    """The outcome for each series.

    Attributes:
        valid: Whether any form could be fitted.
        points: The partial autocorrelations, then the coefficients of the table's columns.
        tried: As `ArimaFit.tried`.
        approximate: Whether the final fit was to a series with its gaps bridged.
    """

    valid: Bools
    forms: Ints
    points: Floats
    tried: Ragged
    approximate: Bools


def estimate_forms(problem: Problem, lag: int, width: int) -> Estimates:
    from fancast.models.arima.stepwise import search

    series, used, least, most = len(problem.table), problem.used, problem.least, problem.most
    # The kernel estimates how far the terms' coefficients are from those of least squares.
    origin = np.hstack([np.zeros((series, POLYNOMIALS * width)), problem.coefficients])
    starts = np.zeros_like(origin)
    starts[:, -1], origin[:, -1] = origin[:, -1], 0.0
    table = problem.table.with_values(problem.table.values.copy())
    table.values[:, -1] -= combine(table, table.values, problem.coefficients[:, :-1])
    table = trimmed(table)

    latest = _latest(table, lag)
    latest = bridged(latest, _filter_work(latest, most, lag) > _MOST_SEARCH_WORK, lag)
    moving = used & (used.sum(axis=1) <= _MOST_SEARCH_TERMS)[:, None]
    found = search(latest, moving, least, most, lag, starts, _SEARCH_TOLERANCE)
    valid = found.best >= 0
    forms = np.where(valid[:, None], found.forms[np.arange(series), found.best], least)

    points = found.points
    given = (least == most)[:, :POLYNOMIALS].all(axis=1)
    rows = np.flatnonzero(valid & given & (forms[:, AR] > 0) & (forms[:, MA] > 0))
    if len(rows):
        points[rows] = _best_start(
            latest.take(rows), moving[rows], forms[rows], lag, points[rows], width
        )

    passes = (forms[:, : CONSTANT + 1].sum(axis=1) + used.sum(axis=1)) // LANES + 1
    approximate = _filter_work(table, forms, lag) * passes > _MOST_FINAL_WORK
    whole = bridged(table, approximate, lag)
    final = search(whole, used, forms, forms, lag, points, _FINAL_TOLERANCE)

    count = values_of(latest).count() - lost_to_differencing(most, lag)
    same = (values_of(latest).count() == values_of(whole).count()) & (moving == used).all(axis=1)
    rows = np.flatnonzero(valid & same)
    found.log_likelihoods[rows, found.best[rows]] = final.log_likelihoods[rows, 0]
    likelihoods = found.log_likelihoods - (count * np.log(problem.sizes[:, -1]))[:, None]
    listed = (found.forms[:, :, 0] >= 0) & (least != most).any(axis=1)[:, None]
    owners, tried = np.nonzero(listed)[0], found.forms[listed]
    coefficients = tried[:, : CONSTANT + 1].sum(axis=1) + used.sum(axis=1)[owners]
    candidates = np.column_stack([tried, likelihoods[listed], coefficients, count[owners]])
    return Estimates(
        valid & (final.best >= 0),
        forms,
        origin + final.points,
        Ragged(candidates, offsets_of(listed.sum(axis=1))),
        approximate,
    )


def _best_start(
    table: Ragged, used: Bools, forms: Ints, lag: int, points: Floats, width: int
) -> Floats:
    """The best of several local maxima. A search has its neighbours' fits to start from instead."""
    from fancast.models.arima.stepwise import search

    def climb(forms: Ints, starts: Floats) -> "Found":
        return search(table, used, forms, forms, lag, starts, _START_TOLERANCE)

    starts = [points]
    for left_out in (AR, MA):
        starts.append(climb(np.where(np.arange(FORM_SIZE) == left_out, 0, forms), points).points)
    for partials in _OTHER_STARTS:
        start = points.copy()
        start[:, : 2 * width] = 0.0
        start[:, [AR * width, MA * width]] = partials
        starts.append(start)
    tops = [climb(forms, start) for start in starts]
    best = np.argmax([np.nan_to_num(top.log_likelihoods[:, 0], nan=-np.inf) for top in tops], 0)
    return np.array([top.points for top in tops])[best, np.arange(len(points))]


def _latest(table: Ragged, lag: int) -> Ragged:
    """The stretch of each series that holds as many of its last values as a search needs."""
    y = values_of(table)
    surplus = y.count() - max(_SEARCH_VALUES, _SEARCH_CYCLES * lag)
    if (surplus <= 0).all():
        return table
    observed = y.steps()[~np.isnan(y.values)]
    return table.window(observed[offsets_of(y.count())[:-1] + surplus.clip(0)], table.lengths)


def _filter_work(table: Ragged, forms: Ints, lag: int) -> Ints:
    return has_gaps(table) * table.lengths * state_sizes(forms, lag) ** 2
