"""Lag polynomials and the autocovariances that they imply.

A polynomial is held as 1, c1, c2, ... for 1 + c1 B + c2 B^2 + ..., so that the autoregressive
coefficients appear with their signs reversed. Its parameters are its partial autocorrelations:
all roots lie outside the unit circle exactly when each of these lies between -1 and 1.
"""

from typing import cast

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper
from fancast.models.arima.lanes import Lanes, Strip, every, first, only, strip_of, within
from fancast.models.arima.layout import (
    AR,
    CHANGE,
    DIFFERENCES,
    FULL_AR,
    FULL_MA,
    GAIN,
    LANES,
    MA,
    OTHER_SPARE,
    POLYNOMIALS,
    SEASONAL_AR,
    SEASONAL_DIFFERENCES,
    SEASONAL_MA,
    SPARE,
    STATE,
)

# The step of the finite differences in a partial autocorrelation.
NUDGE = 1e-7
# Past the last lane, so that nothing is nudged. A plain integer would compile a helper anew.
NO_LANE = cast(int, np.int64(LANES))


@helper(_nrt=False)
def _reflect(polynomial: Strip, order: int, partial: Lanes, factor: Lanes) -> None:
    """The inner coefficients' part of one step of Levinson's recursion, up or down."""
    for low in range(1, order // 2 + 1):
        left, right = polynomial[low], polynomial[order - low]
        polynomial[low] = (left - partial * right) * factor
        polynomial[order - low] = (right - partial * left) * factor


@helper(_nrt=False)
def _step_down(polynomial: Strip, order: int) -> None:
    """Replace each coefficient by the partial autocorrelation at its lag, with sign reversed."""
    for k in range(order, 1, -1):
        last = polynomial[k]
        if not within(last, 0.0):
            _reflect(polynomial, k, last, 1.0 / (1.0 - last * last))


@helper(_nrt=False)
def set_polynomials(
    short: Floats, form: Ints, lag: int, partials: Floats, width: int, lane: int
) -> tuple[int, int]:
    """Build the four polynomials and their two products, and return the products' orders.

    `partials` has `width` places for each polynomial. The first one in use is nudged in `lane`,
    the next in the lane after it, and so on; lanes that do not exist are passed over.
    """
    for part in range(POLYNOMIALS):
        polynomial = strip_of(short, part)
        polynomial[0] = every(1.0)
        for k in range(1, form[part] + 1):
            partial = partials[part * width + k - 1] + NUDGE * only(lane)
            _reflect(polynomial, k, partial, every(1.0))
            polynomial[k] = 0.0 - partial
            lane += 1
    p, q = form[AR] + lag * form[SEASONAL_AR], form[MA] + lag * form[SEASONAL_MA]
    for side in range(2):
        regular, seasonal = strip_of(short, AR + side), strip_of(short, SEASONAL_AR + side)
        product = strip_of(short, FULL_AR + side)
        for i in range(max(p, q) + 2):
            product[i] = every(0.0)
        for j in range(form[SEASONAL_AR + side] + 1):
            for i in range(form[AR + side] + 1):
                product[i + lag * j] += regular[i] * seasonal[j]
    return p, q


@helper(_nrt=False)
def roots_exceed(short: Floats, part: int, order: int, modulus: float) -> bool:
    """Whether all roots of one of the four polynomials are further than `modulus` from 0."""
    polynomial, shrunk = strip_of(short, part), strip_of(short, SPARE)
    power = 1.0
    for k in range(1, order + 1):
        power *= modulus
        shrunk[k] = every(first(polynomial[k]) * power)
    _step_down(shrunk, order)
    outside = True
    for k in range(1, order + 1):
        outside &= within(shrunk[k], 1.0)
    return outside


@helper(_nrt=False)
def find_taps(polynomial: Strip, order: int, taps: Ints) -> int:
    """List the lags from 1 that have a coefficient. Seasonal polynomials are mostly zeros."""
    count = 0
    for k in range(1, order + 1):
        if not within(polynomial[k], 0.0):
            taps[count] = k
            count += 1
    return count


@helper(_nrt=False)
def _autoregressive_covariances(short: Floats, p: int, last: int, taps: Ints, count: int) -> None:
    """Put in SPARE the autocovariances up to lag `last` of the autoregressive side alone."""
    ar, out = strip_of(short, FULL_AR), strip_of(short, SPARE)
    levinson = strip_of(short, OTHER_SPARE)
    for k in range(1, p + 1):
        levinson[k] = ar[k]
    _step_down(levinson, p)
    unexplained = every(1.0)
    for k in range(1, p + 1):
        unexplained *= 1.0 - levinson[k] * levinson[k]
    error = 1.0 / unexplained
    out[0] = error
    for k in range(1, p + 1):
        partial = 0.0 - levinson[k]
        total = partial * error
        for j in range(k - 1, 0, -1):
            total -= levinson[j] * out[k - j]
        out[k] = total
        _reflect(levinson, k, partial, every(1.0))
        error *= 1.0 - partial * partial
    for k in range(p + 1, last + 1):
        total = every(0.0)
        for tap in range(count - 1, -1, -1):
            total -= ar[taps[tap]] * out[k - taps[tap]]
        out[k] = total


@helper(_nrt=False)
def start_stationary(short: Floats, p: int, q: int, taps: Ints) -> Lanes:
    """The variance of the first value, in units of the shocks' variance.

    GAIN and CHANGE get that value's covariance with the next state, and STATE gets zeros.
    """
    size = max(p, q)
    count = find_taps(strip_of(short, FULL_AR), p, taps)
    _autoregressive_covariances(short, p, size + q, taps, count)
    ar, ma = strip_of(short, FULL_AR), strip_of(short, FULL_MA)
    pure, covariances = strip_of(short, SPARE), strip_of(short, OTHER_SPARE)
    for k in range(size + 1):
        covariances[k] = every(0.0)
    for apart in range(q + 1):
        weight = every(0.0)
        for i in range(q - apart + 1):
            weight += ma[i] * ma[i + apart]
        if not within(weight, 0.0):
            weight *= 1.0 if apart else 0.5
            for k in range(size + 1):
                covariances[k] += weight * (pure[k + apart] + pure[abs(k - apart)])
    state, gain, change = strip_of(short, STATE), strip_of(short, GAIN), strip_of(short, CHANGE)
    for i in range(size):
        total = covariances[i + 1]
        for tap in range(count):
            if taps[tap] <= i:
                total += ar[taps[tap]] * covariances[i + 1 - taps[tap]]
        state[i], gain[i], change[i] = every(0.0), total, total
    state[size], gain[size], change[size] = every(0.0), every(0.0), every(0.0)
    return covariances[0]


@helper(_nrt=False)
def set_differencing(form: Ints, lag: int, out: Floats) -> int:
    """Write the coefficients of (1 - B)^d (1 - B^m)^D, and return its order."""
    out[0] = 1.0
    order = 0
    for factor in range(form[DIFFERENCES] + form[SEASONAL_DIFFERENCES]):
        apart = 1 if factor < form[DIFFERENCES] else lag
        for k in range(order + apart, 0, -1):
            out[k] = (out[k] if k <= order else 0.0) - (out[k - apart] if k >= apart else 0.0)
        order += apart
    return order


@helper(_nrt=False)
def multiply(polynomial: Strip, order: int, factor: Floats, factor_order: int, last: int) -> None:
    """Multiply in place by a polynomial that starts with 1, and pad with zeros up to lag `last`."""
    for k in range(last, -1, -1):
        total = every(0.0)
        for j in range(max(k - order, 0), min(k, factor_order) + 1):
            total += factor[j] * polynomial[k - j]
        polynomial[k] = total
