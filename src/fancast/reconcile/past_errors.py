"""Gathering the one-step errors of a hierarchy's series into one matrix, with NaN for none."""

from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._errors import InputError
from fancast.data.keys import named_like
from fancast.data.native import from_native
from fancast.data.tables import listed
from fancast.engine.fit_tables import unfolded
from fancast.engine.outlook import ModelOutlook
from fancast.engine.tabulated import _as_series
from fancast.reconcile.base import Base
from fancast.reconcile.layout import to_matrix

# Only the latest errors are used past this many in all, but never those of fewer times than this.
_MOST_ERRORS, _FEWEST_TIMES = 10_000_000, 120


def model_errors(base: Base) -> Floats:
    """The residuals of the fits behind the forecasts."""
    first = _first_time(base)
    errors = np.full((len(base.series), base.origin - first), np.nan)
    for part in base.parts:
        if isinstance(part.outlook, ModelOutlook):
            mine = base.series.take(part.rows)
            cells = mine.y.values - unfolded(mine, part.outlook.fitted.residuals().fitted)
            errors[part.rows] = to_matrix(
                mine.y.with_values(cells), mine.starts, first, base.origin
            )
    return errors


def seasonal_changes(base: Base) -> Floats:
    """The seasonal naive method's errors, which show how series move together."""
    y, periods = base.series.y, base.series.periods
    with np.errstate(invalid="ignore"):
        changes = y.with_values(y.values - y.lagged(round(periods[0]) if periods else 1))
    return to_matrix(changes, base.series.starts, _first_time(base), base.origin)


def table_errors(base: Base, table: Any, model: str) -> Floats:
    """From a table with the keys, the time, `residual` and perhaps `model`."""
    series = base.series
    columns = [*series.keys.columns, series.time_name, "residual"]
    frame = named_like(from_native(table)[0], [*columns, "model"])
    if absent := [name for name in columns if name not in frame.columns]:
        raise InputError(
            f"The residuals need the columns {listed(columns)}, but lack {listed(absent)}."
        )
    if "model" in frame.columns and frame["model"].n_unique() > 1:
        frame = frame.filter(pl.col("model").cast(pl.String) == model)
    if not frame.height:
        raise InputError(f"The residuals have no rows for the model {model!r}.")
    given = _as_series(frame.select(columns).with_columns(model=0), "residual", series)
    rows = given.y.spread(given.match(series))
    ages = base.origin - series.calendar.positions(given.times())
    usable = (rows >= 0) & (ages > 0) & (ages <= _most_times(base)) & np.isfinite(given.y.values)
    if not usable.any():
        raise InputError(
            "The residuals have no values for the forecast's series at times before it starts. "
            "Give each series' past one-step errors, under the forecast's own keys."
        )
    errors = np.full((len(series), ages[usable].max()), np.nan)
    errors[rows[usable], -ages[usable]] = given.y.values[usable]
    return errors


def _most_times(base: Base) -> int:
    return max(_FEWEST_TIMES, _MOST_ERRORS // len(base.series))


def _first_time(base: Base) -> int:
    return int(np.clip(base.series.starts.min(), base.origin - _most_times(base), base.origin))
