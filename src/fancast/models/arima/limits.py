"""The forms that a search may try: differences by tests, and bounds on the other orders."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.ragged import Ragged
from fancast.models.arima.layout import (
    AR,
    CONSTANT,
    DIFFERENCES,
    FORM_SIZE,
    MA,
    SEASONAL_AR,
    SEASONAL_DIFFERENCES,
    SEASONAL_MA,
)
from fancast.stats.unit_root import difference, differences_needed, needs_seasonal_difference

Order: TypeAlias = Sequence[int | None]

MOST_ORDER = 5
_MOST_SEASONAL_ORDER = 2
# Beyond this period a second seasonal term would make the search several times slower.
_LONG_LAG = 60
_MOST_DIFFERENCES = 2
# Differencing must leave enough for a constant, a variance and the AICc.
_FEWEST_LEFT = 4


def form_limits(
    errors: Ragged, terms: Ints, regular: Order, seasonal: Order, constant: bool | None, lag: int
) -> tuple[Ints, Ints]:
    """The least and the greatest form for each series.

    Args:
        errors: What is left by a regression on so many `terms`, of series scaled to unit size.
    """
    count = errors.count()
    most = np.zeros((len(errors), FORM_SIZE), dtype=np.int64)
    most[:, DIFFERENCES], most[:, SEASONAL_DIFFERENCES] = _differences(
        errors, count - terms - _FEWEST_LEFT, regular[1], seasonal[1], bool(constant), lag
    )
    least = most.copy()
    if lag > 1:
        highest = _MOST_SEASONAL_ORDER if lag <= _LONG_LAG else 1
        most[:, SEASONAL_AR] = np.minimum(highest, count // (3 * lag))
        most[:, SEASONAL_MA] = most[:, SEASONAL_AR]
    for entry, seasonal_entry, place in ((AR, SEASONAL_AR, 0), (MA, SEASONAL_MA, 2)):
        if (given := seasonal[place]) is not None:
            least[:, seasonal_entry] = most[:, seasonal_entry] = given
        # A regular term at the seasonal lag would be the seasonal term over again.
        below_season = np.where(most[:, seasonal_entry] > 0, lag - 1, MOST_ORDER)
        most[:, entry] = np.minimum(np.minimum(MOST_ORDER, count // 3), below_season)
        if (given := regular[place]) is not None:
            least[:, entry] = most[:, entry] = given
    least[:, CONSTANT] = constant is True
    most[:, CONSTANT] = (total_differences(most) <= 1) & (constant is not False)
    return least, most


def total_differences(forms: Ints) -> Ints:
    return forms[:, DIFFERENCES] + forms[:, SEASONAL_DIFFERENCES]


def constant_column(steps: Ints, differences: Ints) -> Floats:
    """What the constant multiplies: 1 for a mean, and the time for a drift."""
    return np.where(differences == 0, 1.0, steps + 1.0)


def _differences(
    y: Ragged, spare: Ints, regular: int | None, seasonal: int | None, constant: bool, lag: int
) -> tuple[Ints, Ints]:
    size = np.ones(len(y))
    seasonal_times = np.full(len(y), seasonal or 0)
    if seasonal is None and lag > 1 and not (constant and regular):
        seasonal_times += needs_seasonal_difference(y, lag, size) & (spare >= lag + (regular or 0))
    if regular is not None:
        return np.full(len(y), regular), seasonal_times
    allowed = 1 - seasonal_times if constant else _MOST_DIFFERENCES
    most = np.clip(spare - lag * seasonal_times, 0, allowed)
    return differences_needed(difference(y, seasonal_times, lag), most, size), seasonal_times
