"""A distribution carried back from a transformed scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast.distributions.mapped import Mapped
from fancast.stats.transforms import Settings, Transform

# A negative Box-Cox λ maps a finite point to infinity, so strictly there is never a mean. If
# that point is beyond the first of these quantiles, the mean is that of all below the second.
_POLE_IGNORED_BEYOND = 1 - 1e-7
_POLE_CUT = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class BackTransformed(Mapped):
    transform: Transform
    settings: Settings

    def mean(self) -> Floats:
        return self._moment(lambda x: x)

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

    def move(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.transform._inverse(x, self._settings())

    def _settings(self) -> Settings:
        return tuple(setting[..., None] for setting in self.settings)
