"""Distributions known through their draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats, Ints
from fancast.distributions.base import Distribution
from fancast.stats.scores import crps_sample


class _FromDraws(Distribution):
    """The empirical distribution. A quantile is one of the draws, so counts stay whole."""

    @property
    def _ordered(self) -> Floats:
        """The draws, sorted along the last axis."""
        raise NotImplementedError

    def mean(self) -> Floats:
        return self._ordered.mean(axis=-1)

    def variance(self) -> Floats:
        return self._ordered.var(axis=-1)

    def quantiles_at(self, p: Floats) -> Floats:
        count = self._ordered.shape[-1]
        # The allowance keeps a product such as 0.1 * 5000 from rounding up to the next draw.
        rank = np.clip(np.ceil(p * count - 1e-9).astype(np.int64) - 1, 0, count - 1)
        return np.take_along_axis(self._ordered, rank, axis=-1)

    def cdf_at(self, x: Floats) -> Floats:
        count = self._ordered.shape[-1]
        x = np.broadcast_to(x, (*self.shape, x.shape[-1]))
        # A binary search in every cell at once.
        reached = np.zeros(x.shape, dtype=np.int64)
        for bit in reversed(range(count.bit_length())):
            trial = np.minimum(reached + (1 << bit), count)
            within = np.take_along_axis(self._ordered, trial - 1, axis=-1) <= x
            reached = np.where(within, trial, reached)
        return np.where(np.isnan(x), np.nan, reached / count)

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        return function(self._ordered).mean(axis=-1)

    def crps(self, observed: ArrayLike) -> Floats:
        return crps_sample(self._cells(observed), self._ordered)


@dataclass(frozen=True, eq=False)
class Sample(_FromDraws):
    """The distribution of equally likely draws. A quantile is one of them, so counts stay whole.

    Attributes:
        draws: Shaped (series, steps, draws), in any order.
    """

    draws: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.draws.shape[0], self.draws.shape[1]

    @property
    def _width(self) -> int:
        return self.draws.shape[2]

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self.draws, axis=-1)


@dataclass(frozen=True, eq=False)
class Simulated(_FromDraws):
    """A sample that is drawn only when asked, so that `blocks` can keep memory bounded.

    `draw(rows)` gives those series' draws, shaped (rows, steps, paths).
    """

    draw: Callable[[Ints], Floats]
    series: int
    steps: int
    paths: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.series, self.steps

    @property
    def _width(self) -> int:
        return self.paths

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self.draw(np.arange(self.series)), axis=-1)

    def _select(self, rows: Ints, steps: Ints | None) -> "Simulated":
        def draw(wanted: Ints) -> Floats:
            draws = self.draw(rows[wanted])
            if steps is None:
                return draws
            return np.take_along_axis(draws, steps[wanted, :, None], axis=1)

        return Simulated(
            draw, len(rows), self.steps if steps is None else steps.shape[1], self.paths
        )
