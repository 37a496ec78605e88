"""Where the kernels find things: the entries of a form, and their working memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fancast._arrays import Bools, Floats, Ints

LANES = 8

# A form is a row of integers. The first four are the orders of the model's four polynomials.
AR, MA, SEASONAL_AR, SEASONAL_MA, CONSTANT, DIFFERENCES, SEASONAL_DIFFERENCES = range(7)
POLYNOMIALS = 4
FORM_SIZE = 7

# The strips of `Workspace.short`. The first four hold the four polynomials.
FULL_AR, FULL_MA, STATE, GAIN, CHANGE, SPARE, OTHER_SPARE = range(4, 11)
# The strips of `Workspace.long`. From ERRORS on, there is one for every eight parameters.
DATA, SPREADS, ERRORS = range(3)


class Workspace(NamedTuple):
    """Memory for one series at a time, so that kernels allocate nothing.

    Attributes:
        short: Strips with an entry a lag.
        long: Strips with an entry a time.
        differencing: The coefficients of (1 - B)^d (1 - B^m)^D.
        taps: The lags at which a polynomial is not zero.
        weights: For each future step, how its shock enters that step and later ones through the
            moving average side of the model.
    """

    short: Floats
    long: Floats
    differencing: Floats
    taps: Ints
    weights: Floats


class Covariances(NamedTuple):
    """The Kalman filter's state covariance.

    Attributes:
        finite: A strip a row.
        diffuse: The infinite part, then two spare rows.
    """

    finite: Floats
    diffuse: Floats


def is_seasonal(forms: Ints) -> Bools:
    return forms[:, [SEASONAL_AR, SEASONAL_DIFFERENCES, SEASONAL_MA]].sum(axis=1) > 0


def lost_to_differencing(forms: Ints, lag: int) -> Ints:
    return forms[:, DIFFERENCES] + lag * forms[:, SEASONAL_DIFFERENCES]


def state_sizes(forms: Ints, lag: int) -> Ints:
    """The size of the Kalman filter's state, which no other polynomial or state exceeds."""
    ar = forms[:, AR] + lag * forms[:, SEASONAL_AR] + lost_to_differencing(forms, lag)
    return np.maximum(ar, forms[:, MA] + lag * forms[:, SEASONAL_MA] + 1)


def workspace(
    forms: Ints, lag: int, length: int, *, parameters: int = 0, horizon: int = 0
) -> Workspace:
    """Room for forms up to those given, on series up to `length`."""
    size = int(state_sizes(forms, lag).max()) + 2
    return Workspace(
        short=strips(OTHER_SPARE + 1, 2 * size),
        long=strips(ERRORS + parameters // LANES + 1, length + horizon),
        differencing=np.zeros(size),
        taps=np.zeros(size, dtype=np.int64),
        weights=np.zeros((horizon, min(size, horizon))),
    )


def by_filter(forms: Ints, lag: int, gaps: Bools) -> Iterator[tuple[Ints, Covariances | None]]:
    """The complete series with None, then those with gaps with room for the Kalman filter.

    A kernel is compiled for each of the two, so that the second is only compiled when needed.
    """
    if not gaps.all():
        yield np.flatnonzero(~gaps), None
    if gaps.any():
        size = int(state_sizes(forms[gaps], lag).max()) + 1
        lost = int(lost_to_differencing(forms[gaps], lag).max())
        yield np.flatnonzero(gaps), Covariances(strips(size, size), np.zeros((lost + 3, lost + 1)))


def strips(count: int, length: int) -> Floats:
    """Zeros in rows of `length` lanes, aligned so that no vector straddles two cache lines."""
    size = count * length * LANES
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + size].reshape(count, length * LANES)
