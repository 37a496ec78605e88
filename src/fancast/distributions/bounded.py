"""A distribution held inside bounds."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast.distributions.base import Distribution


@dataclass(frozen=True, eq=False)
class Bounded(Distribution):
    """What would lie beyond a bound lies on it, so quantiles inside the bounds do not move."""

    base: Distribution
    lower: float = -np.inf
    upper: float = np.inf

    @property
    def shape(self) -> tuple[int, int]:
        return self.base.shape

    @property
    def width(self) -> int:
        return max(self.base.width, 100)

    def mean(self) -> Floats:
        return self.mean_within(self.lower, self.upper)

    def mean_within(self, lower: float, upper: float) -> Floats:
        lower, upper = np.clip([self.lower, self.upper], lower, upper)
        return np.clip(self.base.mean_within(lower, upper), lower, upper)

    def variance(self) -> Floats:
        mean = self.mean()[..., None]
        return self.base.expect(lambda x: (np.clip(x, self.lower, self.upper) - mean) ** 2)

    def quantiles_at(self, p: Floats) -> Floats:
        return np.clip(self.base.quantiles_at(p), self.lower, self.upper)

    def cdf_at(self, x: Floats) -> Floats:
        return np.where(x < self.lower, 0.0, np.where(x >= self.upper, 1.0, self.base.cdf_at(x)))
