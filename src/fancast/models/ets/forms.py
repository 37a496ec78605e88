"""The 30 forms, each one row of three codes: error, trend and season."""

import itertools

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Bools, Texts

Forms = NDArray[np.int8]

# A code's lowest two bits are its kind, and a trend may add DAMPED.
NONE, ADDITIVE, MULTIPLICATIVE = 0, 1, 2
KIND = 3
DAMPED = 4

ERRORS = {"A": ADDITIVE, "M": MULTIPLICATIVE}
SEASONS = {"N": NONE, **ERRORS}
TRENDS = {**SEASONS, "Ad": ADDITIVE | DAMPED, "Md": MULTIPLICATIVE | DAMPED}

# Places in a vector of parameters. The seasonal states run from SEASON to its end.
ALPHA, BETA, GAMMA, PHI, LEVEL, SLOPE, SEASON = range(7)


def all_forms() -> Forms:
    """Simplest first, and those with the same season together."""
    codes = itertools.product(SEASONS.values(), sorted(TRENDS.values()), ERRORS.values())
    return np.array([code[::-1] for code in codes], dtype=np.int8)


def form_names(forms: Forms) -> Texts:
    names = np.empty((3, 7, 3), dtype=object)
    for error, trend, season in itertools.product(ERRORS, TRENDS, SEASONS):
        names[ERRORS[error], TRENDS[trend], SEASONS[season]] = f"ETS({error},{trend},{season})"
    return names[forms[:, 0], forms[:, 1], forms[:, 2]]


def multiplies(forms: Forms) -> Bools:
    """Whether each form's error, trend and season is multiplicative."""
    return (forms & KIND) == MULTIPLICATIVE


def is_linear(forms: Forms) -> Bools:
    """Whether forecasts are linear in the states."""
    _, trend, season = multiplies(forms).T
    return ~(trend | season)


def has_exact_moments(forms: Forms) -> Bools:
    error, trend, season = multiplies(forms).T
    return ~trend & (error | ~season)


def is_stable(forms: Forms) -> Bools:
    """The other forms divide by states that may come near zero."""
    error, trend, _ = multiplies(forms).T
    return is_linear(forms) | (error & ~(trend & (forms[:, 2] == ADDITIVE)))
