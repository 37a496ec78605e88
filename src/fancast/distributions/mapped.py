"""The distribution of an increasing function of another's values."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast.distributions.base import EXPECTATION_NODES, Distribution


@dataclass(frozen=True, eq=False)
class Mapped(Distribution):
    """Quantiles carry over exactly, and moments are integrated over the base."""

    base: Distribution

    @abstractmethod
    def move(self, x: Floats) -> Floats:
        """Where values of the base go; shaped (series, steps, k). It never reverses their order."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.base.shape

    @property
    def _width(self) -> int:
        return max(self.base._width, EXPECTATION_NODES)

    def quantiles_at(self, p: Floats) -> Floats:
        return self.move(self.base.quantiles_at(p))

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        return self.base.expect(lambda x: function(self.move(x)))

    def variance(self) -> Floats:
        mean = self.mean()[..., None]
        return self._moment(lambda x: (x - np.where(np.isfinite(mean), mean, 0.0)) ** 2)

    def _moment(self, function: Callable[[Floats], Floats]) -> Floats:
        """As `expect`, for a function that grows without bound."""
        return self.expect(function)
