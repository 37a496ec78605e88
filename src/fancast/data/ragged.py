"""Series of different lengths, held end to end in one array."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fancast._arrays import Floats, Ints
from fancast._records import PerSeries


def offsets_of(lengths: ArrayLike) -> Ints:
    """Where each series begins, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def spans(firsts: Ints, lengths: Ints) -> Ints:
    """The ranges `first, first + 1, ...` of the given lengths, end to end."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(firsts - offsets[:-1], lengths)


@dataclass(frozen=True, eq=False)
class Ragged(PerSeries):
    """Series `i` is `values[offsets[i]:offsets[i + 1]]`, with NaN where a value is missing.

    One entry of `values` is a *cell*. A cell may be a row of numbers, as for regressors.
    """

    values: Floats
    offsets: Ints

    def __post_init__(self) -> None:
        # Kernels have one signature: a read-only or strided array would compile another.
        object.__setattr__(self, "values", np.require(self.values, np.float64, ["C", "W"]))
        object.__setattr__(self, "offsets", np.require(self.offsets, np.int64, ["C", "W"]))

    @classmethod
    def of(cls, series: Iterable[ArrayLike]) -> Self:
        """From a sequence of numbers for each series."""
        arrays = [np.asarray(one, dtype=np.float64) for one in series]
        values = np.concatenate(arrays) if arrays else np.empty(0)
        return cls(values, offsets_of([len(one) for one in arrays]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Floats:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @property
    def lengths(self) -> Ints:
        """The number of cells in each series, missing ones included."""
        return self.offsets[1:] - self.offsets[:-1]

    def with_values(self, values: NDArray[Any]) -> Self:
        """Other numbers in the same cells."""
        return type(self)(values, self.offsets)

    def take(self, rows: Ints) -> Self:
        if len(rows) and (np.diff(rows) == 1).all():
            offsets = self.offsets[rows[0] : rows[-1] + 2]
            return type(self)(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])
        firsts = self.offsets[rows]
        lengths = self.offsets[rows + 1] - firsts
        return type(self)(self.values[spans(firsts, lengths)], offsets_of(lengths))

    def window(self, first: Ints, stop: Ints) -> Self:
        """Each series' own cells from `first` up to, but not including, `stop`."""
        cells = spans(self.offsets[:-1] + first, stop - first)
        return type(self)(self.values[cells], offsets_of(stop - first))

    def spread(self, per_series: NDArray[Any]) -> NDArray[Any]:
        """Repeat each series' entry over its cells."""
        return np.repeat(per_series, self.lengths, axis=0)

    def owners(self) -> Ints:
        """The series that each cell belongs to."""
        return self.spread(np.arange(len(self)))

    def steps(self) -> Ints:
        """Each cell's place in its own series, from 0."""
        return np.arange(len(self.values)) - self.spread(self.offsets[:-1])

    def lagged(self, lag: int) -> Floats:
        """For each cell, its series' value `lag` steps earlier; NaN before the start."""
        earlier = np.roll(self.values, lag, axis=0)
        earlier[self.steps() < lag] = np.nan
        return earlier

    def count(self) -> Ints:
        """The number of observed values in each series."""
        return self._reduce(np.add, ~np.isnan(self.values), 0).astype(np.int64)

    def sum(self) -> Floats:
        """The sum of each series' observed values; 0 if it has none."""
        return self._reduce(np.add, np.where(np.isnan(self.values), 0.0, self.values), 0)

    def mean(self) -> Floats:
        """The mean of each series' observed values; NaN if it has none."""
        count = self.count()
        return self.sum() / np.where(count > 0, count, np.nan)

    def min(self) -> Floats:
        """The least of each series' observed values; NaN if it has none."""
        return self._reduce(np.fmin, self.values, np.nan)

    def max(self) -> Floats:
        """The greatest of each series' observed values; NaN if it has none."""
        return self._reduce(np.fmax, self.values, np.nan)

    def _reduce(self, operation: np.ufunc, cells: NDArray[Any], empty: float) -> Floats:
        result = np.full((len(self), *cells.shape[1:]), empty, dtype=np.float64)
        filled = self.lengths > 0
        result[filled] = operation.reduceat(cells, self.offsets[:-1][filled], dtype=np.float64)
        return result
