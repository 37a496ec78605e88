"""The report on an outbreak: one page, with the members, the ensemble, R and a threshold."""

import dataclasses
import math
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._checks import check_number
from fancast._errors import InputError
from fancast._files import PathLike
from fancast.data.series_set import SeriesSet
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import DEFAULT_LEVELS, quantile_columns
from fancast.engine.outlook import ModelOutlook
from fancast.engine.timeline import Timeline
from fancast.epidemic import estimates
from fancast.epidemic.cases import REPRODUCTION
from fancast.epidemic.cleaning import WEEK
from fancast.epidemic.inputs.counts import step_days
from fancast.epidemic.members.base import screen
from fancast.epidemic.outbreak import Outbreak
from fancast.epidemic.pooling import ENSEMBLE
from fancast.io.writing import check_page
from fancast.report import epidemic_charts as charts
from fancast.report.page import inline_svg, write_page

_MOST_CHARTED = 12
_DAYS_SHOWN = 84
_SMALLEST_THRESHOLD = 10
_QUANTILES = quantile_columns(DEFAULT_LEVELS, ())


@dataclass(frozen=True)
class _Region:
    """What the page says of a region. Only the busiest have `figures`."""

    name: str
    recent: float
    reproduction: dict[str, Any] | None
    last: dict[str, Any]
    threshold: float
    chance: float
    note: str
    weeks: list[dict[str, Any]]
    figures: dict[str, Any]


