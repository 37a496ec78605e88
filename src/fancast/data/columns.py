"""The part that each column of a table plays: time, key, label, value or regressor."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fancast._errors import InputError
from fancast.data.grouping import factorize, group_rows
from fancast.data.request import Names, Request
from fancast.data.resampling import are_transactions, step_calendar
from fancast.data.roles import Keying, given_keys, infer_keys, infer_values
from fancast.data.tables import as_list, find_column, listed, sample, unused_name
from fancast.data.time_columns import Times, find_time_column, read_times
from fancast.data.time_parts import find_parts, given_parts, join_parts, part_kind
from fancast.data.values import is_text
from fancast.data.zones import check_zone, localize


@dataclass(frozen=True)
class Columns:
    frame: pl.DataFrame
    time: str
    times: Times
    keying: Keying
    values: list[str]
    regressors: list[str]


def assign_columns(frame: pl.DataFrame, request: Request, notes: list[str]) -> Columns:
    def named(given: Names, role: str) -> list[str]:
        found = (find_column(name, frame.columns, role) for name in as_list(given))
        return list(dict.fromkeys(found))

    values, keys = named(request.value, "the value"), named(request.keys, "a key")
    regressors, time = named(request.regressors, "a regressor"), named(request.time, "the time")
    taken = [*time, *values, *keys, *regressors]
    if len(set(taken)) < len(taken):
        twice = next(name for name in taken if taken.count(name) > 1)
        raise InputError(f"The column {twice!r} can be only one of time, value, key and regressor.")
    counting = request.aggregate == "count" and not values
    if len(time) > 1 or (not time and (frame.width > 1 or counting)):
        frame, time = _with_time(frame, time, set(taken), notes)
    zone = None if request.timezone is None else check_zone(request.timezone)
    times = read_times(frame[time[0]], request.date_order, zone, request.where) if time else None

    free = [name for name in frame.columns if name not in taken and name not in time]
    if request.keys is not None:
        keying = given_keys(frame, keys, free)
    else:
        keying = _inferred_keys(frame, free, times, request, spare=0 if values or counting else 1)
    free = [name for name in free if name not in keying.keys and name not in keying.labels]
    if counting:
        values = [unused_name("count", frame.columns)]
        frame = frame.with_columns(pl.lit(1.0).alias(values[0]))
    elif not values:
        values = infer_values(frame, free)
        if len(values) > 1:
            notes.append(f"The values are in {len(values):,} columns: {listed(values, 6)}.")
        if unused := [name for name in free if name not in values]:
            notes.append(f"Not used: {listed(unused)}.")
    if times is None:
        time, times = [unused_name("time", frame.columns)], _row_order(keying)
        if frame.width > 1:
            notes.append(
                "No time column was found, so the rows are steps 1, 2, 3 and so on. "
                "If they have a season, give its period."
            )
    elif zone is not None:
        zoned = localize(times.per_row(), zone, keying.groups.codes.astype(np.int64))
        times = replace(read_times(zoned), notes=times.notes)
    notes.extend(times.notes)
    return Columns(frame, time[0], times, keying, values, regressors)


def _with_time(
    frame: pl.DataFrame, given: list[str], taken: set[str], notes: list[str]
) -> tuple[pl.DataFrame, list[str]]:
    """The table with its time in one column, and that column if there is one."""
    if given:
        parts = given_parts(frame, given)
    else:
        parts = find_parts(frame, [name for name in frame.columns if name not in taken])
    if not parts:
        return frame, as_list(find_time_column(frame, taken))
    notes.append(f"The time is made from {listed(list(parts.values()))}.")
    frame, name = join_parts(frame, parts)
    return frame, [name]


def _inferred_keys(
    frame: pl.DataFrame, free: list[str], times: Times | None, request: Request, spare: int
) -> Keying:
    if times is None:
        # Months with no year repeat, but they are not series.
        free = [name for name in free if not _names_seasons(frame[name])]
    keying = infer_keys(frame, free, times, spare)
    if times is None or (request.every is None and (keying.keys or not keying.unneeded)):
        return keying
    if not are_transactions(times, keying.groups):
        return keying
    if request.every is None:
        # Series that never share a date, as when one is on Mondays and one on Fridays.
        apart = given_keys(frame, [keying.unneeded[0]], [])
        own = times.of_longest(apart.groups)
        alone = Times(own, np.arange(len(own), dtype=np.int32))
        regular = len(own) > 3 and not are_transactions(alone, group_rows(frame.select(), len(own)))
        return apart if regular else keying
    # Transactions may each have a time of their own. Keys part the rows that share a step.
    positions = step_calendar(request, times.distinct).positions(times.distinct)
    places, steps = factorize(pl.Series(positions))
    undated = [name for name in free if not find_time_column(frame.select(name), set())]
    return infer_keys(frame, undated, Times(steps, places[times.codes]), spare)


def _names_seasons(column: pl.Series) -> bool:
    kinds = {part_kind(text) for text in sample(column)} if is_text(column) else set()
    return kinds in ({"month"}, {"quarter"})


def _row_order(keying: Keying) -> Times:
    owners = keying.groups.codes
    if len(owners) > 1 and 2 * len(keying.groups) > len(owners):
        raise InputError(
            f"No time column was found, and nearly every row differs in {listed(keying.keys)}. "
            "Name the time column with --time (in Python, time=), and write its times like "
            "2024-05-31, 2024 Q2 or 2024 May."
        )
    steps = pl.DataFrame({"owner": owners}).select(step=pl.int_range(pl.len()).over("owner") + 1)
    return read_times(steps.to_series())
