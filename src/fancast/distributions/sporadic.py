"""An amount that is often zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.distributions.base import Distribution
from fancast.distributions.normal import standard_cdf, standard_quantile, standardise


@dataclass(frozen=True, eq=False)
class Sporadic(Distribution):
    """With probability `chance` a lognormal amount, and otherwise 0.

    The amount has the mean `size`, which is positive, and its log the standard deviation `log_sd`.
    """

    chance: Floats
    size: Floats
    log_sd: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.chance.shape[0], self.chance.shape[1]

    def mean(self) -> Floats:
        return self.chance * self.size

    def variance(self) -> Floats:
        return self.chance * self.size**2 * (np.expm1(self.log_sd**2) + (1 - self.chance))

    def quantiles_at(self, p: Floats) -> Floats:
        chance, size, log_sd = self.chance[..., None], self.size[..., None], self.log_sd[..., None]
        share_above = (1 - p) / np.where(chance > 0, chance, 1.0)
        z = -standard_quantile(np.clip(share_above, 1e-16, 1 - 1e-16))
        nothing = (p <= 1 - chance) & (chance < 1)
        return np.where(nothing, 0.0, size * np.exp(log_sd * (z - log_sd / 2)))

    def cdf_at(self, x: Floats) -> Floats:
        z = _standardised(x, self.size[..., None], self.log_sd[..., None])
        return np.where(x < 0, 0.0, 1 - self.chance[..., None] * standard_cdf(-z))

    def crps(self, observed: ArrayLike) -> Floats:
        y, chance = self._cells(observed), self.chance
        z = _standardised(y, self.size, self.log_sd)
        miss = y * (2 * standard_cdf(z) - 1) - self.size * (2 * standard_cdf(z - self.log_sd) - 1)
        gini = 1 - chance + chance * (2 * standard_cdf(self.log_sd / np.sqrt(2)) - 1)
        return (1 - chance) * np.abs(y) + chance * miss - self.mean() * gini

    def _mean_within(self, lower: float, upper: float) -> Floats:
        if lower <= 0 and upper == np.inf:
            return self.mean()
        return super()._mean_within(lower, upper)


def _standardised(x: Floats, size: Floats, log_sd: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        log_ratio = np.log(np.maximum(x, 0) / size)
    return standardise(log_ratio, -(log_sd**2) / 2, log_sd)
