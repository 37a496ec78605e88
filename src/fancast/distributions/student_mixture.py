"""A mixture of Student t distributions, held above a floor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.data.streams import Streams
from fancast.distributions.base import Distribution


@dataclass(frozen=True, eq=False)
class StudentMixture(Distribution):
    """Each member has 6 degrees of freedom, for which all its formulas are algebraic.

    With d the distance from its centre and s = d / hypot(d, 2 sd), a member's cdf is
    (1 + s)³ (8 - 9s + 3s²) / 16.

    Attributes:
        centres: Shaped (series, steps, members), like `sds` and `weights`.
        sds: The members' standard deviations. One of 0 is a single point.
        weights: They sum to 1 over the members.
        floor: Shaped (series, steps). What would lie below it lies on it; -inf for none.
    """

    centres: Floats
    sds: Floats
    weights: Floats
    floor: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.centres.shape[0], self.centres.shape[1]

    @property
    def _width(self) -> int:
        return 4 * self.centres.shape[2]

    def mean(self) -> Floats:
        return self._mean_within(-np.inf, np.inf)

    def _mean_within(self, lower: float, upper: float) -> Floats:
        low = np.clip(self.floor, lower, upper)[..., None]
        means = np.clip(self.centres, low, upper) + self._overshoot(low)
        if np.isfinite(upper):
            means -= self._overshoot(np.array(upper))
        return self._average(means)

    def variance(self) -> Floats:
        floor, mean = self.floor[..., None], self.mean()[..., None]
        distance, sine = self._distance_to(floor)
        # The mean square by which a member passes the floor, on the side away from its centre.
        chance = (1 - sine) ** 3 * (8 + 9 * sine + 3 * sine**2) / 16
        squares = self.sds**2 * (5 * (1 - sine) ** 2 * (2 + sine) / 4 - 4 * chance)
        overshoot = self._overshoot(floor)
        beyond = np.maximum(squares - distance * (2 * overshoot + distance * chance), 0)
        inside = self.sds**2 - beyond - 2 * distance * overshoot
        offset = np.maximum(self.centres, floor) - mean
        own = np.where(self.centres > floor, inside, beyond)
        return self._average(own + offset * (2 * overshoot + offset))

    def quantiles_at(self, p: Floats) -> Floats:
        from fancast.distributions.student_mixture_kernels import invert

        return np.maximum(self._run(invert, p), self.floor[..., None])

    def cdf_at(self, x: Floats) -> Floats:
        from fancast.distributions.student_mixture_kernels import cumulate

        return np.where(x < self.floor[..., None], 0.0, self._run(cumulate, x))

    def crps(self, observed: ArrayLike) -> Floats:
        from fancast.distributions.student_mixture_kernels import score

        return self._run(score, np.stack([self._cells(observed), self.floor], axis=-1))[..., 0]

    def _run(self, kernel: Callable[..., None], given: Floats) -> Floats:
        """The kernel's answers, which it writes over a copy of what is given."""
        cells = np.array(np.broadcast_to(given, (*self.shape, given.shape[-1])), float, order="C")
        members = (self.centres, self.sds, self.weights)
        kernel(*(np.require(part, np.float64, ["C", "W"]) for part in members), cells)
        return cells

    def _distance_to(self, bound: Floats) -> tuple[Floats, Floats]:
        """Each centre's distance from the bound (0 if that is infinite), and s there."""
        distance = np.where(np.isfinite(bound), np.abs(self.centres - bound), 0.0)
        reach = np.hypot(distance, 2 * self.sds)
        known = np.isfinite(bound) & (reach > 0)
        return distance, np.divide(distance, reach, out=np.ones_like(reach), where=known)

    def _overshoot(self, bound: Floats) -> Floats:
        """The mean amount by which a member passes the bound, on the side away from its centre."""
        distance, sine = self._distance_to(bound)
        return np.hypot(distance, 2 * self.sds) * (1 - sine) ** 3 * (3 + sine) / 16

    def _average(self, answers: Floats) -> Floats:
        # Added one by one, so that members with no weight do not even change the rounding.
        return np.cumsum(self.weights * answers, axis=-1)[..., -1]


def student_factors(streams: Streams, count: int) -> Floats:
    """Factors that turn normal draws into a member's, of equal variance; shaped (series, count)."""
    half_chi_square = -np.log1p(-streams.uniform(3, count)).sum(axis=1)
    return np.sqrt(2 / half_chi_square)
