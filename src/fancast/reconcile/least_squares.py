"""The means that add up and lie nearest the base means, for a covariance diag(d) + U U'."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats
from fancast._errors import warn
from fancast.reconcile.adjusters import Weighted
from fancast.reconcile.structure import Structure

MOST_PIVOTS = 100
# Rounds without progress, after which one leaf is exchanged at a time, which cannot cycle.
_PATIENCE = 3


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """`diagonal` is d, and `low_rank` is U, which may have no columns."""

    structure: Structure
    diagonal: Floats
    low_rank: Floats

    def leaves(self, means: Floats, *, non_negative: bool) -> Floats:
        """The leaves' means, from base means shaped (series, steps)."""
        leaves = self._solve(means, np.zeros(len(self.structure.leaves), dtype=bool))
        if not non_negative:
            return leaves
        unsettled = 0
        for step in np.flatnonzero((leaves < 0).any(axis=0)):
            leaves[:, step], settled = self._pivot(means[:, [step]], leaves[:, step])
            unsettled += not settled
        if unsettled:
            warn(
                f"At {unsettled:,} steps, the search for the nearest non-negative means stopped at "
                f"its limit of {MOST_PIVOTS} rounds. They add up, but may not be the nearest."
            )
        return np.maximum(leaves, 0)

    def _pivot(self, means: Floats, leaves: Floats) -> tuple[Floats, bool]:
        """Block principal pivoting: hold negative leaves at 0, and free those that would rise."""
        tolerance = 1e-12 * np.abs(means).max()
        held, fewest, stalled = np.zeros(len(leaves), dtype=bool), len(leaves) + 1, 0
        for _ in range(MOST_PIVOTS):
            wrong = np.flatnonzero(np.where(held, leaves, -leaves) > tolerance)
            if not len(wrong):
                return leaves, True
            stalled = 0 if len(wrong) < fewest else stalled + 1
            fewest = min(fewest, len(wrong))
            held[wrong if stalled < _PATIENCE else wrong[-1:]] ^= True
            leaves = self._solve(means, held)[:, 0]
        return leaves, False

    def _solve(self, means: Floats, held: Bools) -> Floats:
        """The solution with some leaves held at 0. For those, it gives where they are pulled to.

        U is the effect of common factors. Given their values, what remains is weighted least
        squares, so the only dense system is the small one for the factors.
        """
        structure, low_rank = self.structure, self.low_rank
        rows, free = structure.leaves[held], np.ones((len(structure), 1))
        free[rows] = 0
        weighted = Weighted(structure, self.diagonal * free[:, 0])
        if low_rank.shape[1]:
            effects = structure.gaps(low_rank * free)
            pulled = weighted.solve(effects).T
            pinned = low_rank[rows].T / np.where(self.diagonal[rows] > 0, self.diagonal[rows], 1)
            system = np.eye(low_rank.shape[1]) + pulled @ effects + pinned @ low_rank[rows]
            evidence = pulled @ structure.gaps(means * free) + pinned @ means[rows]
            means = means - low_rank @ np.linalg.solve(system, evidence)
        pulls = structure.holders @ weighted.solve(structure.gaps(means * free))
        return means[structure.leaves] + self.diagonal[structure.leaves, None] * pulls
