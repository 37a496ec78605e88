"""The settings that ask for explanatory terms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fancast._checks import check_number, check_whole
from fancast._errors import InputError
from fancast.models.contract import Model

LONGEST_LAG = 1000
MOST_PAIRS = 250
SPLINE_COLUMNS = 4
MOST_SPLINE_COLUMNS = 20


@dataclass(frozen=True, kw_only=True)
class Explanatory(Model):
    """A model that takes explanatory terms; `Regression` documents the settings.

    Lists become tuples, and dictionaries tuples of pairs, so that a model can be hashed and saved.
    """

    regressors: Sequence[str] | None = None
    trend: bool | None = None
    seasonal: bool | None = None
    fourier: int | Mapping[float, int] | None = None
    lags: int | Sequence[int] | Mapping[str, int | Sequence[int]] = 0
    splines: Sequence[str] | Mapping[str, int] = ()

    def __post_init__(self) -> None:
        check_switch(self.trend, "trend")
        check_switch(self.seasonal, "seasonal")
        if self.regressors is not None:
            object.__setattr__(self, "regressors", _names(self.regressors, "regressors"))
        object.__setattr__(self, "fourier", _fourier(self.fourier))
        object.__setattr__(self, "lags", _lags(self.lags))
        object.__setattr__(self, "splines", _splines(self.splines))

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        listed = available if self.regressors is None else self.regressors
        named = [name for name, _ in (*(as_pairs(self.lags) or ()), *_splines(self.splines))]
        return tuple(dict.fromkeys([*listed, *named]))


def check_switch(value: object, name: str) -> None:
    if value is not None and not isinstance(value, bool):
        raise InputError(f"{name} must be True, False or None (chosen), not {value!r}.")


def check_flag(value: object, name: str) -> None:
    """For a setting that is never chosen from the data."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def as_pairs(value: Any) -> tuple[tuple[Any, Any], ...] | None:
    """The items of a dictionary, or of one that has been turned into pairs; None for the rest."""
    if isinstance(value, Mapping):
        return tuple(value.items())
    if isinstance(value, list | tuple) and value:
        paired = all(isinstance(item, list | tuple) and len(item) == 2 for item in value)
        return tuple((key, item) for key, item in value) if paired else None
    return None


def _names(value: Any, setting: str) -> tuple[str, ...]:
    names = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{setting} must name columns, as in ["Temperature"], not {value!r}.')
    return tuple(dict.fromkeys(names))


def _fourier(value: Any) -> int | tuple[tuple[float, int], ...] | None:
    def count(pairs: Any) -> int:
        return check_whole(pairs, "The number of fourier pairs", low=0, high=MOST_PAIRS)

    if value is None:
        return None
    by_period = as_pairs(value)
    if by_period is None:
        return count(value)
    checked = {check_number(key, "A fourier period", low=2): count(one) for key, one in by_period}
    return tuple(sorted(checked.items()))


def _lags(value: Any) -> tuple[Any, ...]:
    def listed(lags: Any) -> tuple[int, ...]:
        if not isinstance(lags, Iterable) or isinstance(lags, str):
            return tuple(range(check_whole(lags, "lags", low=0, high=LONGEST_LAG) + 1))
        checked = {check_whole(lag, "A lag", low=0, high=LONGEST_LAG) for lag in lags}
        if not checked:
            raise InputError("lags may not be empty. Use 0 for a column's current value.")
        return tuple(sorted(checked))

    by_column = as_pairs(value)
    if not by_column:
        return listed(0 if by_column == () else value)
    _names([name for name, _ in by_column], "lags")
    return tuple((name, listed(lags)) for name, lags in by_column)


def _splines(value: Any) -> tuple[tuple[str, int], ...]:
    sizes = as_pairs(value) or [(name, SPLINE_COLUMNS) for name in _names(value, "splines")]
    _names([name for name, _ in sizes], "splines")
    return tuple(
        (name, check_whole(size, "The size of a spline", low=2, high=MOST_SPLINE_COLUMNS))
        for name, size in sizes
    )
