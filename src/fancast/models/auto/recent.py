"""How a series and its members have behaved of late."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.models.contract import Outcome
from fancast.stats.stl import ROUNDING, long_enough
from fancast.stats.units import magnitude

# A value's weight halves every so many steps plus one cycle, so that all seasons have a say.
HALF_LIFE = 12


def recency(batch: Batch) -> Ragged:
    """Each cell's weight: 1 for the last observed value, and NaN for a missing one."""
    y, cycle = batch.y, np.ones(len(batch))
    for period in batch.periods:
        cycle[long_enough(y, period)] = period
    steps = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps()))
    halvings = (y.spread(steps.max()) - steps.values) / y.spread(HALF_LIFE + cycle)
    return y.with_values(0.5 ** np.minimum(halvings, 100))


def recent_mean(weights: Ragged, cells: Floats) -> Floats:
    """NaN for a series with no number in any cell."""
    total = weights.with_values(np.where(np.isnan(cells), np.nan, weights.values)).sum()
    return weights.with_values(weights.values * cells).sum() / np.where(total > 0, total, np.nan)


@dataclass(frozen=True, eq=False)
class Trial:
    """A member's fit, with its recent one-step errors; NaN where it has no fit or no errors.

    Attributes:
        error: Their root mean square, over the series' largest value.
        usual_error: The same measured by `_usual_size`, which an outlier sways less.
        volatility: The usual size of its recent shocks, over the root mean square of all.
    """

    outcome: Outcome
    error: Floats
    usual_error: Floats
    volatility: Floats

    @classmethod
    def of(cls, outcome: Outcome, weights: Ragged) -> Self:
        error, usual_error, volatility = np.full((3, len(weights)), np.nan)
        if outcome.fitted is not None:
            rows = np.flatnonzero(outcome.ok)
            y, residuals = outcome.fitted.history.y, outcome.fitted.residuals()
            weights = weights.take(rows)
            misses = (y.values - residuals.fitted) / y.spread(magnitude(y))
            error[rows] = np.maximum(np.sqrt(recent_mean(weights, misses**2)), ROUNDING)
            usual_error[rows] = _usual_size(weights, misses)
            overall = np.sqrt(y.with_values(residuals.shocks**2).mean())
            volatility[rows] = _usual_size(weights, residuals.shocks)
            volatility[rows] /= np.where(overall > ROUNDING, overall, np.nan)
        return cls(outcome, error, usual_error, volatility)


def _usual_size(weights: Ragged, errors: Floats) -> Floats:
    """The standard deviation of normal errors with the same recent mean absolute value."""
    return np.sqrt(np.pi / 2) * recent_mean(weights, np.abs(errors))
