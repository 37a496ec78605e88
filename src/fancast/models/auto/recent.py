"""How a series and its members have behaved of late."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.models.contract import Outcome
from fancast.stats.stl import ROUNDING, long_enough, magnitude

# A value's weight halves every so many steps plus one cycle, so that all seasons have a say.
_HALF_LIFE = 12


def recency(batch: Batch) -> Ragged:
    """Each cell's weight: 1 for the last observed value, and NaN for a missing one."""
    y, cycle = batch.y, np.ones(len(batch))
    for period in batch.periods:
        cycle[long_enough(y, period)] = period
    steps = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps()))
    halvings = (y.spread(steps.max()) - steps.values) / y.spread(_HALF_LIFE + cycle)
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
        volatility: The size of its recent shocks over that of all its shocks.
    """

    outcome: Outcome
    error: Floats
    volatility: Floats

    @classmethod
    def of(cls, outcome: Outcome, weights: Ragged) -> Self:
        error, volatility = np.full((2, len(weights)), np.nan)
        if outcome.fitted is not None:
            rows = np.flatnonzero(outcome.ok)
            y, residuals = outcome.fitted.history.y, outcome.fitted.residuals()
            weights = weights.take(rows)
            misses = (y.values - residuals.fitted) / y.spread(magnitude(y))
            error[rows] = np.maximum(np.sqrt(recent_mean(weights, misses**2)), ROUNDING)
            squares = residuals.shocks**2
            usual = y.with_values(squares).mean()
            volatility[rows] = np.sqrt(
                recent_mean(weights, squares) / np.where(usual > ROUNDING, usual, np.nan)
            )
        return cls(outcome, error, volatility)
