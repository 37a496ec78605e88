"""Series whose distributions are of different kinds, side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats, Ints
from fancast.distributions.base import Distribution


def stack(parts: Sequence[tuple[Ints, Distribution]]) -> Distribution:
    """Join distributions, each given with the rising row numbers that it fills."""
    filled = [(rows, part) for rows, part in parts if len(rows)] or [parts[0]]
    if len(filled) == 1:
        return filled[0][1]
    owner = np.empty(sum(len(rows) for rows, _ in filled), dtype=np.int64)
    for number, (rows, _) in enumerate(filled):
        owner[rows] = number
    return Stacked(owner, tuple(part for _, part in filled))


@dataclass(frozen=True, eq=False)
class Stacked(Distribution):
    """`parts[k]` holds, in order, the series whose `owner` is k."""

    owner: Ints
    parts: tuple[Distribution, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.owner), self.parts[0].shape[1]

    @property
    def _width(self) -> int:
        return max(part._width for part in self.parts)

    def mean(self) -> Floats:
        return self._gather(lambda part, _: part.mean())

    def variance(self) -> Floats:
        return self._gather(lambda part, _: part.variance())

    def quantiles_at(self, p: Floats) -> Floats:
        return self._gather(lambda part, rows: part.quantiles_at(p if len(p) == 1 else p[rows]))

    def cdf_at(self, x: Floats) -> Floats:
        return self._gather(lambda part, rows: part.cdf_at(x if len(x) == 1 else x[rows]))

    def crps(self, observed: ArrayLike) -> Floats:
        return self._gather(lambda part, rows: part.crps(self._cells(observed)[rows]))

    def _mean_within(self, lower: float, upper: float) -> Floats:
        return self._gather(lambda part, _: part._mean_within(lower, upper))

    def _select(self, rows: Ints, steps: Ints | None) -> Distribution:
        parts = []
        for number, part in enumerate(self.parts):
            place = np.cumsum(self.owner == number) - 1
            mine = np.flatnonzero(self.owner[rows] == number)
            my_steps = None if steps is None else steps[mine]
            parts.append((mine, part._select(place[rows[mine]], my_steps)))
        return stack(parts)

    def _gather(self, ask: Callable[[Distribution, Ints], Floats]) -> Floats:
        groups = [np.flatnonzero(self.owner == number) for number in range(len(self.parts))]
        answers = np.concatenate([ask(*pair) for pair in zip(self.parts, groups, strict=True)])
        return answers[np.argsort(np.concatenate(groups))]
