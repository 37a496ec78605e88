"""Two exact filters, which turn a series into independent errors of equal variance.

Both read the strip DATA and write the errors, 0 where there is none. SPREADS gets each error's
standard deviation before scaling, in units of the shocks', and 0 where there is no error. Both
return the log of the product of the errors' variances. They then go on for `horizon` steps,
writing forecasts to DATA and filling `Workspace.weights`.

The state is Harvey's: its first entry is the value, and the transition moves every entry up one
place and adds the autoregressive coefficients times the value.
"""

import math

from fancast._arrays import Floats, Ints
from fancast._kernel import helper
from fancast.models.arima.lanes import Lanes, Strip, every, first, log, sqrt, strip_of, within
from fancast.models.arima.layout import (
    CHANGE,
    DATA,
    FULL_AR,
    FULL_MA,
    GAIN,
    OTHER_SPARE,
    SPARE,
    SPREADS,
    STATE,
    Covariances,
    Workspace,
)
from fancast.models.arima.polynomials import multiply, start_stationary

# Once a variance is this near its limit of 1, the gains have stopped changing.
_SETTLED = 1e-12
# A running product is turned into a log before it can overflow.
_HUGE = 1e100
# The diffuse variances are ratios of small integers, so anything below this is rounding.
_NOT_DIFFUSE = 1e-7


@helper(_nrt=False)
def chandrasekhar(space: Workspace, p: int, q: int, n: int, horizon: int, errors: Strip) -> Lanes:
    """For a stationary series with no gaps, at a cost a step that is linear in the state's size.

    From a stationary start the state's covariance changes by a matrix of rank one at each step,
    so that one vector, CHANGE, stands in for the whole matrix.
    """
    short, weights = space.short, space.weights
    data, spreads = strip_of(space.long, DATA), strip_of(space.long, SPREADS)
    ar, state = strip_of(short, FULL_AR), strip_of(short, STATE)
    gain, change = strip_of(short, GAIN), strip_of(short, CHANGE)
    variance = start_stationary(short, p, q, space.taps)
    size = max(p, q)
    logs, product = every(0.0), every(1.0)
    spread = inverse = every(1.0)
    settled = False
    for t in range(n + horizon):
        if not settled:
            spread, inverse = sqrt(variance), 1.0 / variance
            settled = within(variance - 1.0, _SETTLED)
        expected = state[0]
        if t < n:
            product *= variance
            if first(product) > _HUGE:
                logs, product = logs + log(product), every(1.0)
        else:
            data[t] = expected
            weights[t - n, 0] = first(spread)
            for i in range(min(size, horizon - 1)):
                weights[t - n, i + 1] = first((gain[i] * inverse + ar[i + 1]) * spread)
        surprise = (data[t] - expected) * inverse
        errors[t], spreads[t] = surprise * spread, spread
        if settled:
            for i in range(size):
                state[i] = state[i + 1] - ar[i + 1] * expected + gain[i] * surprise
        else:
            head = change[0]
            reflection = head * inverse
            for i in range(size):
                coefficient, old_gain = ar[i + 1], gain[i]
                moved = change[i + 1] - coefficient * head
                state[i] = state[i + 1] - coefficient * expected + old_gain * surprise
                change[i] = moved - reflection * old_gain
                gain[i] = old_gain - reflection * moved
            variance -= reflection * head
    return logs + log(product)


@helper(_nrt=False)
def _start_covariance(short: Floats, taps: Ints, finite: Floats, p: int, q: int, size: int) -> None:
    """The upper triangle of the stationary state's covariance, with zeros up to `size`."""
    variance = start_stationary(short, p, q, taps)
    ar, ma, gain = strip_of(short, FULL_AR), strip_of(short, FULL_MA), strip_of(short, GAIN)
    for i in range(size, -1, -1):
        row = strip_of(finite, i)
        for j in range(i, size + 1):
            row[j] = every(0.0)
        for j in range(i, max(p, q + 1)):
            row[j] = (
                strip_of(finite, i + 1)[j + 1]
                + ma[i] * ma[j]
                - ar[i + 1] * gain[j]
                - ar[j + 1] * (gain[i] + ar[i + 1] * variance)
            )
    state = strip_of(short, STATE)
    for i in range(max(p, q) + 1, size + 1):
        state[i] = ma[i] = every(0.0)


