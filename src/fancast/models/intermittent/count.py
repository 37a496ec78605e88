"""Negative binomial counts around an exponentially smoothed mean."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fancast._arrays import Floats, Ints, Texts, texts
from fancast._checks import check_number
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.distributions.count import NegativeBinomial
from fancast.models.contract import Description, Model, Outcome
from fancast.models.criteria import with_criteria
from fancast.models.intermittent.demand import DemandFit, refuse_negatives
from fancast.models.spread import CONSTANT_NOTE, error_spread
from fancast.stats.smoothing import exponential

# A few demands say little about alpha, so it is a posterior mean over these values. The prior
# is a gamma density with mean 0.2, times the width that each value stands for.
_ALPHAS = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 1.0])
_LOG_PRIOR = 2 * np.log(_ALPHAS) - 15 * _ALPHAS + np.log(np.gradient(_ALPHAS))
# The dispersion starts from this value, with the weight of so many units of demand.
_PRIOR_DISPERSION, _PRIOR_UNITS = 1.5, 2.0
# Beyond this, floating-point numbers no longer tell whole numbers apart reliably.
_LARGEST_COUNT = 1e15


@dataclass(frozen=True, kw_only=True)
class Count(Model):
    """Counts 0, 1, 2, ...: a negative binomial distribution whose mean follows the recent past.

    Args:
        alpha: The smoothing weight of the mean, from 0 to 1. Estimated if None.
        dispersion: The next step's variance over its mean, from 1 (Poisson) up. Estimated if None.
    """

    name = "count"

    alpha: float | None = None
    dispersion: float | None = None

    def __post_init__(self) -> None:
        if self.alpha is not None:
            check_number(self.alpha, "alpha", low=0, high=1)
        if self.dispersion is not None:
            check_number(self.dispersion, "dispersion", low=1, high=_LARGEST_COUNT)

    def fit(self, batch: Batch) -> Outcome:
        reasons = _refuse_non_counts(batch.y)
        rows = np.flatnonzero(reasons == "")
        if not len(rows):
            return Outcome(None, reasons)
        batch = batch.take(rows)
        if self.alpha is None:
            trials = (self._fit_with(batch, np.full(len(batch), alpha)) for alpha in _ALPHAS)
            logs = np.stack([trial.log_likelihood() for trial in trials], axis=1) + _LOG_PRIOR
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            alphas = (weights * _ALPHAS).sum(axis=1) / weights.sum(axis=1)
        else:
            alphas = np.full(len(batch), float(self.alpha))
        return Outcome.of(self._fit_with(batch, alphas))._within(reasons)

    def _fit_with(self, batch: Batch, alpha: Floats) -> "CountFit":
        y, count = batch.y, batch.y.count()
        estimated = np.full(len(y), 1 + (self.alpha is None) + (self.dispersion is None))
        # The mean never falls below half a unit over the whole history.
        fit = CountFit(
            batch,
            texts(len(y)),
            alpha,
            _backcast(y, alpha),
            0.5 / count,
            np.ones(len(y)),
            estimated,
        )
        rates = np.where(np.isnan(y.values), np.nan, fit.rates[0])
        sigma, notes = error_spread(y, y.values - rates, estimated=1)
        constant = y.min() == y.max()
        never = (notes == CONSTANT_NOTE) & (y.max() == 0)
        notes[(notes == CONSTANT_NOTE) & ~never] = (
            "It has no variation, but the intervals allow for that of Poisson counts."
        )
        squares = np.where(constant & (y.max() == 0), 0.0, count * sigma**2)
        dispersion = (squares + _PRIOR_DISPERSION * _PRIOR_UNITS) / (
            y.with_values(rates).sum() + _PRIOR_UNITS
        )
        if self.dispersion is not None:
            dispersion[:] = self.dispersion
        least_rate = np.where(never, 0.0, fit.least_rate)
        return replace(
            fit, notes=notes, least_rate=least_rate, dispersion=np.maximum(dispersion, 1)
        )


def _backcast(y: Ragged, alpha: Floats) -> Floats:
    """The mean at the start: the level that smoothing backwards from the end arrives at."""
    mirrored = y.spread(y.offsets[1:] - 1) - y.steps()
    return exponential(y.with_values(y.values[mirrored]), alpha, y.mean())[1]


def _refuse_non_counts(y: Ragged) -> Texts:
    reasons = refuse_negatives(y)
    unfit = (y.values != np.floor(y.values)) | (y.values > _LARGEST_COUNT)
    example = y.with_values(np.where(unfit, y.values, np.nan)).max()
    for row in np.flatnonzero(~np.isnan(example) & (reasons == "")):
        reasons[row] = (
            f"It holds the value {float(example[row])}, but counts are whole numbers up to "
            f"{_LARGEST_COUNT:g}. For other amounts, use a model such as tsb or ets."
        )
    return reasons


@dataclass(frozen=True, eq=False)
class CountFit(DemandFit):
    start: Floats
    least_rate: Floats
    dispersion: Floats
    estimated: Ints

    @cached_property
    def rates(self) -> tuple[Floats, Floats]:
        """The mean ahead of each cell, and after each series."""
        y = self.history.y
        before, last = exponential(y, self.alpha, self.start)
        return np.maximum(before, y.spread(self.least_rate)), np.maximum(last, self.least_rate)

    def log_likelihood(self) -> Floats:
        y = self.history.y
        return y.with_values(self._one_step().log_probability(y.values[:, None])[:, 0]).sum()

    def describe(self) -> Description:
        y = self.history.y
        form = np.where(self.dispersion > 1, "Count(negative binomial)", "Count(Poisson)")
        sigma2 = y.with_values((y.values - self.rates[0]) ** 2).mean()
        return with_criteria(
            form.astype(object), sigma2, self.log_likelihood(), self.estimated - 1, y.count()
        )

    def parameters(self) -> dict[str, Floats]:
        return {"alpha": self.alpha, "dispersion": self.dispersion, "initial_level": self.start}

    def components(self) -> dict[str, Floats]:
        return {"level": self.rates[0]}

    def _one_step(self) -> NegativeBinomial:
        dispersion = self.history.y.spread(self.dispersion)
        return NegativeBinomial(self.rates[0][:, None], dispersion[:, None])

    def _ahead(self, growth: Floats) -> NegativeBinomial:
        rate = self.rates[1][:, None] * np.ones_like(growth)
        return NegativeBinomial(rate, self.dispersion[:, None] * growth)

    def _refusals(self, y: Ragged) -> Texts:
        return _refuse_non_counts(y)