def write_epidemic_report(
    outbreak: Outbreak,
    path: PathLike,
    *,
    forecast: Forecast | None = None,
    above: float | None = None,
    title: str | None = None,
) -> None:
    """Write a page that needs no other file. It lists all regions, and charts the busiest twelve.

    Args:
        forecast: One from `outbreak.forecast`; if None, it is made here.
        above: The threshold, in cases a step. If None, each region has a round number of at
            least twice its recent cases.
        title: If None, "Outbreak forecast".
    """
    check_page(path)
    if not isinstance(outbreak, Outbreak):
        raise InputError("This needs an Outbreak. Give the result of fancast.read_outbreak.")
    if above is not None:
        check_number(above, "above")
    series, forecast = outbreak._series, outbreak.forecast() if forecast is None else forecast
    if not _belongs(forecast, series):
        raise InputError("Give the forecast as this outbreak's forecast() made it, not its totals.")
    days, names = step_days(series), series.names()
    recent = _recent_mean(forecast._series, 7 // days)
    rows = {int(row) for part in forecast._parts for row in part.rows}
    order = sorted(rows, key=lambda row: -recent[row])
    regions = [
        _region(outbreak, forecast, row, recent[row], above, charted=place < _MOST_CHARTED)
        for place, row in enumerate(order)
    ]
    write_page(
        path,
        "epidemic.html",
        title="Outbreak forecast" if title is None else str(title),
        as_of=series.time_labels(series.times().sort().tail(1))[0],
        days_ahead=forecast.horizon * days,
        unit="day" if days == 1 else "week",
        regions=regions,
        failures=[
            (names[row], _reason(series, row)) for row in range(len(names)) if row not in rows
        ],
        notes=outbreak.notes,
        disease=dataclasses.asdict(outbreak.disease),
        paths=forecast._paths,
    )


def _belongs(forecast: object, series: SeriesSet) -> bool:
    return (
        isinstance(forecast, Forecast)
        and ENSEMBLE in forecast.models
        and type(forecast._timeline) is Timeline
        and forecast._series.keys.equals(series.keys)
        and np.array_equal(forecast._series.stops, series.stops)
    )


def _recent_mean(series: SeriesSet, steps: int) -> Floats:
    """Over each region's last steps that have a count."""
    known = (series.y[row][~np.isnan(series.y[row])][-steps:] for row in range(len(series)))
    return np.array([one.mean() if len(one) else 0.0 for one in known])


def _reason(series: SeriesSet, row: int) -> str:
    one = series.take(np.array([row]))
    return one.problems[0] or (
        screen(one.batch())[2][0] if one.y.count()[0] else "It has no counts."
    )


def _round_threshold(recent: float) -> float:
    least = max(2 * recent, _SMALLEST_THRESHOLD)
    unit = 10 ** math.floor(math.log10(least))
    return float(next(unit * size for size in (1, 2, 5, 10) if unit * size >= least))


def _region(
    outbreak: Outbreak, whole: Forecast, row: int, recent: float, above: float | None, charted: bool
) -> _Region:
    series, forecast = outbreak._series.take(np.array([row])), whole._only(np.array([row]))
    name, days = series.names()[0], step_days(series)

    def plain(table: pl.DataFrame) -> pl.DataFrame:
        table = table[:, series.keys.width :]
        return table.rename({table.columns[0]: charts.TIME})

    def of_model(model: str) -> Forecast:
        return replace(forecast, _parts=tuple(one for one in forecast._parts if one.model == model))

    pooled = of_model(ENSEMBLE)
    ahead, outlook = plain(pooled._frame()), pooled._parts[0].outlook
    labels = series.time_labels(ahead[charts.TIME])
    # Three members' worth of paths, as in the table.
    paths = outlook.paths(whole._seed, 3 * whole._paths)[0]
    threshold = _round_threshold(recent) if above is None else above
    on_step = (
        1 - outlook.distribution(whole._seed, whole._paths).cdf(threshold)[0] if charted else 0
    )
    by_step = np.maximum.accumulate(paths > threshold, axis=0).mean(axis=1)
    by_step = np.maximum.accumulate(np.maximum(by_step, on_step))
    shown = _DAYS_SHOWN if charted else 1
    estimate = plain(estimates.reproduction_table(series, outbreak.disease, _QUANTILES, shown))

    figures = {}
    if charted:
        calendar, unit = series.calendar, "day" if days == 1 else "week"
        past = plain(estimates.repaired_table(series)).tail(_DAYS_SHOWN // days)
        nowcast = plain(estimates.nowcast_table(series, _QUANTILES, whole._seed))
        # A member that failed on this region has no part.
        present = [part.model for part in forecast._parts if part.model != ENSEMBLE]
        members = {one: plain(of_model(one)._frame()) for one in present}
        nowcast = nowcast.filter(pl.col("share") < 0.99)
        completed = past.with_columns(used=whole._series.y[row][-len(past) :]).tail(28 // days)
        completed = completed.fill_nan(None)
        drawn = {
            "ensemble": charts.ensemble_chart(calendar, past, nowcast, ahead, unit),
            "members": charts.members_chart(calendar, completed, members, unit),
            "chance": charts.chance_chart(
                calendar, ahead[charts.TIME], np.asarray(on_step), by_step, unit
            ),
        }
        if estimate["median"].count():
            drawn["reproduction"] = charts.reproduction_chart(calendar, estimate, _given(series))
        figures = {kind: inline_svg(one, f"{name}: {kind} chart") for kind, one in drawn.items()}
    return _Region(
        name=name if series.keys.width else "All cases",
        recent=recent,
        reproduction=estimate.row(-1, named=True) if estimate["median"].tail(1).count() else None,
        last=ahead.row(-1, named=True) | {"label": labels[-1]},
        threshold=threshold,
        chance=float(by_step[-1]),
        note=cast(ModelOutlook, outlook).fitted.notes[0],
        weeks=_weeks(paths, labels) if days == 1 else ahead.with_columns(label=labels).to_dicts(),
        figures=figures,
    )


def _given(series: SeriesSet) -> pl.DataFrame:
    assert series.x is not None
    path = pl.DataFrame({charts.TIME: series.times(), "given": series.x.values[:, REPRODUCTION]})
    return path.tail(_DAYS_SHOWN // step_days(series)).drop_nans()


def _weeks(paths: Floats, labels: pl.Series) -> list[dict[str, Any]]:
    """The totals of each whole week from the first day."""
    count = len(paths) // WEEK
    totals = paths[: count * WEEK].reshape(count, WEEK, paths.shape[1]).sum(axis=1)
    return [
        {"label": labels[(week + 1) * WEEK - 1]}
        | {name: np.quantile(total, p, method="inverted_cdf") for name, p in _QUANTILES.items()}
        for week, total in enumerate(totals)
    ]
