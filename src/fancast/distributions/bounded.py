"""A distribution held inside bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast.distributions.base import Distribution
from fancast.distributions.mapped import Mapped


@dataclass(frozen=True, eq=False)
class Bounded(Mapped):
    """What would lie beyond a bound lies on it, so quantiles inside the bounds do not move."""

    lower: float = -np.inf
    upper: float = np.inf

    def move(self, x: Floats) -> Floats:
        return np.clip(x, self.lower, self.upper)

    def mean(self) -> Floats:
        return self._mean_within(self.lower, self.upper)

    def _mean_within(self, lower: float, upper: float) -> Floats:
        lower, upper = np.clip([self.lower, self.upper], lower, upper)
        return np.clip(self.base._mean_within(lower, upper), lower, upper)

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        # The base's own rule may be too coarse for the corner at a bound.
        return Distribution.expect(self, function)

    def _moment(self, function: Callable[[Floats], Floats]) -> Floats:
        # Its rule reaches further into the tails, though, and needs no quantiles.
        return super().expect(function)

    def cdf_at(self, x: Floats) -> Floats:
        return np.where(x < self.lower, 0.0, np.where(x >= self.upper, 1.0, self.base.cdf_at(x)))
