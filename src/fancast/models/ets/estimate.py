"""From a batch to fitted models: which forms each series can take, the search, and the choice."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, row_blocks
from fancast.data.batch import Batch
from fancast.models.contract import Outcome
from fancast.models.ets import remarks
from fancast.models.ets.criteria import penalty
from fancast.models.ets.descent import Workspace
from fancast.models.ets.fitted import ETSFit, ETSSearch, observed_spans
from fancast.models.ets.forms import ALPHA, GAMMA, LEVEL, NONE, PHI, SEASON, SLOPE, multiplies
from fancast.models.ets.lanes import LANES
from fancast.models.ets.likelihood import TAPE_ROWS
from fancast.models.ets.plan import (
    BASINS,
    LONGEST_OPTIMISED,
    Plan,
    Results,
    Series,
    plan_for,
    smoothing_of,
)
from fancast.models.ets.search import RUNAWAY, search
from fancast.models.ets.seasons import starting_seasons

if TYPE_CHECKING:
    from fancast.models.ets.model import ETS

TUNE = np.zeros(32)
TUNE[:13] = [0.005, 4, 1, 0.4, 0.2, 3, 0.05, 0.005, 4, 2, 4, 0.3, 1.0]


@dataclass(frozen=True, eq=False)
class Candidates:
    """Several fitted forms for each series, in order of series and then best first.

    Attributes:
        fitted: One row for each pair of a series and a form.
        series: The series of the batch that each row is about.
        behind: How far each row's criterion is above its series' best.
        reasons: For each series of the batch, why it has no row, or "".
    """

    fitted: ETSFit
    series: Ints
    behind: Floats
    reasons: Texts


def fit_best(model: "ETS", batch: Batch) -> Outcome:
    found = fit_candidates(model, batch, 0.0)
    return Outcome(found.fitted if len(found.series) else None, found.reasons)


def fit_candidates(model: "ETS", batch: Batch, margin: float) -> Candidates:
    """Every form whose criterion is less than `margin` above the best, and always the best.

    Each series must have an observed value and no infinite one. A narrower margin is faster.
    """
    period = batch.season if (model._forms()[:, 2] != NONE).any() else 1
    # A period longer than every series would only waste memory.
    plan = plan_for(model, period)
    blocks = row_blocks(len(batch), 2 * len(plan.forms) * (SEASON + period))
    parts = [_fit_block(model, plan, period, batch.take(rows), rows[0], margin) for rows in blocks]
    series, behind, reasons, notes, *fields, excess, estimated = map(
        np.concatenate, zip(*parts, strict=True)
    )
    tried = ETSSearch(plan.forms, excess, estimated) if len(plan.forms) > 1 else None
    history = batch if np.array_equal(series, np.arange(len(batch))) else batch.take(series)
    return Candidates(ETSFit(history, notes, *fields, tried), series, behind, reasons)  # type: ignore


def _fit_block(
    model: "ETS", plan: Plan, period: int, batch: Batch, first_row: int, margin: float
) -> tuple[np.ndarray, ...]:
    least, most, observed = batch.y.min(), batch.y.max(), batch.y.count()
    scale = np.maximum(np.abs(least), np.abs(most))
    scale[scale == 0] = 1
    values = batch.y.values / batch.y.spread(scale)
    spans = observed_spans(batch, period)
    seasons, spent = starting_seasons(values, spans, period)
    estimated = plan.sizes[:, 1] + spent[:, plan.forms[:, 2]] * (model.initial_season is None)
    given = _given_states(model, plan, scale, seasons)

    lengths = spans[:, 1] - spans[:, 0]
    cycles = 2 * period if period > LONGEST_OPTIMISED else period + 1
    long_enough = (lengths >= cycles) | (model.initial_season is not None)
    seasonal = plan.forms[:, 2] != NONE
    suits = (least > 0)[:, None] | ~multiplies(plan.forms).any(axis=1)
    possible = suits & (~seasonal | long_enough[:, None]) & (observed[:, None] > estimated)
    refusal = remarks.refusal(model, plan.forms, period)
    possible &= not refusal
    comparable = possible & (observed[:, None] > estimated + 2)
    penalties = np.where(comparable, penalty(model.criterion, estimated, observed[:, None]), np.inf)
    # With too few values to compare forms, the simplest stands alone.
    few = ~comparable.any(axis=1)
    simplest = np.where(suits, estimated, np.inf).argmin(axis=1)
    walks = few & suits.any(axis=1) & ~plan.forms[simplest, 1:].any(axis=1)
    alone = np.flatnonzero(few & ~walks & possible[np.arange(len(batch)), simplest])
    penalties[alone, simplest[alone]] = 0

    series = Series(values, spans, observed, seasons, given, penalties)
    results = _optimise(model, plan, series, margin)
    _walk(model, plan, series, np.flatnonzero(walks), simplest, results)

    rows, forms, behind = _within(results.scores, margin)
    count, codes = observed[rows], plan.forms[forms]
    spare = np.where(walks[rows], count - 1, count - estimated[rows, forms])
    squares = results.squares[rows, forms]
    exact = squares == 0
    doubted = walks[rows] | (exact & (count < remarks.FEW))
    variance = squares / np.maximum(spare, 1) + doubted / count.astype(float) ** 4
    sigma = np.sqrt(variance) * np.where(multiplies(codes)[:, 0], 1.0, scale[rows])
    deviance = results.deviances[rows, forms]
    excess = np.where(comparable[rows], results.deviances[rows] - deviance[:, None], np.nan)
    excess[np.isinf(excess) | _is_runaway(results.scores[rows])] = np.nan
    excess[np.arange(len(rows)), forms] = 0
    deviance = np.where(exact | walks[rows], np.nan, deviance + 2 * count * np.log(scale[rows]))

    notes = remarks.notes(
        batch.periods if period > 1 or model.season != "N" else (),
        observed=count,
        constant=(least == most)[rows],
        exact=exact,
        walks=walks[rows],
        runaway=_is_runaway(results.scores[rows, forms]),
        season_untried=seasonal.any() & ~(comparable & seasonal).any(axis=1)[rows],
        seasonal=seasonal[forms],
    )
    needed = np.maximum(estimated[np.arange(len(batch)), simplest] + 1, cycles * seasonal[simplest])
    reasons = remarks.reasons(
        model.label,
        refusal,
        failed=np.bincount(rows, minlength=len(batch)) == 0,
        suits=suits.any(axis=1),
        tried=np.isfinite(penalties).any(axis=1),
        needed=needed,
    )
    return (
        first_row + rows,
        behind,
        reasons,
        notes,
        codes,
        _in_data_units(model, plan, forms, results.points[rows, forms], scale[rows]),
        sigma,
        deviance,
        estimated[rows, forms],
        count,
        excess.astype(np.float32),
        estimated[rows].astype(np.int16),
    )


def _is_runaway(scores: Floats) -> Bools:
    return (scores > RUNAWAY / 2) & (scores < np.inf)


def _within(scores: Floats, margin: float) -> tuple[Ints, Ints, Floats]:
    """The series and forms that are kept, and how far behind they are. Ties go to the simpler."""
    order = np.argsort(scores.round(6), axis=1, kind="stable")
    ranked = np.take_along_axis(scores, order, axis=1)
    behind = np.maximum(ranked - np.minimum(ranked[:, :1], 2 * RUNAWAY), 0)
    kept = behind < min(margin, RUNAWAY / 2)
    kept[:, 0] = np.isfinite(ranked[:, 0])
    rows, ranks = np.nonzero(kept)
    return rows, order[rows, ranks], behind[rows, ranks]


def _given_states(model: "ETS", plan: Plan, scale: Floats, seasons: Floats) -> Floats:
    """The fixed initial states in the search's units. Fixed seasons are written into `seasons`."""
    given = np.full((len(scale), 3), np.nan)
    if model.initial_level is not None:
        given[:, 0] = model.initial_level / scale
    if model.initial_slope is not None:
        given[:, 1] = model.initial_slope / (1.0 if model.trend in ("M", "Md") else scale)
    if model.initial_season is not None and len(model.initial_season) == seasons.shape[2]:
        units = 1.0 if model.season == "M" else scale[:, None]
        seasons[:, plan.forms[0, 2]] = np.array(model.initial_season) / units
        given[:, 2] = model.initial_season[0]
    return given


