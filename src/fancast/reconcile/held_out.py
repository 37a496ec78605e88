"""A check of MinT's shrinkage on residuals that played no part in its weights.

Schäfer and Strimmer's intensity suits the covariance, but MinT uses its inverse. With more series
than times, and many that are nearly copies of one another, the intensity is low and the weights
fit noise: one small series' disagreement with its parts then moves all the others.
"""

import numpy as np

from fancast._arrays import Floats
from fancast.reconcile.least_squares import LeastSquares
from fancast.reconcile.residuals import LEAST_SHRINKAGE, Errors
from fancast.reconcile.structure import Structure

_HELD_OUT_SHARE, _FEWEST_HELD_OUT = 0.25, 8
# An intensity above this has not been seen to do harm, and checking it would only take time.
_SAFE_SHRINKAGE = 0.5
# Errors must be this many times those with no correlations, before anything is changed.
_CLEARLY_WORSE = 1.05
_SHARES_TRIED = (0.5, 0.25, 0.125)
# No series counts for more than a halving or doubling of its errors.
_MOST_CHANGE = 2.0


def trusted_share(structure: Structure, residuals: Floats, sizes: Floats) -> float:
    """The share of the shrunk correlations to keep: 1, unless they make the latest errors worse."""
    residuals = residuals[:, np.isfinite(residuals).any(axis=0)]
    count, times = residuals.shape
    held_out = int(_HELD_OUT_SHARE * times)
    if count <= times or held_out < _FEWEST_HELD_OUT:
        return 1.0
    earlier, latest = Errors.of(residuals[:, :-held_out]), np.nan_to_num(residuals[:, -held_out:])
    shrinkage, before = max(earlier.shrinkage(), LEAST_SHRINKAGE), np.linalg.norm(latest, axis=1)
    judged = (earlier.size > 0) & (before > 0)
    if shrinkage > _SAFE_SHRINKAGE or not judged.any():
        return 1.0
    sizes = np.where(earlier.size > 0, earlier.size, sizes)

    def typical_change(share: float) -> float:
        # Actual values add up, so reconciling the errors gives those of reconciled forecasts.
        problem = LeastSquares(structure, *earlier.covariance(sizes, 1 - share * (1 - shrinkage)))
        after = np.linalg.norm(structure.add_up(problem.leaves(latest, non_negative=False)), axis=1)
        ratios = np.clip(after[judged] / before[judged], 1 / _MOST_CHANGE, _MOST_CHANGE)
        return float(np.exp(np.log(ratios).mean()))

    changes = {0.0: typical_change(0.0)}
    if typical_change(1.0) <= _CLEARLY_WORSE * changes[0.0]:
        return 1.0
    changes |= {share: typical_change(share) for share in _SHARES_TRIED}
    return min(changes, key=changes.__getitem__)
