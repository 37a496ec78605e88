"""What the models assume about the disease."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fancast._arrays import Floats
from fancast._checks import check_number
from fancast._errors import InputError
from fancast._records import Saveable
from fancast.distributions.normal import standard_cdf

_RANGES = {
    "generation_mean": (1.5, 30),
    "generation_sd": (0.1, 30),
    "incubation": (0, 30),
    "symptomatic_share": (0.01, 1),
    "asymptomatic_infectiousness": (0, 10),
    "imported_infectiousness": (0, 10),
    "symptomatic_detection": (0.01, 1),
    "asymptomatic_detection": (0, 1),
    "offspring_dispersion": (0.01, 1000),
    "reproduction_step": (0.01, 0.2),
    "reproduction_damping": (0.5, 1),
}


@dataclass(frozen=True, kw_only=True)
class Disease(Saveable):
    """A disease's parameters. The defaults are for COVID-19 in 2020 and 2021. Times are in days.

    Args:
        generation_mean: The mean time from one infection to those that it causes.
        generation_sd: Its standard deviation. The distribution is log-normal.
        incubation: The mean time from infection to the date under which a case is counted.
        symptomatic_share: The share of infections that have symptoms.
        asymptomatic_infectiousness: Relative to that of a symptomatic infection.
        imported_infectiousness: An imported case's, relative to a local case's; below 1 where
            travellers are quarantined.
        symptomatic_detection: The chance that a symptomatic infection is counted.
        asymptomatic_detection: The chance that an asymptomatic one is.
        offspring_dispersion: The k of the negative binomial number that one person infects. The
            smaller it is, the more transmission comes from a few.
        reproduction_step: The typical daily change in the log of the reproduction number.
        reproduction_damping: The share of that log which remains after a day. Below 1, the
            reproduction number drifts back towards 1.
    """

    generation_mean: float = 4.7
    generation_sd: float = 2.9
    incubation: float = 5.0
    symptomatic_share: float = 0.7
    asymptomatic_infectiousness: float = 0.5
    imported_infectiousness: float = 0.2
    symptomatic_detection: float = 0.8
    asymptomatic_detection: float = 0.1
    offspring_dispersion: float = 0.1
    reproduction_step: float = 0.05
    reproduction_damping: float = 0.97

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = check_number(getattr(self, name), name, low=low, high=high)
            object.__setattr__(self, name, value)
        if self.generation_sd > 1.5 * self.generation_mean:
            raise InputError(
                f"generation_sd, {self.generation_sd:g}, may be at most 1.5 times generation_mean, "
                f"{self.generation_mean:g}. Give the two together."
            )

    def generation_weights(self) -> Floats:
        """The chances of a generation interval of 1, 2, 3, ... days."""
        return self._weights.copy()

    @cached_property
    def _weights(self) -> Floats:
        variance = math.log1p((self.generation_sd / self.generation_mean) ** 2)
        centre = math.log(self.generation_mean) - variance / 2
        longest = round(self.generation_mean + 5.3 * self.generation_sd) + 1
        edges = np.log(np.arange(1, longest) + 0.5)
        weights = np.diff(standard_cdf((edges - centre) / math.sqrt(variance)), prepend=0.0)
        return weights / weights.sum()

    @property
    def _detection(self) -> float:
        """The chance that a local infection is counted."""
        share = self.symptomatic_share
        return share * self.symptomatic_detection + (1 - share) * self.asymptomatic_detection


def as_disease(disease: object) -> Disease:
    if disease is not None and not isinstance(disease, Disease):
        raise InputError(f"disease must be like Disease(generation_mean=3.2), not {disease!r}.")
    return disease or Disease()
