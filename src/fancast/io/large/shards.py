"""Input cut into shards: runs of whole series that can each be forecast alone."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from fancast._arrays import Ints
from fancast.data.series_set import SeriesSet

# A shard is what an interruption can cost. The sizes must not depend on the number of threads,
# so that a run can be resumed with another.
_MOST_CELLS = 200_000
_FEWEST_CELLS = 2_000
_USUAL_COUNT = 24

# Called on a worker, so that turning rows into series is shared out too.
Shard = Callable[[], SeriesSet]


def shard_numbers(lengths: Ints) -> Ints:
    """For series of the given lengths, the shard that each is in: 0, 0, 1, 1, 1, 2, ..."""
    cells = np.clip(lengths.sum() // _USUAL_COUNT, _FEWEST_CELLS, _MOST_CELLS)
    return np.unique((np.cumsum(lengths) - lengths) // cells, return_inverse=True)[1]


class Shards(ABC):
    @property
    @abstractmethod
    def sizes(self) -> list[int]:
        """The number of series in each shard."""

    @property
    @abstractmethod
    def example(self) -> SeriesSet:
        """Some of the series, to check a request against."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Changes whenever the data, or the way in which it is read, does."""

    @abstractmethod
    def read(self, numbers: list[int], scratch: Path) -> Iterator[Shard]:
        """The shards with these rising numbers. Working files may go in `scratch`."""


@dataclass(frozen=True, eq=False)
class HeldShards(Shards):
    """Of series that are in memory. With `whole`, they are all one shard."""

    series: SeriesSet
    whole: bool = False

    @cached_property
    def _numbers(self) -> Ints:
        return shard_numbers(self.series.y.lengths) * (not self.whole)

    @property
    def sizes(self) -> list[int]:
        return np.bincount(self._numbers).tolist()

    @property
    def example(self) -> SeriesSet:
        return self.series.take(np.arange(1))

    def fingerprint(self) -> str:
        series, digest = self.series, hashlib.sha256()
        for ragged in (series.y, series.x, series.days):
            if ragged is not None:
                digest.update(ragged.values.data)
                digest.update(ragged.offsets.data)
        digest.update(np.ascontiguousarray(series.starts).data)
        described = (series.keys.schema, series.names(), series.problems.tolist(), series.time_name)
        settings = (series.calendar, series.periods, series.regressors, series.lower, series.upper)
        digest.update(repr((described, settings)).encode())
        return digest.hexdigest()

    def read(self, numbers: list[int], scratch: Path) -> Iterator[Shard]:
        for number in numbers:
            yield partial(_itself, self.series.take(np.flatnonzero(self._numbers == number)))


def _itself(series: SeriesSet) -> SeriesSet:
    return series
