"""The delay from a case's onset to its report."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.tables import as_list

LONGEST_DELAY = 60

# Delays change, so only recent onsets are used: these days, or as many as hold these cases.
_RECENT_DAYS, _FEWEST_CASES = 90, 300
_SHAPE = 4
_LARGEST_ERROR = 1.0


@dataclass(frozen=True, eq=False)
class Delay:
    """For a day that is 0, 1, 2, ... days old. An older day is complete.

    Attributes:
        share: The share of its cases that has been reported.
        error: The standard deviation of that share's log.
    """

    share: Floats
    error: Floats

    @classmethod
    def given(cls, delay: Any) -> Self:
        """From a mean in days, or from the chances of 0, 1, 2, ... days."""
        if isinstance(delay, Real):
            mean = check_number(delay, "The mean delay", low=0, high=LONGEST_DELAY / 3)
            days = np.arange(1, LONGEST_DELAY + 1)
            # A negative binomial, built up from the ratios of its successive chances.
            chances = np.cumprod(np.r_[1, (days + _SHAPE - 1) / days * mean / (mean + _SHAPE)])
            chances = chances[: np.searchsorted(np.cumsum(chances), 0.999 * chances.sum()) + 1]
        else:
            chances = np.array(
                [check_number(one, "A delay's chance", low=0) for one in as_list(delay)]
            )
            if abs(chances.sum() - 1) > 0.01 or len(chances) > LONGEST_DELAY + 1:
                raise InputError(
                    f"Give the delay as a mean in days, or as the chances of 0, 1, 2, ... days (up "
                    f"to {LONGEST_DELAY}), which add up to 1. These {len(chances)} add up to "
                    f"{chances.sum():g}."
                )
        share = np.cumsum(chances)
        return cls(share / share[-1], np.zeros(len(share)))

    @classmethod
    def estimated(cls, ages: Ints, delays: Ints, weights: Floats) -> Self:
        """By chain ladder, which allows for the long delays that recent onsets cannot yet show.

        Args:
            ages: The days since each case's onset.
        """
        enough = np.searchsorted(np.cumsum(np.bincount(ages, weights)), _FEWEST_CASES)
        recent = ages <= max(_RECENT_DAYS, int(enough))
        ages, delays = ages[recent], np.minimum(delays[recent], LONGEST_DELAY)
        triangle = np.zeros((ages.max() + 1, delays.max() + 1))
        np.add.at(triangle, (ages, delays), weights[recent])
        so_far = np.cumsum(triangle, axis=1)
        visible = np.arange(len(triangle))[:, None] >= np.arange(triangle.shape[1])
        # Of the cases reported within d days, the share that came before day d.
        within = np.maximum((so_far * visible).sum(axis=0), 1e-9)
        earlier = np.clip(1 - triangle.sum(axis=0) / within, 0, 1)
        variance = (1 - earlier) / np.maximum(earlier * within, 1e-9)
        share = np.r_[np.cumprod(earlier[:0:-1])[::-1], 1]
        variance = np.r_[np.cumsum(variance[:0:-1])[::-1], 0] + _daily_variance(so_far, share)
        return cls(share, np.minimum(np.sqrt(variance), _LARGEST_ERROR))

    @property
    def chances(self) -> Floats:
        return np.diff(self.share, prepend=0.0)

    @property
    def mean(self) -> float:
        return float((1 - self.share).sum())

    def at(self, ages: Ints) -> tuple[Floats, Floats]:
        places = np.minimum(ages, len(self.share) - 1)
        return self.share[places], self.error[places]


def _daily_variance(so_far: Floats, share: Floats) -> Floats:
    """How far the log share varies between onset days, beyond what chance explains."""
    settled = int(np.searchsorted(share, 0.97))
    days = so_far[settled:][so_far[settled:, settled] > 0]
    if len(days) < 7:
        return np.zeros(len(share))
    totals, expected = days[:, [settled]], np.minimum(share / share[settled], 1)
    misses = np.minimum(days, totals) - totals * expected
    excess = (misses**2 - totals * expected * (1 - expected)).sum(axis=0) / (totals**2).sum()
    return np.maximum(excess, 0) / np.maximum(expected, 1e-9) ** 2
