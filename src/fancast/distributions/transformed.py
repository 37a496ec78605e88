"""A distribution carried back from a transformed scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast.distributions.base import Distribution
from fancast.stats.transforms import Settings, Transform

# A negative Box-Cox λ maps a finite point to infinity, so strictly there is never a mean. If
# that point is beyond the first of these quantiles, the mean is that of all below the second.
_POLE_IGNORED_BEYOND = 1 - 1e-7
_POLE_CUT = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class BackTransformed(Distribution):
    """Quantiles and probabilities carry over exactly; moments are integrated numerically."""

    base: Distribution
    transform: Transform
    settings: Settings

    @property
    def shape(self) -> tuple[int, int]:
        return self.base.shape

    @property
    def width(self) -> int:
        return max(self.base.width, 100)

    def mean(self) -> Floats:
        return self._moment(lambda x: x)

    def variance(self) -> Floats:
        mean = self.mean()[..., None]
        return self._moment(lambda x: (x - np.where(np.isfinite(mean), mean, 0.0)) ** 2)

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        return self.base.expect(lambda w: function(self._inverse(w)))

    def quantiles_at(self, p: Floats) -> Floats:
        return self._inverse(self.base.quantiles_at(p))

    def cdf_at(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            w = self.transform._forward(x, self._settings())
        return self.base.cdf_at(w)

    def _moment(self, function: Callable[[Floats], Floats]) -> Floats:
        has_pole = self.transform._has_pole(self._settings())
        if not has_pole.any():
            return self.expect(function)
        cut = np.where(has_pole, self.quantile([_POLE_CUT]), np.inf)
        moment = self.expect(lambda x: function(np.minimum(x, cut)))
        return np.where(np.isinf(self.quantile(_POLE_IGNORED_BEYOND)), np.inf, moment)

    def _inverse(self, w: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.transform._inverse(w, self._settings())

    def _settings(self) -> Settings:
        return tuple(setting[..., None] for setting in self.settings)
