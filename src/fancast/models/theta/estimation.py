"""Estimates for y = level + e, where the level then moves by drift + alpha e."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.ragged import Ragged
from fancast.stats.stl import ROUNDING
from fancast.stats.units import magnitude

_ALPHAS = np.linspace(0.1, 1.0, 10)
_HALVINGS = 6
# The drift's share of the trend lies between 0 and 1. It is drawn towards the classical half
# with the precision of a uniform distribution on that range.
_CLASSICAL_SHARE = 0.5
_SHARE_PRECISION = 12


@dataclass(frozen=True, eq=False)
class Sweep:
    """One pass of the filter; `kernels.sweep` says what the arrays hold."""

    products: Floats
    states: Floats
    predictions: Floats

    @classmethod
    def of(cls, y: Ragged, alpha: Floats) -> "Sweep":
        from fancast.models.theta import kernels

        products, states = np.empty((7, len(y))), np.empty((len(y), 4))
        predictions = np.full((len(y.values), 4), np.nan)
        kernels.sweep(y.values, y.offsets, np.array(alpha), products, states, predictions)
        return cls(products, states, predictions)


@dataclass(frozen=True, eq=False)
class Estimates:
    """`start` is the level at the first observed value; `share` the drift over the trend's slope.

    `drift_information` is σ² over the variance of an unrestricted estimate of the drift.
    """

    alpha: Floats
    start: Floats
    share: Floats
    drift: Floats
    drift_information: Floats


def estimate(y: Ragged, alpha: float | None, share: float | None) -> Estimates:
    """Maximise the penalised likelihood. Given alpha, the rest is linear least squares."""
    origin, unit = y.min(), magnitude(y)
    scaled = y.with_values((y.values - y.spread(origin)) / y.spread(unit))
    slope, count = _slope(scaled), y.count()

    def profile(alphas: Floats) -> tuple[Floats, Estimates]:
        return _profile(Sweep.of(scaled, alphas), alphas, slope, count, share)

    def best_of(trials: Floats) -> Floats:
        # Rounded, so that rounding error cannot decide between equally good values.
        losses = np.round([profile(trial)[0] for trial in trials], 7)
        return trials[losses.argmin(axis=0), np.arange(len(y))]

    if alpha is None:
        alphas, step = best_of(np.outer(_ALPHAS[::-1], np.ones(len(y)))), _ALPHAS[1] - _ALPHAS[0]
        for _ in range(_HALVINGS):
            step /= 2
            trials = alphas + np.array([[0], [step], [-step]])
            alphas = best_of(np.clip(trials, _ALPHAS[0], _ALPHAS[-1]))
    else:
        alphas = np.full(len(y), float(alpha))
    found = profile(alphas)[1]
    return Estimates(
        alphas,
        origin + unit * found.start,
        found.share,
        unit * found.drift,
        found.drift_information,
    )


def _profile(
    sweep: Sweep, alpha: Floats, slope: Floats, count: Ints, fixed_share: float | None
) -> tuple[Floats, Estimates]:
    """The best initial level and share for these alphas, and -2 times their log-likelihood."""
    error_error, error_start, error_drift, start_start, start_drift, drift_drift, log_variances = (
        sweep.products
    )
    # Take the initial level out, which leaves a regression of the errors on the drift alone.
    squares = error_error - error_start**2 / start_start
    information = drift_drift - start_drift**2 / start_start
    cross = slope * (error_drift - error_start * start_drift / start_start)
    curvature = slope**2 * information

    explained = np.divide(cross**2, curvature, out=np.zeros_like(cross), where=curvature > 0)
    penalty = _SHARE_PRECISION * np.maximum((squares - explained) / count, ROUNDING**2)
    if fixed_share is None:
        share = np.clip((cross + penalty * _CLASSICAL_SHARE) / (curvature + penalty), 0, 1)
        # A line always passes through two points, so they are no evidence for a trend.
        share[count <= 2] = _CLASSICAL_SHARE
        squares = squares + penalty * (share - _CLASSICAL_SHARE) ** 2
    else:
        share = np.full_like(slope, fixed_share)
    squares = squares - 2 * share * cross + share**2 * curvature
    # The subtractions above leave rounding error in proportion to the sum that they start from.
    loss = count * np.log(np.maximum(squares / (error_error + ROUNDING**2), 1e-13))
    loss += count * np.log(error_error + ROUNDING**2) + log_variances
    drift = share * slope
    start = (error_start - drift * start_drift) / start_start
    return loss, Estimates(alpha, start, share, drift, information)


def _slope(y: Ragged) -> Floats:
    """The slope of the least-squares line through each series."""
    time = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps()))
    centred = time.values - y.spread(time.mean())
    spread = y.with_values(centred**2).sum()
    return y.with_values(centred * y.values).sum() / np.where(spread > 0, spread, 1.0)
