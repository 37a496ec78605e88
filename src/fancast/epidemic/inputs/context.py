"""Populations and reproduction numbers that the user gives, matched to the regions."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Bools, Floats
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.calendars import day_numbers
from fancast.data.keys import match_keys, named_like
from fancast.data.native import from_native
from fancast.data.roles import holds_numbers
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed
from fancast.data.time_columns import find_time_column
from fancast.data.values import to_numbers
from fancast.epidemic.cases import EVERYBODY
from fancast.epidemic.inputs.counts import named_as
from fancast.epidemic.inputs.records import Moment, days_in, known_on

_POPULATION_HEADINGS = ("population", "pop", "people", "persons")
_REPRODUCTION_HEADINGS = (
    "reproduction",
    "reproduction number",
    "r",
    "rt",
    "r t",
    "reff",
    "r eff",
    "median",
    "mean",
)
_LARGEST_REPRODUCTION = 30


def populations(
    given: Any, series: SeriesSet, as_of: Moment | None, date_order: str | None
) -> Floats:
    """One for each region: from a number, a mapping from names, or a table."""
    if isinstance(given, Real | str):
        size = check_number(given, "The population", low=1, high=EVERYBODY)
        return np.full(len(series), size)
    if isinstance(given, Mapping):
        given = {"region": [str(name) for name in given], "population": list(given.values())}
    frame = from_native(given)[0]
    dated = named_as(frame, ("date", "year"))
    if dated is not None:
        times = days_in(frame[dated], date_order, [])
        limit = getattr(as_of, "year", None) if times.dtype.is_integer() else as_of
        frame = frame.with_columns(times).filter(known_on(times, limit))
        frame = frame.sort(dated, descending=True, maintain_order=True).drop(dated)
    name, sizes = _numbers(frame, series, _POPULATION_HEADINGS, "population", 1, EVERYBODY)
    found = np.empty(len(series))
    for row, mine in enumerate(_rows_by_region(frame.drop(name), series)):
        own = sizes[mine & ~np.isnan(sizes)]
        if not len(own) or (dated is None and np.ptp(own) > 0):
            raise InputError(
                f"The populations have {len(own) or 'no'} numbers for {series.name(row)!r}. Give "
                "each region one, under the same name as in the cases."
            )
        found[row] = own[0]
    return found


def reproduction_paths(
    given: Any, series: SeriesSet, as_of: Moment | None, date_order: str | None, ahead: int
) -> tuple[Floats, Floats]:
    """R in each cell, and at so many steps after each region's last; NaN outside the path."""
    frame = from_native(given)[0]
    time = find_time_column(frame, set())
    if time is None:
        raise InputError("The reproduction numbers need a column of dates beside them.")
    times = days_in(frame[time], date_order, [])
    if times.dtype.is_temporal() != (series.calendar.unit != "step"):
        raise InputError("Date the reproduction numbers in the same way as the cases.")
    frame = frame.with_columns(times).filter(known_on(times, as_of)).drop_nulls(time).sort(time)
    days, frame = _as_numbers(frame[time]), frame.drop(time)
    name, values = _numbers(
        frame, series, _REPRODUCTION_HEADINGS, "reproduction number", 0, _LARGEST_REPRODUCTION
    )
    past = series.y.with_values(_as_numbers(series.times()))
    future = _as_numbers(series.times_ahead(ahead)).reshape(len(series), ahead)
    regions = _rows_by_region(frame.drop(name), series)
    if not any(mine.any() for mine in regions):
        raise InputError(
            f"The reproduction numbers are for none of the regions ({listed(series.names(), 4)}). "
            "Use the same names as in the cases; or, for all regions, give only dates and numbers."
        )
    for row, mine in enumerate(regions):
        mine = mine & ~np.isnan(values)
        if (np.diff(days[mine]) == 0).any():
            raise InputError(
                f"{series.name(row)!r} has two reproduction numbers for one date. Keep one."
            )
        for wanted in (past[row], future[row]):
            wanted[:] = (
                np.interp(wanted, days[mine], values[mine], np.nan, np.nan)
                if mine.any()
                else np.nan
            )
    return past.values, future


def _as_numbers(times: pl.Series) -> Floats:
    return np.array(day_numbers(times) if times.dtype.is_temporal() else times, dtype=np.float64)


def _numbers(
    frame: pl.DataFrame,
    series: SeriesSet,
    headings: tuple[str, ...],
    what: str,
    low: float,
    high: float,
) -> tuple[str, Floats]:
    numeric = [c.name for c in frame if holds_numbers(c) and c.name not in series.keys.columns]
    name = named_as(frame, headings) or (numeric[0] if len(numeric) == 1 else None)
    if name is None:
        raise InputError(
            f"Cannot tell which column holds the {what}. Give one that is called {headings[0]!r}."
        )
    values, strays = to_numbers(frame[name])
    if len(wrong := [*strays, *np.flatnonzero((values < low) | (values > high))]):
        raise InputError(
            f"A {what} must be a number from {low:,.0f} to {high:,.0f}, "
            f"not {frame[name][int(wrong[0])]!r}."
        )
    return name, values


def _rows_by_region(frame: pl.DataFrame, series: SeriesSet) -> list[Bools]:
    """Which rows are about each region. A table that names no region is about all of them."""
    ours = pl.DataFrame([*series.keys, *series.labels])
    frame = named_like(frame, ours.columns)
    texts = [column for column in frame if not holds_numbers(column)]
    shared = [name for name in ours.columns if name in frame.columns]
    if not ours.width or not (shared or texts):
        return [np.ones(frame.height, dtype=bool)] * len(series)
    trials = [(frame.select(shared), ours.select(shared))] if shared else []
    # Under another heading, a column may still hold the regions' names or labels.
    trials += [
        (theirs.alias("name").to_frame(), own.alias("name").to_frame())
        for theirs in texts
        for own in (pl.Series(series.names()), *ours)
    ]
    best = np.full(frame.height, -1)
    for theirs, own in trials:
        if own.n_unique() == len(series):
            matched = match_keys(theirs, own)
            best = matched if len(set(matched) - {-1}) > len(set(best) - {-1}) else best
    return [best == row for row in range(len(series))]
