"""From settings and a batch to a fit, with its notes and the reasons for any failure."""

from dataclasses import replace

import numpy as np

from fancast._arrays import Floats, Texts, join_texts, text_where, texts
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged, offsets_of
from fancast.models.arima.fitted import TRIED_SIZE, ArimaFit
from fancast.models.arima.layout import CONSTANT, POLYNOMIALS, is_seasonal
from fancast.models.arima.limits import MOST_ORDER, Order
from fancast.models.arima.preparation import Problem, prepare
from fancast.models.arima.stages import Estimates, estimate_forms
from fancast.models.contract import Outcome
from fancast.models.terms import Explanatory, plan_terms
from fancast.models.terms.planning import short_season_note
from fancast.models.terms.summary import gaussian_likelihood, residual_spread
from fancast.stats.units import safe_unit

# Longer seasons are better served by Fourier terms, and get them unless an order is given.
_LONGEST_CHOSEN_LAG = 200

_NO_PERIOD = "A seasonal order needs a seasonal period. Give one, or leave that order out."
_NO_MODEL = (
    "No valid ARIMA model was found: each form tried failed or was too near a unit root. "
    "Give other orders, or try a transformation or another model."
)
_REDUNDANT = "constant or a combination of other terms, after any differencing"
_BRIDGED = (
    "With gaps and so long a season the exact likelihood is too slow to maximise, so the "
    "coefficients were estimated with the gaps interpolated."
)


def estimate(
    settings: Explanatory, regular: Order, seasonal: Order, constant: bool | None, batch: Batch
) -> Outcome:
    chosen_season = all(entry is None for entry in seasonal)
    lag = batch.season
    if chosen_season and (batch.periods[:1] != (lag,) or lag > _LONGEST_CHOSEN_LAG):
        lag = 1
    if lag == 1 and any(seasonal):
        return Outcome(None, texts(len(batch), _NO_PERIOD))
    plan = plan_terms(settings, batch, own_season=lag > 1, choose_fourier=chosen_season)
    problem, reasons = prepare(plan, regular, seasonal, constant, lag)
    width = max(MOST_ORDER, regular[0] or 0, regular[2] or 0)
    found = _estimate_all(problem, reasons, lag, width)
    reasons[~found.valid] = _NO_MODEL
    rows = np.flatnonzero(reasons == "")
    if not len(rows):
        return Outcome(None, reasons)

    partials, coefficients = np.hsplit(found.points, [POLYNOMIALS * width])
    coefficients *= problem.sizes[:, -1:] / problem.sizes[:, :-1]
    untested = (lag > 1 and seasonal[1] is None) & (plan.y.count() <= 2 * lag)
    by_terms = problem.used[:, [bool(term.period) for term in plan.design.terms]].any(axis=1)
    notes = join_texts(
        plan.notes,
        text_where(untested & ~is_seasonal(found.forms) & ~by_terms, short_season_note(lag)),
        plan.dropped_notes(problem.used, _REDUNDANT),
        text_where(found.approximate, _BRIDGED),
    )
    unknown: Floats = np.full(len(batch), np.nan)
    fit = ArimaFit(
        history=batch,
        notes=notes,
        design=replace(plan.design, used=problem.used),
        lag=lag,
        forms=found.forms,
        partials=partials,
        coefficients=coefficients[:, :-1],
        constant=coefficients[:, -1] * found.forms[:, CONSTANT],
        sigma=unknown,
        log_likelihood=unknown,
        count=np.zeros(len(batch), dtype=np.int64),
        tried=found.tried,
    )
    return _measured(fit.take(rows), plan.y.take(rows))._within(reasons)


def _estimate_all(problem: Problem, reasons: Texts, lag: int, width: int) -> Estimates:
    """Search where that can be done. Elsewhere the least form and least squares stand."""
    series = len(reasons)
    valid, approximate = np.ones(series, dtype=bool), np.zeros(series, dtype=bool)
    forms = problem.least.copy()
    points = np.hstack([np.zeros((series, POLYNOMIALS * width)), problem.coefficients])
    tried, lengths = np.empty((0, TRIED_SIZE)), np.zeros(series, dtype=np.int64)
    rows = np.flatnonzero((reasons == "") & ~problem.plain)
    if len(rows):
        found = estimate_forms(problem.take(rows), lag, width)
        valid[rows], approximate[rows] = found.valid, found.approximate
        forms[rows], points[rows] = found.forms, found.points
        tried, lengths[rows] = found.tried.values, found.tried.lengths
    return Estimates(valid, forms, points, Ragged(tried, offsets_of(lengths)), approximate)


def _measured(fit: ArimaFit, y: Ragged) -> Outcome:
    """Add the variance and the likelihood, from the exact filter on the whole series."""
    filtered = fit.filtered()
    sigma, squares, remarks = residual_spread(y, filtered.errors, fit.size())
    count = y.with_values(filtered.errors).count()
    likelihood = gaussian_likelihood(squares, count, safe_unit(y))
    with np.errstate(divide="ignore", invalid="ignore"):
        likelihood -= y.with_values(np.log(filtered.spreads)).sum()
    notes = join_texts(fit.notes, remarks)
    fit = replace(fit, notes=notes, sigma=sigma, log_likelihood=likelihood, count=count)
    return Outcome.of(fit, text_where(~np.isfinite(sigma) | (count == 0), _NO_MODEL))
