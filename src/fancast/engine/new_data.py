"""Later data for series that are already known: read as those series were."""

from dataclasses import replace
from typing import Any

import numpy as np

from fancast._arrays import texts
from fancast.data.keys import VARIABLE
from fancast.data.native import from_native
from fancast.data.panel import Panel
from fancast.data.ragged import Ragged
from fancast.data.series_set import SeriesSet


def series_like(known: SeriesSet, data: Any) -> SeriesSet:
    """A panel's series, or a table's. For one series, bare numbers follow on from its end."""
    if isinstance(data, Panel):
        return data._series
    if isinstance(data, list | tuple | np.ndarray) and len(known) == 1 and known.days is None:
        later = Ragged.of([Panel(data)._series.y.values])
        return replace(known, y=later, starts=known.stops, problems=texts(1), x=None, regressors=())
    frame, _ = from_native(data)

    def present(names: list[str]) -> list[str] | None:
        return [name for name in names if name in frame.columns] or None

    values = present([known.value_name])
    if values is None and VARIABLE in known.keys.columns:
        values = present(known.keys[VARIABLE].unique(maintain_order=True).to_list())
    return Panel(
        frame,
        time=known.time_name if known.time_name in frame.columns else None,
        value=values,
        keys=present(known.keys.columns),
        regressors=present([regressor.name for regressor in known.regressors]),
        calendar=None if known.days is None else "trading",
        timezone=known.calendar.zone,
    )._series
