"""Laying later data against series: actual values for a forecast, and updates."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast._errors import InputError
from fancast.data.calendars import day_numbers
from fancast.data.ragged import Ragged, offsets_of, spans
from fancast.data.tables import listed
from fancast.data.values import bound_problems

if TYPE_CHECKING:
    from fancast.data.series_set import SeriesSet


def values_ahead(series: "SeriesSet", actual: "SeriesSet", horizon: int) -> Floats:
    result = np.full((len(series), horizon), np.nan)
    found = series.match(actual)
    rows = np.flatnonzero(found >= 0)
    theirs = actual.take(found[rows])
    cells, steps = _steps_after(series.take(rows), theirs)
    inside = (steps >= 0) & (steps < horizon)
    result[rows[theirs.y.owners()[cells[inside]]], steps[inside]] = theirs.y.values[cells[inside]]
    return result


def extend(series: "SeriesSet", new: "SeriesSet") -> "SeriesSet":
    rows = new.match(series)
    if (rows < 0).any():
        unknown = new.take(np.flatnonzero(rows < 0)).names()
        raise InputError(
            f"The new data has series that were not fitted: {listed(unknown, 5)}. "
            "Leave them out, or fit again."
        )
    cells, steps = _steps_after(series.take(rows), new)
    owners = rows[new.y.owners()[cells]]
    later = steps >= 0
    _check_overlap(series, new, cells[~later], owners[~later], steps[~later])
    cells, owners, steps = cells[later], owners[later], steps[later]

    added = np.zeros(len(series), dtype=np.int64)
    np.maximum.at(added, owners, steps + 1)
    lengths = series.y.lengths
    offsets = offsets_of(lengths + added)
    kept, places = spans(offsets[:-1], lengths), offsets[owners] + lengths[owners] + steps

    def joined(old: Ragged, more: Floats) -> Ragged:
        values = np.full((offsets[-1], *old.values.shape[1:]), np.nan)
        values[kept], values[places] = old.values, more[cells]
        return Ragged(values, offsets)

    extended = replace(series, y=joined(series.y, new.y.values))
    if series.days is not None:
        days = day_numbers(new.times()).astype(np.float64)
        extended = replace(extended, days=joined(series.days, days))
    if series.x is not None:
        from fancast.data.regressors import recoded

        extended = replace(extended, x=joined(series.x, recoded(new, series.regressors)))
    problems = series.problems.copy()
    problems[rows] = np.where(problems[rows] == "", new.problems, problems[rows])
    return replace(extended, problems=bound_problems(replace(extended, problems=problems)))


def _steps_after(mine: "SeriesSet", theirs: "SeriesSet") -> tuple[Ints, Ints]:
    """Their cells that can be placed, and each one's step counted from the end of my series.

    Both hold the same series in the same order. The step after my last cell is 0.
    """
    observed = ~np.isnan(theirs.y.values)
    if mine.days is not None:
        return _trading_steps(mine.days, theirs, observed)
    if mine.calendar == theirs.calendar:
        return np.arange(len(observed)), theirs.positions() - theirs.y.spread(mine.stops)

    cells = np.flatnonzero(observed)
    times, owners = theirs.times().gather(cells), theirs.y.owners()[cells]
    steps = mine.calendar.positions(times) - mine.stops[owners]
    finer = ((np.diff(steps) == 0) & (np.diff(owners) == 0)).any()
    if mine.calendar.unit == "business":
        finer |= (day_numbers(times) % 7 >= 5).any()
    my_step, their_step = mine.calendar.step_length, theirs.calendar.step_length
    # One or two dates say little about their own frequency.
    coarser = my_step and their_step and their_step > 1.5 * my_step
    if finer or (coarser and theirs.y.count().max(initial=0) > 2):
        raise InputError(
            f"The series are {mine.calendar.name}, but the other data is {theirs.calendar.name}. "
            "Give both the same frequency, as by totalling the finer with --every STEP "
            '--aggregate sum (in Python, every= and aggregate="sum").'
        )
    return cells, steps


def _trading_steps(my_days: Ragged, theirs: "SeriesSet", observed: Bools) -> tuple[Ints, Ints]:
    """Rows after my last date follow on one by one. Earlier ones are found by their date."""
    cells = np.arange(len(observed)) if theirs.days is not None else np.flatnonzero(observed)
    owners, days = theirs.y.owners()[cells], day_numbers(theirs.times())[cells]
    stride = 2**32  # above any day number, so that series and day sort as one number
    known = my_days.owners() * stride + my_days.values.astype(np.int64)
    wanted = owners * stride + days
    steps = np.searchsorted(known, wanted) - my_days.offsets[owners + 1]
    later = np.flatnonzero(steps == 0)
    # A date that I never had is put before my first cell, where it matches nothing.
    unknown = (steps < 0) & ~np.isin(wanted, known)
    steps[unknown] = -my_days.lengths[owners[unknown]] - 1
    steps[later] = np.arange(len(later)) - np.searchsorted(owners[later], owners[later])
    return cells, steps


def _check_overlap(
    series: "SeriesSet", new: "SeriesSet", cells: Ints, owners: Ints, steps: Ints
) -> None:
    given = new.y.values[cells]
    inside = steps >= -series.y.lengths[owners]
    held = np.full(len(cells), np.nan)
    held[inside] = series.y.values[(series.y.offsets[owners + 1] + steps)[inside]]
    differs = ~np.isnan(given) & ~np.isclose(given, held, rtol=1e-12, atol=0)
    if differs.any():
        first = int(differs.argmax())
        before = "no value" if np.isnan(held[first]) else f"{held[first]:.15g}"
        raise InputError(
            f"The new data has {given[first]:.15g} for {new.cell_label(int(cells[first]))}, where "
            f"the fit had {before}. An update can only add later values: to revise the past, "
            "fit again."
        )
