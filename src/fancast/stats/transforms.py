"""Increasing transformations of a series' values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats, Texts, text_where, texts
from fancast._checks import check_number
from fancast._errors import InputError
from fancast._records import Saveable
from fancast.data.ragged import Ragged, offsets_of
from fancast.stats.units import in_safe_unit, is_extreme

# What a transformation chose for each series, broadcast against the values.
Settings = tuple[Floats, ...]


class Transform(Saveable, ABC):
    """An increasing function. Below and above its domain, `_forward` is -inf and +inf."""

    @abstractmethod
    def _forward(self, y: Floats, settings: Settings) -> Floats: ...

    @abstractmethod
    def _inverse(self, w: Floats, settings: Settings) -> Floats: ...

    @abstractmethod
    def _remedy(self) -> str:
        """What the transformation needs, and what to do with data that is otherwise."""

    def _choose(self, y: Ragged, season: int) -> tuple[Settings, Texts]:
        """Each series' settings, and any note on them."""
        return (), texts(len(y))

    def _parameters(self, settings: Settings) -> dict[str, Floats]:
        return {}

    def _has_pole(self, settings: Settings) -> Bools:
        """Whether the inverse reaches infinity at a finite point."""
        return np.zeros(1, dtype=bool)

    def _name(self) -> str:
        return type(self).__name__.lower()


@dataclass(frozen=True)
class Log(Transform):
    """The natural logarithm, for positive data."""

    def _forward(self, y: Floats, settings: Settings) -> Floats:
        return np.log(np.maximum(y, 0))

    def _inverse(self, w: Floats, settings: Settings) -> Floats:
        return np.exp(w)

    def _remedy(self) -> str:
        return "A logarithm needs values above 0. Use log1p for zeros, or no transformation."


@dataclass(frozen=True)
class Log1p(Transform):
    """log(1 + y), for data with zeros."""

    def _forward(self, y: Floats, settings: Settings) -> Floats:
        return np.log1p(np.maximum(y, -1))

    def _inverse(self, w: Floats, settings: Settings) -> Floats:
        return np.expm1(w)

    def _remedy(self) -> str:
        return "log1p needs values above -1. Use no transformation."


@dataclass(frozen=True)
class Sqrt(Transform):
    """The square root, for data that is never negative."""

    def _forward(self, y: Floats, settings: Settings) -> Floats:
        return np.where(y < 0, -np.inf, np.sqrt(np.abs(y)))

    def _inverse(self, w: Floats, settings: Settings) -> Floats:
        return np.maximum(w, 0) ** 2

    def _remedy(self) -> str:
        return "A square root needs values of 0 or more. Use no transformation."


@dataclass(frozen=True)
class Logit(Transform):
    """log((y - lower) / (upper - y)), for data that lies strictly between two bounds."""

    lower: float = 0.0
    upper: float = 1.0

    def __post_init__(self) -> None:
        if check_number(self.lower, "Logit's lower") >= check_number(self.upper, "Logit's upper"):
            raise InputError(f"Logit's lower ({self.lower}) must be below upper ({self.upper}).")

    def _forward(self, y: Floats, settings: Settings) -> Floats:
        y = np.clip(y, self.lower, self.upper)
        return np.log(y - self.lower) - np.log(self.upper - y)

    def _inverse(self, w: Floats, settings: Settings) -> Floats:
        return self.lower + (self.upper - self.lower) / (1 + np.exp(-w))

    def _remedy(self) -> str:
        return (
            f"This logit needs values strictly between {self.lower:g} and {self.upper:g}. "
            "Widen its bounds."
        )


