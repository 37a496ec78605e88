"""The Theta model and its fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fancast._arrays import Floats, Ints, join_texts, texts
from fancast._checks import check_choice, check_number
from fancast.data.batch import Batch, Future
from fancast.distributions.normal import Normal
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals
from fancast.models.criteria import with_criteria
from fancast.models.spread import error_spread, to_shocks
from fancast.models.theta.estimation import Sweep, estimate
from fancast.models.theta.season import ThetaSeason, choose_season
from fancast.stats.units import safe_unit, squared


@dataclass(frozen=True, kw_only=True)
class Theta(Model):
    """The Theta method: exponential smoothing that drifts at a share of the long-run trend.

    Args:
        theta: From 1 up. The drift is 1 - 1/θ times the slope of a line through the history,
            so the classical θ = 2 gives half the slope. Estimated if None.
        alpha: The smoothing weight of the level, from 0 to 1. Estimated if None.
        season: "M" (multiplicative), "A" (additive) or "N" (none). If None, a season is used
            where it is clear, and is multiplicative for positive data.
    """

    name = "theta"

    theta: float | None = None
    alpha: float | None = None
    season: str | None = None

    def __post_init__(self) -> None:
        if self.theta is not None:
            check_number(self.theta, "theta", low=1)
        if self.alpha is not None:
            check_number(self.alpha, "alpha", low=0, high=1)
        if self.season is not None:
            check_choice(self.season, "season", ("N", "A", "M"))

    def fit(self, batch: Batch) -> Outcome:
        y = batch.y
        season, season_notes, reasons = choose_season(batch, self.season)
        share = None if self.theta is None else 1 - 1 / self.theta
        found = estimate(season.adjust(y), self.alpha, share)
        zeros = np.zeros(len(y))
        fit = ThetaFit(
            history=batch,
            notes=texts(len(y)),
            season=season,
            alpha=found.alpha,
            start=found.start,
            trend_share=found.share,
            drift=found.drift,
            sigma=zeros,
            drift_error=zeros,
            estimated=2 + (self.alpha is None) + season.estimated,
        )
        sigma, notes = error_spread(y, fit.residuals().innovations, estimated=2)
        # The errors are smaller for the season having been fitted to them, and the future's are
        # larger by the season's own error.
        count = y.count()
        sigma = sigma * np.sqrt((count + season.estimated) / (count - season.estimated))
        information = np.where(count > 1, found.drift_information, np.inf)
        # Real trends stall or double more often than the estimate's own error suggests.
        impermanence = np.minimum(np.abs(found.drift), sigma)
        fit = replace(
            fit,
            notes=join_texts(season_notes, notes),
            sigma=sigma,
            drift_error=np.hypot(sigma / np.sqrt(information), impermanence),
        )
        return Outcome.of(fit, reasons)


@dataclass(frozen=True, eq=False)
class ThetaFit(Fitted):
    """The adjusted series is level + e, and the level then moves by drift + alpha e."""

    season: ThetaSeason
    alpha: Floats
    start: Floats
    trend_share: Floats
    drift: Floats
    sigma: Floats
    drift_error: Floats
    estimated: Ints

    def describe(self) -> Description:
        y = self.history.y
        form = texts(len(self), "Theta(N)")
        form[self.season.present] = "Theta(A)"
        form[self.season.multiplicative] = "Theta(M)"

        count = y.count()
        factor, _ = self.season.at(y.owners(), y.steps())
        stretch = y.with_values(np.where(np.isnan(y.values), np.nan, np.log(factor))).sum()
        unit = safe_unit(y)
        variance = y.with_values((self.residuals().innovations / y.spread(unit)) ** 2).mean()
        log_variance = np.log(np.where(variance > 0, variance, np.nan)) + 2 * np.log(unit)
        deviance = count * (np.log(2 * np.pi) + log_variance + 1) + self._sweep.products[-1]
        deviance += 2 * stretch
        return with_criteria(form, squared(self.sigma), -deviance / 2, self.estimated, count)

    def parameters(self) -> dict[str, Floats]:
        return {
            "alpha": self.alpha,
            "drift": self.drift,
            "trend_share": self.trend_share,
            "initial_level": self.start,
        }

    def residuals(self) -> Residuals:
        y = self.history.y
        factor, term = self.season.at(y.owners(), y.steps())
        level = self._levels()
        errors = ((y.values - term) / factor - level) / np.sqrt(self._sweep.predictions[:, 3])
        return Residuals(level * factor + term, errors, to_shocks(y, errors, self.sigma))

    def components(self) -> dict[str, Floats]:
        y = self.history.y
        factor, term = self.season.at(y.owners(), y.steps())
        season = np.where(y.spread(self.season.multiplicative), factor, term)
        level = self._levels()
        return {
            "level": level,
            "season": np.where(y.spread(self.season.present), season, np.nan),
            "remainder": y.values - level * factor - term,
        }

    def forecast(self, future: Future) -> Normal:
        level, tilt, factor, term = self._ahead(future.horizon)
        own = self._sweep.states[:, 3:] + np.outer(self.alpha**2, np.arange(future.horizon))
        sd = np.hypot(self.sigma[:, None] * np.sqrt(own), tilt)
        return Normal(level * factor + term, sd * factor)

    def covariance(self, future: Future) -> Floats:
        _, tilt, factor, _ = self._ahead(future.horizon)
        steps = np.arange(future.horizon)
        alpha, doubt = self.alpha[:, None, None], self._sweep.states[:, 3, None, None] - 1
        own = doubt + alpha**2 * np.minimum.outer(steps, steps)
        own += np.where(steps[:, None] == steps, 1.0, alpha)
        adjusted = self.sigma[:, None, None] ** 2 * own + tilt[:, :, None] * tilt[:, None, :]
        return adjusted * factor[:, :, None] * factor[:, None, :]

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        level, tilt, factor, term = self._ahead(future.horizon)
        drift_draws, gap_draws = (
            future.streams.child("theta").normal(2, shocks.shape[2]).swapaxes(0, 1)
        )
        paths = shocks + self.alpha[:, None, None] * (np.cumsum(shocks, axis=1) - shocks)
        paths += (np.sqrt(self._sweep.states[:, 3:] - 1) * gap_draws)[:, None]
        paths *= self.sigma[:, None, None]
        paths += level[..., None] + tilt[..., None] * drift_draws[:, None]
        return paths * factor[..., None] + term[..., None]

    def update(self, history: Batch) -> Outcome:
        return Outcome.of(replace(self, history=history))

    @cached_property
    def _sweep(self) -> Sweep:
        """The filter's pass over the adjusted series less its initial level."""
        y = self.season.adjust(self.history.y)
        return Sweep.of(y.with_values(y.values - y.spread(self.start)), self.alpha)

    def _levels(self) -> Floats:
        """The one-step forecasts of the adjusted series."""
        y, predictions = self.history.y, self._sweep.predictions
        return y.spread(self.start) + predictions[:, 0] + y.spread(self.drift) * predictions[:, 2]

    def _ahead(self, horizon: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The adjusted mean, its error due to the drift's, and the seasonal factor and term."""
        steps, states = np.arange(horizon), self._sweep.states
        drifts = states[:, 2:3] + steps
        level = (self.start + states[:, 0])[:, None] + self.drift[:, None] * drifts
        # Too high a drift comes with too low an initial level, which offsets some of it.
        start_start, start_drift = self._sweep.products[3:5]
        offset = states[:, 1] * start_drift / start_start
        tilt = self.drift_error[:, None] * (drifts - offset[:, None])
        rows = np.arange(len(self))[:, None]
        return level, tilt, *self.season.at(rows, self.history.y.lengths[:, None] + steps)
