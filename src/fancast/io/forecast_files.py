"""Reading back a table of forecasts, and other files that go with a panel."""

import io
import os
from typing import Any

import polars as pl

from fancast._errors import InputError
from fancast.data.native import from_native
from fancast.data.panel import as_panel
from fancast.data.series_set import SeriesSet
from fancast.data.time_columns import find_time_column, read_times
from fancast.engine.forecasts import Forecast
from fancast.engine.tabulated import forecast_from_table
from fancast.io.reading import read_table
from fancast.io.reading.source import Source


def read_forecast(source: Any, panel: Any) -> Forecast:
    """A forecast from a file or table like `Forecast.to_frame()`, to score, chart or reconcile.

    Between and beyond the table's quantiles, the distribution is interpolated on the normal scale.

    Args:
        source: The keys, the time, perhaps `model`, and any of `mean`, `median`, intervals'
            ends such as `lo80` and `hi80`, and quantiles such as `q0.99`.
        panel: The series that it is about. What precedes the forecast is taken as its history.
    """
    series = as_panel(panel)._series
    is_file = isinstance(source, str | os.PathLike | io.IOBase)
    frame = read_beside(source, series) if is_file else from_native(source)[0]
    return forecast_from_table(frame, series)


def read_beside(
    source: Source, series: SeriesSet | None, *, date_order: str | None = None, **spelling: Any
) -> pl.DataFrame:
    """A file of forecasts or of future values for these series, whose keys and times stay text.

    Args:
        spelling: Fields of `FileOptions` that were given for the data. This file may have been
            saved another way, so they count only if it cannot be read without them.
    """
    names = [] if series is None else [series.time_name, *series.keys.columns]
    text = [*names, *(f"{name}_" for name in names), "model"]
    try:
        frame = read_table(source, text=text, prefer="Forecasts")
    except InputError:
        if source == "-" or not any(spelling.values()):
            raise
        frame = read_table(source, text=text, prefer="Forecasts", **spelling)
    if date_order is None or (time := find_time_column(frame, set(names[1:]))) is None:
        return frame
    zone = None if series is None else series.calendar.zone
    return frame.with_columns(read_times(frame[time], date_order, zone).per_row())
