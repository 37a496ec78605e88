"""The negative binomial distribution on 0, 1, 2, ..."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.distributions.base import Distribution
from fancast.distributions.normal import standard_quantile

# The formulas divide by the dispersion less 1. This close to 1, it is as good as Poisson.
_LEAST_EXCESS = 1e-7
# Quantiles up to here are found by adding up probabilities.
_LONGEST_TABLE = 4096
_LOG_STEP = 0.25


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Distribution):
    """Counts with mean `rate` and variance `rate * dispersion`, both shaped (series, steps).

    A dispersion of 1 is the Poisson distribution, and a rate of 0 is certainly 0. Quantiles
    above 4,095 come from a skewness-corrected gamma distribution, and may be one count off.
    """

    rate: Floats
    dispersion: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.rate.shape[0], self.rate.shape[1]

    def mean(self) -> Floats:
        return self.rate

    def variance(self) -> Floats:
        return self.rate * self.dispersion

    def quantiles_at(self, p: Floats) -> Floats:
        from fancast.distributions import count_kernels

        counts = np.array(np.broadcast_to(p, (*self.shape, p.shape[-1])), np.float64, order="C")
        count_kernels.invert(
            self.rate.flatten(),
            self._excess.flatten(),
            counts.reshape(self.rate.size, p.shape[-1]),
            np.empty(_LONGEST_TABLE),
        )
        beyond = counts < 0
        if beyond.any():
            from scipy.special import gammaincinv

            rate, dispersion, wanted = (
                np.broadcast_to(part, counts.shape)[beyond]
                for part in (self.rate[..., None], self.dispersion[..., None], p)
            )
            wanted = np.clip(wanted, 1e-16, 1 - 1e-16)
            smooth = dispersion * gammaincinv(rate / dispersion, wanted)
            smooth -= (standard_quantile(wanted) ** 2 - 1) / 6
            counts[beyond] = np.maximum(np.round(smooth), _LONGEST_TABLE)
        return counts

    def cdf_at(self, x: Floats) -> Floats:
        return _cdf(x, (self.rate / self._excess)[..., None], self._excess[..., None])

    def crps(self, observed: ArrayLike) -> Floats:
        y, excess = self._cells(observed), self._excess
        size = self.rate / excess
        score = y * (2 * _cdf(y, size, excess) - 1)
        score -= self.rate * (2 * _cdf(y - 1, size + 1, excess) - 1)
        return score - self._half_mean_difference()

    def log_probability(self, counts: ArrayLike) -> Floats:
        """The log of the chance of exactly these counts; -inf where there is none."""
        from scipy.special import betaln

        y, excess = self._cells(counts), self._excess
        size = np.where(self.rate > 0, self.rate / excess, 1.0)
        ways = -betaln(size, y + 1) - np.log(size + y)
        logs = ways - size * np.log1p(excess) - y * np.log1p(1 / excess)
        return np.where((self.rate == 0) & (y >= 0), np.where(y == 0, 0.0, -np.inf), logs)

    def _mean_within(self, lower: float, upper: float) -> Floats:
        mean = self.rate
        if lower > 0:
            mean = mean + self._shortfall(lower)
        if np.isfinite(upper):
            mean = mean - (self.rate - upper + self._shortfall(upper))
        return mean

    @property
    def _excess(self) -> Floats:
        return np.maximum(self.dispersion - 1, _LEAST_EXCESS)

    def _shortfall(self, bound: float) -> Floats:
        """E[max(bound - X, 0)]."""
        x, excess = self._cells(bound), self._excess
        size = self.rate / excess
        return x * _cdf(x, size, excess) - self.rate * _cdf(x - 1, size + 1, excess)

    def _half_mean_difference(self) -> Floats:
        """E|X - X'| / 2: the variance times ₂F₁(size + 1, ½; 2; -4 excess (1 + excess)).

        SciPy's ₂F₁ fails for large sizes, so this sums Euler's integral over log tan θ.
        """
        excess = self._excess
        power, steepness = -(self.rate / excess + 1), 4 * excess * (1 + excess)
        total = np.zeros(self.shape)
        for tangent in np.exp(np.arange(-50, 8, _LOG_STEP)):
            secant2 = 1 + tangent**2
            fall = np.exp(power * np.log1p(steepness * (tangent**2 / secant2)))
            total += tangent / secant2**2 * fall
        return self.rate * (1 + excess) * total * _LOG_STEP * 4 / np.pi


def _cdf(x: Floats, size: Floats, excess: Floats) -> Floats:
    from scipy.special import betainc

    whole = np.floor(np.clip(x, 0, 1e300))
    inside = betainc(np.where(size > 0, size, 1.0), whole + 1, 1 / (1 + excess))
    certain = ((size == 0) & (x >= 0)) | (whole == 1e300)
    return np.where(x < 0, 0.0, np.where(certain, 1.0, inside))
