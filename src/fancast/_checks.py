"""Checks on arguments, with errors that name the argument and what it may be."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from fancast._errors import InputError


def check_number(
    value: object, name: str, *, low: float = -math.inf, high: float = math.inf
) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must be {_between(low, high)}, not {value!r}.")
    return float(value)


def check_whole(value: object, name: str, *, low: int = 1, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number {_between(low, high)}, not {value!r}.")
    return int(value)


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return value


def _is_finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def _between(low: float, high: float) -> str:
    if high == math.inf:
        return f"from {low:,} up"
    return f"up to {high:,}" if low == -math.inf else f"from {low:,} to {high:,}"
