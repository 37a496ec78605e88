"""Reconciling a forecast: each method's means, and its rule for the deviations from them."""

from dataclasses import replace
from typing import Any

import numpy as np

from fancast._arrays import Floats, Ints, text_where
from fancast._checks import check_choice
from fancast._errors import InputError, warn
from fancast.data.tables import listed
from fancast.engine.forecasts import Forecast, Part
from fancast.engine.remarks import remark
from fancast.engine.tabulated import TableTimeline
from fancast.engine.timeline import TotalsTimeline
from fancast.reconcile.adjusters import Adjuster, BottomUp, Downward, Weighted
from fancast.reconcile.base import Base
from fancast.reconcile.held_out import trusted_share
from fancast.reconcile.joint import FEWEST_PATHS, Joint
from fancast.reconcile.least_squares import LeastSquares
from fancast.reconcile.levels import Levels
from fancast.reconcile.outlook import ReconciledOutlook
from fancast.reconcile.past_errors import model_errors, seasonal_changes, table_errors
from fancast.reconcile.residuals import LEAST_SHRINKAGE, Errors
from fancast.reconcile.structure import Structure

_BY_LEVEL = ("bottom-up", "top-down", "middle-out")
_BY_RESIDUALS = ("wls-variance", "mint-shrink")
METHODS = (*_BY_LEVEL, "ols", "wls-structural", *_BY_RESIDUALS)


def reconcile(
    forecast: Forecast, method: str, non_negative: bool | None, level: str | None, residuals: Any
) -> Forecast:
    """See `Forecast.reconcile`."""
    method = check_method(method, level, Levels.of(forecast._series.keys))
    if non_negative not in (None, True, False):
        raise InputError(f"non_negative must be True, False or None, not {non_negative!r}.")
    origins = _origins(forecast)
    parts, paths = [], forecast._paths
    for model in dict.fromkeys(part.model for part in forecast._parts):
        base = Base.of(forecast, model, origins)
        structure = Structure.of(base.series)
        past = _past_errors(base, method, residuals, model)
        errors = Errors.of(past)
        spread = errors.size.copy()
        unsized = np.flatnonzero(spread == 0)
        spread[unsized] = base.first_spread(unsized, forecast._seed, forecast._paths)
        floored = _keeps_to_zero(base) if non_negative is None else bool(non_negative)
        if method in _BY_LEVEL:
            leaves, adjuster = _by_level(base, structure, method, level, floored)
        else:
            to_check = past if residuals is None else None
            problem, adjuster = _least_squares(base, structure, method, errors, spread, to_check)
            leaves = problem.leaves(base.means, non_negative=floored)
        factors = errors.factors(spread, structure, base.series)
        joint = Joint(base, adjuster, structure.add_up(leaves), factors, floored)
        paths = _affordable_paths(joint, paths)
        parts.append(Part(model, base.rows, ReconciledOutlook(joint, np.arange(len(base.rows)))))
    return replace(forecast, _parts=tuple(parts), _paths=paths)


def check_method(method: str, level: str | None, levels: Levels) -> str:
    """The method's own name. Other libraries spell these with underscores."""
    method = check_choice(
        str(method).lower().replace("_", "-"), "The reconciliation method", METHODS
    )
    if method != "middle-out":
        if level is not None:
            raise InputError(f"Only middle-out takes a level to keep, and the method is {method}.")
    elif level is None:
        raise InputError(
            "middle-out needs the level to keep, as middle_level= or --middle-level. "
            f"There are {listed(levels.names())}."
        )
    else:
        levels.find(level)
    return method


def _origins(forecast: Forecast) -> Ints:
    """The calendar position of each series' first step, if the forecast can be reconciled."""
    timeline, series = forecast._timeline, forecast._series
    if isinstance(timeline, TotalsTimeline):
        raise InputError("Reconcile first and take totals after, as in reconcile().totals().")
    if any(isinstance(part.outlook, ReconciledOutlook) for part in forecast._parts):
        raise InputError("This forecast is already reconciled. Reconcile the original one instead.")
    if series.days is not None:
        raise InputError('Trading days cannot be reconciled. Read them with calendar="business".')
    if series.upper is not None or series.lower:
        warn("Reconciled forecasts keep to no declared bound, other than a lower one of 0.")
    if not isinstance(timeline, TableTimeline):
        return series.stops
    given = timeline.given
    if len(odd := np.flatnonzero((given != given.any(axis=0)).any(axis=1))):
        raise InputError(
            f"The forecast table lacks some times for {listed(series.take(odd).names(), 5)}. "
            "To add up, every series needs the same times."
        )
    return timeline.anchor.stops


