"""From a batch to fitted models: search block by block, then keep the best forms."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Bools, Floats, Ints, Texts, join_texts, row_blocks
from fancast.data.batch import Batch
from fancast.models.contract import Outcome
from fancast.models.ets import remarks
from fancast.models.ets.block import Block
from fancast.models.ets.fitted import ETSFit, ETSSearch
from fancast.models.ets.forms import ALPHA, LEVEL, NONE, SEASON, SLOPE, multiplies
from fancast.models.ets.plan import Results, plan_for, smoothing_of
from fancast.models.ets.search import RUNAWAY, search
from fancast.models.ets.starts import STARTS
from fancast.models.spread import guessed_spread

if TYPE_CHECKING:
    from fancast.models.ets.model import ETS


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
    forms = plan_for(model, period)[0]
    blocks = []
    for rows in row_blocks(len(batch), len(forms) * (2 * STARTS * SEASON + 2 * period)):
        blocks.append(_fit_block(Block(model, batch.take(rows), period), margin))
        blocks[-1]["series"] += rows[0]
    # Each piece is let go as it is joined, so that no more than one array is held twice.
    whole = {name: np.concatenate([one.pop(name) for one in blocks]) for name in list(blocks[0])}
    series, behind, reasons = whole.pop("series"), whole.pop("behind"), whole.pop("reasons")
    tried = ETSSearch(forms, whole.pop("excess"), whole.pop("estimated_by_form"))
    history = batch if np.array_equal(series, np.arange(len(batch))) else batch.take(series)
    fitted = ETSFit(history, search=tried if len(forms) > 1 else None, **whole)
    return Candidates(fitted, series, behind, reasons)


def _fit_block(block: Block, margin: float) -> dict[str, NDArray[Any]]:
    results = _optimise(block, margin)
    rows, forms, behind = _within(results.scores, margin)
    observed, walks = block.series.observed[rows], block.walks[rows]
    squares, deviance = results.squares[rows, forms], results.deviances[rows, forms]
    exact = squares == 0
    sigma, guessed = _spread(block, rows, forms, squares)

    runaway = (results.scores[rows] > RUNAWAY / 2) & (results.scores[rows] < np.inf)
    excess = results.deviances[rows] - deviance[:, None]
    excess[~block.comparable[rows] | np.isinf(excess) | runaway] = np.nan
    excess[np.arange(len(rows)), forms] = 0

    about_fit = remarks.about_fit(
        observed=observed,
        constant=block.constant[rows],
        exact=exact,
        guessed=guessed,
        runaway=runaway[np.arange(len(rows)), forms],
    )
    about_seasons = remarks.about_seasons(
        () if block.model.season == "N" else block.batch.periods,
        seasonal=block.seasonal[forms],
        untried=(block.comparable[rows] & block.seasonal).sum(axis=1) == 0,
        observed=observed,
        patchy=block.patchy[rows],
    )
    deviance += 2 * observed * np.log(block.scale[rows])
    return {
        "series": rows,
        "behind": behind,
        "reasons": block.reasons(results.scores),
        "notes": join_texts(about_fit, about_seasons),
        "forms": block.forms[forms],
        "estimates": _in_data_units(block, rows, forms, results.points[rows, forms]),
        "sigma": sigma,
        "deviance": np.where(exact | walks, np.nan, deviance),
        "estimated": block.estimated[rows, forms],
        "observed": observed,
        "excess": excess.astype(np.float32),
        "estimated_by_form": block.estimated[rows].astype(np.int32),
    }


def _optimise(block: Block, margin: float) -> Results:
    model, problems, series = block.model, block.problems, block.series
    if model.objective == "likelihood":
        results = search(problems, series, margin)
    else:
        from fancast.models.ets.simplex import refine

        results = search(problems, series, np.inf)
        refine(model.objective, model.objective_steps, block.forms, problems, series, results)
    if block.walks.any():
        _walk(block, results)
    return results


def _walk(block: Block, results: Results) -> None:
    """Give a random walk to the series that are too short for alpha to be estimated."""
    rows, series = np.flatnonzero(block.walks), block.series
    forms, observed = block.simplest[rows], series.observed[rows, None]
    seen = np.flatnonzero(~np.isnan(series.values))
    # Repeating each series' last value makes them all as long, and adds no change.
    places = np.minimum(np.arange(observed.max()), observed - 1)
    y = series.values[seen[seen.searchsorted(series.spans[rows, :1]) + places]]
    changes = np.diff(y) / np.where(multiplies(block.forms[forms])[:, :1], y[:, :-1], 1.0)
    results.points[rows, forms, ALPHA] = 1 / block.model._most_alpha
    level = series.given[rows, 0]
    results.points[rows, forms, LEVEL] = np.where(np.isnan(level), y[:, 0], level)
    results.squares[rows, forms] = (changes**2).sum(axis=1)
    results.scores[rows, forms] = results.deviances[rows, forms] = 0


def _within(scores: Floats, margin: float) -> tuple[Ints, Ints, Floats]:
    """The series and forms that are kept, and how far behind they are. Ties go to the simpler."""
    order = np.argsort(scores.round(6), axis=1, kind="stable")
    ranked = np.take_along_axis(scores, order, axis=1)
    behind = np.maximum(ranked - np.minimum(ranked[:, :1], 2 * RUNAWAY), 0)
    kept = behind < min(margin, RUNAWAY / 2)
    kept[:, 0] = np.isfinite(ranked[:, 0])
    rows, ranks = np.nonzero(kept)
    return rows, order[rows, ranks], behind[rows, ranks]


def _spread(block: Block, rows: Ints, forms: Ints, squares: Floats) -> tuple[Floats, Bools]:
    """Sigma, and whether it had to be guessed because too few errors were left to show it."""
    observed = block.series.observed[rows]
    spare = observed - np.where(block.walks[rows], 1, block.estimated[rows, forms])
    unit = np.where(multiplies(block.forms[forms])[:, 0], 1.0, block.scale[rows])
    sigma = unit * np.sqrt(squares / np.maximum(spare, 1))
    by_chance = (squares == 0) & (observed < remarks.FEW)
    share = np.where(spare < 3, 1.0, by_chance / np.maximum(spare, 1))
    if not share.any():
        return sigma, share > 0
    guess = share * guessed_spread(block.batch.y)[rows] / block.scale[rows] * unit
    return np.maximum(sigma, guess), guess > sigma


def _in_data_units(block: Block, rows: Ints, forms: Ints, points: Floats) -> Floats:
    _, grows, scales = multiplies(block.forms[forms]).T
    scale = block.scale[rows]
    points[:, :LEVEL] = smoothing_of(block.problems["region"][forms], points)
    points[:, LEVEL] *= scale
    points[:, SLOPE] *= np.where(grows, 1.0, scale)
    points[:, SEASON:] *= np.where(scales, 1.0, scale)[:, None]
    return points
