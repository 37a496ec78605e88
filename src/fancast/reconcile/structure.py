"""Which bottom series each total is the sum of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._errors import InputError, warn
from fancast._text import printable
from fancast.data.keys import match_keys
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed
from fancast.reconcile.layout import Sparse, membership, times, to_matrix
from fancast.reconcile.levels import ALL, Levels

# The share by which a total's history may differ from its parts': unremarked, and at most.
_NEGLIGIBLE, _TOLERATED = 1e-6, 0.01


@dataclass(frozen=True, eq=False)
class Structure:
    """The series are either `totals` or `leaves`, both given as rows.

    Attributes:
        above: The row that holds each leaf on each level, shaped (levels, leaves); -1 for none.
        adding: Shaped (totals, leaves), with 1 where the total holds the leaf.
    """

    levels: Levels
    totals: Ints
    leaves: Ints
    above: Ints
    adding: Sparse

    @classmethod
    def of(cls, series: SeriesSet) -> Self:
        levels = Levels.of(series.keys)
        is_leaf = levels.keeps.sum(axis=1)[levels.of_series] == len(levels.keys)
        totals, leaves = np.flatnonzero(~is_leaf), np.flatnonzero(is_leaf)
        above = np.empty((len(levels.keeps), len(leaves)), dtype=np.int64)
        for level in range(len(above)):
            rows, kept = np.flatnonzero(levels.of_series == level), levels.kept(level)
            found = match_keys(series.keys[leaves], series.keys[rows].select(kept)) if kept else 0
            above[level] = np.append(rows, -1)[found]
        adding = sum(membership(rows, len(series)) for rows in above).tocsr()[totals]  # type: ignore[union-attr]
        if len(childless := totals[np.diff(adding.indptr) == 0]):
            raise InputError(
                f"There are no bottom series under {listed(series.take(childless).names(), 5)}. "
                f"Reconciliation needs them: they are the series with {ALL!r} in no key."
            )
        structure = cls(levels, totals, leaves, above, adding)
        structure._check_history(series)
        return structure

    def __len__(self) -> int:
        return len(self.totals) + len(self.leaves)

    @cached_property
    def places(self) -> Ints:
        """Each series' place among the totals, or among the leaves."""
        places = np.empty(len(self), dtype=np.int64)
        places[self.totals] = np.arange(len(self.totals))
        places[self.leaves] = np.arange(len(self.leaves))
        return places

    @cached_property
    def holders(self) -> Sparse:
        """The transpose of `adding`, from which leaves are quick to take."""
        return self.adding.T.tocsr()

    @cached_property
    def sizes(self) -> Floats:
        """How many leaves each series holds."""
        return self.add_up(np.ones(len(self.leaves)))

    def add_up(self, leaves: Floats) -> Floats:
        """Values for every series, from those of the leaves."""
        values = np.empty((len(self), *leaves.shape[1:]))
        values[self.leaves], values[self.totals] = leaves, times(self.adding, leaves)
        return values

    def gaps(self, values: Floats) -> Floats:
        """How far each total is above the sum of its leaves."""
        return values[self.totals] - times(self.adding, values[self.leaves])

    def _check_history(self, series: SeriesSet) -> None:
        """Should some leaves have been left out, reconciling would shrink their totals."""
        used = series.y.lengths > 0
        if not used.any():
            return
        first, stop = int(series.starts[used].min()), int(series.stops[used].max())
        values = to_matrix(series.y, series.starts, first, stop, 0.0)
        values[np.isinf(values)] = np.nan
        gaps = np.abs(self.gaps(values))
        gaps[np.arange(first, stop) < series.starts[self.totals, None]] = np.nan
        size = np.where(np.isnan(gaps), 0, self.adding @ np.abs(values[self.leaves])).sum(axis=1)
        gap = np.nansum(gaps, axis=1)
        if len(wrong := self.totals[gap > _TOLERATED * size]):
            raise InputError(
                f"The history of {listed(series.take(wrong).names(), 5)} is not the sum of the "
                "bottom series. Keep all of those in, or select first and then aggregate."
            )
        if len(off := self.totals[gap > _NEGLIGIBLE * size]):
            names = printable(listed(series.take(off).names(), 3))
            warn(f"The history of {names} differs slightly from the sum of the bottom series.")
