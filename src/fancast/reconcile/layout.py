"""Series as the rows of a matrix whose columns are common times, and sums of such rows."""

from typing import Any

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.ragged import Ragged, offsets_of

# A SciPy sparse array.
Sparse = Any


def to_matrix(cells: Ragged, starts: Ints, first: int, stop: int, absent: float = np.nan) -> Floats:
    """The calendar positions from `first` up to `stop`, with `absent` where there is no cell."""
    matrix = np.full((len(cells), stop - first, *cells.values.shape[1:]), absent)
    columns = cells.steps() + cells.spread(starts - first)
    inside = (columns >= 0) & (columns < stop - first)
    matrix[cells.owners()[inside], columns[inside]] = cells.values[inside]
    return matrix


def from_matrix(matrix: Floats, firsts: Ints) -> Ragged:
    """Each row from its own first column on."""
    width = matrix.shape[1]
    return Ragged(matrix[np.arange(width) >= firsts[:, None]], offsets_of(width - firsts))


def membership(groups: Any, count: int) -> Sparse:
    """The matrix that adds up rows by group. Those in group -1 are left out."""
    from scipy.sparse import csr_array

    members = np.flatnonzero(groups >= 0)
    return csr_array((np.ones(len(members)), (groups[members], members)), (count, len(groups)))


def times(matrix: Sparse, values: Floats) -> Floats:
    """The matrix product over the first axis of `values`, whatever other axes it has."""
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    return (matrix @ flat).reshape(matrix.shape[0], *values.shape[1:])
