"""Everything that is settled before the search: scale, differences and starting coefficients."""

from typing import Any, NamedTuple

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts
from fancast.data.ragged import Ragged
from fancast.models.arima.gaps import values_of
from fancast.models.arima.layout import (
    CONSTANT,
    DIFFERENCES,
    POLYNOMIALS,
    SEASONAL_DIFFERENCES,
    lost_to_differencing,
    state_sizes,
)
from fancast.models.arima.limits import Order, constant_column, form_limits, total_differences
from fancast.models.terms import Plan, combine, least_squares
from fancast.stats.unit_root import ROUNDING, difference
from fancast.stats.units import magnitude

LARGEST_STATE = 1500
# Beyond its coefficients, a form needs this many values to have an AICc.
_FEWEST_SPARE = 3


class Problem(NamedTuple):
    """A batch, ready to be searched.

    Attributes:
        table: Columns for the terms, the constant and the values, each divided by its `sizes`.
        used: The terms that are neither constant nor redundant once differenced.
        coefficients: The terms' and then the constant's, by least squares after differencing.
        least: The least form to try, and `most` the greatest.
        plain: Whether a series is too short or too exact to search, so that `least` stands.
    """

    table: Ragged
    sizes: Floats
    used: Bools
    coefficients: Floats
    least: Ints
    most: Ints
    plain: Bools

    def take(self, rows: Ints) -> "Problem":
        arrays: list[Any] = [field[rows] for field in self[1:]]
        return Problem(self.table.take(rows), *arrays)


def prepare(
    plan: Plan, regular: Order, seasonal: Order, constant: bool | None, lag: int
) -> tuple[Problem, Texts]:
    """The problem, and the reason why any series cannot be fitted."""
    table = plan.y.with_values(np.column_stack([plan.x, np.ones(len(plan.x)), plan.y.values]))
    sizes = magnitude(table)
    table.values[:] /= table.spread(sizes)
    used = plan.design.used
    errors = values_of(table)
    if used.any():
        # A series with no terms is tested as it is, whatever its neighbours have.
        errors = _regress(table, used, used.sum(axis=1) > 0).errors
    least, most = form_limits(errors, used.sum(axis=1), regular, seasonal, constant, lag)

    table.values[:, -2] = constant_column(table.steps(), table.spread(total_differences(most)))
    changes = difference(table, most[:, SEASONAL_DIFFERENCES], lag)
    changes = difference(changes, most[:, DIFFERENCES])
    allowed = most[:, CONSTANT] == 1
    kept, coefficients, errors = _regress(changes, used, allowed)
    if (kept != used).any():
        # If a term was dropped in favour of the constant, the constant has to stay.
        without = _regress(changes, used, np.zeros_like(allowed)).kept
        least[:, CONSTANT] |= without.sum(axis=1) > kept.sum(axis=1)

    count = errors.count()
    short = count - kept.sum(axis=1) - allowed < _FEWEST_SPARE
    plain = short | ~(errors.with_values(np.abs(errors.values)).max() > ROUNDING)
    drifts = np.where(short, kept.any(axis=1), np.abs(coefficients[:, -1]) > ROUNDING)
    least[:, CONSTANT] |= plain & allowed & (drifts | (total_differences(most) == 0))
    problem = Problem(table, sizes, kept, coefficients, least, most, plain)
    return problem, _refusals(plan, problem, count, lag)


class _Regression(NamedTuple):
    kept: Bools
    coefficients: Floats
    errors: Ragged


def _regress(table: Ragged, used: Bools, constant: Bools) -> _Regression:
    y = values_of(table)
    if not used.shape[1]:
        # The constant's column is the same throughout. This path compiles no kernel.
        unit = y.with_values(table.values[:, 0]).max()
        mean = np.where(constant & (y.count() > 0), y.mean(), 0.0)
        coefficients = mean / np.where(unit > 0, unit, 1.0)
        return _Regression(used, coefficients[:, None], y.with_values(y.values - y.spread(mean)))
    # The constant comes first, so that it is the terms that are found redundant.
    x = np.roll(table.values[:, :-1], 1, axis=1)
    x[np.isnan(y.values)] = 0.0
    present = y.with_values(np.abs(x)).max() > ROUNDING
    solution = least_squares(y, x, np.column_stack([constant, used]) & present)
    errors = y.with_values(y.values - combine(y, x, solution.coefficients))
    return _Regression(solution.kept[:, 1:], np.roll(solution.coefficients, -1, axis=1), errors)


def _refusals(plan: Plan, problem: Problem, count: Ints, lag: int) -> Texts:
    """`count` is the number of differences that could be formed."""
    reasons = plan.reasons.copy()
    reasons[state_sizes(problem.most, lag) > LARGEST_STATE] = (
        f"With a season of {lag} steps these orders reach back over {LARGEST_STATE:,} steps. "
        "Leave seasonal_order out, and the season gets Fourier terms."
    )
    observed, lost = plan.y.count(), lost_to_differencing(problem.most, lag)
    reasons[(count != observed - lost) & (reasons == "")] = (
        "Part of its season is never seen, so it cannot be differenced by season. "
        "Supply more values, or set the seasonal difference to 0."
    )
    orders, terms = problem.least[:, :POLYNOMIALS].sum(axis=1), problem.used.sum(axis=1)
    coefficients = orders + terms + problem.least[:, CONSTANT]
    needed = lost + np.maximum(coefficients + np.where(orders, _FEWEST_SPARE, terms > 0), 1)
    for row in np.flatnonzero((observed < needed) & (plan.reasons == "")):
        reasons[row] = (
            f"The model needs at least {needed[row]} values, and it has {observed[row]}. "
            "Supply more history, or use lower orders or fewer terms."
        )
    return reasons
