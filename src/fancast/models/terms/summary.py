"""What models with normal errors and estimated coefficients measure of their fit."""

import numpy as np

from fancast._arrays import Floats, Ints, Texts
from fancast.data.ragged import Ragged
from fancast.models.spread import CONSTANT_NOTE, error_spread
from fancast.stats.unit_root import ROUNDING
from fancast.stats.units import magnitude, safe_unit

EXACT_NOTE = "The model fits it exactly, so the forecast has no spread."


def residual_spread(y: Ragged, errors: Floats, estimated: Ints) -> tuple[Floats, Floats, Texts]:
    """The errors' standard deviation and sum of squares, 0 if they are rounding, and any note.

    The squares are those of the errors in `safe_unit(y)`.
    """
    exact = y.with_values(np.abs(errors)).max() <= ROUNDING * magnitude(y)
    errors = errors * y.spread(~exact)
    sigma, notes = error_spread(y, errors, estimated)
    notes[(sigma > 0) & (notes == CONSTANT_NOTE)] = ""
    notes[(sigma == 0) & (notes != CONSTANT_NOTE)] = EXACT_NOTE
    return sigma, y.with_values((errors / y.spread(safe_unit(y))) ** 2).sum(), notes


def gaussian_likelihood(squares: Floats, count: Ints, unit: Floats | float) -> Floats:
    """The log-likelihood of so many errors, whose squares in `unit` have this sum."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return -count / 2 * (np.log(2 * np.pi * squares / count) + 1 + 2 * np.log(unit))
