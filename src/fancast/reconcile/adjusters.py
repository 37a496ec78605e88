"""The linear rules that make values add up, by moving the leaves.

Values are shaped (series, steps, k). A rule works in two stages, so that a block of leaves can be
moved without the others: from the totals' gaps to their pulls, and from those to the moves.
"""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.reconcile.layout import membership, times
from fancast.reconcile.structure import Structure

# A total's variance is at least this share of its leaves', which keeps the system regular.
_LEAST_VARIANCE = 1e-10
# The sparse solver is several times slower once its columns outgrow the cache.
_COLUMNS_AT_ONCE = 64


class Adjuster(ABC):
    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    @abstractmethod
    def pulls(self, gaps: Floats, steps: Ints) -> Floats:
        """One row a total, like `gaps`, whose second axis stands for the given steps."""

    @abstractmethod
    def moves(self, pulls: Floats, leaves: Ints | slice, steps: Ints) -> Floats:
        """What to add to the leaves at these places."""

    def adjust(self, values: Floats, steps: Ints) -> Floats:
        """The leaves' new values."""
        pulls = self.pulls(self.structure.gaps(values), steps)
        return values[self.structure.leaves] + self.moves(pulls, slice(None), steps)


class BottomUp(Adjuster):
    def pulls(self, gaps: Floats, steps: Ints) -> Floats:
        return gaps

    def moves(self, pulls: Floats, leaves: Ints | slice, steps: Ints) -> Floats:
        return np.zeros((len(self.structure.leaves[leaves]), *pulls.shape[1:]))


class Weighted(Adjuster):
    """Least squares with a variance for each series. A leaf with none does not move."""

    def __init__(self, structure: Structure, variances: Floats) -> None:
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        super().__init__(structure)
        self._spreading = (diags_array(variances[structure.leaves]) @ structure.holders).tocsr()
        below = structure.adding @ variances[structure.leaves]
        own = np.maximum(variances[structure.totals], _LEAST_VARIANCE * below)
        system = structure.adding @ self._spreading + diags_array(np.where(own > 0, own, 1.0))
        # Eliminating small totals first fills in nothing for a tree, and little for crossed keys.
        self._order = np.argsort(structure.sizes[structure.totals], kind="stable")
        self._factors = splu(
            system.tocsr()[self._order][:, self._order].tocsc(),
            permc_spec="NATURAL",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def solve(self, gaps: Floats) -> Floats:
        flat = gaps.reshape(len(gaps), -1)
        pulls = np.empty(flat.shape)
        for first in range(0, flat.shape[1], _COLUMNS_AT_ONCE):
            cells = self._order, slice(first, first + _COLUMNS_AT_ONCE)
            pulls[cells] = self._factors.solve(flat[cells])
        return pulls.reshape(gaps.shape)

    def pulls(self, gaps: Floats, steps: Ints) -> Floats:
        return self.solve(gaps)

    def moves(self, pulls: Floats, leaves: Ints | slice, steps: Ints) -> Floats:
        return times(self._spreading[leaves], pulls)


class Downward(Adjuster):
    """Keeps the first of `levels`. On each later one, siblings share out what their parent has
    beyond their sum, in proportion to their base means.
    """

    def __init__(self, structure: Structure, levels: list[int], means: Floats) -> None:
        super().__init__(structure)
        self._stages: list[tuple[Ints, Ints, Floats]] = []
        for upper, lower in pairwise(levels):
            rows, firsts = np.unique(structure.above[lower], return_index=True)
            parents = structure.places[structure.above[upper, firsts]]
            adding, size = membership(parents, len(structure.totals)), np.abs(means[rows])
            size = np.where((adding @ size)[parents] > 0, size, 1.0)
            self._stages.append((structure.places[rows], parents, size / (adding @ size)[parents]))

    def pulls(self, gaps: Floats, steps: Ints) -> Floats:
        pulls = gaps.copy()
        for children, parents, shares in self._stages[:-1]:
            rest = pulls - times(membership(parents, len(gaps)), gaps[children])
            pulls[children] += shares[:, steps, None] * rest[parents]
        return pulls

    def moves(self, pulls: Floats, leaves: Ints | slice, steps: Ints) -> Floats:
        _, parents, shares = self._stages[-1]
        return shares[leaves][:, steps, None] * pulls[parents[leaves]]
