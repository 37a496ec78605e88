"""What can be said of the past: repairs, the nowcast and the reproduction number."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, texts
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed
from fancast.distributions.sample import Sample
from fancast.engine.forecasts import describe
from fancast.engine.tables import piece, table
from fancast.epidemic.cases import RECENT_DAYS, Cases
from fancast.epidemic.cleaning import WEEK, Repair
from fancast.epidemic.disease import Disease
from fancast.epidemic.inputs.counts import step_days
from fancast.epidemic.reproduction import (
    LOG_R,
    Renewal,
    chance_above_one,
    infectiousness,
    quantiles_of,
)

_NOWCAST_PATHS = 2000
# Days for the filter to settle before the first that is asked for.
_LEAD_IN = 28
_STRONG_WEEKDAYS = 0.1
_REPAIR_NAMES = np.array(["", "revision", "backlog", "late report", "weekly", "not yet reported"])
_REPAIR_NOTES = {
    Repair.REVISION: "Downward revisions (negative counts) are left out",
    Repair.BACKLOG: "Backlogs, far above the days around them, are left out",
    Repair.SPREAD: "Reports that follow days without one are shared among those days",
    Repair.UNREPORTED: "The last days' zeros are taken as not yet reported",
}
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")


def regions(series: SeriesSet, days: int | None) -> Iterator[tuple[int, Cases, Ints]]:
    """Each usable region's row, its last so many days, and the cells that those make up."""
    batch = series.batch()
    for row in np.flatnonzero((series.problems == "") & (series.y.count() > 0)).tolist():
        cases, stop = Cases.of(batch, row, days), series.y.offsets[row + 1]
        yield row, cases, np.arange(stop - len(cases) // step_days(series), stop)


def repair_notes(series: SeriesSet) -> list[str]:
    """A sentence for each kind of repair to the days that the models see."""
    names, labels = series.names(), series.time_labels(series.times())
    found: dict[Repair, list[tuple[int, int]]] = {repair: [] for repair in _REPAIR_NOTES}
    weekly, patterns, step = [], [], step_days(series)
    for row, cases, cells in regions(series, RECENT_DAYS):
        repairs = cases.repairs[::step]
        for repair, places in found.items():
            places += [(int(cell), row) for cell in cells[repairs == repair]]
        if step == 1 and (repairs[-3 * WEEK :] == Repair.WEEKLY).any():
            weekly.append(row)
        if np.abs(cases.weekdays - 1).max() > _STRONG_WEEKDAYS:
            first = series.starts[row] + series.y.lengths[row] - len(cases)
            patterns.append((row, np.roll(cases.weekdays, first % WEEK)))

    notes, positions = [], series.positions()
    for repair, places in found.items():
        if places:
            cell, row = max(places, key=lambda place: positions[place[0]])
            count = len({row for _, row in places})
            notes.append(
                f"{_REPAIR_NOTES[repair]}: {len(places):,} of the recent counts in {count:,} "
                f"series, last for {names[row]!r} at {labels[cell]}."
            )
    if weekly:
        _, cases, cells = next(regions(series.take(np.array(weekly[:1])), None))
        since = series.y.offsets[weekly[0]] + _weekly_since(cases.repairs)
        others = listed([names[row] for row in weekly[1:]], 7)
        notes.append(
            f"Reporting has turned weekly in {names[weekly[0]]!r} after {labels[int(since)]}"
            f"{f', and also in {others}' if others else ''}. Each report is shared among "
            "its days, so compare the forecast with reports by its weekly totals."
        )
    if patterns:
        row, factors = max(patterns, key=lambda pattern: np.ptp(pattern[1]))
        low = _WEEKDAYS[factors.argmin()] if series.calendar.unit == "day" else "the lowest days"
        notes.append(
            f"A weekday pattern is allowed for in {len(patterns):,} series. It is strongest in "
            f"{names[row]!r}, where {low} have {factors.min():.0%} of the average."
        )
    return notes


def _weekly_since(repairs: Ints) -> int:
    """The day before the latest run of weekly reports, which a break of three weeks ends."""
    days = np.flatnonzero(repairs == Repair.WEEKLY)
    breaks = np.flatnonzero(np.diff(days) > 3 * WEEK)
    return max(int(days[breaks[-1] + 1 if len(breaks) else 0]) - 1, 0) if len(days) else 0


def repaired_table(series: SeriesSet) -> pl.DataFrame:
    count, step = len(series.y.values), step_days(series)
    used, weekday, repairs = np.full(count, np.nan), np.ones(count), texts(count)
    for _, cases, cells in regions(series, None):
        used[cells] = _by_step(cases.counts, step)
        repairs[cells] = _REPAIR_NAMES[cases.repairs[::step]]
        if step == 1:
            weekday[cells] = np.resize(cases.weekdays, len(cases))
    columns = {"reported": series.y.values, "used": used, "repair": repairs, "weekday": weekday}
    return _table(series, np.arange(count), columns)


def completed(series: SeriesSet) -> SeriesSet:
    """The series with the recent counts repaired, and the incomplete ones at their nowcast mean."""
    values, step = series.y.values.copy(), step_days(series)
    for _, cases, cells in regions(series, RECENT_DAYS):
        values[cells] = _by_step(cases.counts, step)
    for cells, _, draws in _nowcasts(series, seed=0):
        values[cells] = draws.mean(axis=1)
    return replace(series, y=series.y.with_values(values), regressors=(), x=None)


def nowcast_table(series: SeriesSet, wanted: dict[str, float], seed: int) -> pl.DataFrame:
    nothing = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, _NOWCAST_PATHS))
    cells, share, draws = map(np.concatenate, zip(nothing, *_nowcasts(series, seed), strict=True))
    columns = {name: one[0] for name, one in describe(Sample(draws[None]), wanted).items()}
    return _table(series, cells, {"reported": series.y.values[cells], "share": share, **columns})


