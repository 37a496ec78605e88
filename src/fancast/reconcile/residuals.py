"""What past errors say: the weights of least squares, and how the series move together."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats
from fancast.data.series_set import SeriesSet
from fancast.reconcile.structure import Structure

FEWEST_RESIDUALS = 3
# With no shrinkage at all, identical series would make the covariance singular.
LEAST_SHRINKAGE = 1e-6
# Leaves without residuals move along random directions in this many further dimensions.
_SPARE_FACTORS = 64


@dataclass(frozen=True, eq=False)
class Errors:
    """Past one-step errors, split into their size and their pattern.

    Attributes:
        size: Each series' root mean square; 0 where it is not `known`.
        pattern: Shaped (series, times), with rows of length 1 or all zeros. A missing error is 0,
            so a late start costs the others nothing. The rows' products are the correlations.
    """

    size: Floats
    pattern: Floats
    known: Bools

    @classmethod
    def of(cls, residuals: Floats) -> "Errors":
        seen = np.isfinite(residuals)
        count = seen.sum(axis=1)
        known = count >= FEWEST_RESIDUALS
        seen &= known[:, None]
        pattern, length = _unit_rows(np.where(seen, residuals, 0.0)[:, seen.any(axis=0)])
        return cls(length / np.sqrt(np.maximum(count, 1)), pattern, known)

    def shrinkage(self) -> float:
        """Schäfer and Strimmer's intensity, towards no correlation, with no matrix of all pairs."""
        count, squares = self.pattern.shape[1], self.pattern**2
        narrow = _fewest_columns(self.pattern)
        correlations = ((narrow.T @ narrow) ** 2).sum() - np.count_nonzero(self.size)
        if count < 2 or correlations < 1e-9:
            return 1.0
        products = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum()
        return float(np.clip((count * products / correlations - 1) / (count - 1), 0, 1))

    def covariance(self, size: Floats, shrinkage: float) -> tuple[Floats, Floats]:
        """The diagonal `d` and the matrix `U` of the shrunk covariance diag(d) + U U'."""
        diagonal = np.where(self.size > 0, shrinkage, 1.0) * size**2
        return diagonal, np.sqrt(1 - shrinkage) * size[:, None] * _fewest_columns(self.pattern)

    def factors(self, spread: Floats, structure: Structure, series: SeriesSet) -> Floats:
        """Rows of length 1 whose products are the correlations of the shocks to come.

        These are not shrunk. Shrinking would pass a total's error off as partly independent of
        its own parts' errors, and averaging them would seem to remove much of the uncertainty.
        Unshrunk, any sum of errors has the variance that it had in the past.
        """
        factors, leaves = self.pattern, structure.leaves
        lacking = (self.size == 0) & (spread > 0)
        if lacking.any():
            factors = np.pad(factors, ((0, 0), (0, _SPARE_FACTORS)))
            own = np.flatnonzero(lacking)
            streams = series.take(own).batch().streams.child("direction")
            directions = streams.normal(1, _SPARE_FACTORS)[:, 0]
            factors[own, -_SPARE_FACTORS:] = _unit_rows(directions)[0]
            summed, length = _unit_rows(structure.add_up(spread[leaves, None] * factors[leaves]))
            factors = np.where((lacking & (length > 0))[:, None], summed, factors)
        return _fewest_columns(factors) if factors.shape[1] else np.zeros((len(factors), 1))


def _unit_rows(matrix: Floats) -> tuple[Floats, Floats]:
    length = np.linalg.norm(matrix, axis=1)
    return matrix / np.where(length > 0, length, 1)[:, None], length


def _fewest_columns(matrix: Floats) -> Floats:
    """A matrix with the same products of rows, and no more columns than rows."""
    if matrix.shape[1] <= len(matrix):
        return matrix
    return np.asarray(np.linalg.qr(matrix.T, mode="r")).T
