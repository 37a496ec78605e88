"""The joint distribution of the coming steps, for a block of series.

A `Forecast` is made of outlooks, and asks no more of them than this: it need not know whether
they come from a model, from totals of another outlook or from reconciliation.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.batch import Future
from fancast.data.streams import Streams
from fancast.distributions.base import Distribution
from fancast.distributions.bounded import Bounded
from fancast.models.contract import Fitted


class Outlook(ABC):
    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """(series, steps)."""

    @property
    def steps_simulated(self) -> int:
        """How many steps it takes to draw a path, which decides how much memory that needs."""
        return self.shape[1]

    @abstractmethod
    def streams(self, seed: int) -> Streams: ...

    @abstractmethod
    def distribution(self, seed: int, paths: int) -> Distribution:
        """Each step's own distribution; from so many paths where there is no formula."""

    @abstractmethod
    def paths(self, seed: int, count: int) -> Floats:
        """Shaped (series, steps, count)."""

    @abstractmethod
    def take(self, rows: Ints) -> "Outlook": ...

    def covariance(self) -> Floats | None:
        """As `Fitted.covariance`: between steps, where totals are normal."""
        return None


@dataclass(frozen=True, eq=False)
class ModelOutlook(Outlook):
    """What a fitted model expects, within the declared bounds.

    Attributes:
        x: Explanatory values for the model's steps.
        model_steps: The model's step for each true one, where a clock change parts the two.
    """

    fitted: Fitted
    horizon: int
    x: Floats | None = None
    model_steps: Ints | None = None
    bootstrap: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fitted), self.horizon

    def streams(self, seed: int) -> Streams:
        return self.fitted.history.streams.child(seed)

    def future(self, seed: int, paths: int) -> Future:
        steps = self.horizon if self.model_steps is None else int(self.model_steps.max()) + 1
        x = None if self.x is None else self.x[:, :steps]
        return Future(steps, self.streams(seed), x=x, paths=paths)

    def distribution(self, seed: int, paths: int) -> Distribution:
        future = self.future(seed, paths)
        if self.bootstrap:
            distribution = self.fitted._simulated(future, bootstrap=True)
        else:
            distribution = self.fitted.forecast(future)
        if self.model_steps is not None:
            distribution = distribution._at_steps(self.model_steps)
        return distribution if self._bounds is None else Bounded(distribution, *self._bounds)

    def paths(self, seed: int, count: int) -> Floats:
        return self._finish(self.fitted.paths(self.future(seed, count), bootstrap=self.bootstrap))

    def driven_by(self, seed: int, shocks: Floats) -> Floats:
        """Paths from the caller's shocks, which cover the steps of `future`."""
        return self._finish(self.fitted.simulate(self.future(seed, shocks.shape[2]), shocks))

    def covariance(self) -> Floats | None:
        if self.bootstrap or self._bounds is not None:
            return None
        covariance = self.fitted._usable_covariance(self.future(seed=0, paths=1))
        if covariance is None or self.model_steps is None:
            return covariance
        rows, steps = np.arange(len(covariance))[:, None, None], self.model_steps
        return covariance[rows, steps[:, :, None], steps[:, None, :]]

    def take(self, rows: Ints) -> Self:
        return replace(
            self,
            fitted=self.fitted.take(rows),
            x=None if self.x is None else self.x[rows],
            model_steps=None if self.model_steps is None else self.model_steps[rows],
        )

    @property
    def _bounds(self) -> tuple[float, float] | None:
        lower, upper = self.fitted.history.lower, self.fitted.history.upper
        if lower is None and upper is None:
            return None
        return -np.inf if lower is None else lower, np.inf if upper is None else upper

    def _finish(self, paths: Floats) -> Floats:
        if self.model_steps is not None:
            paths = np.take_along_axis(paths, self.model_steps[..., None], axis=1)
        return paths if self._bounds is None else np.clip(paths, *self._bounds)
