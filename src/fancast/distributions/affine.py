"""A distribution that is stretched and moved."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.distributions.base import Distribution
from fancast.distributions.mapped import Mapped
from fancast.distributions.normal import Normal


def affine(base: Distribution, scale: Floats, shift: Floats) -> Distribution:
    """The distribution of `scale * X + shift`, for positive scales shaped (series, steps)."""
    if isinstance(base, Normal):
        return Normal(scale * base.centre + shift, scale * base.sd)
    return Affine(base, scale, shift)


@dataclass(frozen=True, eq=False)
class Affine(Mapped):
    scale: Floats
    shift: Floats

    def mean(self) -> Floats:
        return self.scale * self.base.mean() + self.shift

    def variance(self) -> Floats:
        return self.scale**2 * self.base.variance()

    def cdf_at(self, x: Floats) -> Floats:
        return self.base.cdf_at((x - self.shift[..., None]) / self.scale[..., None])

    def crps(self, observed: ArrayLike) -> Floats:
        return self.scale * self.base.crps((np.asarray(observed) - self.shift) / self.scale)

    def move(self, x: Floats) -> Floats:
        return self.scale[..., None] * x + self.shift[..., None]