def _past_errors(base: Base, method: str, residuals: Any, model: str) -> Floats:
    if residuals is not None:
        return table_errors(base, residuals, model)
    if base.has_paths:
        return model_errors(base)
    if method in _BY_RESIDUALS:
        raise InputError(
            f"{method} needs the past errors of a forecast made elsewhere. Give them as "
            'residuals=, or use a method that does without, such as "wls-structural".'
        )
    return seasonal_changes(base)


def _keeps_to_zero(base: Base) -> bool:
    """Normal forecasts keep to no bound, however far from 0 they happen to be."""
    lower = base.series.lower
    return (lower is not None and lower >= 0) or (base.never_negative and base.sds is None)


def _by_level(
    base: Base, structure: Structure, method: str, level: str | None, non_negative: bool
) -> tuple[Floats, Adjuster]:
    """The leaves' means and the rule, for a method that keeps one level's forecasts."""
    means, levels = np.maximum(base.means, 0) if non_negative else base.means, structure.levels
    top = int(levels.keeps.sum(axis=1).argmin()) if level is None else levels.find(level)
    descent = [] if method == "bottom-up" else levels.descent(top)
    for one in descent:
        if len(orphans := structure.leaves[structure.above[one] < 0]):
            raise InputError(
                f"{method} needs a series on the level {levels.names()[one]!r} above "
                f"{listed(base.series.take(orphans).names(), 3)}. Add it, or use another method."
            )
    adjuster = Downward(structure, descent, means) if len(descent) > 1 else BottomUp(structure)
    leaves = adjuster.adjust(means[..., None], np.arange(means.shape[1]))[..., 0]
    return np.maximum(leaves, 0) if non_negative else leaves, adjuster


def _least_squares(
    base: Base,
    structure: Structure,
    method: str,
    errors: Errors,
    spread: Floats,
    to_check: Floats | None,
) -> tuple[LeastSquares, Adjuster]:
    """`to_check` are the residuals on which to check MinT's shrinkage, if that is wanted."""
    no_factors = np.zeros((len(structure), 0))
    if method not in _BY_RESIDUALS:
        variances = np.ones(len(structure)) if method == "ols" else structure.sizes
        return LeastSquares(structure, variances, no_factors), Weighted(structure, variances)

    sizes = _error_sizes(base, structure, errors, spread)
    if method == "wls-variance":
        return LeastSquares(structure, sizes**2, no_factors), Weighted(structure, sizes**2)
    # MinT's own rule would flatter itself, being fitted to the very errors that give the spread.
    # So deviations go by their variances alone, and a total counts once for each of its leaves:
    # its model sees slow common movements that theirs take for noise.
    adjuster = Weighted(structure, sizes**2 / structure.sizes)
    shrinkage = errors.shrinkage()
    if to_check is not None and (share := trusted_share(structure, to_check, sizes)) < 1:
        usual, shrinkage = shrinkage, 1 - share * (1 - shrinkage)
        warn(
            f"MinT's usual shrinkage, {usual:.2f}, would have made the latest past errors larger, "
            f"so {shrinkage:.2f} is used. In Python, residuals=fit.residuals() keeps the usual one."
        )
    elif shrinkage < LEAST_SHRINKAGE:
        shrinkage = LEAST_SHRINKAGE
        warn(
            "The series' errors are all multiples of one another, so their covariance is "
            f"singular. It is shrunk by {LEAST_SHRINKAGE:g} towards its diagonal."
        )
    return LeastSquares(structure, *errors.covariance(sizes, shrinkage)), adjuster


def _error_sizes(base: Base, structure: Structure, errors: Errors, spread: Floats) -> Floats:
    """The size of each series' errors, with a remark where its residuals do not give it."""
    sizes = spread.copy()
    measured = spread > 0
    guessed = ~errors.known & ~measured & (base.means != 0).any(axis=1)
    if guessed.any():
        per_leaf = (spread**2 / structure.sizes)[measured]
        typical = np.median(per_leaf) if len(per_leaf) else 1.0
        sizes[guessed] = np.sqrt(typical * structure.sizes[guessed])
    messages = text_where(sizes == 0, "It shows no error at all, so it is held as it is.")
    messages[measured & (errors.size == 0)] = (
        "It has too few residuals, so it is weighted by its own forecast's spread."
    )
    messages[guessed] = "It has no residuals or intervals, so it is weighted as a typical series."
    remark(base.series, messages, "have no usable residuals to reconcile by")
    return sizes


def _affordable_paths(joint: Joint, paths: int) -> int:
    if joint.is_normal or paths <= joint.most_paths:
        return paths
    if joint.most_paths < FEWEST_PATHS:
        raise InputError(
            f"{len(joint.structure.totals):,} totals over {joint.means.shape[1]:,} steps are too "
            "many to simulate. Use fewer levels or a shorter horizon."
        )
    warn(f"To bound memory, this hierarchy has {joint.most_paths:,} paths and not {paths:,}.")
    return joint.most_paths
