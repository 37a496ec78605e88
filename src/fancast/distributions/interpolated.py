"""A distribution known only through some of its quantiles."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast.distributions.base import EXPECTATION_NODES, Distribution
from fancast.distributions.normal import standard_cdf, standard_quantile


@dataclass(frozen=True, eq=False)
class Interpolated(Distribution):
    """Straight between the quantiles on the normal scale, and straight on beyond the outer two.

    It passes through every given quantile, and gives back a normal distribution exactly.

    Attributes:
        probabilities: At least two, rising.
        values: The quantiles, shaped (series, steps, probabilities).
        stated_mean: If None, the mean is that of the interpolation.
    """

    probabilities: tuple[float, ...]
    values: Floats
    stated_mean: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def _width(self) -> int:
        return EXPECTATION_NODES

    def mean(self) -> Floats:
        return self.expect(lambda x: x) if self.stated_mean is None else self.stated_mean

    def variance(self) -> Floats:
        centre = self.expect(lambda x: x)[..., None]
        return self.expect(lambda x: (x - centre) ** 2)

    def quantiles_at(self, p: Floats) -> Floats:
        z = standard_quantile(p)
        z_low, z_high, low, high = self._segment(np.searchsorted(self._knots(), z, side="right"))
        share = (z - z_low) / (z_high - z_low)
        with np.errstate(invalid="ignore"):
            between = low + share * (high - low)
        return np.where(
            np.abs(share) < 1e-9, low, np.where(np.abs(share - 1) < 1e-9, high, between)
        )

    def cdf_at(self, x: Floats) -> Floats:
        reached = sum(one[..., None] <= x for one in np.moveaxis(self.values, -1, 0))
        z_low, z_high, low, high = self._segment(np.asarray(reached))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            z = z_low + (x - low) / (high - low) * (z_high - z_low)
        return standard_cdf(np.where((high == low) & (x == low), np.inf, z))

    def _knots(self) -> Floats:
        return standard_quantile(np.array(self.probabilities))

    def _segment(self, reached: np.ndarray) -> tuple[Floats, Floats, Floats, Floats]:
        """The ends of the segment after so many knots: on the normal scale, then as values."""
        knots, upper = self._knots(), np.clip(reached, 1, len(self.probabilities) - 1)
        low, high = (np.take_along_axis(self.values, one, axis=-1) for one in (upper - 1, upper))
        return knots[upper - 1], knots[upper], low, high
