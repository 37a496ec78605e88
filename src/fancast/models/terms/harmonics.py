"""How many Fourier terms a season needs."""

import numpy as np

from fancast._arrays import Bools, Floats
from fancast.data.ragged import Ragged
from fancast.models.terms.design import Design
from fancast.models.terms.least_squares import combine, least_squares
from fancast.stats.unit_root import ROUNDING
from fancast.stats.units import magnitude

# A season may have one pair for so many values.
_VALUES_A_PAIR = 6


def choose_harmonics(design: Design, y: Ragged, x: Floats, first: int) -> Bools:
    """`design.used`, with the waves from term `first` on cut to the number with the least AICc.

    A level and a trend are allowed for, and so is the errors' correlation from one step to the
    next, without which any slow wandering would pass for a season.
    """
    periods = np.array([term.period for term in design.terms[first:]])
    harmonics = np.array([term.number for term in design.terms[first:]])
    used = design.used.copy()
    used[:, first:] &= harmonics * _VALUES_A_PAIR <= y.count()[:, None]
    y = y.with_values(y.values / y.spread(magnitude(y)))
    x = np.column_stack([np.ones(len(x)), y.steps(), x])
    wanted = np.pad(used, ((0, 0), (2, 0)), constant_values=True)
    y, x = _whitened(y, x, wanted)
    solution = least_squares(y, x, wanted)
    n = np.maximum(y.count(), 1)[:, None]
    squares = y.with_values((y.values - combine(y, x, solution.coefficients)) ** 2).sum()[:, None]
    kept, explained = solution.kept[:, first + 2 :], solution.explained[:, first + 2 :]
    for period in np.unique(periods):
        mine = periods == period
        beyond = mine & (harmonics > np.arange(harmonics[mine].max() + 1)[:, None])
        left = squares + (explained[:, None, :] * beyond).sum(axis=2) + n * ROUNDING**2
        size = solution.kept.sum(axis=1)[:, None] + 1 - (kept[:, None, :] & beyond).sum(axis=2)
        aicc = n * np.log(left) + 2 * size * n / np.maximum(n - size - 1, 1e-9)
        used[:, first:] &= ~beyond[aicc.argmin(axis=1)]
    return used


def _whitened(y: Ragged, x: Floats, wanted: Bools) -> tuple[Ragged, Floats]:
    """Both sides less the part that the regression errors' first autocorrelation predicts."""
    errors = y.with_values(y.values - combine(y, x, least_squares(y, x, wanted).coefficients))
    together = errors.with_values(errors.values * errors.lagged(1)).mean()
    alone = errors.with_values(errors.values**2).mean()
    # With many gaps there are too few neighbours to go on.
    usable = (alone > ROUNDING**2) & (2 * y.with_values(y.values + y.lagged(1)).count() > y.count())
    carried = y.spread(np.where(usable, together / np.where(usable, alone, 1.0), 0.0).clip(0, 1))
    values = np.where(carried > 0, y.values - carried * y.lagged(1), y.values)
    return y.with_values(values), x - carried[:, None] * np.roll(x, 1, axis=0)
