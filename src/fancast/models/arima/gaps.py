"""Missing values: those at the ends are cut off, and those inside may be bridged."""

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.ragged import Ragged


def values_of(table: Ragged) -> Ragged:
    """The last column of a table."""
    return table.with_values(table.values[:, -1])


def observed_span(y: Ragged) -> tuple[Ints, Ints]:
    """Each series' first observed step, and the step after its last."""
    steps = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps()))
    return steps.min().astype(np.int64), steps.max().astype(np.int64) + 1


def trimmed(table: Ragged) -> Ragged:
    y = values_of(table)
    return table.window(*observed_span(y)) if np.isnan(y.values).any() else table


def has_gaps(table: Ragged) -> Bools:
    return values_of(table).count() < table.lengths


def bridged(table: Ragged, chosen: Bools, lag: int) -> Ragged:
    """Fill the chosen series' missing rows with a straight line plus the average season."""
    if not chosen.any():
        return table
    table = table.with_values(table.values.copy())
    for row in np.flatnonzero(chosen).tolist():
        missing = np.isnan(table[row][:, -1])
        for column in table[row].T:
            column[missing] = _bridge(column, missing, lag)
    return table


def _bridge(values: Floats, missing: Bools, lag: int) -> Floats:
    known, unknown = np.flatnonzero(~missing), np.flatnonzero(missing)
    slope, level = np.polyfit(known, values[known], 1)
    totals = np.bincount(known % lag, values[known] - level - slope * known, lag)
    season = totals / np.maximum(np.bincount(known % lag, minlength=lag), 1)
    return np.interp(unknown, known, values[known] - season[known % lag]) + season[unknown % lag]
