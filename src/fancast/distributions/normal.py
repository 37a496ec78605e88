"""The normal distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.distributions.base import Distribution

# Up to here the standard library is quicker than importing SciPy.
_FEW_PROBABILITIES = 64


def standard_quantile(p: Floats) -> Floats:
    if p.size <= _FEW_PROBABILITIES and ((p > 0) & (p < 1)).all():
        return np.reshape([NormalDist().inv_cdf(one) for one in p.flat], p.shape)
    from scipy.special import ndtri

    return ndtri(p)


def standard_cdf(z: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(z)


def standard_density(z: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


def standardise(x: Floats, centre: Floats, spread: Floats) -> Floats:
    """(x - centre) / spread, such that no spread gives the cdf of a single point."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        z = (x - centre) / spread
    return np.where((spread == 0) & (x == centre), np.inf, z)


def mean_absolute(centre: Floats, sd: Floats) -> Floats:
    """E|X| for a normal X."""
    z = standardise(centre, np.zeros(1), sd)
    return 2 * sd * standard_density(z) + centre * (2 * standard_cdf(z) - 1)


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    """A normal distribution for each series and step.

    Attributes:
        centre: The means, shaped (series, steps).
        sd: The standard deviations, in the same shape. One of 0 is a single point.
    """

    centre: Floats
    sd: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.centre.shape[0], self.centre.shape[1]

    def mean(self) -> Floats:
        return self.centre

    def variance(self) -> Floats:
        return self.sd**2

    def quantiles_at(self, p: Floats) -> Floats:
        return self.centre[..., None] + self.sd[..., None] * standard_quantile(p)

    def cdf_at(self, x: Floats) -> Floats:
        return standard_cdf(standardise(x, self.centre[..., None], self.sd[..., None]))

    def crps(self, observed: ArrayLike) -> Floats:
        miss = self._cells(observed) - self.centre
        return mean_absolute(miss, self.sd) - self.sd / np.sqrt(np.pi)

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        # The trapezium rule is exact to rounding error for smooth functions of a normal.
        z = np.linspace(-8, 8, 65)
        weights = standard_density(z) / standard_density(z).sum()
        return (function(self.centre[..., None] + self.sd[..., None] * z) * weights).sum(axis=-1)

    def _mean_within(self, lower: float, upper: float) -> Floats:
        mean = np.clip(self.centre, lower, upper)
        for bound, sign in ((lower, 1), (upper, -1)):
            if np.isfinite(bound):
                distance = np.abs(self.centre - bound)
                z = standardise(distance, np.zeros(1), self.sd)
                mean = mean + sign * (self.sd * standard_density(z) - distance * standard_cdf(-z))
        return mean
