"""The pool behind `Auto`, whose members are given heavy tails and room for an unseen drift."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts
from fancast.data.batch import Future
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.distributions.student_mixture import StudentMixture, student_factors
from fancast.models.contract import Fitted
from fancast.models.ets.fitted import ETSFit
from fancast.models.ets.remarks import FEW
from fancast.models.intermittent.demand import DemandFit
from fancast.models.pool import PoolFit
from fancast.stats.stl import ROUNDING, named_parts

# The ETS forms after the best. More of them change nothing but the size of a fit.
RUNNERS_UP = ("ets 2", "ets 3", "ets 4", "ets 5")
ETS_FORMS = ("ets", *RUNNERS_UP)

_SMALL = 2.0**-10


@dataclass(frozen=True, eq=False)
class AutoFit(PoolFit):
    """A demand model stands alone, as it is. Every other member becomes a Student t.

    It keeps its mean, and its variance at step h becomes stretch² times its own plus h drift².
    Both arrays are shaped (series, members).
    """

    stretch: Floats
    drift: Floats

    def parameters(self) -> dict[str, Floats]:
        """Each member's weight and stretch, and its own terms unless it is a runner-up."""
        terms: dict[str, Floats] = {}
        for number, rows, fitted in self._fits():
            name, own = self.names[number], {"weight": self.weights[rows, number]}
            if not isinstance(fitted, DemandFit):
                own["stretch"] = self.stretch[rows, number]
            if name not in RUNNERS_UP:
                own |= fitted.parameters()
            for term, values in own.items():
                terms[f"{name}.{term}"] = column = np.full(len(self), np.nan)
                column[rows] = values
        return terms

    def components(self) -> dict[str, Floats]:
        """The STL decomposition of the history, as the members have no states in common."""
        return named_parts(self.history.y, self.history.periods)

    def forecast(self, future: Future) -> Distribution:
        fits = list(self._fits())
        parts, pooled = [], np.ones(len(self), dtype=bool)
        centres, sds, weights = np.zeros((3, len(self), future.horizon, len(fits)))
        for place, (number, rows, fitted) in enumerate(fits):
            own = future.take(rows).child(number)
            if isinstance(fitted, DemandFit):
                parts.append((rows, fitted.forecast(own)))
                pooled[rows] = False
                continue
            centres[rows, :, place], _, sds[rows, :, place] = self._moments(
                number, rows, fitted, own
            )
            weights[rows, :, place] = self.weights[rows, number, None]
        floor = np.broadcast_to(self._floor[:, None], centres.shape[:2])
        rows = np.flatnonzero(pooled)
        return stack([*parts, (rows, StudentMixture(centres, sds, weights, floor).take(rows))])

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        paths = super().simulate(future, shocks)
        return np.maximum(paths, self._floor[:, None, None], out=paths)

    def _member_paths(
        self, number: int, rows: Ints, fitted: Fitted, future: Future, shocks: Floats
    ) -> Floats:
        if isinstance(fitted, DemandFit):
            return fitted.simulate(future, shocks)
        centre, own_sd, sd = self._moments(number, rows, fitted, future)
        paths = _linearised(fitted)[0].simulate(future, shocks) - centre[..., None]
        paths *= np.divide(sd, own_sd, out=np.zeros_like(sd), where=own_sd > 0)[..., None]
        if len(exact := np.flatnonzero((own_sd[:, 0] == 0) & (sd[:, 0] > 0))):
            paths[exact] = shocks[exact].cumsum(axis=1)
            paths[exact] *= (sd[exact] / np.sqrt(np.arange(1, sd.shape[1] + 1)))[..., None]
        paths *= student_factors(future.streams.child("tails"), shocks.shape[2])[:, None]
        return paths + centre[..., None]

    def _moments(
        self, number: int, rows: Ints, fitted: Fitted, future: Future
    ) -> tuple[Floats, Floats, Floats]:
        """A member's mean, the spread of its linearised paths, and its spread in the pool."""
        linear, gain = _linearised(fitted)
        own = linear.forecast(future)
        own_sd = own.sd if isinstance(own, Normal) else np.sqrt(own.variance())
        drift = self.drift[rows, number, None] * np.sqrt(np.arange(1, future.horizon + 1))
        # The floor turns spread into a higher mean, which a mere allowance must not do.
        centre, floor = own.mean(), self._floor[rows, None]
        drift = np.minimum(drift, np.abs(centre - floor) / 2)
        sd = np.hypot(gain * own_sd * self.stretch[rows, number, None], drift)
        few = (self.history.y.count()[rows] < FEW)[:, None]
        # An exact fit of few values is given a spread, and its rounding error must not shape that.
        own_sd = np.where(few & (gain * own_sd <= ROUNDING * np.abs(centre)), 0.0, own_sd)
        return centre, own_sd, np.where(few | (own_sd > 0), sd, 0.0)

    def _listed(self) -> Iterator[tuple[Ints, Floats, Texts]]:
        """The ETS forms go under the best of them."""
        is_form = np.array([name in ETS_FORMS for name in self.names])
        forms = self.weights[:, is_form]
        listed: Bools = np.zeros(len(self), dtype=bool)
        for number, rows, fitted in self._fits():
            if not is_form[number]:
                yield rows, self.weights[rows, number], fitted.describe().form
            elif len(first := np.flatnonzero(~listed[rows])):
                own = rows[first]
                others = (forms[own] > 0).sum(axis=1) - 1
                more = np.where(others > 0, np.char.mod(" and %d more", others), "").astype(object)
                yield own, forms[own].sum(axis=1), fitted.take(first).describe().form + more
                listed[own] = True

    @cached_property
    def _floor(self) -> Floats:
        may_be_negative = (self.history.y.min() < 0) | ((self.history.lower or 0) < 0)
        return np.where(may_be_negative, -np.inf, 0.0)


def _linearised(fitted: Fitted) -> tuple[Fitted, float]:
    """The fit with its errors taken to first order, and what its spread must be multiplied by.

    Relative errors compound, so that the variance of ETS can grow exponentially. Far smaller
    errors do not, and their paths are normal, as those of the other members are.
    """
    if isinstance(fitted, ETSFit):
        return replace(fitted, sigma=fitted.sigma * _SMALL), 1 / _SMALL
    return fitted, 1.0
