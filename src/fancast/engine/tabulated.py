"""A `Forecast` from a table of means and quantiles, such as one saved earlier or made elsewhere."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from fancast._arrays import Bools, Floats, Ints, text_where
from fancast._errors import InputError, warn
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.calendars import day_numbers
from fancast.data.panel import Panel
from fancast.data.series_set import SeriesSet
from fancast.data.streams import Streams
from fancast.data.tables import listed
from fancast.distributions.base import Distribution
from fancast.distributions.interpolated import Interpolated
from fancast.distributions.normal import Normal, standard_quantile
from fancast.distributions.stacked import stack
from fancast.engine.forecasts import Forecast, Part
from fancast.engine.levels import check_levels, check_quantiles, tails
from fancast.engine.outlook import Outlook
from fancast.engine.remarks import remark
from fancast.engine.tables import free_name
from fancast.engine.timeline import Timeline
from fancast.engine.workers import Workers

_QUANTILE_COLUMN = re.compile(r"(lo|hi|q)[-_ ]?(\d*\.?\d+(?:e-\d+)?)")
# Put before the names of the data's own columns, which may be the same as ours.
_OWN = "__own__"
_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class TableOutlook(Outlook):
    """Each step's own distribution, with nothing known of how the steps move together."""

    known: Distribution
    own_streams: Streams

    @property
    def shape(self) -> tuple[int, int]:
        return self.known.shape

    def streams(self, seed: int) -> Streams:
        return self.own_streams.child(seed)

    def distribution(self, seed: int, paths: int) -> Distribution:
        return self.known

    def paths(self, seed: int, count: int) -> Floats:
        raise InputError(
            "A forecast from a table does not say how its steps move together, so it has no "
            "paths or totals. Take them from the fit that made it."
        )

    def take(self, rows: Ints) -> Self:
        return type(self)(self.known.take(rows), self.own_streams.take(rows))


@dataclass(frozen=True, eq=False)
class TableTimeline(Timeline):
    """The steps after `anchor`'s last cells that the table has."""

    anchor: SeriesSet
    given: Bools

    def times(self, rows: Ints) -> pl.Series:
        times = self.anchor.take(rows).times_ahead(self.length)
        return times.scatter(np.flatnonzero(~self.given[rows]), None)

    def actuals(self, actual: SeriesSet) -> Floats:
        return self.anchor.values_ahead(actual, self.length)


def forecast_from_table(frame: pl.DataFrame, series: SeriesSet) -> Forecast:
    """`series` gives the keys and the calendar; what it holds before the forecasts is history."""
    frame, probabilities = _standard_columns(frame, series)
    measures = [name for name in ("mean", *probabilities) if name in frame.columns]
    tables = {
        str(model): {name: _as_series(part, name, series) for name in measures}
        for (model,), part in frame.partition_by("model", as_dict=True).items()
    }
    layouts = [table[measures[0]] for table in tables.values()]
    history, anchor, horizon = _place(series, layouts)
    values = {
        model: {name: anchor.values_ahead(one, horizon) for name, one in table.items()}
        for model, table in tables.items()
    }
    complete = {model: ~np.isnan(list(one.values())).any(axis=0) for model, one in values.items()}
    given = np.any(list(complete.values()), axis=0)
    streams, parts = history.batch().streams, []
    for model, columns in values.items():
        usable = (complete[model] == given).all(axis=1) & given.any(axis=1)
        partial = ~usable & ~np.isnan(list(columns.values())).all(axis=(0, 2))
        remark(history, text_where(partial, _INCOMPLETE), f"are left out for {model}")
        if len(rows := np.flatnonzero(usable)):
            mine = {name: np.where(given, one, 0.0)[rows] for name, one in columns.items()}
            known = _distribution(mine, probabilities, history.take(rows))
            parts.append(Part(model, rows, TableOutlook(known, streams.take(rows))))
    timeline = TableTimeline(history, horizon, anchor, given)
    return Forecast(timeline, tuple(tables), tuple(parts), 0, DEFAULT_PATHS, Workers())


_INCOMPLETE = "The table lacks some of its steps or quantiles. Fill them in."
_STARTS_LATE = (
    "Its first row is later than the forecast's, and is taken as the first trading day ahead. "
    "If days are missing, add them."
)


def _standard_columns(
    frame: pl.DataFrame, series: SeriesSet
) -> tuple[pl.DataFrame, dict[str, float]]:
    """The table with our columns in lower case, and the probability behind each quantile column."""
    shown = listed(frame.columns)
    theirs = {series.time_name, *series.keys.columns}
    for name in theirs:
        # A result gives a key named like one of its columns an underscore.
        column = f"{name}_" if f"{name}_" in frame and f"{name}_" not in theirs else name
        frame = frame.rename({column: _OWN + name}, strict=False)
    probabilities: dict[float, str] = {}
    for column in frame.columns:
        name = column.strip().lower()
        if found := _QUANTILE_COLUMN.fullmatch(name):
            kind, number = found[1], float(found[2])
            p = (
                check_quantiles(number)[0]
                if kind == "q"
                else tails(check_levels(number)[0])[kind == "hi"]
            )
            probabilities.setdefault(round(p, 14), column)
        elif name == "median":
            probabilities[0.5] = column
        elif name in ("mean", "model") and name not in frame.columns:
            frame = frame.rename({column: name})
    if "mean" not in frame.columns and not probabilities:
        raise InputError(
            "A forecast table needs a column such as mean, median, lo80, hi80 or q0.99, but this "
            f"one has {shown}. Is it the forecast, and not the actual values?"
        )
    if not frame.height:
        raise InputError("The forecast table has no rows.")
    model = pl.col("model").cast(pl.String) if "model" in frame.columns else pl.lit(None, pl.String)
    frame = frame.with_columns(model=model.fill_null("forecast"))
    return frame, {probabilities[p]: p for p in sorted(probabilities)}


