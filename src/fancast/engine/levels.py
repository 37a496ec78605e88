"""Interval levels and quantiles: their checks and their columns' names."""

from collections.abc import Iterable
from numbers import Real

from fancast._checks import check_number
from fancast._errors import InputError

DEFAULT_LEVELS = (80, 95)

Numbers = float | Iterable[float]


def check_levels(levels: Numbers) -> list[float]:
    """The distinct levels, rising."""
    checked = sorted({check_number(level, "A level") for level in _several(levels, "levels")})
    for level in checked:
        if 0 < level < 1:
            raise InputError(
                f"A level is a percentage, so {level:g} would be a {level:g}% interval. "
                f"For {100 * level:g}%, give the level {100 * level:g}."
            )
        if not 1 < level < 100:
            raise InputError(
                f"A level is a percentage above 1 and below 100, such as 80 or 95; not {level:g}."
            )
    return checked


def check_quantiles(quantiles: Numbers) -> list[float]:
    """The distinct probabilities, rising."""
    checked = sorted({check_number(p, "A quantile") for p in _several(quantiles, "quantiles")})
    for p in checked:
        if not 0 < p < 1:
            raise InputError(
                f"A quantile is a probability above 0 and below 1, such as 0.99; not {p:g}."
            )
    return checked


def tails(level: float) -> tuple[float, float]:
    """The probabilities at the ends of a central interval."""
    return (100 - level) / 200, (100 + level) / 200


def quantile_columns(levels: Numbers, quantiles: Numbers) -> dict[str, float]:
    """The probability behind each column of a forecast table but the mean."""
    columns = {"median": 0.5}
    for level in check_levels(levels):
        columns[f"lo{level:.12g}"], columns[f"hi{level:.12g}"] = tails(level)
    return columns | {f"q{p:.12g}": p for p in check_quantiles(quantiles)}


def _several(given: Numbers, name: str) -> list[object]:
    if isinstance(given, Real):
        return [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a number or a list of numbers, not {given!r}.")
    return list(given)
