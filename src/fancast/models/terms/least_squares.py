"""Ordinary least squares for each series of a batch, passing over redundant columns."""

from typing import NamedTuple

import numpy as np

from fancast._arrays import Bools, Floats
from fancast.data.ragged import Ragged


class LeastSquares(NamedTuple):
    """The first three are shaped (series, columns), and are 0 for a column that was not kept.

    Attributes:
        kept: The wanted columns that add something to those before them.
        explained: How much each column takes from the sum of squares left by those before it.
        root: Shaped (series, columns, columns); times its transpose, it is the inverse of X'X.
    """

    kept: Bools
    coefficients: Floats
    explained: Floats
    root: Floats


def least_squares(y: Ragged, x: Floats, wanted: Bools) -> LeastSquares:
    """Regress on the wanted columns of `x`, which has a row a cell, wherever `y` is not NaN."""
    from fancast.models.terms.orthogonal import solve_all

    series, columns = wanted.shape
    solution = LeastSquares(
        np.array(wanted, order="C"),
        np.zeros((series, columns)),
        np.zeros((series, columns)),
        np.zeros((series, columns, columns)),
    )
    basis = np.empty((columns + 1, y.lengths.max()))
    x = np.require(x, np.float64, ["C", "W"])
    solve_all(y.values, y.offsets, x, basis, *solution)
    return solution


def combine(y: Ragged, x: Floats, coefficients: Floats) -> Floats:
    """For each cell of `y`, its row of `x` times its series' coefficients."""
    total = np.zeros(len(x))
    for column in np.flatnonzero(coefficients.any(axis=0)):
        weight = y.spread(coefficients[:, column])
        total += weight * np.where(weight != 0, x[:, column], 0.0)
    return total
