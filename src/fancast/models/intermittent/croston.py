"""Croston's method and its two corrections: smooth how much is demanded, and how often."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fancast._arrays import Floats, Texts, join_texts, text_where, texts
from fancast._checks import check_number
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.distributions.sporadic import Sporadic
from fancast.models.contract import Description, Model, Outcome
from fancast.models.intermittent.demand import DemandFit, refuse_negatives
from fancast.models.spread import CONSTANT_NOTE, error_spread
from fancast.stats.smoothing import exponential
from fancast.stats.units import squared

# The squared coefficient of variation of sizes starts from this, with the weight of one demand.
_PRIOR_VARIATION = 0.5
_FEW_DEMANDS = 3


@dataclass(frozen=True, kw_only=True)
class Croston(Model):
    """Croston's method: the smoothed size of demands over the smoothed interval between them.

    Args:
        alpha: The smoothing weight of sizes and of intervals, from 0 to 1.
    """

    name = "croston"

    alpha: float = 0.1

    def __post_init__(self) -> None:
        check_number(self.alpha, "alpha", low=0, high=1)

    def fit(self, batch: Batch) -> Outcome:
        return _fit(batch, "Croston", self.alpha, self.alpha)


@dataclass(frozen=True, kw_only=True)
class SBA(Model):
    """The Syntetos-Boylan approximation: Croston's forecast times 1 - alpha/2, to cut its bias.

    Args:
        alpha: The smoothing weight of sizes and of intervals, from 0 to 1.
    """

    name = "sba"

    alpha: float = 0.1

    def __post_init__(self) -> None:
        check_number(self.alpha, "alpha", low=0, high=1)

    def fit(self, batch: Batch) -> Outcome:
        return _fit(batch, "SBA", self.alpha, self.alpha)


@dataclass(frozen=True, kw_only=True)
class TSB(Model):
    """The Teunter-Syntetos-Babai method, whose forecast fades while there is no demand.

    Args:
        alpha: The smoothing weight of sizes, from 0 to 1.
        beta: The smoothing weight of the chance of a demand, from 0 to 1.
    """

    name = "tsb"

    alpha: float = 0.1
    beta: float = 0.1

    def __post_init__(self) -> None:
        check_number(self.alpha, "alpha", low=0, high=1)
        check_number(self.beta, "beta", low=0, high=1)

    def fit(self, batch: Batch) -> Outcome:
        return _fit(batch, "TSB", self.alpha, self.beta)


def _fit(batch: Batch, method: str, alpha: float, beta: float) -> Outcome:
    reasons = refuse_negatives(batch.y)
    y, ones = batch.y, np.ones(len(batch))
    sizes = _sizes(y)
    relative = sizes.with_values(sizes.values / sizes.spread(sizes.mean()))
    misses = sizes.with_values((relative.values - exponential(relative, alpha)[0]) ** 2)
    variation = (misses.sum() + _PRIOR_VARIATION) / (misses.count() + 1)
    fit = CrostonFit(batch, texts(len(y)), alpha * ones, beta * ones, method, variation, ones, ones)

    _, notes = error_spread(y, y.values - y.spread(y.mean()), estimated=1)
    constant = notes == CONSTANT_NOTE
    few = text_where(
        (notes == "") & (sizes.count() < _FEW_DEMANDS),
        "It has very few demands, so how much their size varies is a guess.",
    )
    fit = replace(
        fit,
        notes=join_texts(notes, few),
        size_variation=np.where(constant & (y.max() > 0), 0.0, variation),
        # Without any variation, there is no bias to correct.
        correction=np.where(constant | (method != "SBA"), 1.0, 1 - beta / 2),
        chance_before_demand=np.where(constant, 0.0, 1 / (y.count() + 2)),
    )
    return Outcome.of(fit, reasons)


def _sizes(y: Ragged) -> Ragged:
    return y.with_values(np.where(y.values > 0, y.values, np.nan))


@dataclass(frozen=True, eq=False)
class CrostonFit(DemandFit):
    """The states start at the first demand. A missing value is not part of any interval.

    Attributes:
        beta: The smoothing weight of the interval or the chance.
        size_variation: The squared coefficient of variation of the next demand's size.
        correction: The factor on the chance of a demand.
        chance_before_demand: The chance of a demand, of size 1, while none has been seen.
    """

    beta: Floats
    method: str
    size_variation: Floats
    correction: Floats
    chance_before_demand: Floats

    def describe(self) -> Description:
        errors = self.history.y.values - self._one_step().mean()[:, 0]
        return Description(
            texts(len(self), self.method), self.history.y.with_values(squared(errors)).mean()
        )

    def parameters(self) -> dict[str, Floats]:
        beta = {"beta": self.beta} if self.method == "TSB" else {}
        return {"alpha": self.alpha, **beta, "size_cv": np.sqrt(self.size_variation)}

    def components(self) -> dict[str, Floats]:
        return {"size": self._size[0], "probability": self._chance[0]}

    def _one_step(self) -> Sporadic:
        y = self.history.y
        log_sd = y.spread(np.sqrt(np.log1p(self.size_variation)))
        chance, size = self._chance[0], self._size[0]
        never = np.isnan(size) & y.spread(self.chance_before_demand == 0)
        chance, size = np.where(never, 0.0, chance), np.where(never, 1.0, size)
        return Sporadic(chance[:, None], size[:, None], log_sd[:, None])

    def _ahead(self, growth: Floats) -> Sporadic:
        unseen = np.isnan(self._size[1])
        chance = np.where(unseen, self.chance_before_demand, self._chance[1])[:, None]
        size = np.where(unseen, 1.0, self._size[1])[:, None]
        variation = (self.size_variation[:, None] + 1 - chance) * growth - (1 - chance)
        log_sd = np.sqrt(np.log1p(np.maximum(variation, 0)))
        return Sporadic(chance * np.ones_like(growth), size * np.ones_like(growth), log_sd)

    def _refusals(self, y: Ragged) -> Texts:
        return refuse_negatives(y)

    @cached_property
    def _size(self) -> tuple[Floats, Floats]:
        """Ahead of each cell, and after each series; so too `_chance`."""
        return exponential(_sizes(self.history.y), self.alpha)

    @cached_property
    def _chance(self) -> tuple[Floats, Floats]:
        y = self.history.y
        seen = np.concatenate([[0], np.cumsum(~np.isnan(y.values))])
        clock = y.with_values(
            np.where(y.values > 0, seen[1:] - y.spread(seen[y.offsets[:-1]]), np.nan)
        )
        previous, _ = exponential(clock, 1.0)
        intervals = y.with_values(clock.values - np.nan_to_num(previous))
        if self.method == "TSB":
            occurred = np.where(np.isnan(previous), 1 / intervals.values, np.sign(y.values))
            return exponential(y.with_values(occurred), self.beta)
        before, last = exponential(intervals, self.beta)
        return y.spread(self.correction) / before, self.correction / last
