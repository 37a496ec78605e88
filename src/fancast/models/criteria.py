"""Information criteria, as what they add to the deviance."""

import numpy as np

from fancast._arrays import Floats, Ints


def penalty(criterion: str, estimated: Ints, observed: Ints) -> Floats:
    """The variance counts as one more parameter. AICc is NaN for too few observations."""
    k = estimated + 1.0
    if criterion == "bic":
        return k * np.log(observed)
    if criterion == "aic":
        return 2 * k
    spare = observed - k - 1
    return 2 * k + 2 * k * (k + 1) / np.where(spare > 0, spare, np.nan)
