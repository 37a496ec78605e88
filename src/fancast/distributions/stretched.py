"""A distribution made wider or narrower around its median."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Bools, Floats
from fancast.distributions.affine import affine
from fancast.distributions.base import Distribution
from fancast.distributions.mapped import Mapped

# The quantiles that show whether a distribution is of counts, and the first if it is non-negative.
_PROBES = (1e-9, 0.5, 0.1, 0.3, 0.7, 0.9, 0.9999)
# A floor below this quantile changes a score by too little to show.
_RARE = 1e-4


@dataclass(frozen=True, eq=False)
class Stretched(Mapped):
    """`median + factor * (X - median)`, held above `floor` and rounded where it is `whole`."""

    median: Floats
    factor: Floats
    floor: Floats
    whole: Bools

    @classmethod
    def of(cls, base: Distribution, factor: Floats, never_negative: Bools, counts: Bools) -> Self:
        """Keep the base non-negative, or whole, where it and the data (one flag a series) are."""
        probes = np.concatenate([block.quantile(_PROBES) for _, block in base._blocks()])
        floor = np.where(never_negative[:, None] & (probes[..., 0] >= 0), 0.0, -np.inf)
        whole = counts[:, None] & (probes == np.round(probes)).all(axis=-1)
        return cls(base, probes[..., 1], factor, floor, whole)

    def move(self, x: Floats) -> Floats:
        moved = np.maximum(self._linear(x), self.floor[..., None])
        return np.where(self.whole[..., None], np.ceil(moved - 0.5) + 0.0, moved)

    def mean(self) -> Floats:
        linear = self._linear(self.base.mean()[..., None])[..., 0]
        # Integrating only what the floor and rounding change keeps an exact mean exact.
        with np.errstate(invalid="ignore"):
            change = self.base.expect(lambda x: self.move(x) - self._linear(x))
        return np.where(np.isfinite(linear), np.maximum(linear + change, self.floor), linear)

    def cdf_at(self, x: Floats) -> Floats:
        median = self.median[..., None]
        edge = np.where(self.whole[..., None], np.floor(x) + 0.5, x)
        source = median + (edge - median) / self.factor[..., None]
        return np.where(x < self.floor[..., None], 0.0, self.base.cdf_at(source))

    def crps(self, observed: ArrayLike) -> Floats:
        y = self._cells(observed)
        scores = affine(self.base, self.factor, (1 - self.factor) * self.median).crps(y)
        changed = self.whole | (self.quantile(_RARE) <= self.floor) | (y < self.floor)
        if len(rows := np.flatnonzero(changed.any(axis=1))):
            integrated = Distribution.crps(self.take(rows), y[rows])
            scores[rows] = np.where(changed[rows], integrated, scores[rows])
        return scores

    def _linear(self, x: Floats) -> Floats:
        return self.median[..., None] + self.factor[..., None] * (x - self.median[..., None])
