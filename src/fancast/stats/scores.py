"""Scores of single forecasts, as functions on arrays. Lower is better.

Arguments broadcast against each other, and NaN in gives NaN out.
"""

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.distributions.normal import Normal


def quantile_score(observed: ArrayLike, quantile: ArrayLike, p: ArrayLike) -> Floats:
    """Twice the pinball loss: the absolute error at p = 0.5, and the CRPS on average over p."""
    observed, quantile, p = matched(observed, quantile, p)
    if not ((p > 0) & (p < 1)).all():
        raise InputError("p is a probability above 0 and below 1, such as 0.9.")
    miss = observed - quantile
    return 2 * np.maximum(p * miss, (p - 1) * miss)


def winkler_score(
    observed: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, level: float = 95
) -> Floats:
    """The width of a central interval, plus a penalty for missing. `level` is in percent."""
    if not 1 < check_number(level, "level") < 100:
        raise InputError(f"level is a percentage above 1 and below 100, such as 95; not {level}.")
    observed, lower, upper = matched(observed, lower, upper)
    outside = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 200 / (100 - level) * outside


def weighted_interval_score(observed: ArrayLike, quantiles: ArrayLike, p: ArrayLike) -> Floats:
    """The average quantile score over the last axis of `quantiles`, whose probabilities are `p`."""
    return quantile_score(floats(observed)[..., None], quantiles, p).mean(axis=-1)


def crps_normal(observed: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Floats:
    """The continuous ranked probability score of a normal distribution."""
    y, centre, spread = np.broadcast_arrays(*matched(observed, mean, sd))
    if (spread < 0).any():
        raise InputError("sd is a standard deviation, and cannot be negative.")
    normal = Normal(centre.reshape(1, -1), spread.reshape(1, -1))
    return normal.crps(y.ravel()).reshape(y.shape)


def crps_sample(observed: ArrayLike, draws: ArrayLike, *, unbiased: bool = False) -> Floats:
    """The CRPS of the draws along the last axis or, if `unbiased`, of what they were drawn from."""
    miss = np.sort(_misses(observed, draws), axis=-1)
    count = miss.shape[-1]
    if count <= unbiased:
        raise InputError(f"The CRPS needs at least {1 + unbiased} draws, not {count}.")
    ranks = (2 * np.arange(1, count + 1) - count - 1) / (count * (count - unbiased))
    return np.abs(miss).mean(axis=-1) - (miss * ranks).sum(axis=-1)


def covered(observed: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """1 where the interval holds the value, its ends included, and 0 where it does not."""
    observed, lower, upper = matched(observed, lower, upper)
    known = ~(np.isnan(observed) | np.isnan(lower) | np.isnan(upper))
    return np.where(known, (lower <= observed) & (observed <= upper), np.nan)


def pit(observed: ArrayLike, draws: ArrayLike, *, seed: int = 0) -> Floats:
    """The share of the draws (last axis) below the value: uniform if the forecasts are calibrated.

    A random share of the draws that equal the value counts as below, which suits counts.
    """
    miss = _misses(observed, draws)
    ties = np.random.default_rng(seed).random(miss.shape[:-1]) * (miss == 0).mean(axis=-1)
    return np.where(np.isnan(miss).any(axis=-1), np.nan, (miss < 0).mean(axis=-1) + ties)


def percentage_error(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    """100 (observed - forecast) / observed; NaN where 0 was observed."""
    observed, forecast = matched(observed, forecast)
    return 100 * ratio(observed - forecast, observed)


def symmetric_percentage_error(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    """200 |observed - forecast| / (|observed| + |forecast|); NaN where both are 0."""
    observed, forecast = matched(observed, forecast)
    return 200 * ratio(np.abs(observed - forecast), np.abs(observed) + np.abs(forecast))


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """NaN, not infinity, where `bottom` is 0."""
    with np.errstate(invalid="ignore"):
        return floats(top) / np.where(floats(bottom) == 0, np.nan, floats(bottom))


def floats(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Scores take arrays of numbers, with NaN for a gap: {error}.") from None


def matched(*arguments: ArrayLike) -> list[Floats]:
    """As floats, if they broadcast against each other."""
    arrays = [floats(one) for one in arguments]
    try:
        np.broadcast_shapes(*(one.shape for one in arrays))
    except ValueError:
        shapes = " and ".join(str(one.shape) for one in arrays)
        raise InputError(
            f"The shapes {shapes} do not match. Give one forecast for each observed value."
        ) from None
    return arrays


def _misses(observed: ArrayLike, draws: ArrayLike) -> Floats:
    y, drawn = matched(floats(observed)[..., None], draws)
    return drawn - y
