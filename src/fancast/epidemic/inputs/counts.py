"""Tables of new or cumulative counts."""

from dataclasses import replace

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._checks import check_choice
from fancast._errors import InputError
from fancast.data.building import build
from fancast.data.calendars import day_numbers
from fancast.data.ragged import Ragged
from fancast.data.request import Request
from fancast.data.roles import holds_numbers
from fancast.data.series_set import SeriesSet
from fancast.data.tables import as_list, find_column, unused_name
from fancast.data.time_columns import find_time_column
from fancast.data.time_words import heading_words
from fancast.data.values import to_numbers
from fancast.epidemic.inputs.records import Moment, Records, Roles, days_in, known_on, marked_rows

KINDS = ("new", "cumulative")
CASE_HEADINGS = ("new cases", "daily cases", "cases", "confirmed", "incidence", "count", "n")

_CUMULATIVE_WORDS = {"cum", "cumul", "cumulative", "total", "totals"}
_NEW_WORDS = {"new", "daily", "weekly", "incidence", "incident"}
_AGGREGATES = ("sum", "count", "max", "last")
_WEEKLY_PERIOD = 52.18
_HOW_TO_SAY = "say so with --counts {0} (in Python, counts={0!r})."


def read_counts(frame: pl.DataFrame, roles: Roles, as_of: Moment | None) -> Records:
    """Later rows are dropped first, so that they take no part in anything that is inferred."""
    notes: list[str] = []
    time = _time_column(frame, roles)
    if time is not None:
        times = days_in(frame[time], roles.date_order, notes)
        frame = frame.with_columns(times).filter(known_on(times, as_of))
    elif as_of is not None:
        raise InputError("To forecast as of a date, name one column of dates with --time (time=).")
    value, imported = roles.value or _case_column(frame, notes), roles.imported
    if imported is not None and "=" in imported and imported not in frame.columns:
        frame, value, imported = _summed_over_sources(frame, roles, time, value, imported)
    request = Request(time or roles.time, value, roles.keys, regressors=imported)
    if roles.aggregate is not None:
        request = replace(
            request, aggregate=check_choice(roles.aggregate, "aggregate", _AGGREGATES)
        )
    series, said = build(frame, request)
    # One date alone has no spacing, even if it is the first of a month.
    is_lone_date = series.calendar.unit == "month" and series.times().n_unique() == 1
    if is_lone_date or series.calendar.unit in ("business", "trading"):
        series, said = build(frame, replace(request, calendar="daily"))
    if series.regressors and series.regressors[0].levels:
        raise InputError(
            f"The column {imported!r} holds text, not numbers of imported cases. If it names the "
            f"source, say which is imported, as in '{imported}={series.regressors[0].levels[0]}'."
        )
    series = _daily_or_weekly(series, notes)

    brought = None if series.x is None else series.x.values[:, 0]
    if cumulative := _is_cumulative(series, roles.counts, notes):
        if brought is not None:
            rises = series.y.with_values(brought)
            brought = _new_cases(rises) if _only_rises(rises, 0.2) else brought
        series = replace(series, y=series.y.with_values(_new_cases(series.y)))
    return Records(
        replace(series, regressors=(), x=None), [*said, *notes], brought, None, cumulative
    )


def named_as(frame: pl.DataFrame, headings: tuple[str, ...]) -> str | None:
    """The column with the earliest of these headings."""
    names = {" ".join(heading_words(name)): name for name in reversed(frame.columns)}
    return next((names[heading] for heading in headings if heading in names), None)


def _time_column(frame: pl.DataFrame, roles: Roles) -> str | None:
    named = as_list(roles.time)
    if named:
        return find_column(named[0], frame.columns, "the time") if len(named) == 1 else None
    found = find_time_column(frame, {*as_list(roles.value), *as_list(roles.keys)})
    # A year is one part of a time that other columns complete.
    return None if found is None or heading_words(found)[-1:] == ["year"] else found


def _case_column(frame: pl.DataFrame, notes: list[str]) -> str | None:
    numeric = frame.select(column for column in frame if holds_numbers(column))
    name = named_as(numeric, CASE_HEADINGS)
    if name is not None and numeric.width > 1:
        notes.append(f"The cases are taken from {name!r} (see --value).")
    return name


