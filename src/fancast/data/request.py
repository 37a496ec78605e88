"""What the user says about a table."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fancast._errors import InputError
from fancast.data.calendars import Calendar
from fancast.data.tables import as_list, data_row

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Request:
    """The arguments of `Panel`, and two for internal callers.

    Attributes:
        known_calendar: The whole table's calendar, when this is one piece of it.
        where: Words a row's place for a message.
    """

    time: Names = None
    value: Names = None
    keys: Names = None
    period: float | Sequence[float] | None = None
    calendar: str | None = None
    regressors: Names = None
    lower: float | None = None
    upper: float | None = None
    timezone: str | None = None
    date_order: str | None = None
    every: str | None = None
    aggregate: str | None = None
    drop_incomplete: bool = False
    known_calendar: Calendar | None = None
    where: Callable[[int], str] = data_row

    def periods(self) -> tuple[float, ...] | None:
        if self.period is None:
            return None
        periods = {_number(one, "period") for one in as_list(self.period)}
        if any(not (one == 1 or 2 <= one < 1e9) for one in periods):
            raise InputError(
                "A period is the number of steps in a season: 2 or more, or 1 for none; "
                f"not {self.period!r}."
            )
        return tuple(sorted(periods - {1}))

    def bounds(self) -> tuple[float | None, float | None]:
        low = -math.inf if self.lower is None else _number(self.lower, "lower bound")
        high = math.inf if self.upper is None else _number(self.upper, "upper bound")
        if low >= high:
            raise InputError(f"The lower bound, {low:g}, must be below the upper bound, {high:g}.")
        return (None if math.isinf(low) else low), (None if math.isinf(high) else high)


def _number(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"The {name} must be a number, not {value!r}.")
    return number
