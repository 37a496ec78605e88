"""Life-table arithmetic, on death rates whose last axis is age and whose last age is open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.population.tables.labels import ALL, FEMALE, MALE

# Coale and Demeny's years lived by those who die, as intercept and slope on the infant death rate
# and the value once that rate reaches `_HIGH_INFANT_RATE`: in the first year, and at ages 1 to 4.
_INFANTS = {FEMALE: (0.053, 2.8, 0.35), MALE: (0.045, 2.684, 0.33), ALL: (0.049, 2.742, 0.34)}
_TODDLERS = {
    FEMALE: (1.522, -1.518, 1.361),
    MALE: (1.651, -2.816, 1.352),
    ALL: (1.5865, -2.167, 1.3565),
}
_HIGH_INFANT_RATE = 0.107
# At a rate of 2 nobody survives the year, and the survival of later ages is undefined.
HIGHEST_RATE = 1.9


@dataclass(frozen=True, eq=False)
class Survival:
    """A life table's columns q, l and L, for one person born."""

    dying: Floats
    alive: Floats
    lived: Floats

    def life_expectancy(self) -> Floats:
        return self.lived.sum(axis=-1)

    def ratios(self) -> Floats:
        """For single ages: the share of a cohort that lives to the next 1 January.

        Cohorts go by their age on that day. The first is the year's births, and the last is those
        who were in the open group or a year short of it.
        """
        lived = self.lived
        before = np.empty_like(lived)
        before[..., 0] = 1
        before[..., 1:] = lived[..., :-1]
        before[..., -1] += lived[..., -1]
        # Where nobody is left the ratio is 0.
        return lived / np.maximum(before, 1e-300, out=before)


def survival(rates: Floats, sexes: Sequence[str], widths: Ints | None = None) -> Survival:
    """From rates shaped (..., sexes, ages) that start at birth; single ages unless `widths`."""
    width = np.ones(rates.shape[-1]) if widths is None else widths.astype(np.float64)
    # The years of its age group that someone who dies in it does not live.
    lost = np.broadcast_to(width / 2, rates.shape).copy()
    if width[0] == 1:
        lost[..., 0] = 1 - _years_lived(_INFANTS, rates[..., 0], sexes)
        if len(width) > 1 and width[1] == 4:
            lost[..., 1] = 4 - _years_lived(_TODDLERS, rates[..., 0], sexes)
    dying = np.minimum(width * rates / (1 + lost * rates), 1)
    dying[..., -1] = 1
    alive = np.ones_like(dying)
    np.cumprod(1 - dying[..., :-1], axis=-1, out=alive[..., 1:])
    lived = alive * (width - lost * dying)
    lived[..., -1] = alive[..., -1] / rates[..., -1]
    return Survival(dying, alive, lived)


def _years_lived(
    rule: dict[str, tuple[float, float, float]], infant_rate: Floats, sexes: Sequence[str]
) -> Floats:
    intercept, slope, high = np.array([rule[sex] for sex in sexes]).T
    return np.where(infant_rate < _HIGH_INFANT_RATE, intercept + slope * infant_rate, high)
