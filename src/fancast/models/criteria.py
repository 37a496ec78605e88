"""Information criteria."""

import numpy as np

from fancast._arrays import Floats, Ints, Texts
from fancast.models.contract import Description


def penalty(criterion: str, estimated: Ints, observed: Ints) -> Floats:
    """What it adds to the deviance. The variance counts as one more parameter.

    AICc is NaN for too few observations.
    """
    k = estimated + 1.0
    if criterion == "bic":
        return k * np.log(observed)
    if criterion == "aic":
        return 2 * k
    spare = observed - k - 1
    return 2 * k + 2 * k * (k + 1) / np.where(spare > 0, spare, np.nan)


def with_criteria(
    form: Texts, sigma2: Floats | None, log_likelihood: Floats, estimated: Ints, observed: Ints
) -> Description:
    """An exact fit, whose likelihood is infinite, has none of them."""
    log_likelihood = np.where(np.isfinite(log_likelihood), log_likelihood, np.nan)
    aic, aicc, bic = (
        penalty(name, estimated, observed) - 2 * log_likelihood for name in ("aic", "aicc", "bic")
    )
    return Description(form, sigma2, log_likelihood=log_likelihood, aic=aic, aicc=aicc, bic=bic)