def reproduction_table(
    series: SeriesSet, disease: Disease, wanted: dict[str, float], days: int | None
) -> pl.DataFrame:
    step, names = step_days(series), ["mean", *wanted, "above_one"]
    places, parts = [np.zeros(0, dtype=np.int64)], [np.zeros((len(names), 0))]
    for _, cases, cells in regions(series, days and max(days + 2 * _LEAD_IN, RECENT_DAYS)):
        begun = np.flatnonzero(cases.counts > 0)
        if not len(begun):
            continue
        first = max(begun[0], len(cases) - days if days else 0)
        start = max(first - _LEAD_IN, begun[0])
        chances = Renewal(cases, disease).history(start)[first - start :][::-step][::-1]
        quantiles = quantiles_of(chances, list(wanted.values()))
        parts.append(np.vstack([chances @ np.exp(LOG_R), quantiles, chance_above_one(chances)]))
        places.append(cells[len(cells) - len(chances) :])
        # With nobody infectious, the estimate would be no more than the prior.
        silent = infectiousness(np.fmax(cases.counts, 0), disease) + np.fmax(cases.counts, 0) == 0
        parts[-1][:, silent[first:][::-step][::-1]] = np.nan
    columns = dict(zip(names, np.concatenate(parts, axis=1), strict=True))
    return _table(series, np.concatenate(places), columns)


def _nowcasts(series: SeriesSet, seed: int) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Each region's incomplete cells, the share that is in, and draws of their eventual counts."""
    step, streams = step_days(series), series.batch().streams.child(f"nowcast {seed}")
    for row, cases, cells in regions(series, RECENT_DAYS):
        if days := int((cases.share < 1).sum()):
            random = next(streams.take(np.array([row])).generators())
            draws = cases.nowcast(days, _NOWCAST_PATHS, random, stop=len(cases))
            yield cells[-days // step :], cases.share[-days::step], _by_step(draws, step)


def _by_step(daily: Floats, step: int) -> Floats:
    return daily if step == 1 else daily.reshape(-1, step, *daily.shape[1:]).sum(axis=1).round(6)


def _table(series: SeriesSet, cells: Ints, columns: dict[str, np.ndarray]) -> pl.DataFrame:
    rows = piece(series.y.owners()[cells], "", columns, series.times().gather(cells))
    return table(series, [rows.drop("model")])
