"""Reading back a table of forecasts."""

import os
from typing import Any

from fancast.data.panel import as_panel
from fancast.data.tables import from_native
from fancast.engine.forecasts import Forecast
from fancast.engine.tabulated import forecast_from_table
from fancast.io.reading import read_table


def read_forecast(source: Any, panel: Any) -> Forecast:
    """A forecast from a file or table like `Forecast.to_frame()`, to score, chart or reconcile.

    Between and beyond the table's quantiles, the distribution is interpolated on the normal scale.

    Args:
        source: The keys, the time, perhaps `model`, and any of `mean`, `median`, intervals'
            ends such as `lo80` and `hi80`, and quantiles such as `q0.99`.
        panel: The series that it is about. What precedes the forecast is taken as its history.
    """
    is_file = isinstance(source, str | os.PathLike)
    frame = read_table(source) if is_file else from_native(source)[0]
    return forecast_from_table(frame, as_panel(panel)._series)
