"""Student's t distribution, shifted and scaled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.distributions.base import Distribution
from fancast.distributions.normal import standardise


@dataclass(frozen=True, eq=False)
class StudentT(Distribution):
    """All arrays are shaped (series, steps). A scale of 0 is a single point.

    The degrees of freedom must exceed 1, and the variance is infinite unless they exceed 2.
    """

    centre: Floats
    scale: Floats
    freedom: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.centre.shape[0], self.centre.shape[1]

    def mean(self) -> Floats:
        return self.centre

    def variance(self) -> Floats:
        finite = self.freedom > 2
        variance = self.scale**2 * self.freedom / np.where(finite, self.freedom - 2, 1.0)
        return np.where(finite | (self.scale == 0), variance, np.inf)

    def quantiles_at(self, p: Floats) -> Floats:
        from scipy.special import stdtrit

        if p.shape[:2] == (1, 1):
            # The inverse is slow, and many cells share their degrees of freedom.
            freedom, which = np.unique(self.freedom, return_inverse=True)
            standard = stdtrit(freedom[:, None], p[0])[which.reshape(self.shape)]
        else:
            standard = stdtrit(self.freedom[..., None], p)
        return self.centre[..., None] + self.scale[..., None] * standard

    def cdf_at(self, x: Floats) -> Floats:
        from scipy.special import stdtr

        z = standardise(x, self.centre[..., None], self.scale[..., None])
        return stdtr(self.freedom[..., None], z)

    def crps(self, observed: ArrayLike) -> Floats:
        from scipy.special import betaln, stdtr

        y, freedom = self._cells(observed), self.freedom
        z = standardise(y, self.centre, self.scale)
        log_beta = betaln(0.5, freedom / 2)
        with np.errstate(over="ignore"):
            near = np.exp((1 - freedom) / 2 * np.log1p(z * z / freedom))
        apart = np.exp(betaln(0.5, freedom - 0.5) - log_beta)
        weight = 2 * np.sqrt(freedom) / (freedom - 1) * np.exp(-log_beta)
        miss = (y - self.centre) * (2 * stdtr(freedom, z) - 1)
        return miss + self.scale * weight * (near - apart)