def _summed_over_sources(
    frame: pl.DataFrame, roles: Roles, time: str | None, value: object, imported: str
) -> tuple[pl.DataFrame, str, str]:
    """From a row for each source of infection, one row with all cases and the imported ones."""
    if time is None or len(as_list(value)) != 1:
        raise InputError(f"With {imported!r}, name one --time and one --value (time=, value=).")
    source, marked = marked_rows(frame, imported)
    name = find_column(as_list(value)[0], frame.columns, "the value")
    counts, strays = to_numbers(frame[name])
    if len(strays):
        raise InputError(
            f"{frame[name][int(strays[0])]!r} in {name!r} is not a number. Correct it."
        )
    if not marked.any():
        raise InputError(f"No row has {imported!r}. Check the spelling, or leave the option out.")
    keys = [find_column(key, frame.columns, "a key") for key in as_list(roles.keys)]
    if roles.keys is None:
        keys = [c.name for c in frame if not holds_numbers(c) and c.name not in (time, source)]
    column = unused_name("imported", frame.columns)
    parts = (
        pl.Series(name, counts, nan_to_null=True),
        pl.Series(column, counts * marked, nan_to_null=True),
    )
    total = pl.when(pl.col(name).count() > 0).then(pl.col(name).sum())
    summed = frame.with_columns(parts).group_by(time, *keys, maintain_order=True)
    return summed.agg(total, pl.col(column).sum()), name, column


def _daily_or_weekly(series: SeriesSet, notes: list[str]) -> SeriesSet:
    calendar = series.calendar
    if calendar.unit == "step":
        weekly = bool({"week", "weeks", "wk", "epiweek"} & set(heading_words(series.time_name)))
        notes.append(f"The steps have no dates, and are taken as {'weeks' if weekly else 'days'}.")
    elif calendar.unit == "day" and calendar.size in (1, 7):
        weekly = calendar.size == 7
    else:
        raise InputError(
            f"The counts are {calendar.name}, but the epidemic models need daily or weekly ones. "
            "For other series, use fancast forecast."
        )
    if weekly:
        notes.append("The counts are weekly, so each step of the forecast is a week.")
    return replace(series, periods=(_WEEKLY_PERIOD if weekly else 7.0,), lower=None, upper=None)


def step_days(series: SeriesSet) -> int:
    return 7 if series.periods == (_WEEKLY_PERIOD,) else 1


def ages_in_days(series: SeriesSet, today: Moment | None) -> np.ndarray:
    """How long before today each cell ended. If None, today is the last cell's day."""
    if series.calendar.unit == "step":
        days = (series.positions() + 1) * step_days(series)
        now = today * step_days(series) if isinstance(today, int) else days.max()
    else:
        days = day_numbers(series.times())
        now = days.max() if today is None else day_numbers(pl.Series([today]))[0]
    return now - days


def _is_cumulative(series: SeriesSet, kind: str | None, notes: list[str]) -> bool:
    if kind is not None:
        return check_choice(kind, "counts", KINDS) == "cumulative"
    words = set(heading_words(series.value_name))
    if words & _NEW_WORDS:
        return False
    if words & _CUMULATIVE_WORDS:
        cumulative = _only_rises(series.y, 0.2)
    else:
        changes = _changes(series.y)
        started = int(np.count_nonzero(~np.isnan(changes) & (series.y.values - changes > 0)))
        cumulative = started >= 10 and int((changes > 0).sum()) >= 3 and _only_rises(series.y, 0.05)
    if cumulative:
        notes.append(
            "The counts hardly ever fall, so they are taken as cumulative, and new cases are "
            f"forecast. If they are new cases already, {_HOW_TO_SAY.format('new')}"
        )
    return cumulative


def _only_rises(y: Ragged, exceptions: float) -> bool:
    changes = _changes(y)
    return bool((changes < 0).sum() <= exceptions * (changes > 0).sum())


def _changes(y: Ragged) -> Floats:
    """Each value less the last one known before it in its series."""
    cells = np.arange(len(y.values))
    last = np.roll(np.maximum.accumulate(np.where(np.isnan(y.values), -1, cells)), 1)
    last[:1] = -1
    with np.errstate(invalid="ignore"):
        return np.where(last >= y.spread(y.offsets[:-1]), y.values - y.values[last], np.nan)


def _new_cases(totals: Ragged) -> Floats:
    """Days between two totals have no report. The first total may hold any number of days."""
    new = _changes(totals)
    seen = totals.with_values(np.where(np.isnan(totals.values), np.nan, totals.steps()))
    steps = totals.steps()
    between = (steps > totals.spread(seen.min())) & (steps < totals.spread(seen.max()))
    new[np.isnan(new) & (between | (totals.values == 0))] = 0
    return new
