"""Spans of time in words: "3 years" as a number of steps."""

import math
import numbers
import re

from fancast._errors import InputError
from fancast.data.calendars import DAY, HOUR, MINUTE, SECOND, YEAR, Calendar

MAX_HORIZON = 100_000

LENGTHS = {
    "second": SECOND,
    "minute": MINUTE,
    "hour": HOUR,
    "day": DAY,
    "week": 7 * DAY,
    "fortnight": 14 * DAY,
    "month": YEAR / 12,
    "quarter": YEAR / 4,
    "year": YEAR,
    "decade": 10 * YEAR,
}
_SHORT_WORDS = {
    **{"sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "w": "week"},
    **{"wk": "week", "mo": "month", "q": "quarter", "y": "year", "yr": "year", "": "step"},
    **{"daily": "day", "annual": "year", "period": "step"},
    **{"business day": "day", "trading day": "day", "working day": "day"},
}
_TRADING_DAYS_A_YEAR = 252


def parse_span(text: str) -> tuple[float, str] | None:
    """The count and unit in "3 years", "month" or "12" (whose unit is "step")."""
    found = re.fullmatch(r"(\d{1,20}(?:\.\d+)?)?[ -]*([a-z ]{0,20})", text.strip().lower())
    if found is None or not text.strip():
        return None
    word = found[2].removesuffix("s") if len(found[2]) > 1 else found[2]
    word = _SHORT_WORDS.get(word, word.removesuffix("ly"))
    return (float(found[1] or 1), word) if word in LENGTHS or word == "step" else None


def count_steps(span: int | str, calendar: Calendar, name: str = "horizon") -> int:
    """A span as a number of steps. Part of a step counts as one."""
    parsed: tuple[float, str] | None = None
    if isinstance(span, str):
        parsed = parse_span(span)
    elif isinstance(span, numbers.Real) and not isinstance(span, bool):
        parsed = (span, "step")
    if parsed is None or not parsed[0] > 0 or (parsed[1] == "step" and parsed[0] % 1):
        raise InputError(
            f'The {name} must be a whole number of steps from 1, or words such as "3 years", '
            f"not {span!r}."
        )
    count, word = parsed
    if word == "step":
        return int(count)
    if calendar.step_length is None:
        raise InputError(f"The series have no dates, so give the {name} in steps, not as {span!r}.")
    steps = count * LENGTHS[word] / calendar.step_length
    if calendar.unit == "trading" and LENGTHS[word] > 14 * DAY:
        steps *= _TRADING_DAYS_A_YEAR * DAY / YEAR
    elif calendar.unit in ("business", "trading") and LENGTHS[word] > DAY:
        steps *= 5 / 7
    # Months and years hold no whole number of days or weeks: a year is 52 weeks, not 53.
    inexact = LENGTHS[word] > 14 * DAY and calendar.unit not in ("month", "year")
    return max(1, round(steps) if inexact else math.ceil(steps - 1e-9))


def horizon_steps(horizon: int | str | None, calendar: Calendar, periods: tuple[float, ...]) -> int:
    if horizon is None:
        return min(round(2 * periods[0]), MAX_HORIZON) if periods else 10
    steps = count_steps(horizon, calendar)
    if steps > MAX_HORIZON:
        raise InputError(f"The horizon is {steps:,} steps, and the limit is {MAX_HORIZON:,}.")
    return steps
