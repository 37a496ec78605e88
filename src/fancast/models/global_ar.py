"""One autoregression for all series at once."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fancast._arrays import Bools, Floats, join_texts, row_blocks, text_where, texts
from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.data.panel import as_panel
from fancast.data.ragged import Ragged, offsets_of
from fancast.distributions.affine import affine
from fancast.distributions.base import Distribution
from fancast.distributions.bounded import Bounded
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.distributions.transformed import BackTransformed
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals
from fancast.models.spread import error_spread, to_shocks
from fancast.stats.transforms import Log
from fancast.stats.units import safe_unit, squared

OFFSET = 0.5

_MOST_LAGS = 400
_CHANGES_PER_LAG = 5
# A series is anomalous if one change is this many times its average change.
_WILDEST_CHANGE = 12
# With little to learn from, the coefficients stay near those of exponential smoothing.
_PRIOR_DECAY, _PRIOR_WEIGHT = 0.5, 10.0
_FEWEST_RECENT = 28
_WIDEST_LOG_GUESS, _LARGEST_LOG = 0.7, 690.0

SCREENED_NOTE = "It has an extreme jump, so the shared coefficients were learned without it."


@dataclass(frozen=True)
class GlobalAR(Model):
    """An autoregression whose coefficients all series share, so that short ones borrow strength.

    It is fitted by least squares to the changes in log(value + 0.5), or in the value itself for
    a series that goes below 0. Each series counts in units of its own typical change, and one
    with an extreme jump is forecast but not learned from. Each has its own error spread.

    Args:
        lags: How many earlier changes explain the next. If None, three cycles of a short season,
            one of a long season, or 4; fewer where there is little data.
        reference: A panel of more series to learn from, on the same calendar. Whatever it holds
            after the last time of the series being fitted is not used.
    """

    name = "global_ar"

    lags: int | None = None
    _: KW_ONLY
    reference: Any = None

    def __post_init__(self) -> None:
        if self.lags is not None:
            check_whole(self.lags, "lags", high=_MOST_LAGS)
        if self.reference is not None and not isinstance(self.reference, Batch):
            series = as_panel(self.reference)._series
            usable = np.flatnonzero(series.problems == "")
            object.__setattr__(self, "reference", series.take(usable).batch())

    @property
    def learns_across_series(self) -> bool:
        return True

    def fit(self, batch: Batch) -> Outcome:
        logged = batch.y.min() >= 0
        teachers = [_changes(to_scale(batch.y, logged))]
        if self.reference is not None:
            known = known_by(self.reference, batch).y
            teachers.append(_changes(to_scale(known, known.min() >= 0)))
        changes = Ragged(
            np.concatenate([one.values for one in teachers]),
            offsets_of(np.concatenate([one.lengths for one in teachers])),
        )
        sizes = changes.with_values(np.abs(changes.values))
        varies = sizes.max() > 0
        wild = sizes.max() > _WILDEST_CHANGE * sizes.mean()
        if not (varies & ~wild).any():
            wild[:] = False
        changes = changes.take(np.flatnonzero(varies & ~wild))
        coefficients = _learn(changes, self.lags or _usual_lags(batch.season, changes))

        shared = np.tile(coefficients, (len(batch), 1))
        unscaled = GlobalARFit(batch, texts(len(batch)), logged, shared, np.ones(len(batch)))
        sigma, notes = _recent_spread(unscaled)
        notes = join_texts(notes, text_where(wild[: len(batch)], SCREENED_NOTE))
        for period in batch.periods:
            if self.lags is None and round(period) > len(coefficients):
                missed = (
                    f"The season of {period:g} steps is not modelled, as no lag reaches so far."
                )
                notes = join_texts(notes, texts(len(batch), missed))
        return Outcome.of(replace(unscaled, notes=notes, sigma=sigma))


@dataclass(frozen=True, eq=False)
class GlobalARFit(Fitted):
    """Every series holds its own copy of the coefficients, shaped (series, lags)."""

    logged: Bools
    coefficients: Floats
    sigma: Floats

    def describe(self) -> Description:
        form = texts(len(self), f"GlobalAR({self.coefficients.shape[1]})")
        form[self.logged] += " on logs"
        return Description(form, squared(self.sigma))

    def parameters(self) -> dict[str, Floats]:
        return {f"ar{lag}": one for lag, one in enumerate(self.coefficients.T, start=1)}

    def residuals(self) -> Residuals:
        scaled = to_scale(self.history.y, self.logged)
        changes = _changes(scaled)
        errors = changes.values.copy()
        known, steps = np.nan_to_num(changes.values), changes.steps()
        # All rows of the coefficients are the same.
        for lag, coefficient in enumerate(self.coefficients[0], start=1):
            errors[lag:] -= coefficient * np.where(steps[lag:] >= lag, known[:-lag], 0)
        fitted = from_scale(scaled.values - errors, scaled.spread(self.logged))
        return Residuals(fitted, errors, to_shocks(scaled, errors, self.sigma))

    def forecast(self, future: Future) -> Distribution:
        recent, gaps = self._recent()
        steps = gaps[:, None] + np.arange(future.horizon)
        errors = np.zeros((len(self), int(steps.max()) + 1, 1))
        centre = run_on(self.coefficients, recent[..., None], errors)[..., 0]
        impulse = np.eye(errors.shape[1], 1)[None]
        response = run_on(self.coefficients[:1], 0 * recent[:1, :, None], impulse)[0, :, 0]
        sd = self.sigma[:, None] * np.sqrt(np.cumsum(response**2))[steps]
        normal = Normal(np.take_along_axis(centre, steps, axis=1), sd)
        logs, plain = np.flatnonzero(self.logged), np.flatnonzero(~self.logged)
        ones = np.ones((len(logs), future.horizon))
        values = affine(BackTransformed(normal.take(logs), Log(), ()), ones, -OFFSET * ones)
        return stack([(logs, Bounded(values, lower=0.0)), (plain, normal.take(plain))])

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        recent, gaps = self._recent()
        paths = np.empty(shocks.shape)
        for gap in np.unique(gaps).tolist():
            rows = np.flatnonzero(gaps == gap)
            unseen = future.streams.take(rows).child("gap").normal(gap, shocks.shape[2])
            errors = self.sigma[rows, None, None] * np.concatenate([unseen, shocks[rows]], axis=1)
            paths[rows] = run_on(self.coefficients[rows], recent[rows, :, None], errors)[:, gap:]
        return from_scale(paths, self.logged[:, None, None])

    def update(self, history: Batch) -> Outcome:
        reasons = text_where(
            self.logged & (history.y.min() < 0),
            "It was modelled on logs, and now has a negative value. Fit it again.",
        )
        return Outcome.of(replace(self, history=history), reasons)

    def _recent(self) -> tuple[Floats, np.ndarray]:
        """The values up to each series' last observed one, and the steps missing since then."""
        scaled = to_scale(self.history.y, self.logged)
        places = np.arange(len(scaled.values), dtype=np.float64)
        seen = scaled.with_values(np.where(np.isnan(scaled.values), np.nan, places))
        first, last = seen.min().astype(np.int64), seen.max().astype(np.int64)
        cells = np.maximum(
            last[:, None] - np.arange(self.coefficients.shape[1], -1, -1), first[:, None]
        )
        known = ~np.isnan(scaled.values)
        return np.interp(cells, places[known], scaled.values[known]), scaled.offsets[1:] - 1 - last


