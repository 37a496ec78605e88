"""Totals over several steps, which must keep the correlation between those steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fancast._arrays import Bools, Floats, Ints, row_blocks
from fancast._records import PerSeries
from fancast.data.streams import Streams
from fancast.distributions.base import Distribution
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal
from fancast.distributions.sample import Simulated
from fancast.distributions.stacked import stack
from fancast.engine.outlook import Outlook

# The covariance between more steps than this needs more memory than paths do.
_MOST_EXACT_STEPS = 3000


@dataclass(frozen=True, eq=False)
class Spans(PerSeries):
    """Each total is `observed` plus the steps from `first` up to, but not including, `stop`.

    All three are shaped (series, totals).
    """

    first: Ints
    stop: Ints
    observed: Floats

    @classmethod
    def running(cls, series: int, lengths: Ints) -> Self:
        """The first so many steps of every series."""
        stop = np.broadcast_to(lengths, (series, len(lengths)))
        return cls(np.broadcast_to(0, stop.shape), stop, np.broadcast_to(0.0, stop.shape))

    def add_up(self, values: Floats) -> Floats:
        """The totals of values shaped (series, steps, k)."""
        finite = np.isfinite(values)
        if finite.all():
            return self._sums(values) + self.observed[..., None]
        # A missing or infinite step must not spoil the totals that do not hold it.
        totals = self.add_up(np.where(finite, values, 0.0))
        totals[self._sums(np.isposinf(values)) > 0] = np.inf
        totals[self._sums(np.isnan(values)) > 0] = np.nan
        return totals

    def covariance(self, between_steps: Floats) -> Floats:
        return self._sums(self._sums(between_steps).transpose(0, 2, 1))

    def _sums(self, values: Floats | Bools) -> Floats:
        running = np.zeros((len(values), values.shape[1] + 1, values.shape[2]))
        np.cumsum(values, axis=1, out=running[:, 1:])
        rows = np.arange(len(values))[:, None]
        return running[rows, self.stop] - running[rows, self.first]


@dataclass(frozen=True, eq=False)
class TotalsOutlook(Outlook):
    """Normal where the base has a covariance between steps, and otherwise from its paths."""

    base: Outlook
    spans: Spans

    @property
    def shape(self) -> tuple[int, int]:
        return self.base.shape[0], self.spans.stop.shape[1]

    @property
    def steps_simulated(self) -> int:
        return self.base.steps_simulated

    def streams(self, seed: int) -> Streams:
        return self.base.streams(seed)

    def distribution(self, seed: int, paths: int) -> Distribution:
        variance = np.full(self.shape, np.nan)
        for rows in row_blocks(self.shape[0], self.steps_simulated**2):
            covariance = self.take(rows).covariance()
            if covariance is None:
                break
            variance[rows] = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 0)
        has_formula = ~np.isnan(variance).any(axis=1)
        exact, rest = np.flatnonzero(has_formula), np.flatnonzero(~has_formula)

        def draw(rows: Ints) -> Floats:
            blocks = row_blocks(len(rows), self.steps_simulated * paths)
            return np.concatenate([self.take(rest[rows[one]]).paths(seed, paths) for one in blocks])

        parts: list[tuple[Ints, Distribution]] = [
            (rest, Simulated(draw, len(rest), self.shape[1], paths))
        ]
        if len(exact):
            means = self.base.take(exact).distribution(seed, paths).mean()
            totals = self.spans.take(exact).add_up(means[..., None])[..., 0]
            parts.append((exact, Normal(totals, np.sqrt(variance[exact]))))
        return stack(parts)

    def paths(self, seed: int, count: int) -> Floats:
        return self.spans.add_up(self.base.paths(seed, count))

    def covariance(self) -> Floats | None:
        if self.base.shape[1] > _MOST_EXACT_STEPS:
            return None
        between_steps = self.base.covariance()
        return None if between_steps is None else self.spans.covariance(between_steps)

    def take(self, rows: Ints) -> Self:
        return type(self)(self.base.take(rows), self.spans.take(rows))


@dataclass(frozen=True, eq=False)
class RandomStepOutlook(Outlook):
    """One of the base's steps, picked independently with the given chances."""

    base: Outlook
    chances: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return self.base.shape[0], 1

    @property
    def steps_simulated(self) -> int:
        return self.base.steps_simulated

    def streams(self, seed: int) -> Streams:
        return self.base.streams(seed)

    def distribution(self, seed: int, paths: int) -> Distribution:
        each = self.base.distribution(seed, paths)
        members = tuple(each._at_steps(np.array([step])) for step in range(len(self.chances)))
        return Mixture(members, np.broadcast_to(self.chances, (*self.shape, len(members))))

    def paths(self, seed: int, count: int) -> Floats:
        uniform = self.streams(seed).child("lead time").uniform(1, count)
        picked = np.searchsorted(np.cumsum(self.chances)[:-1], uniform, side="right")
        return np.take_along_axis(self.base.paths(seed, count), picked, axis=1)

    def take(self, rows: Ints) -> Self:
        return replace(self, base=self.base.take(rows))
