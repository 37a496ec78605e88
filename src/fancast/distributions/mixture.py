"""The linear pool: a weighted average of distribution functions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats, Ints, row_blocks
from fancast.distributions.base import Distribution, probability_nodes
from fancast.distributions.normal import Normal, mean_absolute

_GRID_PER_MEMBER = 100


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    """`weights` is shaped (series, steps, members) and sums to 1 over the members."""

    members: tuple[Distribution, ...]
    weights: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.members[0].shape

    def mean(self) -> Floats:
        return self._average(member.mean() for member in self.members)

    def variance(self) -> Floats:
        mean = self.mean()
        return self._average(one.variance() + (one.mean() - mean) ** 2 for one in self.members)

    def expect(self, function: Callable[[Floats], Floats]) -> Floats:
        return self._average(member.expect(function) for member in self.members)

    def _mean_within(self, lower: float, upper: float) -> Floats:
        return self._average(member._mean_within(lower, upper) for member in self.members)

    def cdf_at(self, x: Floats) -> Floats:
        return self._average(member.cdf_at(x) for member in self.members)

    def quantiles_at(self, p: Floats) -> Floats:
        # The answer lies between the members' own quantiles. Bisection over the floating-point
        # numbers themselves finds it to the last bit, also at a jump in the cdf.
        own = np.stack([member.quantiles_at(p) for member in self.members], axis=-1)
        own = np.where(self.weights[:, :, None, :] > 0, own, np.nan)
        low, high = _rank(np.fmin.reduce(own, axis=-1)), _rank(np.fmax.reduce(own, axis=-1))
        while (low < high).any():
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            reached = self.cdf_at(_number(middle)) >= p
            low = np.where(reached, low, np.minimum(middle + 1, high))
            high = np.where(reached, middle, high)
        return _number(high)

    def crps(self, observed: ArrayLike) -> Floats:
        y = self._cells(observed)
        if all(isinstance(member, Normal) for member in self.members):
            return self._normal_crps(y)
        scores = np.empty(self.shape)
        grid = _GRID_PER_MEMBER * len(self.members)
        for rows in row_blocks(self.shape[0], self.shape[1] * grid):
            scores[rows] = cast(Mixture, self.take(rows))._integrated_crps(y[rows, :, None])
        return scores

    def _normal_crps(self, y: Floats) -> Floats:
        normals = cast(tuple[Normal, ...], self.members)

        def distance(centre: Floats, sd: Floats) -> Floats:
            return self._average(
                mean_absolute(one.centre - centre, np.hypot(one.sd, sd)) for one in normals
            )

        spread = self._average(distance(one.centre, one.sd) for one in normals)
        return distance(y, np.zeros(1)) - spread / 2

    def _integrated_crps(self, y: Floats) -> Floats:
        """The integral of (F(x) - [x >= y])², on a grid of the members' quantiles."""
        p, _ = probability_nodes(_GRID_PER_MEMBER)
        points = [
            np.where(self.weights[..., [number]] > 0, member.quantile(p), y)
            for number, member in enumerate(self.members)
        ]
        grid = np.sort(np.concatenate([*points, y], axis=-1))
        middle = (grid[..., 1:] + grid[..., :-1]) / 2
        return ((self.cdf_at(middle) - (middle >= y)) ** 2 * np.diff(grid)).sum(axis=-1)

    def _average(self, answers: Iterable[Floats]) -> Floats:
        total: Floats = np.zeros(1)
        for number, answer in enumerate(answers):
            weight = self.weights[..., number] if answer.ndim == 2 else self.weights[..., [number]]
            total = total + weight * np.where(weight > 0, answer, 0.0)
        return total


def _rank(x: Floats) -> Ints:
    """Each number's place among all floating-point numbers."""
    magnitude = np.abs(x).view(np.int64)
    return np.where(x < 0, -magnitude, magnitude)


def _number(rank: Ints) -> Floats:
    return np.copysign(np.abs(rank).view(np.float64), rank)
