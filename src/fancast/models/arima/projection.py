"""One-step errors, forecasts and paths from known parameters.

Future values are a linear function of the filter's future errors, which are independent. So one
shock a step gives exact paths, with the uncertainty about the last state included.
"""

import math
from typing import NamedTuple

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel
from fancast.data.ragged import Ragged
from fancast.models.arima.filters import chandrasekhar, kalman
from fancast.models.arima.gaps import observed_span
from fancast.models.arima.lanes import Strip, every, first, keep_small, strip_of
from fancast.models.arima.layout import (
    DATA,
    ERRORS,
    FULL_AR,
    POLYNOMIALS,
    SPREADS,
    Covariances,
    Workspace,
    by_filter,
    workspace,
)
from fancast.models.arima.polynomials import (
    NO_LANE,
    find_taps,
    multiply,
    set_differencing,
    set_polynomials,
)


class Projection(NamedTuple):
    """Spreads, variances and deviations are for shocks of unit variance.

    Attributes:
        errors: Each cell's one-step error divided by its spread; NaN where there is none.
        spreads: Each cell's one-step standard deviation.
        mean: Shaped (series, horizon), like `variance`.
        variance: Only worked out when no shocks are given.
        deviations: What the shocks add to the mean, shaped like them.
    """

    errors: Floats
    spreads: Floats
    mean: Floats
    variance: Floats
    deviations: Floats


class _Task(NamedTuple):
    values: Floats
    spans: Ints
    forms: Ints
    partials: Floats
    lag: int


def project(
    y: Ragged, forms: Ints, partials: Floats, lag: int, horizon: int, shocks: Floats | None = None
) -> Projection:
    """Filter series with no constant or other terms left in them, and go on for `horizon` steps."""
    series = len(y)
    shocks = np.empty((series, horizon, 0)) if shocks is None else shocks
    out = Projection(
        np.full(len(y.values), np.nan),
        np.full(len(y.values), np.nan),
        np.zeros((series, horizon)),
        np.zeros((series, horizon)),
        np.zeros(shocks.shape),
    )
    leading, _ = observed_span(y)
    gaps = y.count() < y.lengths - leading
    spans = np.column_stack([y.offsets[:-1] + leading, y.offsets[1:]])
    task = _Task(y.values, spans, forms.copy(), partials.copy(), lag)
    shocks = np.require(shocks, np.float64, ["C", "W"])
    space = workspace(forms, lag, int(y.lengths.max()), horizon=horizon)
    for rows, covariances in by_filter(forms, lag, gaps):
        _project(task, rows, shocks, out, np.zeros(horizon), space, covariances)
    return out


@helper(_nrt=False)
def _add_variances(
    ar: Strip, taps: Ints, weights: Floats, reach: int, response: Floats, variance: Floats
) -> None:
    horizon = len(variance)
    for step in range(horizon):
        # Once the filter has settled, every shock has the same response.
        same = step > 0
        for later in range(min(reach, horizon - step)):
            same = same and weights[step, later] == weights[step - 1, later]
        for later in range(0 if same else horizon - step):
            total = weights[step, later] if later < reach else 0.0
            for tap in range(len(taps)):
                if taps[tap] <= later:
                    total -= first(ar[taps[tap]]) * response[later - taps[tap]]
            response[later] = total
        for later in range(horizon - step):
            variance[step + later] += response[later] * response[later]


@helper(_nrt=False)
def _add_deviations(
    ar: Strip, taps: Ints, weights: Floats, reach: int, shocks: Floats, out: Floats
) -> None:
    for step in range(len(out)):
        mine = out[step]
        for earlier in range(max(step - reach + 1, 0), step + 1):
            weight, source = weights[earlier, step - earlier], shocks[earlier]
            for path in range(len(mine)):
                mine[path] += weight * source[path]
        for tap in range(len(taps)):
            if taps[tap] <= step:
                weight, source = first(ar[taps[tap]]), out[step - taps[tap]]
                for path in range(len(mine)):
                    mine[path] -= weight * source[path]


@kernel(_nrt=False)
def _project(
    task: _Task,
    rows: Ints,
    shocks: Floats,
    out: Projection,
    response: Floats,
    space: Workspace,
    covariances: Covariances | None,
) -> None:
    keep_small()
    values, spans, forms, partials, lag = task
    horizon, width = len(response), partials.shape[1] // POLYNOMIALS
    data, spreads = strip_of(space.long, DATA), strip_of(space.long, SPREADS)
    errors, ar = strip_of(space.long, ERRORS), strip_of(space.short, FULL_AR)
    differencing = space.differencing
    for row in rows:
        lost = set_differencing(forms[row], lag, differencing)
        p, q = set_polynomials(space.short, forms[row], lag, partials[row], width, NO_LANE)
        removed = lost if covariances is None else 0
        start, stop = spans[row, 0] + removed, spans[row, 1]
        n = stop - start
        for t in range(n):
            total = values[start + t]
            for k in range(1, removed + 1):
                total += differencing[k] * values[start + t - k]
            data[t] = every(total)
        if covariances is None:
            chandrasekhar(space, p, q, n, horizon, errors)
            reach = max(p, q) + 1
        else:
            kalman(space, covariances, p, q, lost, n, horizon, errors)
            reach = max(p + lost, q + 1)
        for t in range(n):
            spread = first(spreads[t])
            out.errors[start + t] = first(errors[t]) if spread else math.nan
            out.spreads[start + t] = spread if spread else math.nan
        mean = out.mean[row]
        for step in range(horizon):
            total = first(data[n + step])
            for k in range(1, removed + 1):
                total -= differencing[k] * (
                    mean[step - k] if k <= step else values[stop + step - k]
                )
            mean[step] = total
        multiply(ar, p, differencing, lost, p + lost)
        taps = space.taps[: find_taps(ar, p + lost, space.taps)]
        if shocks.shape[2]:
            _add_deviations(ar, taps, space.weights, reach, shocks[row], out.deviations[row])
        else:
            _add_variances(ar, taps, space.weights, reach, response, out.variance[row])
