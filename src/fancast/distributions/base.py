"""The questions that every distribution answers."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats, Ints, row_blocks

# Nodes for integrals over the probability scale: for a score, and for an expectation.
_NODES, EXPECTATION_NODES = 400, 100


class Distribution(ABC):
    """One distribution for each series and step. Answers have those two as their first axes.

    A subclass is a frozen dataclass with `shape`, `mean`, `variance`, `quantiles_at` and `cdf_at`.
    Every array in it, and every distribution that it wraps, must have the leading axes
    (series, steps), so that it can be cut.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of series and the number of steps."""

    @abstractmethod
    def mean(self) -> Floats:
        """Shaped (series, steps); infinite where there is no finite mean."""

    @abstractmethod
    def variance(self) -> Floats:
        """Shaped (series, steps); infinite where there is no finite variance."""

    @abstractmethod
    def quantiles_at(self, p: Floats) -> Floats:
        """Quantiles shaped (series, steps, k), for probabilities that broadcast to that shape."""

    @abstractmethod
    def cdf_at(self, x: Floats) -> Floats:
        """P(X <= x) shaped (series, steps, k), for values that broadcast to that shape."""

    def quantile(self, p: ArrayLike) -> Floats:
        """Shaped (series, steps) for one probability, with a last axis for a list of them."""
        wanted = np.asarray(p, dtype=np.float64)
        quantiles = self.quantiles_at(wanted.reshape(1, 1, -1))
        return quantiles if wanted.ndim else quantiles[..., 0]

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x), for one value or one for each series and step."""
        return self.cdf_at(self._cells(x)[..., None])[..., 0]

    def below(self, x: ArrayLike) -> Floats:
        """P(X < x), which is less than `cdf` where x itself has a probability."""
        return self.cdf(np.nextafter(self._cells(x), -np.inf))

    def sample(self, count: int, seed: int = 0) -> Floats:
        """Draws shaped (series, steps, count). Steps are independent: these are not paths."""
        uniform = np.random.default_rng(seed).random((*self.shape, count))
        return self.quantiles_at(np.maximum(uniform, 1e-16))

    def crps(self, observed: ArrayLike) -> Floats:
        """The continuous ranked probability score of a value for each series and step."""
        y = self._cells(observed)
        p, weights = probability_nodes()
        scores = np.empty(self.shape)
        for rows in row_blocks(self.shape[0], self.shape[1] * len(p)):
            miss = y[rows, :, None] - self.take(rows).quantile(p)
            scores[rows] = (2 * np.maximum(p * miss, (p - 1) * miss) * weights).sum(axis=-1)
        return scores

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        """E[function(X)], found numerically. The function maps arrays shaped (series, steps, k)."""
        p, weights = probability_nodes(EXPECTATION_NODES)
        return (function(self.quantile(p)) * weights).sum(axis=-1)

    def _mean_within(self, lower: float, upper: float) -> Floats:
        """The mean after moving whatever lies beyond a bound onto it."""
        mean = self.mean()
        # Integrating only what the bounds move keeps an exact mean exact where they move nothing.
        with np.errstate(invalid="ignore"):
            moved = mean + self.expect(lambda x: np.clip(x, lower, upper) - x)
        if np.isfinite(moved).all():
            return moved
        return np.where(np.isfinite(moved), moved, self.expect(lambda x: np.clip(x, lower, upper)))

    @property
    def _width(self) -> int:
        """About how many numbers it takes to work with one series and step."""
        return max(1, sum(part._width for part in self._parts()))

    def _blocks(self) -> Iterator[tuple[Ints, "Distribution"]]:
        """Groups of series small enough to simulate in bounded memory, with their row numbers."""
        for rows in row_blocks(self.shape[0], self.shape[1] * self._width):
            yield rows, self.take(rows)

    def take(self, rows: Ints) -> "Distribution":
        """The distributions of the given series, which may repeat and come in any order."""
        return self._select(rows, None)

    def _at_steps(self, steps: Ints) -> "Distribution":
        """The distributions at the given steps (from 0): one list for all, or one a series."""
        count = self.shape[0]
        return self._select(np.arange(count), np.broadcast_to(steps, (count, steps.shape[-1])))

    def _select(self, rows: Ints, steps: Ints | None) -> "Distribution":
        """The given series at the given steps, shaped (rows, new steps); None keeps all steps."""

        def cut(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                return value[rows] if steps is None else value[rows[:, None], steps]
            if isinstance(value, Distribution):
                return value._select(rows, steps)
            return tuple(map(cut, value)) if isinstance(value, tuple) else value

        names = [field.name for field in dataclasses.fields(self)]
        return dataclasses.replace(self, **{name: cut(getattr(self, name)) for name in names})

    def _parts(self) -> Iterator["Distribution"]:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Distribution):
                    yield item

    def _cells(self, x: ArrayLike) -> Floats:
        return np.broadcast_to(np.asarray(x, dtype=np.float64), self.shape)


def probability_nodes(count: int = _NODES) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral over (0, 1), crowded towards the tails."""
    u = (np.arange(count) + 0.5) / count
    weights = np.sin(np.pi * u) ** 2
    return u - np.sin(2 * np.pi * u) / (2 * np.pi), weights / weights.sum()