@helper(_nrt=False)
def _advance_diffuse(diffuse: Floats, differencing: Floats, lost: int, informative: bool) -> None:
    """Move the covariance of the unknown starting values on by one step.

    It is held for the differencing alone, where it depends on no parameter.
    """
    top, mix = diffuse[-1], diffuse[-2]
    variance = diffuse[0, 0]
    for i in range(lost):
        top[i] = diffuse[0, i + 1]
        mix[i] = -top[i] / variance if informative else -differencing[i + 1]
    for i in range(lost):
        for j in range(i, lost):
            moved = diffuse[i + 1, j + 1] + top[i] * mix[j]
            diffuse[i, j] = moved + mix[i] * (top[j] + mix[j] * variance)


@helper(_nrt=False)
def kalman(
    space: Workspace,
    covariances: Covariances,
    p: int,
    q: int,
    lost: int,
    n: int,
    horizon: int,
    errors: Strip,
) -> Lanes:
    """For a series with gaps, not differenced, at a cost a step of the state's size squared.

    The start is exactly diffuse: `lost` values go to fix the levels that differencing removes.
    """
    short, weights = space.short, space.weights
    finite, diffuse = covariances
    data, spreads = strip_of(space.long, DATA), strip_of(space.long, SPREADS)
    size = max(p + lost, q + 1)
    _start_covariance(short, space.taps, finite, p, q, size)
    ar, ma, state = strip_of(short, FULL_AR), strip_of(short, FULL_MA), strip_of(short, STATE)
    integrated, mix = strip_of(short, CHANGE), strip_of(short, GAIN)
    top, scaled = strip_of(short, SPARE), strip_of(short, OTHER_SPARE)
    for i in range(p + 1):
        integrated[i] = ar[i]
    multiply(integrated, p, space.differencing, lost, size)
    for i in range(lost + 1):
        for j in range(lost + 1):
            diffuse[i, j] = 1.0 if i == j < lost else 0.0
    unknown = lost
    logs, product = every(0.0), every(1.0)
    for t in range(n + horizon):
        row = strip_of(finite, 0)
        variance, expected = row[0], state[0]
        if t >= n:
            data[t] = expected
        value = data[t]
        seen = not math.isnan(first(value))
        informative = seen and unknown > 0 and diffuse[0, 0] > _NOT_DIFFUSE
        errors[t] = spreads[t] = every(0.0)
        # Each case updates the covariance in the same way, with its own vector `mix`.
        if not seen:
            value = expected
            for i in range(size):
                mix[i] = 0.0 - integrated[i + 1]
        elif informative:
            for i in range(p + 1):
                scaled[i] = ar[i]
            multiply(scaled, p, diffuse[0], lost - 1, size)
            for i in range(size):
                mix[i] = scaled[i + 1] * (-1.0 / diffuse[0, 0])
            unknown -= 1
        else:
            spread, inverse = sqrt(variance), -1.0 / variance
            errors[t], spreads[t] = (value - expected) / spread, spread
            for i in range(size):
                mix[i] = row[i + 1] * inverse
            if t < n:
                product *= variance
                if first(product) > _HUGE:
                    logs, product = logs + log(product), every(1.0)
            else:
                for i in range(min(size, horizon)):
                    weights[t - n, i] = first(row[i] / spread)
        if unknown:
            _advance_diffuse(diffuse, space.differencing, lost, informative)
        for i in range(size):
            state[i] = state[i + 1] - integrated[i + 1] * value - mix[i] * (value - expected)
            top[i] = row[i + 1]
            scaled[i] = top[i] + mix[i] * variance
        for i in range(size):
            row, below = strip_of(finite, i), strip_of(finite, i + 1)
            my_mix, my_top, my_ma = mix[i], top[i], ma[i]
            for j in range(i, size):
                row[j] = below[j + 1] + my_mix * scaled[j] + my_top * mix[j] + my_ma * ma[j]
    return logs + log(product)
