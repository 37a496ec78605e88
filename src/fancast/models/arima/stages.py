"""A quick search for the form, then a careful fit of the one that was chosen.

Both use the exact likelihood of the whole series unless that would be slow. The search may then
use the latest values only, hold many terms at their least-squares coefficients, or bridge gaps.
"""

from typing import NamedTuple

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.ragged import Ragged, offsets_of
from fancast.models.arima.gaps import bridged, has_gaps, trimmed, values_of
from fancast.models.arima.layout import (
    CONSTANT,
    LANES,
    POLYNOMIALS,
    lost_to_differencing,
    state_sizes,
)
from fancast.models.arima.preparation import Problem
from fancast.models.terms import combine

# How near its best twice the log-likelihood must seem to be.
_SEARCH_TOLERANCE = 1e-3
_FINAL_TOLERANCE = 1e-8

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

    passes = (forms[:, : CONSTANT + 1].sum(axis=1) + used.sum(axis=1)) // LANES + 1
    approximate = _filter_work(table, forms, lag) * passes > _MOST_FINAL_WORK
    whole = bridged(table, approximate, lag)
    final = search(whole, used, forms, forms, lag, found.points, _FINAL_TOLERANCE)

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
