"""The four charts of one region of an outbreak."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fancast._arrays import Floats
from fancast.data.calendars import Calendar
from fancast.report.drawing import draw_fan, draw_line
from fancast.report.fans import bands_in
from fancast.report.palette import ACTUAL, COLOURS, FORECAST, INK, MUTED
from fancast.report.style import COLUMN_SIZE, label, legend, new_figure, time_axis
from fancast.report.time_ticks import coordinates

# In the tables that the charts take, this is the name of the time column.
TIME = "time"

_MEMBER_COLOURS = (COLOURS[1], COLOURS[2], COLOURS[3])
_MEMBER_DASHES = ("-", "--", "-.")
# The scale goes no higher than this many times the cases so far and the median.
_HEADROOM = 4


def ensemble_chart(
    calendar: Calendar, past: pl.DataFrame, nowcast: pl.DataFrame, ahead: pl.DataFrame, unit: str
) -> Figure:
    """`past` has the counts `reported` and `used`; the others are forecast tables."""
    figure, axes = _begin(calendar, f"New cases a {unit}")
    entries = _draw_past(axes, past)
    if len(nowcast):
        x = coordinates(nowcast[TIME])
        fan = draw_fan(axes, x, nowcast["median"], bands_in(nowcast, [95]), colour=COLOURS[2])
        entries["Nowcast"] = fan["Median"]
    entries |= _draw_ahead(axes, ahead, (80, 95))
    _limit(axes, past, ahead["median"], ahead["hi95"], nowcast["median"])
    legend(figure, entries)
    return figure


def members_chart(
    calendar: Calendar, past: pl.DataFrame, members: Mapping[str, pl.DataFrame], unit: str
) -> Figure:
    figure, axes = _begin(calendar, f"New cases a {unit}")
    draw_line(axes, coordinates(past[TIME]), past["used"].to_numpy())
    entries = {}
    styles = zip(members.items(), _MEMBER_COLOURS, _MEMBER_DASHES, strict=False)
    for (name, ahead), colour, dashes in styles:
        fan = _draw_ahead(axes, ahead, (80,), colour=colour, dashes=dashes, translucent=True)
        entries[name] = fan["Median"]
    everything = pl.concat(members.values())
    _limit(axes, past, everything["median"], everything["hi80"])
    legend(figure, entries)
    return figure


def reproduction_chart(calendar: Calendar, estimate: pl.DataFrame, given: pl.DataFrame) -> Figure:
    figure, axes = _begin(calendar, "Reproduction number")
    axes.axhline(1, color=INK, linewidth=0.8)
    entries = _draw_ahead(axes, estimate, (80, 95))
    if len(given):
        x = coordinates(given[TIME])
        entries["As given"] = draw_line(axes, x, given["given"], colour=ACTUAL, linestyle="--")
    axes.set_ylim(bottom=0)
    legend(figure, entries)
    return figure


def chance_chart(
    calendar: Calendar, times: pl.Series, on_step: Floats, by_step: Floats, unit: str
) -> Figure:
    figure, axes = _begin(calendar, "Chance")
    x, style = coordinates(times), {"linewidth": 1.6, "clip_on": False}
    entries = {
        "On that day" if unit == "day" else "In that week": draw_line(
            axes, x, on_step, colour=FORECAST, **style
        ),
        "At least once by then": draw_line(
            axes, x, by_step, colour=ACTUAL, linestyle="--", **style
        ),
    }
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    legend(figure, entries)
    return figure


def _begin(calendar: Calendar, y: str) -> tuple[Figure, Axes]:
    figure, (axes,) = new_figure(size=COLUMN_SIZE)
    time_axis(axes, calendar)
    label(axes, y=y)
    return figure, axes


def _draw_ahead(
    axes: Axes, table: pl.DataFrame, levels: tuple[int, ...], **style: Any
) -> dict[str, Any]:
    x, width = coordinates(table[TIME]), 0.8 if len(table) == 1 else None
    return draw_fan(axes, x, table["median"], bands_in(table, levels), bar_width=width, **style)


def _draw_past(axes: Axes, past: pl.DataFrame) -> dict[str, Any]:
    x, reported, used = (
        coordinates(past[TIME]),
        past["reported"].to_numpy(),
        past["used"].to_numpy(),
    )
    entries = {"Reported": draw_line(axes, x, used, zorder=3)}
    repaired = ~np.isclose(reported, used) & ~np.isnan(reported)
    if repaired.any():
        style = {"linestyle": "", "marker": "x", "markersize": 3, "markeredgewidth": 0.7}
        entries["Before repair"] = draw_line(
            axes, x[repaired], reported[repaired], colour=MUTED, **style
        )
    return entries


def _limit(
    axes: Axes, past: pl.DataFrame, median: pl.Series, upper: pl.Series, *others: pl.Series
) -> None:
    """An upper bound that grows exponentially would flatten everything else."""
    seen = np.nanmax(np.concatenate([past["used"].to_numpy(), *map(np.asarray, others), [1]]))
    centre = max(seen, median.to_numpy().max())
    top = max(centre, min(upper.to_numpy().max(), max(_HEADROOM * seen, 2 * centre)))
    axes.set_ylim(0, 1.05 * top)
