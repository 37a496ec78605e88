"""The joint distribution of a reconciled hierarchy: by formula, and by paths that add up."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fancast._arrays import Floats, Ints, row_blocks
from fancast._errors import InputError
from fancast.data.streams import Streams
from fancast.reconcile.adjusters import Adjuster
from fancast.reconcile.base import Base
from fancast.reconcile.layout import Sparse, times
from fancast.reconcile.structure import Structure

# Numbers that a simulation holds for the totals and the common shocks: 800 MB.
MOST_HELD = 100_000_000
# Leaves' paths are kept up to this many numbers, and past it drawn again when they are asked for.
MOST_KEPT = 50_000_000
# Loadings for the exact distribution, past which paths are used.
MOST_LOADINGS = 50_000_000
FEWEST_PATHS = 200


@dataclass(frozen=True, eq=False)
class Joint:
    """Reconciled values are `means` plus the base forecasts' deviations, adjusted to add up.

    Attributes:
        factors: Each series' shock is its row times shocks that are common to all.
    """

    base: Base
    adjuster: Adjuster
    means: Floats
    factors: Floats
    non_negative: bool

    @property
    def structure(self) -> Structure:
        return self.adjuster.structure

    @property
    def is_normal(self) -> bool:
        count, horizon = self.means.shape
        affordable = count * horizon**2 <= MOST_LOADINGS or not self.base.has_paths
        return self.base.sds is not None and not self.non_negative and affordable

    @property
    def most_paths(self) -> int:
        held = 2 * len(self.structure.totals) + self.factors.shape[1]
        return MOST_HELD // (held * self.base.model_steps)

    @cached_property
    def sds(self) -> Floats:
        variances = np.zeros(self.means.shape)
        for rows, steps, effects in self._effects():
            variances[rows, steps] += np.vecdot(effects, effects)
        return np.sqrt(variances)

    def covariance(self) -> Floats:
        """Between steps, for each series."""
        covariance = np.zeros((*self.means.shape, self.means.shape[1]))
        for rows, steps, effects in self._effects():
            covariance[rows, steps, steps] += effects @ effects.transpose(0, 2, 1)
        return covariance

    def _effects(self) -> Iterator[tuple[Ints, slice, Floats]]:
        """How one step's common shocks move some series, at the steps that they reach."""
        assert self.base.sds is not None
        structure, horizon = self.structure, self.means.shape[1]
        loadings = self.base.loadings() if self.base.has_paths else None
        of_totals, of_leaves = self.factors[structure.totals], self.factors[structure.leaves]
        for step in range(horizon):
            sizes = self.base.sds if loadings is None else loadings[step]
            stop = step + 1 if loadings is None else horizon
            for later in row_blocks(stop - step, self.factors.size):
                steps = slice(step + later[0], step + later[-1] + 1)
                leaf_sizes = sizes[structure.leaves, steps]
                gaps = sizes[structure.totals, steps, None] * of_totals[:, None]
                leaves = leaf_sizes[..., None] * of_leaves[:, None]
                gaps -= times(structure.adding, leaves)
                pulls = self.adjuster.pulls(gaps, step + later)
                leaves += self.adjuster.moves(pulls, slice(None), step + later)
                yield structure.leaves, steps, leaves
                yield structure.totals, steps, times(structure.adding, leaves)


class Simulation:
    """Paths of the whole hierarchy, of which only the totals' need be held at once.

    One pass over the series finds the totals' gaps, and a second adds up the adjusted leaves.
    After that, any leaf's paths follow from its own base paths.
    """

    def __init__(self, joint: Joint, seed: int, count: int) -> None:
        if count > joint.most_paths:
            raise InputError(
                f"This hierarchy has room for {joint.most_paths:,} paths, not {count:,}. "
                "Ask for fewer paths, steps or levels."
            )
        self._joint, self._seed = joint, seed
        structure, horizon = joint.structure, joint.means.shape[1]
        streams = Streams(np.arange(joint.factors.shape[1], dtype=np.uint64))
        self._common = streams.child(seed).child("common").normal(joint.base.model_steps, count)
        shape = len(structure.leaves), horizon, count
        self._kept = np.empty(shape) if np.prod(shape) <= MOST_KEPT else None

        gaps = np.empty((len(structure.totals), horizon, count))
        for places in self._blocks(structure.totals):
            gaps[places] = self._deviations(structure.totals[places])
        for places in self._blocks(structure.leaves):
            deviations = self._deviations(structure.leaves[places])
            _accumulate(gaps, -structure.holders[places], deviations)
            if self._kept is not None:
                self._kept[places] = deviations
        for step in range(horizon):
            gaps[:, [step]] = joint.adjuster.pulls(gaps[:, [step]], np.array([step]))
        self._pulls = gaps

        self._totals = np.zeros(gaps.shape)
        for places in self._blocks(structure.leaves):
            paths = self._adjusted(places, None if self._kept is None else self._kept[places])
            _accumulate(self._totals, structure.holders[places], paths)
            if self._kept is not None:
                self._kept[places] = paths

    def paths(self, rows: Ints) -> Floats:
        structure = self._joint.structure
        places, is_total = structure.places[rows], np.isin(rows, structure.totals)
        paths = np.empty((len(rows), *self._totals.shape[1:]))
        paths[is_total] = self._totals[places[is_total]]
        if len(leaves := places[~is_total]):
            paths[~is_total] = self._adjusted(leaves) if self._kept is None else self._kept[leaves]
        return paths

    def _blocks(self, rows: Ints) -> Iterator[Ints]:
        return row_blocks(len(rows), self._common[0].size)

    def _deviations(self, rows: Ints) -> Floats:
        base = self._joint.base
        paths = base.driven_by(rows, self._seed, times(self._joint.factors[rows], self._common))
        if not np.isfinite(paths).all():
            paths = np.where(np.isfinite(paths), paths, base.means[rows, :, None])
        # Centred on their own average, so that sampling error does not move the means.
        paths -= paths.mean(axis=2, keepdims=True)
        return paths

    def _adjusted(self, places: Ints, deviations: Floats | None = None) -> Floats:
        joint = self._joint
        rows, steps = joint.structure.leaves[places], np.arange(joint.means.shape[1])
        means = joint.means[rows, :, None]
        paths = joint.adjuster.moves(self._pulls, places, steps)
        paths += self._deviations(rows) if deviations is None else deviations
        paths += means
        if joint.non_negative:
            # Cutting at 0 alone would raise each leaf's mean, and the totals' by all of those.
            raised = np.maximum(paths, 0, out=paths).mean(axis=2, keepdims=True)
            paths *= means / np.where(raised > 0, raised, 1)
        return paths


def _accumulate(totals: Floats, holders: Sparse, leaves: Floats) -> None:
    touched = np.unique(holders.indices)
    totals[touched] += times(holders[:, touched].T.tocsr(), leaves)
