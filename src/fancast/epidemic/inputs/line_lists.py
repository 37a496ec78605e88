"""Line lists: a row for each case, with the dates of its onset and its report."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.data.calendars import Calendar, day_numbers
from fancast.data.grid import check_size
from fancast.data.grouping import group_rows
from fancast.data.ragged import Ragged, offsets_of
from fancast.data.roles import holds_numbers
from fancast.data.series_set import SeriesSet
from fancast.data.tables import as_list, find_column, unused_name
from fancast.data.time_columns import find_time_column
from fancast.data.values import to_numbers
from fancast.epidemic.delays import Delay
from fancast.epidemic.inputs.counts import CASE_HEADINGS, named_as
from fancast.epidemic.inputs.records import Moment, Records, Roles, days_in, known_on, marked_rows

_ONSET_WORDS = ("onset", "symptom", "reference", "specimen", "sample")
_REPORT_WORDS = ("report", "notif", "confirm", "diagnos")
_REGION_HEADINGS = ("region", "state", "location", "province", "district", "county", "area")
# An onset that is longer before its report is a slip of the pen.
_IMPLAUSIBLE_DELAY = 365
_QUIET_DAYS = 14
# A spreadsheet's day numbers for 1995 to 2050, and dates such as 20240531.
_NUMBERED_DATES = ((34_700, 55_000), (19_000_101, 21_001_231))


def line_list_roles(frame: pl.DataFrame, roles: Roles) -> Roles | None:
    """The roles with the two date columns found, or None if this is no line list."""
    named = roles.onset is not None or roles.reported is not None
    onset = _date_column(frame, roles.onset, _ONSET_WORDS, roles.reported)
    reported = _date_column(frame, roles.reported, _REPORT_WORDS, onset)
    if onset is None and named:
        if len(as_list(roles.time)) != 1:
            raise InputError(
                "Name the column of onset dates too, with --onset (in Python, onset=)."
            )
        onset = find_column(as_list(roles.time)[0], frame.columns, "the onset date")
    if onset is None or not (named or reported):
        return None
    return replace(roles, onset=onset, reported=reported)


def read_line_list(frame: pl.DataFrame, roles: Roles, as_of: Moment | None) -> Records:
    notes: list[str] = []
    frame, onset, reported = _dated(frame, roles, as_of, notes)
    today = int(reported.max() if as_of is None else day_numbers(pl.Series([as_of]))[0])
    if today - reported.max() > _QUIET_DAYS:
        notes.append(f"No case was reported in the {today - reported.max()} days up to {as_of}.")
    weights, value = _weights(frame, roles, notes)
    delays = reported - np.nan_to_num(onset).astype(np.int64)
    known = ~np.isnan(onset) & (delays <= _IMPLAUSIBLE_DELAY)
    if early := int((known & (delays < 0)).sum()):
        notes.append(
            f"{early:,} rows were reported before their onset, and are dated by the report."
        )
    delays = _with_unknown_drawn(np.maximum(delays, 0), known, reported, notes)
    ages = today - reported + delays

    delay = None
    if roles.reported is not None and weights.any():
        delay = Delay.estimated(ages, delays, weights)
    keys = _keys(frame, roles, notes)
    groups, length = group_rows(frame.select(keys), frame.height), int(ages.max()) + 1
    check_size(float(len(groups)) * length, frame.height)
    cells = groups.codes.astype(np.int64) * length + length - 1 - ages

    def by_day(counts: Floats) -> Floats:
        return np.bincount(cells, counts, len(groups) * length).astype(np.float64)

    series = SeriesSet(
        keys=frame.select(keys)[groups.firsts] if keys else pl.DataFrame(),
        y=Ragged(by_day(weights), offsets_of(np.full(len(groups), length))),
        starts=np.full(len(groups), today + 1 - length),
        calendar=Calendar("day", time_type="date"),
        periods=(7.0,),
        problems=np.full(len(groups), "", dtype=object),
        time_name=str(roles.onset),
        value_name=value,
    )
    reports = f", reported on {roles.reported!r}" if roles.reported else ""
    notes.insert(0, f"It is a line list of {weights.sum():,.0f} cases by {roles.onset!r}{reports}.")
    imported = None
    if roles.imported is not None:
        imported = by_day(weights * marked_rows(frame, roles.imported)[1])
        notes.append(f"{imported.sum():,.0f} of the cases are imported.")
    return Records(series, notes, imported, delay)


def _date_column(
    frame: pl.DataFrame, given: str | None, words: tuple[str, ...], other: str | None
) -> str | None:
    if given is not None:
        return find_column(given, frame.columns, "a date of the line list")
    for word in words:
        for name in frame.columns:
            if word in name.lower() and name != other and _holds_dates(frame[name]):
                return name
    return None


def _holds_dates(column: pl.Series) -> bool:
    if column.dtype.is_numeric():
        known = column.drop_nulls()
        return len(known) > 0 and any(known.is_between(*ends).all() for ends in _NUMBERED_DATES)
    return find_time_column(column.drop_nulls().to_frame(), set()) is not None


def _dated(
    frame: pl.DataFrame, roles: Roles, as_of: Moment | None, notes: list[str]
) -> tuple[pl.DataFrame, Floats, Ints]:
    """The rows known on `as_of`, with their onset (or NaN) and report as day numbers."""
    columns = []
    for name in (str(roles.onset), roles.reported or str(roles.onset)):
        column = frame[name]
        if holds_numbers(column):
            # Numbers are read as dates only under a heading that says so.
            column = column.alias(name if "date" in name.lower() else f"{name} date")
        days = days_in(column, roles.date_order, notes).alias(name)
        if days.dtype != pl.Date:
            raise InputError(f"The column {name!r} must hold dates, such as 2024-05-31.")
        columns.append(days)
    onset, reported = columns
    undated = reported.is_null()
    if isinstance(as_of, date):
        undated &= (onset <= as_of).fill_null(False)
    if undated.any():
        notes.append(f"{undated.sum():,} rows have no {reported.name!r}, and are left out.")
    kept = known_on(reported, as_of) & reported.is_not_null()
    onset, reported = onset.filter(kept), reported.filter(kept)
    onsets = np.where(onset.is_null(), np.nan, day_numbers(onset.fill_null(reported)))
    return frame.filter(kept), onsets, day_numbers(reported)


def _with_unknown_drawn(delays: Ints, known: np.ndarray, reported: Ints, notes: list[str]) -> Ints:
    """A case with no onset takes the delay of one that was reported at about the same time."""
    if known.all():
        return delays
    if not known.any():
        raise InputError("No reported case has a usable onset date. Check the two date columns.")
    notes.append(
        f"{(~known).sum():,} rows have no usable onset date, and take the delay of a case reported "
        "at about the same time."
    )
    order = np.lexsort((delays[known], reported[known]))
    donors = reported[known][order]
    first = np.minimum(np.searchsorted(donors, reported[~known] - 1), len(donors) - 1)
    stop = np.maximum(np.searchsorted(donors, reported[~known] + 1, side="right"), first + 1)
    delays[~known] = delays[known][order][np.random.default_rng(0).integers(first, stop)]
    return delays


def _weights(frame: pl.DataFrame, roles: Roles, notes: list[str]) -> tuple[Floats, str]:
    """How many cases each row stands for, and what to call them."""
    if roles.value is not None:
        name: str | None = find_column(as_list(roles.value)[0], frame.columns, "the value")
    else:
        name = named_as(frame.select(c for c in frame if holds_numbers(c)), CASE_HEADINGS)
    if name is None:
        return np.ones(frame.height), unused_name("cases", frame.columns)
    counts = to_numbers(frame[name])[0]
    if len(wrong := np.flatnonzero(~((counts >= 0) & (counts < 1e15)))):
        raise InputError(
            f"In a line list {name!r} counts each row's cases, so it cannot be "
            f"{frame[name][int(wrong[0])]!r}. Correct that row."
        )
    notes.append(f"Each row stands for as many cases as {name!r} says.")
    return counts, name


def _keys(frame: pl.DataFrame, roles: Roles, notes: list[str]) -> list[str]:
    if roles.keys is not None:
        return [find_column(key, frame.columns, "a key") for key in as_list(roles.keys)]
    region = named_as(frame, _REGION_HEADINGS)
    if region is None and frame.width > 2:
        notes.append("All rows make one series. To split them by region, name it with --key.")
    return as_list(region)