def _as_series(frame: pl.DataFrame, column: str, like: SeriesSet) -> SeriesSet:
    own = {name: name.removeprefix(_OWN) for name in frame.columns if name.startswith(_OWN)}
    value = free_name(column, list(own.values()))
    frame = frame.rename({column: value}).drop("model", *own.values(), strict=False).rename(own)
    time = like.time_name if like.time_name in frame.columns else None
    keys = [name for name in frame.columns if name in {*like.keys.columns, *like.labels.columns}]
    series = Panel(
        frame,
        time=time,
        value=value,
        keys=keys if set(like.keys.columns) <= set(keys) and keys else None,
        calendar=None if like.days is None else "trading",
        timezone=like.calendar.zone,
    )._series
    for problem in series.problems[series.problems != ""]:
        if "not a number" in problem or ("is infinite" in problem and column != "mean"):
            raise InputError(f"In the forecast's column {column!r}: {problem}")
    return series


def _place(series: SeriesSet, layouts: list[SeriesSet]) -> tuple[SeriesSet, SeriesSet, int]:
    """The history of the series that are forecast, an anchor for the steps, and the horizon."""
    trading = series.days is not None
    first, last = np.full(len(series), _NEVER), np.full(len(series), -_NEVER)
    unknown: dict[str, None] = {}
    for layout in layouts:
        rows, times = layout.match(series), layout.times()
        positions = day_numbers(times) if trading else series.calendar.positions(times)
        found = rows >= 0
        np.minimum.at(first, rows[found], positions[layout.y.offsets[:-1]][found])
        np.maximum.at(last, rows[found], positions[layout.y.offsets[1:] - 1][found])
        unknown |= dict.fromkeys(layout.take(np.flatnonzero(~found)).names())
    rows = np.flatnonzero(first != _NEVER)
    if not len(rows):
        raise InputError(
            f"The data has none of the forecast's series ({listed(list(unknown), 3)}). "
            "Give the data that goes with this forecast."
        )
    if unknown:
        has_totals = any("(all)" in name for name in unknown)
        warn(
            f"{len(unknown):,} forecast series are not in the data: {listed(list(unknown), 3)}."
            + " To score totals too, aggregate the data, or give --hierarchy." * has_totals
        )
    series, first, none = series.take(rows), first[rows], np.zeros(len(rows), dtype=np.int64)
    if series.days is not None:
        earlier = (series.days.values < series.days.spread(first)).astype(np.float64)
        history = series.window(none, series.days.with_values(earlier).sum().astype(np.int64))
        late = (history.y.lengths == 0) & (series.days.min() > first)
        remark(series, text_where(late, _STARTS_LATE), "may be out of step with the forecast")
        return history, history, max(int(layout.y.lengths.max()) for layout in layouts)
    history = series.window(none, np.clip(first - series.starts, 0, series.y.lengths))
    horizon = series.steps(int((last[rows] - first).max()) + 1)
    return history, replace(series.window(none, none), starts=first), horizon


def _distribution(
    columns: dict[str, Floats], probabilities: dict[str, float], series: SeriesSet
) -> Distribution:
    """Normal for the series whose numbers say so, and otherwise interpolated."""
    mean = columns.get("mean")
    if len(probabilities) < 2:
        warn("The forecast has no intervals, so it is taken as certain.")
        point = next(iter(columns.values()))
        return Normal(point, np.zeros_like(point))
    values = np.stack([columns[name] for name in probabilities], axis=-1)
    with np.errstate(invalid="ignore"):
        if len(falling := np.flatnonzero((np.diff(values) < 0).any(axis=(1, 2)))):
            raise InputError(
                f"The quantiles of {series.name(falling[0])!r} do not rise in the order "
                f"{', '.join(probabilities)}. Correct the table, or its columns' names."
            )
        z = standard_quantile(np.array(list(probabilities.values())))
        sd = (values[..., -1] - values[..., 0]) / (z[-1] - z[0])
        centre = values[..., 0] - sd * z[0] if mean is None else mean
        misfit = np.abs(values - centre[..., None] - sd[..., None] * z).max(axis=-1)
    is_normal = (np.isfinite(sd) & (misfit <= 1e-6 * sd)).all(axis=1)
    kinds = Normal(centre, sd), Interpolated(tuple(probabilities.values()), values, mean)
    groups = np.flatnonzero(is_normal), np.flatnonzero(~is_normal)
    return stack([(rows, kind.take(rows)) for rows, kind in zip(groups, kinds, strict=True)])
