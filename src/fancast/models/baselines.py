"""The benchmark methods: mean, naive, seasonal naive and drift."""

from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats, Ints, join_texts, text_where, texts
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.distributions.normal import Normal
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals
from fancast.models.spread import error_spread, to_shocks
from fancast.stats.units import squared


@dataclass(frozen=True)
class Mean(Model):
    """The average of the history."""

    name = "mean"

    def fit(self, batch: Batch) -> Outcome:
        y = batch.y
        # Taken from the smallest value, the mean of a constant series is exactly that constant.
        level = y.min() + y.with_values(y.values - y.spread(y.min())).mean()
        sigma, notes = error_spread(y, y.values - y.spread(level), estimated=1)
        return Outcome.of(MeanFit(batch, notes, level, sigma, sigma / np.sqrt(y.count())))


@dataclass(frozen=True)
class Naive(Model):
    """The last value: a random walk."""

    name = "naive"

    def fit(self, batch: Batch) -> Outcome:
        return Outcome.of(_fit_walk(batch, np.ones(len(batch), dtype=np.int64), drift=False))


@dataclass(frozen=True)
class SeasonalNaive(Model):
    """The last value from the same season, of the panel's shortest period."""

    name = "snaive"

    def fit(self, batch: Batch) -> Outcome:
        y, season = batch.y, batch.season
        seen = np.unique((y.owners() * season + y.steps() % season)[~np.isnan(y.values)])
        complete = np.bincount(seen // season, minlength=len(y)) == season
        fit = _fit_walk(batch, np.where(complete, season, 1), drift=False)
        fallback = text_where(
            ~complete,
            f"Some of its {season} seasons were never observed, so the naive method is used.",
        )
        return Outcome.of(replace(fit, notes=join_texts(fallback, fit.notes)))


@dataclass(frozen=True)
class Drift(Model):
    """The line through the first and the last value: a random walk with drift."""

    name = "drift"

    def fit(self, batch: Batch) -> Outcome:
        return Outcome.of(_fit_walk(batch, np.ones(len(batch), dtype=np.int64), drift=True))


@dataclass(frozen=True, eq=False)
class MeanFit(Fitted):
    level: Floats
    sigma: Floats
    level_error: Floats

    def describe(self) -> Description:
        return Description(texts(len(self), "Mean"), squared(self.sigma))

    def parameters(self) -> dict[str, Floats]:
        return {"mean": self.level}

    def residuals(self) -> Residuals:
        y = self.history.y
        errors = y.values - y.spread(self.level)
        return Residuals(y.spread(self.level), errors, to_shocks(y, errors, self.sigma))

    def forecast(self, future: Future) -> Normal:
        steps = np.ones(future.horizon)
        sd = np.hypot(self.sigma, self.level_error)
        return Normal(np.outer(self.level, steps), np.outer(sd, steps))

    def covariance(self, future: Future) -> Floats:
        own = self.sigma[:, None, None] ** 2 * np.eye(future.horizon)
        return own + self.level_error[:, None, None] ** 2

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        error = future.streams.child("level").normal(1, shocks.shape[2])
        level = self.level[:, None, None] + self.level_error[:, None, None] * error
        return level + self.sigma[:, None, None] * shocks

    def update(self, history: Batch) -> Outcome:
        return Outcome.of(replace(self, history=history))


@dataclass(frozen=True, eq=False)
class WalkFit(Fitted):
    """A random walk from the last value seen a multiple of `lag` steps ago.

    `drift` is NaN where none was estimated.
    """

    lag: Ints
    drift: Floats
    sigma: Floats
    drift_error: Floats

    def describe(self) -> Description:
        form = np.where(self.lag > 1, "Seasonal naive", "Naive").astype(object)
        form[~np.isnan(self.drift)] = "Drift"
        return Description(form, squared(self.sigma))

    def parameters(self) -> dict[str, Floats]:
        return {"drift": self.drift}

    def residuals(self) -> Residuals:
        y = self.history.y
        earlier, moves = _last_seen(y, self.lag, y.owners(), y.steps())
        fitted = earlier + y.spread(np.nan_to_num(self.drift)) * moves
        errors = (y.values - fitted) / np.sqrt(moves)
        return Residuals(fitted, errors, to_shocks(y, errors, self.sigma))

    def forecast(self, future: Future) -> Normal:
        centre, moves = self._ahead(future.horizon)
        sd = np.hypot(self.sigma[:, None] * np.sqrt(moves), self.drift_error[:, None] * moves)
        return Normal(centre, sd)

    def covariance(self, future: Future) -> Floats:
        _, moves = self._ahead(future.horizon)
        steps = np.arange(future.horizon)
        same_season = (steps[:, None] - steps) % self.lag[:, None, None] == 0
        first, second = moves[:, :, None], moves[:, None, :]
        walk = self.sigma[:, None, None] ** 2 * np.minimum(first, second) * same_season
        return walk + self.drift_error[:, None, None] ** 2 * first * second

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        centre, moves = self._ahead(future.horizon)
        walk, rows = np.empty_like(shocks), np.arange(len(self))
        for step in range(future.horizon):
            # A season's first step also stands for the moves hidden by a gap at the end.
            first = shocks[:, step] * np.sqrt(moves[:, step, None])
            later = shocks[:, step] + walk[rows, np.maximum(step - self.lag, 0)] if step else first
            walk[:, step] = np.where((step < self.lag)[:, None], first, later)
        error = future.streams.child("drift").normal(1, shocks.shape[2])
        tilt = (self.drift_error[:, None] * moves)[..., None] * error
        return centre[..., None] + self.sigma[:, None, None] * walk + tilt

    def update(self, history: Batch) -> Outcome:
        return Outcome.of(replace(self, history=history))

    def _ahead(self, horizon: int) -> tuple[Floats, Floats]:
        y = self.history.y
        steps = y.lengths[:, None] + np.arange(horizon)
        earlier, moves = _last_seen(y, self.lag, np.arange(len(y))[:, None], steps)
        return earlier + np.nan_to_num(self.drift)[:, None] * moves, moves


def _fit_walk(batch: Batch, lag: Ints, *, drift: bool) -> WalkFit:
    y = batch.y
    earlier, moves = _last_seen(y, lag, y.owners(), y.steps())
    span = y.with_values(np.where(np.isnan(y.values), np.nan, moves)).sum()
    span = np.where(drift & (span > 0), span, np.nan)
    slope = y.with_values(y.values - earlier).sum() / span
    errors = (y.values - earlier - y.spread(np.nan_to_num(slope)) * moves) / np.sqrt(moves)
    sigma, notes = error_spread(y, errors, estimated=int(drift))
    return WalkFit(batch, notes, lag, slope, sigma, np.nan_to_num(sigma / np.sqrt(span)))


def _last_seen(y: Ragged, lag: Ints, rows: Ints, steps: Ints) -> tuple[Floats, Floats]:
    """The last value observed a multiple of `lag` before each step, and how many lags ago."""
    # For each cell, the last observed cell of its season up to there; doubling the reach each
    # time closes any gap in a few passes.
    latest = np.where(np.isnan(y.values), -1, y.steps())
    own_steps, reach = y.steps(), y.spread(lag)
    while len(waiting := np.flatnonzero((latest < 0) & (own_steps >= reach))):
        latest[waiting] = latest[waiting - reach[waiting]]
        reach = reach * 2

    lags_back = np.maximum((steps - y.lengths[rows]) // lag[rows] + 1, 1)
    probe = steps - lags_back * lag[rows]
    found = np.where(probe >= 0, latest[y.offsets[rows] + np.maximum(probe, 0)], -1)
    values = y.values[y.offsets[rows] + np.maximum(found, 0)]
    known = found >= 0
    return np.where(known, values, np.nan), np.where(known, (steps - found) / lag[rows], np.nan)
