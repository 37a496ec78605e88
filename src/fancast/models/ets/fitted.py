"""A batch of fitted ETS models. Only parameters are kept: states are filtered when needed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Bools, Floats, Ints, Texts, join_texts, text_where
from fancast._records import SHARED, PerSeries
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.models.contract import Description, Fitted, Outcome, Residuals
from fancast.models.criteria import penalty
from fancast.models.ets.forms import (
    ALPHA,
    BETA,
    DAMPED,
    GAMMA,
    LEVEL,
    NONE,
    PHI,
    SEASON,
    SLOPE,
    Forms,
    form_names,
    has_exact_moments,
    is_linear,
    multiplies,
)
from fancast.models.linear import step_covariance
from fancast.models.spread import to_shocks


def observed_spans(batch: Batch, period: int) -> Ints:
    """Each series' first observed cell, the cell after its last, and the first one's season."""
    offsets, values = batch.y.offsets, batch.y.values
    first, stop = offsets[:-1], offsets[1:]
    if np.isnan(values[first]).any() or np.isnan(values[stop - 1]).any():
        seen = np.flatnonzero(~np.isnan(values))
        first, stop = seen[seen.searchsorted(first)], seen[seen.searchsorted(stop) - 1] + 1
    return np.column_stack([first, stop, (batch.starts + first - offsets[:-1]) % period])


def describe_forms(forms: Forms, deviance: Floats, estimated: Ints, observed: Ints) -> Description:
    return Description(
        form_names(forms),
        log_likelihood=-deviance / 2,
        aic=deviance + penalty("aic", estimated, observed),
        aicc=deviance + penalty("aicc", estimated, observed),
        bic=deviance + penalty("bic", estimated, observed),
    )


@dataclass(frozen=True, eq=False)
class ETSSearch(PerSeries):
    """The forms tried. Shaped (series, forms): how far each one's deviance is above the chosen
    one's (NaN if it was ruled out), and its number of estimates.
    """

    forms: Forms = field(metadata=SHARED)
    excess: NDArray[np.float32]
    estimated: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class ETSFit(Fitted):
    """Each series' form, as codes for error, trend and season, and what was estimated for it.

    Attributes:
        estimates: Alpha, beta, gamma, phi, then the level, slope and seasons (in calendar order)
            before the first observed value. A part that a form lacks is 0, or 1 for phi.
        sigma: The innovations' standard deviation.
        deviance: Minus twice the log likelihood, without its constant.
        estimated: How many numbers were estimated, sigma aside, from `observed` values.
    """

    forms: Forms
    estimates: Floats
    sigma: Floats
    deviance: Floats
    estimated: Ints
    observed: Ints
    search: ETSSearch | None

    def describe(self) -> Description:
        with np.errstate(over="ignore"):
            sigma2 = self.sigma**2
        described = describe_forms(self.forms, self.deviance, self.estimated, self.observed)
        return replace(described, sigma2=sigma2)

    def candidates(self) -> tuple[Ints, Description] | None:
        if self.search is None:
            return None
        rows, tried = np.nonzero(~np.isnan(self.search.excess))
        return rows, describe_forms(
            self.search.forms[tried],
            self.deviance[rows] + self.search.excess[rows, tried],
            self.search.estimated[rows, tried].astype(np.int64),
            self.observed[rows],
        )

    def parameters(self) -> dict[str, Floats]:
        trended, seasonal = self.forms[:, 1] != NONE, self.forms[:, 2] != NONE
        damped, every = (self.forms[:, 1] & DAMPED) != 0, np.ones(len(self), dtype=bool)
        terms = {
            "alpha": (ALPHA, every),
            "beta": (BETA, trended),
            "gamma": (GAMMA, seasonal),
            "phi": (PHI, damped),
            "l0": (LEVEL, every),
            "b0": (SLOPE, trended),
        }
        if self._period > 1:
            terms |= {f"s{slot + 1}": (SEASON + slot, seasonal) for slot in range(self._period)}
        return {
            name: np.where(present, self.estimates[:, entry], np.nan)
            for name, (entry, present) in terms.items()
        }

    def residuals(self) -> Residuals:
        y = self.history.y
        fitted = self._trace()[0]
        innovations = self._innovations(fitted)
        return Residuals(fitted, innovations, to_shocks(y, innovations, self.sigma))

    def components(self) -> dict[str, Floats]:
        y = self.history.y
        fitted, level, slope, season = self._trace()
        slope[y.spread(self.forms[:, 1] == NONE)] = np.nan
        season[y.spread(self.forms[:, 2] == NONE)] = np.nan
        remainder = self._innovations(fitted)
        return {"level": level, "slope": slope, "season": season, "remainder": remainder}

    def forecast(self, future: Future) -> Distribution:
        from fancast.models.ets.moments import moments

        exact = has_exact_moments(self.forms)
        means, sds = np.empty((2, len(self), future.horizon))
        for rows, gap, final in self._origins():
            both = moments(self.forms[rows], final, self.sigma[rows], gap + future.horizon)
            means[rows], sds[rows] = both[0][:, gap:], both[1][:, gap:]
        if exact.all():
            return Normal(means, sds)
        others = np.flatnonzero(~exact)
        return stack(
            [
                (np.flatnonzero(exact), Normal(means[exact], sds[exact])),
                (others, self.take(others)._simulated(future.take(others))),
            ]
        )

    @np.errstate(over="ignore", invalid="ignore")
    def covariance(self, future: Future) -> Floats:
        from fancast.models.ets.moments import linear_terms, moments

        covariance = np.empty((len(self), future.horizon, future.horizon))
        for rows, gap, final in self._origins():
            steps, variance = gap + future.horizon, self.sigma[rows, None] ** 2
            means, sds = moments(self.forms[rows], final, self.sigma[rows], steps)
            relative = multiplies(self.forms[rows])[:, :1]
            # A relative error's size follows the mean square of the one-step forecast.
            sizes = np.where(relative, (means**2 + sds**2) / (1 + variance), 1.0)
            weights = linear_terms(final, steps)[1]
            covariance[rows] = step_covariance(weights, variance * sizes)[:, gap:, gap:]
        covariance[~is_linear(self.forms)] = np.nan
        return covariance

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        from fancast.models.ets.recursion import run_paths

        paths = np.empty(shocks.shape)
        for rows, gap, final in self._origins():
            if not gap and len(rows) == len(self):
                return run_paths(
                    self.forms, final, self.sigma, np.require(shocks, float, ["C", "W"])
                )
            unseen = future.streams.take(rows).child("gap").normal(gap, shocks.shape[2])
            joined = np.ascontiguousarray(np.concatenate([unseen, shocks[rows]], axis=1))
            paths[rows] = run_paths(self.forms[rows], final, self.sigma[rows], joined)[:, gap:]
        return paths

    def update(self, history: Batch) -> Outcome:
        moved = replace(self, history=history)
        y = history.y
        fitted = moved._trace()[0]
        needs_positive = multiplies(self.forms).any(axis=1)
        at_values = y.with_values(np.where(np.isnan(y.values), np.nan, fitted))
        reasons = text_where(
            needs_positive & ~(at_values.min() > 0),
            "The new values drive its multiplicative model's forecasts to zero or below. "
            "Fit it again.",
        )
        reasons[needs_positive & (y.min() <= 0)] = (
            "Its model is multiplicative and cannot take a zero or negative value. Fit it again."
        )
        misses = y.with_values(np.abs(y.values - fitted)).max()
        size = np.maximum(np.abs(y.min()), np.abs(y.max()))
        surprised = (self.sigma == 0) & (misses > 1e-8 * size)
        return Outcome.of(replace(moved, notes=_with_note(self.notes, surprised)), reasons)

    @property
    def _period(self) -> int:
        return self.estimates.shape[1] - SEASON

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")
    def _innovations(self, fitted: Floats) -> Floats:
        y = self.history.y
        return (y.values - fitted) / np.where(y.spread(multiplies(self.forms)[:, 0]), fitted, 1.0)

    def _filter(self, spans: Ints, trace: Floats) -> Floats:
        from fancast.models.ets.recursion import run_filter

        final = self.estimates.copy()
        run_filter(
            self.history.y.values, spans, np.require(self.forms, None, ["C", "W"]), final, trace
        )
        return final

    def _trace(self) -> Floats:
        """Each cell's one-step mean, and then its level, slope and season."""
        spans = observed_spans(self.history, self._period)
        spans[:, 1] = self.history.y.offsets[1:]
        trace = np.full((4, len(self.history.y.values)), np.nan)
        self._filter(spans, trace)
        return trace

    def _origins(self) -> Iterator[tuple[Ints, int, Floats]]:
        """Groups of series that end with the same number of missing values: their rows, that
        number, and their estimates with the states at the last value, next season first.
        """
        spans = observed_spans(self.history, self._period)
        final = self._filter(spans, np.empty((4, 0)))
        following = spans[:, 2] + spans[:, 1] - spans[:, 0]
        order = (following[:, None] + np.arange(self._period)) % self._period
        final[:, SEASON:] = np.take_along_axis(final[:, SEASON:], order, axis=1)
        gaps = self.history.y.offsets[1:] - spans[:, 1]
        for gap in np.flatnonzero(np.bincount(gaps)).tolist():
            rows = np.flatnonzero(gaps == gap)
            yield rows, gap, final[rows]


def _with_note(notes: Texts, surprised: Bools) -> Texts:
    note = "The new values break its exact pattern, so its intervals are too narrow. Fit it again."
    for row in np.flatnonzero(surprised):
        surprised[row] = note not in notes[row]
    return join_texts(notes, text_where(surprised, note))
