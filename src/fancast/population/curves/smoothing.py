"""Penalised splines for curves shaped (times, points), with NaN where a value is missing.

The curve of all times together is smoothed first, and then each time's departure from it. The
penalties on that departure's level, slope and bends are estimated from all times at once
(Fellner-Schall updates of the marginal likelihood). So a large population keeps its own detail,
and a small one borrows the shape of its other years.

Beside the curves, a smoother gives the errors of that pooled curve: shapes (as rows) whose sum,
each times a standard normal number, is distributed as its error is.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fancast._arrays import Floats

FEWEST_POINTS = 8
_MOST_SPLINES = 30
_MOST_ROUNDS = 40
_LOWEST_LOG_RATE = -25.0

# From the current fit (None at first) to the values and weights of a least-squares problem.
Working = Callable[[Floats | None], tuple[Floats, Floats]]


def smooth_rates(x: Floats, rates: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Log rates, by Poisson likelihood: no events is evidence, while no exposure is none."""
    return _smooth_rates(*(one.astype(np.float64).tobytes() for one in (x, rates, exposure)))


# The implied migration and every model of a table smooth the same rates. Bytes can be keys.
@lru_cache(maxsize=8)
def _smooth_rates(*arrays: bytes) -> tuple[Floats, Floats]:
    x = np.frombuffer(arrays[0])
    rates, exposure = (np.frombuffer(one).reshape(-1, len(x)) for one in arrays[1:])
    exposure = np.where(np.isfinite(rates * exposure), exposure, 0.0)
    events, basis = np.nan_to_num(rates) * exposure, _splines(x)

    def log_rates(events: Floats, exposure: Floats, around: Floats) -> tuple[Floats, Floats]:
        def working(fit: Floats | None) -> tuple[Floats, Floats]:
            if fit is None:
                fit = np.log((events + 0.5) / (exposure * np.exp(around) + 0.5))
            expected = exposure * np.exp(np.clip(around + fit, _LOWEST_LOG_RATE, 5))
            return fit + (events - expected) / np.maximum(expected, 1e-12), expected

        fit, errors = _penalised(basis, working, known_scale=True)
        return np.maximum(around + fit, _LOWEST_LOG_RATE), errors

    overall = np.log(max(events.sum(), 0.5) / exposure.sum()) * np.ones(1)
    pooled, errors = log_rates(events.sum(axis=0)[None], exposure.sum(axis=0)[None], overall)
    # Where events were hardly ever seen the log rate is all but unbounded below, yet not above.
    errors /= np.maximum(np.sqrt((errors**2).sum(axis=0)), 1)
    return log_rates(events, exposure, pooled)[0], errors


def smooth_values(x: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """By weighted least squares. The weights may be in any unit."""
    weights = np.where(np.isfinite(values * weights), weights, 0.0)
    weights = weights / weights.mean()
    basis, centre, unit = _splines(x), np.nanmean(values), np.nanstd(values) or 1.0
    y = np.nan_to_num((values - centre) / unit)
    total = weights.sum(axis=0)[None]
    average = (weights * y).sum(axis=0)[None] / np.maximum(total, 1e-300)
    pooled, errors = _penalised(basis, lambda _: (average, total), known_scale=False)
    departures, _ = _penalised(basis, lambda _: (y - pooled, weights), known_scale=False)
    return centre + unit * (pooled + departures), np.nanstd(values) * errors


def rising(curves: Floats, weights: Floats) -> Floats:
    """The nearest curves that never fall."""
    from scipy.optimize import isotonic_regression

    result = curves.copy()
    weights = np.maximum(np.nan_to_num(weights), 1e-9)
    for row in np.flatnonzero((np.diff(curves) < 0).any(axis=1)):
        result[row] = isotonic_regression(curves[row], weights=weights[row]).x
    return result


def interpolated(x: np.ndarray, curves: Floats) -> Floats:
    """Gaps along the last axis closed by straight lines, and ends held level."""
    result = curves.reshape(-1, len(x)).copy()
    known = np.isfinite(result)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        result[row] = np.interp(x, x[known[row]], result[row, known[row]])
    return result.reshape(curves.shape)


def _splines(x: Floats) -> Floats:
    """Cubic B-splines on evenly spaced knots, shaped (points, splines)."""
    count = min(_MOST_SPLINES, len(x) // 2 + 3)
    place = (x - x[0]) / (x[-1] - x[0]) * (count - 3)
    distance = np.abs(place[:, None] - (np.arange(count) - 1))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def _penalised(basis: Floats, working: Working, *, known_scale: bool) -> tuple[Floats, Floats]:
    """The fitted curves, and the errors of the first."""
    count = basis.shape[1]
    identity = np.eye(count)
    contrasts = (np.full((1, count), 1 / count), *(np.diff(identity, n, axis=0) for n in (1, 2)))
    penalties = np.array([contrast.T @ contrast for contrast in contrasts])
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    strengths, scale, fit = np.array([0.1, 0.1, 1.0]), 1.0, None
    for _ in range(_MOST_ROUNDS):
        y, weights = working(fit)
        prior = np.tensordot(strengths, penalties, 1)
        information = (weights @ products).reshape(-1, count, count) / scale
        covariance = np.linalg.inv(information + prior)
        coefficients = (covariance @ ((weights * y) @ basis / scale)[..., None])[..., 0]
        previous, fit = fit, coefficients @ basis.T
        if previous is not None and np.abs(fit - previous).max() < 1e-4:
            break
        learned = len(y) * np.linalg.inv(prior) - covariance.sum(axis=0)
        size = np.tensordot(penalties, coefficients.T @ coefficients)
        change = np.tensordot(penalties, learned) / np.maximum(size, 1e-300 + 1e-12 * size.max())
        strengths = np.clip(strengths * np.clip(change, 0.1, 10), 1e-3, 1e7)
        if not known_scale:
            spare = max((weights > 0).sum() - (covariance * information).sum(), 1.0)
            scale = max((weights * (y - fit) ** 2).sum() / spare, 1e-8)
    assert fit is not None
    sizes, directions = np.linalg.eigh(covariance[0])
    root = (directions * np.sqrt(np.maximum(sizes, 0))) @ directions.T
    return fit, root @ basis.T
