"""A series' learned rule for its next value, and the distribution that held-out errors give it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._records import Saveable
from fancast.data.batch import Batch, Future
from fancast.data.streams import Streams
from fancast.distributions.normal import standard_quantile
from fancast.models.contract import Residuals
from fancast.models.nonlinear.scale import WorkingScale, before, carried_forward, lagged
from fancast.models.separate import Facts, SeriesFit, rounded, through_final_gap
from fancast.models.side_terms import SideTerms
from fancast.stats.units import squared

# The errors' distribution is held as its quantiles at these normal scores.
SCORES = np.linspace(-6, 6, 97)
_PAIRS_FOR_CENTRE = 64


class Rule(Saveable, ABC):
    """What was learned: the next value on the working scale, from a row of features."""

    @abstractmethod
    def predict(self, features: Floats) -> Floats: ...

    @abstractmethod
    def form(self, lags: str) -> str: ...

    def parameters(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True, eq=False)
class Features(Saveable):
    """How a series becomes a table: its `lags` on the working scale, and then other terms."""

    scale: WorkingScale
    lags: Ints
    side: SideTerms

    def table(self, series: Batch) -> Floats:
        """A row a cell, with NaN where something is missing."""
        past = lagged(self.scale.inputs(series.y.values), self.lags)
        return np.hstack([past, self._with_changes(self.side.past(series))])

    def terms(self, series: Batch, future: Future | None = None) -> Floats:
        """The other terms, over the history and any future, with gaps filled."""
        x = self.side.past(series)
        if future is not None:
            x = np.vstack([x, self.side.ahead(series, future)])
        return np.nan_to_num(self._with_changes(carried_forward(x)))

    def paths(self, rule: Rule, y: Floats, terms: Floats, origins: Ints, errors: Floats) -> Floats:
        """Each path goes on from its own origin. Errors and paths are shaped (steps, paths)."""
        scale = self.scale

        def advance(step: int, past: Floats) -> Floats:
            times = np.minimum(origins + step, len(terms) - 1)
            return rule.predict(np.hstack([past, terms[times]])) + errors[step]

        recent = before(scale.inputs(y), origins, int(self.lags.max()))
        working = scale.roll(recent, self.lags, len(errors), advance)
        return scale.restored(before(scale.filled(y), origins, scale.lag), working)

    def _with_changes(self, x: Floats) -> Floats:
        """A change in the series answers to the changes in its explanatory columns."""
        if lag := self.scale.lag:
            columns = x[:, [bool(term.column) for term in self.side.design.terms]]
            earlier = np.vstack([np.full((lag, columns.shape[1]), np.nan), columns[:-lag]])
            x = np.hstack([x, columns - earlier])
        return rounded(x)


def error_quantiles(errors: Floats) -> Floats:
    """The quantiles at `SCORES` of the next error, centred but with the errors' mean square.

    The next error is as likely to fall in any of the n + 1 intervals that n others make. Beyond
    the outer ones the tails are normal.
    """
    size, spread = np.sqrt(np.mean(errors**2)), errors.std()
    if spread <= 1e-6 * size or size == 0:
        return size * SCORES
    ordered = np.sort(errors - errors.mean()) * size / spread
    scores = standard_quantile(np.arange(1, len(errors) + 1) / (len(errors) + 1))
    beyond = SCORES - np.clip(SCORES, scores[0], scores[-1])
    quantiles = np.interp(SCORES, scores, ordered) + size * beyond
    return quantiles - np.average(quantiles, weights=np.exp(-(SCORES**2) / 2))


def paired_draws(streams: Streams, steps: int, pairs: int) -> Floats:
    """Normal draws shaped (steps, 2 * pairs), each next to its negative: their mean is steady."""
    draws = streams.normal(steps, pairs)[0]
    return np.stack([draws, -draws], axis=2).reshape(steps, -1)


@dataclass(frozen=True, eq=False)
class LearnedFit(SeriesFit):
    """Paths feed errors back through the rule, and are then stretched to the held-out errors' size.

    Attributes:
        held_out: Each cell's one-step forecast by a rule that had not seen it, on the working
            scale; NaN where there is none.
        quantiles: Of those forecasts' errors, at `SCORES`.
        stretch: The factor for each step ahead. The last holds for all later steps.
    """

    features: Features
    rule: Rule
    held_out: Floats
    mean_square: float
    quantiles: Floats
    stretch: Floats

    def facts(self) -> Facts:
        scale = self.features.scale
        form = self.rule.form(_listed(self.features.lags)) + scale.suffix
        return Facts(form, float(squared(self.mean_square**0.5 * scale.unit)))

    def parameters(self) -> dict[str, float]:
        return self.rule.parameters() | {"last_stretch": self.stretch[-1]}

    def residuals(self, series: Batch) -> Residuals:
        """Out of sample. Values that came with an update are so for the final rule."""
        y, scale = series.y.values, self.features.scale
        later = self.features.table(series)[len(self.held_out) :]
        predicted, whole = np.full(len(later), np.nan), ~np.isnan(later).any(axis=1)
        if whole.any():
            predicted[whole] = self.rule.predict(later[whole])
        working = np.concatenate([self.held_out, predicted])
        errors = scale.targets(y) - working
        shocks = np.interp(errors, self.quantiles, SCORES)
        return Residuals(scale.one_step(y, working), scale.unit * errors, shocks)

    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        y, count = series.y.values, shocks.shape[1]
        known, shocks = through_final_gap(y, future, shocks)
        # Paths of its own give the centre, so that it does not depend on those asked for.
        steady = paired_draws(future.streams.child("centre"), len(shocks), _PAIRS_FOR_CENTRE)
        errors = np.interp(np.hstack([shocks, steady]), SCORES, self.quantiles)
        terms, origins = self.features.terms(series, future), np.full(errors.shape[1], known)
        paths = self.features.paths(self.rule, y, terms, origins, errors)
        centre = paths[:, count:].mean(axis=1, keepdims=True)
        stretch = self.stretch[np.minimum(np.arange(len(paths)), len(self.stretch) - 1), None]
        return (centre + stretch * (paths[:, :count] - centre))[-future.horizon :]

    def moved(self, series: Batch) -> Self:
        self.features.side.check(series)
        return self


def _listed(lags: Ints) -> str:
    """As "lags 1-3, 12"."""
    runs = np.split(lags, np.flatnonzero(np.diff(lags) > 1) + 1)
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"lags {listed}" if len(lags) > 1 else f"lag {listed}"