def known_by(reference: Batch, batch: Batch) -> Batch:
    """The reference without anything later than the batch's last time."""
    if reference.periods and batch.periods and reference.season != batch.season:
        raise InputError(
            f"The reference series have period {reference.season}, but those to be forecast have "
            f"{batch.season}. Give both on the same calendar."
        )
    end = (batch.starts + batch.y.lengths).max()
    stop = np.clip(end - reference.starts, 0, reference.y.lengths)
    return reference.window(np.zeros_like(stop), stop)


def to_scale(y: Ragged, logged: Bools) -> Ragged:
    return y.with_values(np.log(y.values + OFFSET, out=y.values.copy(), where=y.spread(logged)))


def from_scale(scaled: Floats, logged: Bools | bool) -> Floats:
    return np.where(
        logged, np.maximum(np.exp(np.minimum(scaled, _LARGEST_LOG)) - OFFSET, 0), scaled
    )


def run_on(coefficients: Floats, recent: Floats, errors: Floats) -> Floats:
    """Continue `recent`, shaped (series, lags + 1, paths or 1), with the given errors."""
    lags, (count, steps, paths) = coefficients.shape[1], errors.shape
    changes = np.empty((count, lags + steps, paths))
    changes[:, :lags] = np.diff(recent, axis=1)
    oldest_first = np.ascontiguousarray(coefficients[:, None, ::-1])
    for step in range(steps):
        changes[:, lags + step] = (oldest_first @ changes[:, step : lags + step])[:, 0]
        changes[:, lags + step] += errors[:, step]
    return recent[:, -1:] + np.cumsum(changes[:, lags:], axis=1)


