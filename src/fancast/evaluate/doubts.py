"""The reasons to doubt a forecast. They need only the fit, so every run can afford them."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, join_texts, text_where, texts
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.models.baselines import WalkFit
from fancast.models.contract import Fitted
from fancast.stats.autocorrelation import autocorrelation_at
from fancast.stats.stl import ROUNDING
from fancast.stats.units import magnitude

DEFAULT_TOLERANCE = 1.0

_FEWEST_VALUES = 6
_RECENT_VALUES = 8
# A forecast this many times the largest value ever seen is not one that the data supports.
_EXPLOSIVE = 10
# In standard deviations of the earlier errors. Real errors have heavier tails than normal ones.
_OUTLIER, _BREAK = 4.0, 3.5
_LAST_FEW = 3
# Long series make trifling correlations significant; this much leaves a tenth of the variance.
_CORRELATION = 0.32
# The share of the benchmark's squared error that a model must save, beyond what fitting about
# two parameters to noise would.
_LEAST_GAIN, _CHANCE_GAIN = 0.05, 4
_MOST_MISSING = 0.25


@dataclass(frozen=True, eq=False)
class Doubts:
    """For each series: why to give up, why to take care, and for how many steps it is useful."""

    give_up: Texts
    caution: Texts
    useful_horizon: Ints


def find_doubts(fitted: Fitted, quantiles: Floats, tolerance: float) -> Doubts:
    """`quantiles` are those at 10%, 50% and 90%, shaped (series, steps, 3)."""
    history, horizon = fitted.history, quantiles.shape[1]
    count = history.y.count()
    implausible, why_implausible = _implausible(history, quantiles[..., 1])
    relative_width = _relative_width(history, quantiles)
    plausible, precise = _steps_before(implausible), _steps_before(relative_width > tolerance)
    too_short = count < _FEWEST_VALUES

    vague = texts(len(fitted))
    for row in np.flatnonzero((precise < horizon) & ~too_short):
        width = relative_width[row, precise[row]]
        size = f"{width:.0%} of" if width < 10 else "over ten times"
        vague[row] = (
            f"It is too uncertain to act on beyond step {precise[row]}."
            if precise[row]
            else f"It is too uncertain to act on: the first 80% interval's width is {size} a "
            "typical value. Totals over longer periods or more series may do better."
        )
    give_up = join_texts(
        text_where(too_short, f"There is too little data: under {_FEWEST_VALUES} values."),
        why_implausible,
        np.where(precise == 0, vague, ""),
    )
    caution = join_texts(vague, *_doubts_of_errors(fitted), *_doubts_of_history(history, horizon))
    return Doubts(give_up, caution, np.where(too_short, 0, np.minimum(plausible, precise)))


def _implausible(history: Batch, median: Floats) -> tuple[Bools, Texts]:
    """The steps at which the median is not credible, and why."""
    lowest, highest = history.y.min()[:, None], history.y.max()[:, None]
    checks = {
        "The forecast explodes, to over ten times anything seen.": ~(
            np.abs(median) <= _EXPLOSIVE * magnitude(history.y)[:, None]
        ),
        "The forecast falls to zero or below, where the series has never been.": (
            (lowest > 0) & (median <= 0)
        )
        | ((lowest == 0) & (median < -0.01 * highest)),
    }
    # The engine holds a forecast at a declared bound, so to be on one is to have run into it.
    if history.lower:
        runs_into = (lowest > history.lower) & (median <= history.lower)
        checks[f"The forecast runs into the lower bound, {history.lower:g}."] = runs_into
    if history.upper is not None:
        runs_into = (highest < history.upper) & (median >= history.upper)
        checks[f"The forecast runs into the upper bound, {history.upper:g}."] = runs_into
    reasons = (text_where(steps.any(axis=1), reason) for reason, steps in checks.items())
    return np.any(list(checks.values()), axis=0), join_texts(*reasons)


def _relative_width(history: Batch, quantiles: Floats) -> Floats:
    """The 80% interval's width over the recent size of the series, or the forecast's if larger."""
    recent = _last(history.y, max(history.season, _RECENT_VALUES))
    typical = np.fmax(
        recent.with_values(np.abs(recent.values)).mean()[:, None], np.abs(quantiles[..., 1])
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        width = quantiles[..., 2] - quantiles[..., 0]
        return np.where(width == 0, 0.0, np.nan_to_num(width / typical, nan=np.inf, posinf=np.inf))


def _doubts_of_errors(fitted: Fitted) -> list[Texts]:
    y, season, residuals = fitted.history.y, fitted.history.season, fitted.residuals()
    errors = y.with_values((y.values - residuals.fitted) / y.spread(magnitude(y)))
    shocks = y.with_values(
        np.where(y.spread(_rms(errors) > 100 * ROUNDING), residuals.shocks, np.nan)
    )

    earlier = shocks.window(np.zeros(len(y), np.int64), np.maximum(y.lengths - _LAST_FEW, 0))
    usual = np.where(earlier.count() >= _RECENT_VALUES, _rms(earlier), np.nan)
    last_few, recent = _last(shocks, _LAST_FEW), _last(shocks, _RECENT_VALUES)
    outlier = np.fmax(last_few.max(), -last_few.min()) > _OUTLIER * usual
    shifted = np.abs(recent.sum()) > _BREAK * usual * np.sqrt(recent.count())
    needed = np.maximum(_CORRELATION, 3 / np.sqrt(np.maximum(shocks.count(), 1)))
    correlated = np.any(
        [np.abs(autocorrelation_at(shocks, lag)) > needed for lag in {1, season}], axis=0
    )
    return [
        texts(len(y)) if isinstance(fitted, WalkFit) else _no_skill(y, errors, season),
        text_where(shifted, "It has broken from its past: the latest errors lean one way."),
        text_where(outlier & ~shifted, "One of the last three values is an outlier or a break."),
        text_where(correlated, "The errors are correlated, so the model misses a pattern."),
    ]


def _no_skill(y: Ragged, errors: Ragged, season: int) -> Texts:
    """One step ahead and through the whole history, which is steadier than a few origins are."""
    reasons = texts(len(y))
    for lag, benchmark in {
        season: "the seasonal naive forecast, which repeats the last season",
        1: "the naive forecast, which repeats the last value",
    }.items():
        changes = (y.values - y.lagged(lag)) / y.spread(magnitude(y))
        both = ~np.isnan(changes + errors.values)
        ours, theirs = (
            y.with_values(np.where(both, one, np.nan)) for one in (errors.values, changes)
        )
        count = ours.count()
        allowance = 1 + _CHANCE_GAIN / np.maximum(count, 1)
        beaten = _rms(ours) ** 2 * allowance > (1 - _LEAST_GAIN) * _rms(theirs) ** 2
        beaten &= (count >= _FEWEST_VALUES) & (y.max() > y.min())
        reasons[beaten] = f"One step ahead, nothing was found that beats {benchmark}."
    return reasons


def _doubts_of_history(history: Batch, horizon: int) -> list[Texts]:
    y, count = history.y, history.y.count()
    first_seen = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps())).min()
    span = y.lengths - first_seen
    return [
        text_where(y.min() == y.max(), "It has never varied, so nothing shows how far it could."),
        text_where(count < 2 * history.season, "It has under two seasons of data."),
        text_where(count < horizon, "The horizon is longer than the history."),
        text_where(count < (1 - _MOST_MISSING) * span, "Over a quarter of its values are missing."),
    ]


def _last(y: Ragged, count: int) -> Ragged:
    return y.window(np.maximum(y.lengths - count, 0), y.lengths)


def _rms(y: Ragged) -> Floats:
    return np.sqrt(y.with_values(y.values**2).mean())


def _steps_before(trouble: Bools) -> Ints:
    return np.where(trouble.any(axis=1), trouble.argmax(axis=1), trouble.shape[1])
