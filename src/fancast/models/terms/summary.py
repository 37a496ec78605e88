"""What models with normal errors and estimated coefficients report about their fit."""

import numpy as np

from fancast._arrays import Floats, Ints, Texts
from fancast.data.ragged import Ragged
from fancast.models.contract import Description
from fancast.models.criteria import penalty
from fancast.models.spread import CONSTANT_NOTE, error_spread
from fancast.stats.unit_root import ROUNDING, magnitude

EXACT_NOTE = "The model fits it exactly, so the forecast has no spread."


def residual_spread(y: Ragged, errors: Floats, estimated: Ints) -> tuple[Floats, Floats, Texts]:
    """The errors' standard deviation and sum of squares, 0 if they are rounding, and any note."""
    exact = y.with_values(np.abs(errors)).max() <= ROUNDING * magnitude(y)
    errors = errors * y.spread(~exact)
    sigma, notes = error_spread(y, errors, estimated)
    notes[(sigma > 0) & (notes == CONSTANT_NOTE)] = ""
    notes[(sigma == 0) & (notes != CONSTANT_NOTE)] = EXACT_NOTE
    return sigma, y.with_values(errors**2).sum(), notes


def gaussian_description(
    form: Texts, sigma2: Floats | None, log_likelihood: Floats, coefficients: Ints, count: Ints
) -> Description:
    """The criteria count the variance as a parameter. An exact fit has none of them."""
    log_likelihood = np.where(np.isfinite(log_likelihood), log_likelihood, np.nan)
    aic, aicc, bic = (
        penalty(name, coefficients, count) - 2 * log_likelihood for name in ("aic", "aicc", "bic")
    )
    return Description(form, sigma2, log_likelihood, aic, aicc, bic)
