"""The ETS specification and its checks."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from fancast._checks import check_choice, check_number, check_whole
from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.models.contract import Model, Outcome
from fancast.models.ets.forms import (
    DAMPED,
    ERRORS,
    NONE,
    SEASONS,
    TRENDS,
    Forms,
    all_forms,
    is_stable,
    multiplies,
)

_COMPONENTS = {"error": ERRORS, "trend": TRENDS, "season": SEASONS}
_CHOICES = {
    "criterion": ("aicc", "aic", "bic"),
    "objective": ("likelihood", "mse", "amse", "mae"),
    "bounds": ("both", "usual", "admissible"),
}
_NUMBERS = ("alpha", "beta", "gamma", "phi", "initial_level", "initial_slope")
_MOST_OBJECTIVE_STEPS = 30


@dataclass(frozen=True)
class ETS(Model):
    """Exponential smoothing. Whatever is left as None is chosen or estimated for each series.

    Attributes:
        error: "A" (additive) or "M" (multiplicative).
        trend: "N" (none), "A" or "M", or damped: "Ad" or "Md".
        season: "N", "A" or "M".
        alpha: How fast the level adapts. `beta` is the same for the slope (Holt's beta times
            alpha) and `gamma` for the season. Fixing one rules out the forms that lack it.
        phi: The share of a damped slope that is left after each step.
        initial_level: The level before the first observed value, like `initial_slope`.
        initial_season: One state for each season in calendar order, January or Q1 first.
        criterion: What chooses among forms: "aicc", "aic" or "bic".
        objective: What estimation optimises: "likelihood", "mse", "mae", or "amse", the mean
            squared error of forecasts from 1 to `objective_steps` ahead.
        bounds: The region of the smoothing parameters: "usual" (each is a weighted average),
            "admissible" (old data lose their influence) or "both".
        multiplicative_trend: Whether the search also tries the trends "M" and "Md".
    """

    name: ClassVar[str] = "ets"

    error: str | None = None
    trend: str | None = None
    season: str | None = None
    _: KW_ONLY
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    phi: float | None = None
    initial_level: float | None = None
    initial_slope: float | None = None
    initial_season: Sequence[float] | None = None
    criterion: str = "aicc"
    objective: str = "likelihood"
    objective_steps: int = 3
    bounds: str = "both"
    multiplicative_trend: bool = False

    def __post_init__(self) -> None:
        if joined := re.fullmatch("([AMZ])([AM]d|[NAMZ])([NAMZ])", str(self.error)):
            apart = '", "'.join(joined.groups())
            raise InputError(f'Give the three components one by one: ETS("{apart}").')
        tidy: dict[str, Any] = {}
        for name, codes in _COMPONENTS.items():
            value = getattr(self, name)
            chosen = value is None or str(value).lower() in ("z", "auto")
            tidy[name] = None if chosen else _one_of(name, value, codes)
        for name, choices in _CHOICES.items():
            tidy[name] = _one_of(name, getattr(self, name), choices)
        for name in _NUMBERS:
            if getattr(self, name) is not None:
                tidy[name] = check_number(getattr(self, name), f"ETS's {name}")
        if self.initial_season is not None:
            states = np.atleast_1d(np.asarray(self.initial_season, dtype=object))
            tidy["initial_season"] = tuple(
                check_number(one, "ETS's initial_season") for one in states
            )
        if self.multiplicative_trend not in (True, False):
            raise InputError(
                f"ETS's multiplicative_trend must be True or False, not "
                f"{self.multiplicative_trend!r}."
            )
        tidy["objective_steps"] = check_whole(
            self.objective_steps, "ETS's objective_steps", high=_MOST_OBJECTIVE_STEPS
        )
        tidy["multiplicative_trend"] = bool(self.multiplicative_trend)
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        self._check_components()
        self._check_smoothing()

    @property
    def label(self) -> str:
        parts = (self.error, self.trend, self.season)
        return f"ets({','.join(part or 'Z' for part in parts)})" if any(parts) else self.name

    @classmethod
    def _from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
        given = [values for values in positional if values]
        if not given:
            return cls(**named)
        if len(given) > 1 or len(given[0]) != 3 or named.keys() & _COMPONENTS.keys():
            raise InputError(
                "Give ETS its error, trend and season once each, as in ets(A,Ad,N), with Z for "
                "one that should be chosen."
            )
        return cls(*given[0], **named)

    def fit(self, batch: Batch) -> Outcome:
        from fancast.models.ets.estimate import fit_best

        return fit_best(self, batch)

    def _forms(self) -> Forms:
        """The forms that these settings allow."""
        forms = all_forms()
        for column, (name, codes) in enumerate(_COMPONENTS.items()):
            if getattr(self, name) is not None:
                forms = forms[forms[:, column] == codes[getattr(self, name)]]
        # A slope in the data's units cannot also be a growth factor.
        if self.trend is None and not (self.multiplicative_trend and self.initial_slope is None):
            forms = forms[~multiplies(forms)[:, 1]]
        if self.beta is not None or self.initial_slope is not None:
            forms = forms[forms[:, 1] != NONE]
        if self.phi is not None:
            forms = forms[(forms[:, 1] & DAMPED) != 0]
        if self.gamma is not None:
            forms = forms[forms[:, 2] != NONE]
        stable = is_stable(forms)
        return forms[stable] if stable.any() else forms

    @property
    def _most_alpha(self) -> float:
        return 2.0 if self.bounds == "admissible" else 1.0

    def _alpha_range(self) -> tuple[float, float]:
        """What the bounds leave for alpha, given the fixed beta and gamma."""
        beta, gamma = self.beta or 0.0, self.gamma or 0.0
        if self.bounds == "admissible":
            return 0.0, 2 - max(beta / 2, gamma)
        return beta, 1 - gamma

    def _check_components(self) -> None:
        needs = {
            "beta": (self.trend == "N", "a trend"),
            "initial_slope": (self.trend == "N", "a trend"),
            "phi": (self.trend in ("N", "A", "M"), 'a damped trend, "Ad" or "Md"'),
            "gamma": (self.season == "N", "a season"),
            "initial_season": (self.season in ("N", None), 'season="A" or season="M"'),
        }
        for name, (lacking, what) in needs.items():
            if lacking and getattr(self, name) is not None:
                raise InputError(f"ETS's {name} needs {what}. Ask for that, or leave {name} out.")
        if self.season == "M" and min(self.initial_season or [1]) <= 0:
            raise InputError("A multiplicative season's initial_season must be above 0 throughout.")
        if self.trend in ("M", "Md") and self.initial_slope is not None and self.initial_slope <= 0:
            raise InputError(
                "A multiplicative trend's initial_slope is a growth factor, such as 1.02, and "
                "must be above 0."
            )

    def _check_smoothing(self) -> None:
        if self.phi is not None and not 0 < self.phi <= 1:
            raise InputError(f"ETS's phi must be above 0 and at most 1, not {self.phi:g}.")
        fixed = {name: getattr(self, name) for name in ("alpha", "beta", "gamma")}
        fixed = {name: value for name, value in fixed.items() if value is not None}
        least, most = self._alpha_range()
        alpha = least if self.alpha is None else self.alpha
        if min(fixed.values(), default=0) < 0 or not least <= alpha <= most + 1e-12:
            rule = (
                "alpha + beta / 2 and alpha + gamma are at most 2"
                if self.bounds == "admissible"
                else 'beta ≤ alpha ≤ 1 − gamma (bounds="admissible" allows more)'
            )
            given = ", ".join(f"{name}={value:g}" for name, value in fixed.items())
            raise InputError(f"ETS cannot take {given}. Give values from 0 up such that {rule}.")


def _one_of(name: str, value: object, choices: Collection[str]) -> str:
    """The choice that the value spells, in any letter case."""
    spelled = {choice.lower(): choice for choice in choices}.get(str(value).lower(), value)
    return check_choice(spelled, f"ETS's {name}", choices)
