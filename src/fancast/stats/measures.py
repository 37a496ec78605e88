"""Accuracy measures of one series' forecasts, as functions on one-dimensional arrays.

Steps with a missing observation are passed over. An undefined measure is NaN, with a warning.
"""

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast._checks import check_whole
from fancast._errors import InputError, warn
from fancast.data.ragged import Ragged
from fancast.stats import scores
from fancast.stats.autocorrelation import acf
from fancast.stats.scores import floats, matched, ratio
from fancast.stats.units import safe_unit, squared

ZERO_OBSERVED = "a value of 0 was observed"
BOTH_ZERO = "a value and its forecast are both 0"
NO_SCALE = "the training data is absent, too short, or the same from season to season"
NO_VARYING_ERRORS = "there are not two different errors"


def naive_errors(training: Ragged, lag: int) -> tuple[Floats, Floats]:
    """The mean absolute and mean squared change over `lag` steps; NaN if there is no change."""
    with np.errstate(invalid="ignore"):
        changes = training.values - training.lagged(lag)
    absolute = training.with_values(np.abs(changes)).mean()
    usable = np.isfinite(absolute) & (absolute > 0)
    squares = training.with_values(squared(changes)).mean()
    return np.where(usable, absolute, np.nan), np.where(usable, squares, np.nan)


def me(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean error, where an error is observed minus forecast."""
    return _mean("ME", observed, _errors(observed, forecast))


def mae(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute error."""
    return _mean("MAE", observed, np.abs(_errors(observed, forecast)))


def mse(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean squared error."""
    return _mean("MSE", observed, squared(_errors(observed, forecast)))


def rmse(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Root mean squared error."""
    errors = _errors(observed, forecast)
    unit = float(safe_unit(Ragged.of([errors.ravel()]))[0])
    return unit * _mean("RMSE", observed, squared(errors / unit)) ** 0.5


def mpe(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean percentage error."""
    return _mean("MPE", observed, scores.percentage_error(observed, forecast), ZERO_OBSERVED)


def mape(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute percentage error."""
    errors = np.abs(scores.percentage_error(observed, forecast))
    return _mean("MAPE", observed, errors, ZERO_OBSERVED)


def smape(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Symmetric mean absolute percentage error, from 0 to 200."""
    errors = scores.symmetric_percentage_error(observed, forecast)
    return _mean("sMAPE", observed, errors, BOTH_ZERO)


def mase(
    observed: ArrayLike, forecast: ArrayLike, training: ArrayLike, *, period: int = 1
) -> float:
    """Mean absolute error over that of the seasonal naive method in the training data."""
    scaled = ratio(np.abs(_errors(observed, forecast)), _scales(training, period)[0])
    return _mean("MASE", observed, scaled, NO_SCALE)


def rmsse(
    observed: ArrayLike, forecast: ArrayLike, training: ArrayLike, *, period: int = 1
) -> float:
    """Root mean squared error over that of the seasonal naive method in the training data."""
    unit = safe_unit(_series(training, "training"))
    scale = _scales(floats(training) / unit, period)[1]
    scaled = ratio(squared(_errors(observed, forecast) / unit), scale)
    return _mean("RMSSE", observed, scaled, NO_SCALE) ** 0.5


def msis(
    observed: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    training: ArrayLike,
    *,
    period: int = 1,
    level: float = 95,
) -> float:
    """Mean Winkler score, scaled as for MASE."""
    winkler = scores.winkler_score(observed, lower, upper, level=level)
    return _mean("MSIS", observed, ratio(winkler, _scales(training, period)[0]), NO_SCALE)


def coverage(observed: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """The percentage of values inside their intervals."""
    return 100 * _mean("Coverage", observed, scores.covered(observed, lower, upper))


def acf1(observed: ArrayLike, forecast: ArrayLike) -> float:
    """The errors' autocorrelation at lag 1."""
    correlation = acf(_series(_errors(observed, forecast), "Each argument"), 1)[0, 0]
    return _mean("ACF1", observed, correlation, NO_VARYING_ERRORS)


def _errors(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    observed, forecast = matched(observed, forecast)
    return observed - forecast


def _series(values: ArrayLike, name: str) -> Ragged:
    if floats(values).ndim != 1:
        raise InputError(f"{name} must be one series: a flat sequence of numbers.")
    return Ragged.of([values])


def _scales(training: ArrayLike, period: int) -> tuple[Floats, Floats]:
    return naive_errors(_series(training, "training"), check_whole(period, "period"))


def _mean(
    name: str, observed: ArrayLike, terms: Floats, why: str = "a forecast is not finite"
) -> float:
    # A column against a row would broadcast, and compare every value with every forecast.
    if np.size(terms) > max(floats(observed).size, 1):
        raise InputError(
            f"{name} needs one forecast for each observed value. Give flat sequences of one length."
        )
    seen, terms = np.broadcast_arrays(floats(observed), terms)
    terms = terms[~np.isnan(seen)]
    if len(terms) and np.isfinite(terms).all():
        return float(terms.mean())
    warn(f"{name} is undefined: {why if len(terms) else 'nothing was observed'}.")
    return np.nan
