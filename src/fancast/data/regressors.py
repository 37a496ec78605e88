"""Explanatory columns as numbers, in the past and in a table of the future."""

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError, warn
from fancast.data.batch import Regressor
from fancast.data.calendars import day_numbers
from fancast.data.grouping import group_rows
from fancast.data.keys import match_keys, named_like
from fancast.data.native import from_native
from fancast.data.tables import find_column, listed
from fancast.data.time_columns import read_times
from fancast.data.values import is_missing_mark, is_text, to_numbers
from fancast.data.zones import localize

if TYPE_CHECKING:
    from fancast.data.series_set import SeriesSet

MAX_LEVELS = 1000


def describe(column: pl.Series) -> Regressor:
    """Text is categorical, unless it mostly spells numbers."""
    if not is_text(column):
        return Regressor(column.name)
    levels = column.unique().cast(pl.String).drop_nulls().sort()
    levels = levels.filter(~is_missing_mark(levels) | (levels.str.to_lowercase() == "none"))
    if column.dtype == pl.String and 2 * len(to_numbers(levels)[1]) < len(levels) - 1:
        return Regressor(column.name)
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"The regressor {column.name!r} has {len(levels):,} categories, and the limit is "
            f"{MAX_LEVELS:,}. Group them, or leave it out."
        )
    return Regressor(column.name, tuple(levels))


def encode(column: pl.Series, regressor: Regressor) -> Floats:
    if regressor.levels is None:
        numbers, strays = to_numbers(column)
        wrong = np.union1d(strays, np.flatnonzero(np.isinf(numbers)))
        if len(wrong):
            raise InputError(
                f"The regressor {regressor.name!r} has {column[int(wrong[0])]!r} among its "
                "numbers. Correct it or leave it empty."
            )
        return numbers
    text = column.cast(pl.String)
    codes = text.cast(pl.Enum(regressor.levels), strict=False).to_physical()
    unseen = text.filter(codes.is_null() & ~is_missing_mark(text))
    if len(unseen):
        raise InputError(
            f"The regressor {regressor.name!r} has the category {unseen[0]!r}, which the fitted "
            f"data does not have. Use one of {listed(regressor.levels)}."
        )
    return codes.cast(pl.Float64).to_numpy(writable=True)


def recoded(new: "SeriesSet", regressors: tuple[Regressor, ...]) -> Floats:
    """The explanatory values of `new`, in the order and coding of `regressors`."""
    names = [regressor.name for regressor in new.regressors]
    absent = [regressor.name for regressor in regressors if regressor.name not in names]
    if absent or new.x is None:
        raise InputError(f"The new data must have the regressors {listed(absent)} too.")
    columns = {column.name: column for column in regressor_columns(new)}
    return np.column_stack([encode(columns[one.name], one) for one in regressors])


def regressor_columns(series: "SeriesSet") -> list[pl.Series]:
    """The explanatory values as table columns, with categories spelled out."""
    columns = []
    for place, regressor in enumerate(series.regressors):
        assert series.x is not None
        column = pl.Series(regressor.name, series.x.values[:, place], nan_to_null=True)
        if regressor.levels is not None:
            levels = pl.Series(regressor.name, regressor.levels, dtype=pl.String)
            column = levels.gather(column.cast(pl.Int64))
        columns.append(column)
    return columns


def regressors_ahead(
    series: "SeriesSet", future: Any, horizon: int, names: tuple[str, ...]
) -> Floats:
    from fancast.data.panel import Panel

    frame = from_native(future.to_frame() if isinstance(future, Panel) else future)[0]
    frame = named_like(frame, [*series.keys.columns, series.time_name])
    rows = _future_rows(series, frame, horizon)
    result = np.full((len(series), horizon, len(series.regressors)), np.nan)
    for place, regressor in enumerate(series.regressors):
        if regressor.name not in names and regressor.name not in frame:
            continue
        column = frame[find_column(regressor.name, frame.columns, "a future regressor")]
        used = column.gather(pl.Series(rows.ravel()).replace(-1, None))
        result[:, :, place] = encode(used, regressor).reshape(rows.shape)
        absent = np.isnan(result[:, :, place]) & (series.problems == "")[:, None]
        if regressor.name in names and absent.any():
            row = int(absent.any(axis=1).argmax())
            one = series.take(np.array([row]))
            when = one.time_labels(one.times_ahead(horizon)).filter(pl.Series(absent[row]))
            whose = f" of {one.names()[0]!r}" if len(series) > 1 else ""
            raise InputError(
                f"The future table has no {regressor.name!r} for {listed(when.to_list(), 4)}"
                f"{whose}. Give a value for every step, or shorten the horizon."
            )
    steps = series.steps_in_batch(horizon)
    if names and steps is not None and (np.diff(steps) <= 0).any():
        warn(
            "The clocks go back within the horizon. The repeated hour shares another's forecast, "
            "so its own explanatory values are not used. For those to count, give times in UTC."
        )
    return result


def _future_rows(series: "SeriesSet", frame: pl.DataFrame, horizon: int) -> Ints:
    """The table's row for each series and step ahead, or -1."""
    if not frame.height:
        raise InputError("The future table has no rows.")
    time = frame[find_column(series.time_name, frame.columns, "the future table's time")]
    keys = frame.select(name for name in series.keys.columns if name in frame)
    groups = group_rows(keys, frame.height)
    mine = np.zeros(len(series), dtype=np.int64)
    if keys.width:
        mine = match_keys(series.keys, keys[groups.firsts])
    calendar, owners = series.calendar, groups.codes.astype(np.int64)
    times = read_times(time, timezone=calendar.zone).per_row()
    if calendar.zone is not None and calendar.is_subdaily:
        times = localize(times, calendar.zone, owners)
    given = pl.DataFrame({"group": owners, "position": calendar.positions(times)})

    wanted = series.stops[:, None] + np.arange(horizon)
    if series.days is not None:
        # Trading days are not known ahead, so the table's own later rows are the steps.
        stride = 2**32
        stamps = owners * stride + day_numbers(times)
        order = np.argsort(stamps, kind="stable")
        last = mine * stride + np.nan_to_num(series.days.max()).astype(np.int64)
        places = np.searchsorted(stamps[order], last, side="right")[:, None] + np.arange(horizon)
        rows = np.append(order, -1)[np.minimum(places, len(order))]
        return np.where(owners[rows] == mine[:, None], rows, -1)
    twice = given.is_duplicated().arg_true()
    if len(twice):
        raise InputError(
            f"The future table has several rows for {calendar.labels(times.gather(twice[:1]))[0]}. "
            "Give one row for each time, and the key columns if the values differ by series."
        )
    asked = pl.DataFrame({"group": np.repeat(mine, horizon), "position": wanted.ravel()})
    return match_keys(asked, given).reshape(wanted.shape)
