"""What a model is given: many series as plain arrays, and the steps to forecast."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats, Ints, Seeds, Texts
from fancast._records import PerSeries, Saveable
from fancast.data.ragged import Ragged
from fancast.data.streams import Streams

# Paths behind a distribution that has no formula.
DEFAULT_PATHS = 5000


@dataclass(frozen=True)
class Regressor(Saveable):
    """An explanatory column. A categorical one has `levels`, and its numbers index them."""

    name: str
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class GroupStreams(Streams):
    """Streams of series that are variables of one subject. Those have the same `group_seeds`."""

    group_seeds: Seeds

    @property
    def _of_group(self) -> Streams:
        return Streams(self.group_seeds)

    def child(self, purpose: str | int) -> Self:
        own = Streams(self.seeds).child(purpose)
        return type(self)(own.seeds, self._of_group.child(purpose).seeds)


@dataclass(frozen=True, eq=False)
class Batch(PerSeries):
    """Series on one regular grid, oldest value first.

    Attributes:
        y: The values. Any may be NaN, the first and last too; forecasts follow the last cell.
        starts: The calendar position of each series' first cell. Positions rise by one a step
            and are common to all series: with period 12, position % 12 == 0 is January.
        periods: The seasonal periods, shortest first and each above 1; empty if there is none.
        streams: Each series' random stream, derived from its key.
        regressors: A `Regressor` for each column of `x`.
        x: One row of explanatory values for each cell of `y`.
        lower: A declared bound on the values, like `upper`. The engine enforces both.
        variables: Each series' entry under the key `variable`, if there is one.
    """

    y: Ragged
    starts: Ints
    periods: tuple[float, ...]
    streams: Streams
    _: KW_ONLY
    regressors: tuple[Regressor, ...] = ()
    x: Ragged | None = None
    lower: float | None = None
    upper: float | None = None
    variables: Texts | None = None

    @classmethod
    def of(cls, series: Iterable[ArrayLike], period: float | Sequence[float] = 1) -> Self:
        """Bare series that all start at position 0, as for testing a model."""
        y = Ragged.of(series)
        periods = tuple(sorted(float(one) for one in np.atleast_1d(period) if one > 1))
        streams = Streams(np.arange(len(y), dtype=np.uint64))
        return cls(y, np.zeros(len(y), dtype=np.int64), periods, streams)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def season(self) -> int:
        """The period for a model with one whole-numbered season: the shortest, rounded; else 1."""
        return round(self.periods[0]) if self.periods else 1

    def with_values(self, values: Floats) -> Self:
        """Other numbers in the same cells, with no bounds: not even 0, if none is negative."""
        return replace(self, y=self.y.with_values(values), lower=-np.inf, upper=None)

    def window(self, first: Ints, stop: Ints) -> Self:
        """Each series' own cells from `first` up to, but not including, `stop`."""
        x = None if self.x is None else self.x.window(first, stop)
        return replace(self, y=self.y.window(first, stop), starts=self.starts + first, x=x)


@dataclass(frozen=True, eq=False)
class Future(PerSeries):
    """The steps to forecast for a batch.

    Attributes:
        horizon: The number of steps after each series' last cell.
        streams: Each series' random stream, derived from its key and the user's seed.
        x: Explanatory values shaped (series, horizon, regressors), if the model uses any.
        paths: How many paths stand behind a distribution that has no formula.
    """

    horizon: int
    streams: Streams
    _: KW_ONLY
    x: Floats | None = None
    paths: int = DEFAULT_PATHS

    def child(self, purpose: str | int) -> Self:
        """The same future with independent random numbers, as for each of several inner models."""
        return replace(self, streams=self.streams.child(purpose))
