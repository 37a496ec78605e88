"""What a scenario changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fancast._checks import check_number, check_whole
from fancast._errors import InputError

PensionAge = float | Mapping[int, float]

_LARGEST_SCALE = 10


@dataclass(frozen=True)
class Scenario:
    """`PopulationForecast.scenario` describes the fields."""

    pension_age: PensionAge = 65
    working_age: float = 15
    migration_scale: float = 1.0
    migration_cap: float | None = None
    fertility_scale: float = 1.0
    mortality_scale: float = 1.0

    def changed(self, open_age: int, **changes: Any) -> Self:
        """With the changes that are not None, checked."""
        new = replace(self, **{name: one for name, one in changes.items() if one is not None})
        for name in ("migration", "fertility", "mortality"):
            scale = getattr(new, f"{name}_scale")
            check_number(scale, f"The {name} scale", low=0, high=_LARGEST_SCALE)
        if new.migration_cap is not None:
            check_number(new.migration_cap, "The migration cap", low=0)
        check_number(new.working_age, "The working age", low=0, high=open_age - 1)

        def checked(age: object) -> float:
            return check_number(age, "The pension age", low=new.working_age + 1, high=open_age)

        if not isinstance(new.pension_age, Mapping):
            return replace(new, pension_age=checked(new.pension_age))
        if not new.pension_age:
            raise InputError("Give a pension age for some years, as in {2030: 65, 2040: 67}.")
        steps = [
            (check_whole(y, "A year", high=9999), checked(a)) for y, a in new.pension_age.items()
        ]
        return replace(new, pension_age=dict(sorted(steps)))

    def has_same_people(self, other: "Scenario") -> bool:
        """Whether the two differ only in who counts as old or of working age."""
        return replace(self, pension_age=other.pension_age, working_age=other.working_age) == other

    def pension_in(self, year: int) -> float:
        if isinstance(self.pension_age, Mapping):
            return float(np.interp(year, list(self.pension_age), list(self.pension_age.values())))
        return self.pension_age

    def describe(self) -> str:
        """How it differs from no change at all, in words."""
        parts = []
        if isinstance(self.pension_age, Mapping):
            steps = " and ".join(f"{age:g} in {year}" for year, age in self.pension_age.items())
            parts.append(f"a pension age of {steps}")
        elif self.pension_age != Scenario.pension_age:
            parts.append(f"a pension age of {self.pension_age:g}")
        if self.working_age != Scenario.working_age:
            parts.append(f"working life from {self.working_age:g}")
        for name in ("migration", "fertility", "mortality"):
            if (scale := getattr(self, f"{name}_scale")) != 1:
                parts.append(f"{name} at {100 * scale:g}% of the forecast")
        if self.migration_cap is not None:
            parts.append(f"net migration of at most {self.migration_cap:,.0f} a year")
        return ", ".join(parts)