def _changes(scaled: Ragged) -> Ragged:
    return scaled.with_values(scaled.values - scaled.lagged(1))


def _usual_lags(season: int, changes: Ragged) -> int:
    wanted = 4 if season == 1 else 3 * season if season <= 7 else season + 1
    affordable = int(changes.count().sum()) // _CHANGES_PER_LAG
    return max(min(wanted, affordable, _MOST_LAGS), min(wanted, 7))


def _learn(changes: Ragged, lags: int) -> Floats:
    """Least squares on the stacked lags. An unknown earlier change counts as none."""
    prior = -(_PRIOR_DECAY ** np.arange(1.0, lags + 1))
    products = np.zeros((lags + 1, lags + 1))
    relative = changes.values / changes.spread(changes.with_values(np.abs(changes.values)).max())
    relative /= changes.spread(np.sqrt(changes.with_values(relative**2).mean()))
    windows = sliding_window_view(np.r_[np.zeros(lags + 1), np.nan_to_num(relative)], lags + 1)
    steps, targets = changes.steps(), np.flatnonzero(~np.isnan(relative))
    for block in row_blocks(len(targets), lags + 1):
        cells = targets[block]
        rows = windows[cells + 1, ::-1] * (np.arange(lags + 1) <= steps[cells, None])
        products += rows.T @ rows
    coefficients = np.linalg.solve(
        products[1:, 1:] + _PRIOR_WEIGHT * np.eye(lags), products[1:, 0] + _PRIOR_WEIGHT * prior
    )
    # Changes that grow without end are never meant: pull the largest root back inside.
    radius = np.abs(np.roots(np.r_[1.0, -coefficients])).max(initial=0)
    return coefficients / max(radius / 0.999, 1.0) ** np.arange(1, lags + 1)


def _recent_spread(fitted: GlobalARFit) -> tuple[Floats, np.ndarray]:
    """The size of the latest errors; or of all, if the latest show no variation."""
    scaled = to_scale(fitted.history.y, fitted.logged)
    errors = fitted.residuals().innovations
    sigma, notes = error_spread(scaled, errors, 0)
    few = scaled.with_values(errors).count() < 3
    sigma = np.where(few & fitted.logged, _WIDEST_LOG_GUESS, sigma)
    window = max(_FEWEST_RECENT, 3 * fitted.history.season)
    is_recent = scaled.steps() >= scaled.spread(scaled.lengths - window)
    unit = safe_unit(scaled)
    recent = scaled.with_values(np.where(is_recent, (errors / scaled.spread(unit)) ** 2, np.nan))
    # The whole history counts as one more recent error.
    blended = unit * np.sqrt((recent.sum() + (sigma / unit) ** 2) / (recent.count() + 1))
    return np.where(few, sigma, blended), notes
