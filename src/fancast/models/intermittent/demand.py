"""What the demand models share: paths and residuals from each step's distribution."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats, Ints, Texts, texts
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.distributions.base import Distribution
from fancast.distributions.normal import standard_cdf, standard_density, standard_quantile
from fancast.models.contract import Fitted, Outcome, Residuals
from fancast.stats.units import safe_unit

_EDGE = 1e-12
_SHOCK_NODES = np.linspace(-5, 5, 101)


@dataclass(frozen=True, eq=False)
class DemandFit(Fitted):
    """A level that takes up the share `alpha` of each error.

    As for any such level, the mean stays put and the variance grows by alpha² a step. Each step's
    distribution has a formula, and paths have exactly those distributions: a normal local level
    ties their steps together, as a copula.
    """

    alpha: Floats

    @abstractmethod
    def _one_step(self) -> Distribution:
        """The distribution ahead of each cell, shaped (cells, 1); NaN where there is none."""

    @abstractmethod
    def _ahead(self, growth: Floats) -> Distribution:
        """The next step's distribution with its variance times `growth`, shaped like that."""

    @abstractmethod
    def _refusals(self, y: Ragged) -> Texts: ...

    def forecast(self, future: Future) -> Distribution:
        return self._ahead(1 + self.alpha[:, None] ** 2 * self._moves(future.horizon))

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        moves, loading = self._moves(future.horizon)[..., None], self._loading()[:, None, None]
        in_gap = np.sqrt(moves[:, :1]) * future.streams.child("gap").normal(1, shocks.shape[2])
        latent = shocks + loading * (np.cumsum(shocks, axis=1) - shocks + in_gap)
        latent /= np.sqrt(1 + loading**2 * moves)
        return self.forecast(future).quantiles_at(np.clip(standard_cdf(latent), _EDGE, 1 - _EDGE))

    def residuals(self) -> Residuals:
        """The shocks are randomised quantile residuals, which are normal if the model is right."""
        y, expected = self.history.y, self._one_step()
        generators = self.history.streams.child("residuals").generators()
        jitter = np.concatenate(
            [one.random(length) for one, length in zip(generators, y.lengths, strict=True)]
        )
        low, high = expected.below(y.values[:, None])[:, 0], expected.cdf(y.values[:, None])[:, 0]
        shocks = standard_quantile(np.clip(low + jitter * (high - low), _EDGE, 1 - _EDGE))
        fitted = expected.mean()[:, 0]
        errors = y.values - fitted
        return Residuals(fitted, errors, np.where(np.isnan(errors), np.nan, shocks))

    def update(self, history: Batch) -> Outcome:
        return Outcome.of(replace(self, history=history), self._refusals(history.y))

    def _moves(self, horizon: int) -> Ints:
        """How often the level has moved unseen before each step, a gap at the end included."""
        y = self.history.y
        last_seen = y.with_values(np.where(np.isnan(y.values), np.nan, y.steps())).max()
        return (y.lengths - 1 - last_seen.astype(np.int64))[:, None] + np.arange(horizon)

    def _loading(self) -> Floats:
        """The normal level's alpha. It is larger, as zeros and rounding weaken any correlation."""
        weights = standard_density(_SHOCK_NODES) / standard_density(_SHOCK_NODES).sum()
        demand = self._ahead(np.ones((len(self), 1))).quantile(standard_cdf(_SHOCK_NODES))[:, 0]
        demand = demand / safe_unit(self.history.y)[:, None]
        demand = demand - (demand * weights).sum(axis=1, keepdims=True)
        sd = np.sqrt((demand**2 * weights).sum(axis=1))
        with_shock = (demand * _SHOCK_NODES * weights).sum(axis=1)
        varies = demand[:, -1] > demand[:, 0]
        return np.minimum(self.alpha * np.divide(sd, with_shock, np.ones_like(sd), where=varies), 1)


def refuse_negatives(y: Ragged) -> Texts:
    reasons, lowest = texts(len(y)), y.min()
    for row in np.flatnonzero(lowest < 0):
        reasons[row] = (
            f"It holds the value {lowest[row]:g}, and demand cannot be negative. "
            "Correct it, or use a model such as ets."
        )
    return reasons
