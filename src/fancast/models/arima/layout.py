"""Where the kernels find things: the entries of a form, and their working memory."""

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
        covariance: The Kalman filter's state covariance, a strip a row.
        diffuse: The infinite part of that covariance, then two spare rows.
        differencing: The coefficients of (1 - B)^d (1 - B^m)^D.
        taps: The lags at which a polynomial is not zero.
        weights: For each future step, how its shock enters that step and later ones through the
            moving average side of the model.
    """

    short: Floats
    long: Floats
    covariance: Floats
    diffuse: Floats
    differencing: Floats
    taps: Ints
    weights: Floats


def is_seasonal(forms: Ints) -> Bools:
    return forms[:, [SEASONAL_AR, SEASONAL_DIFFERENCES, SEASONAL_MA]].sum(axis=1) > 0


def lost_to_differencing(forms: Ints, lag: int) -> Ints:
    return forms[:, DIFFERENCES] + lag * forms[:, SEASONAL_DIFFERENCES]


def state_sizes(forms: Ints, lag: int) -> Ints:
    """The size of the Kalman filter's state, which no other polynomial or state exceeds."""
    ar = forms[:, AR] + lag * forms[:, SEASONAL_AR] + lost_to_differencing(forms, lag)
    return np.maximum(ar, forms[:, MA] + lag * forms[:, SEASONAL_MA] + 1)


def workspace(
    forms: Ints, lag: int, gaps: Bools, length: int, *, parameters: int = 0, horizon: int = 0
) -> Workspace:
    """Room for forms up to those given, on series up to `length`."""
    sizes = state_sizes(forms, lag) + 2
    size, with_gaps = int(sizes.max()), int(sizes[gaps].max(initial=0))
    diffuse = int(lost_to_differencing(forms, lag)[gaps].max(initial=0)) + 1
    return Workspace(
        short=strips(OTHER_SPARE + 1, 2 * size),
        long=strips(ERRORS + parameters // LANES + 1, length + horizon),
        covariance=strips(with_gaps, with_gaps),
        diffuse=np.zeros((diffuse + 2, diffuse)),
        differencing=np.zeros(size),
        taps=np.zeros(size, dtype=np.int64),
        weights=np.zeros((horizon, min(size, horizon))),
    )


def strips(count: int, length: int) -> Floats:
    """Zeros in rows of `length` lanes, aligned so that no vector straddles two cache lines."""
    size = count * length * LANES
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + size].reshape(count, length * LANES)