def _optimise(model: "ETS", plan: Plan, series: Series, margin: float) -> Results:
    shape = series.penalties.shape
    entries = SEASON + series.seasons.shape[2]
    steps = int((series.spans[:, 1] - series.spans[:, 0]).max()) + LANES
    columns = -(-max(int(plan.sizes[:, 1].max()), 1) // LANES) * LANES
    tape, seeds, jacobian, system, adjusted, found = (
        _aligned(*size)
        for size in (
            (TAPE_ROWS, steps),
            (entries, columns),
            (steps, columns),
            (columns + 1, columns),
            (3, steps),
            (3, plan.grids.shape[2]),
        )
    )
    work = Workspace(tape, seeds, jacobian, system, *np.zeros((5, entries + columns)), TUNE)
    results = Results(np.zeros((*shape, entries)), *np.full((3, *shape), np.inf), np.zeros(30))
    starts, prospects = np.zeros((shape[1], BASINS, entries)), np.zeros((shape[1], BASINS))
    margin = float(margin) if plan.by_likelihood else np.inf
    search(plan, series, margin, work, adjusted, found, starts, prospects, results)
    if not plan.by_likelihood:
        from fancast.models.ets.simplex import refine

        refine(model.objective, model.objective_steps, plan, series, work, results)
    return results


def _aligned(rows: int, columns: int) -> np.ndarray:
    """Single-precision zeros in which no whole vector straddles two cache lines."""
    columns = -(-columns // LANES) * LANES
    space = np.zeros(rows * columns + LANES, dtype=np.float32)
    skip = -space.ctypes.data // space.itemsize % LANES
    return space[skip : skip + rows * columns].reshape(rows, columns)


def _walk(
    model: "ETS", plan: Plan, series: Series, rows: Ints, simplest: Ints, results: Results
) -> None:
    """Give a random walk to series that are too short for alpha to be estimated."""
    if not len(rows):
        return
    forms = simplest[rows]
    seen = np.flatnonzero(~np.isnan(series.values))
    places = seen.searchsorted(series.spans[rows, 0])[:, None] + np.minimum(
        np.arange(series.observed[rows].max()), series.observed[rows, None] - 1
    )
    y = series.values[seen[places]]
    changes = np.diff(y) / np.where(multiplies(plan.forms[forms])[:, :1], y[:, :-1], 1.0)
    results.points[rows, forms, ALPHA] = 1 / model._most_alpha
    level = y[:, 0] if model.initial_level is None else series.given[rows, 0]
    results.points[rows, forms, LEVEL] = level
    results.squares[rows, forms] = (changes**2).sum(axis=1)
    results.scores[rows, forms] = results.deviances[rows, forms] = 0


def _in_data_units(model: "ETS", plan: Plan, forms: Ints, points: Floats, scale: Floats) -> Floats:
    _, grows, scales = multiplies(plan.forms[forms]).T
    points[:, :LEVEL] = smoothing_of(plan.regions[forms], points)
    points[:, LEVEL] *= scale
    points[:, SLOPE] *= np.where(grows, 1.0, scale)
    points[:, SEASON:] *= np.where(scales, 1.0, scale)[:, None]
    return points