@dataclass(frozen=True)
class BoxCox(Transform):
    """(y^λ - 1) / λ, which is the logarithm at λ = 0.

    Args:
        power: λ. If None, Guerrero's method chooses it for each series, between -1 and 2.
    """

    power: float | None = None

    def __post_init__(self) -> None:
        if self.power is not None:
            check_number(self.power, "The Box-Cox λ", low=-5, high=5)

    def _choose(self, y: Ragged, season: int) -> tuple[Settings, Texts]:
        notes = texts(len(y))
        power = guerrero(y, season) if self.power is None else np.full(len(y), float(self.power))
        if self.power is None:
            notes = text_where(y.min() < 0, "It has negative values, so it is not transformed.")
        # Where y^λ is tiny, subtracting 1 would round it away, and where it is vast it may
        # overflow. Another unit only shifts and scales.
        largest = np.abs(y.max())
        with np.errstate(divide="ignore", over="ignore"):
            size = largest**power
        unit = np.where((largest > 0) & ((size < 1e-6) | is_extreme(size)), largest, 1.0)
        return (power, unit), notes

    def _forward(self, y: Floats, settings: Settings) -> Floats:
        power, unit = settings
        log = np.log(np.maximum(y / unit, 0))
        w = np.where(power == 0, log, np.expm1(power * log) / np.where(power == 0, 1, power))
        w = np.where((y < 0) | ((y == 0) & (power <= 0)), -np.inf, w)
        return np.where(power == 1, y / unit - 1, w)

    def _inverse(self, w: Floats, settings: Settings) -> Floats:
        power, unit = settings
        log = np.log1p(np.maximum(power * w, -1)) / np.where(power == 0, 1, power)
        return unit * np.where(power == 1, w + 1, np.exp(np.where(power == 0, w, log)))

    def _parameters(self, settings: Settings) -> dict[str, Floats]:
        return {"lambda": settings[0]}

    def _has_pole(self, settings: Settings) -> Bools:
        return settings[0] < 0

    def _name(self) -> str:
        return "box-cox" if self.power is None else f"box-cox:{self.power:g}"

    def _remedy(self) -> str:
        return (
            "Box-Cox needs values above 0, or of 0 or more if λ is positive. "
            "Leave λ to be chosen, or use no transformation."
        )


def parse_transform(text: str) -> Transform:
    """From a name such as `log`, `box-cox:0.2` or `logit:0:100`."""
    kinds: dict[str, type[Transform]] = {
        "log": Log,
        "log1p": Log1p,
        "sqrt": Sqrt,
        "box-cox": BoxCox,
        "logit": Logit,
    }
    name, *arguments = text.strip().lower().split(":")
    try:
        return kinds[name.replace("boxcox", "box-cox")](*map(float, arguments))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{text!r} is not a transformation. "
            "Use log, log1p, sqrt, box-cox, box-cox:0.2 or logit:LOWER:UPPER."
        ) from None


def guerrero(y: Ragged, season: int) -> Floats:
    """The Box-Cox λ under which the spread within a season depends least on the level.

    It is positive for a series with zeros, and 1 (no transformation) for one that has negative
    values or too few varying seasons to tell.
    """
    y, size = in_safe_unit(y), max(2, season)
    blocks = y.window(y.lengths % size, y.lengths)
    within = Ragged(blocks.values, np.arange(0, len(blocks.values) + 1, size))
    means = within.mean()
    squares = within.with_values((within.values - within.spread(means)) ** 2).sum()
    usable = (within.count() > 1) & (means > 0)
    sds = np.sqrt(squares / np.where(usable, within.count() - 1, np.nan))
    log_means = Ragged(np.log(np.where(usable, means, np.nan)), offsets_of(y.lengths // size))
    relative = log_means.values - log_means.spread(log_means.mean())

    def variation(power: Floats) -> Floats:
        ratios = log_means.with_values(sds * np.exp(log_means.spread(power - 1) * relative))
        with np.errstate(invalid="ignore"):
            return ratios.with_values((ratios.values / ratios.spread(ratios.mean())) ** 2).mean()

    low, high = np.where(y.min() > 0, -1.0, 0.05), np.full(len(y), 2.0)
    for _ in range(20):
        middle, nudge = (low + high) / 2, (high - low) / 1000
        falling = variation(middle + nudge) < variation(middle - nudge)
        low, high = np.where(falling, middle, low), np.where(falling, high, middle)
    informative = (log_means.count() > 2) & (log_means.max() > log_means.min())
    informative &= (y.min() >= 0) & (log_means.with_values(sds).max() > 0)
    return np.where(informative, np.round((low + high) / 2, 4), 1.0)
