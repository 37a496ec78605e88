"""Charts of a panel's seasons."""

import math
from calendar import monthrange
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from fancast._arrays import Floats, Ints
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.calendars import DAY, HOUR, YEAR, Calendar, wall_clock
from fancast.data.panel import as_panel
from fancast.data.series_set import SeriesSet
from fancast.data.wall_clock import wall_positions
from fancast.report.charts.exploring import NO_VALUES
from fancast.report.charts.layout import Size, facets, remark_on, select
from fancast.report.drawing import draw_line
from fancast.report.palette import FORECAST
from fancast.report.style import colour_bar, legend
from fancast.report.time_ticks import coordinates, time_ticks

MOST_CYCLES = 2000
MOST_SEASONS = 400

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_CHARACTERS_AN_INCH = 13


@dataclass(frozen=True, eq=False)
class _Cycles:
    """Each cell's cycle and its place in it, in steps; and names for some of the places."""

    cycle: Ints
    place: Floats
    names: dict[float, str]


def seasonal(
    panel: Any,
    series: Any = None,
    *,
    period: float | None = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """The cycles of each series laid over one another, coloured by their time.

    Args:
        period: The steps in a cycle; if None, the panel's shortest period.
    """
    selection = select(as_panel(panel)._series, series)
    period, chosen = _period(selection.series, period), selection.series.take(selection.rows)
    if (count := chosen.y.lengths.max() / period) > MOST_CYCLES:
        raise InputError(
            f"{count:,.0f} cycles are past this chart's limit of {MOST_CYCLES:,}. "
            "Give a longer period, or part of the series."
        )
    figure, panels = facets(selection, f"Seasons of {chosen.value_name}", title, size)
    everything = coordinates(chosen.times())
    low, high = (everything.min(), everything.max()) if len(everything) else (0, 1)
    # The yellow end of the scale is too faint on white.
    colours = ListedColormap(colormaps["viridis_r"](np.linspace(0.1, 1, 256)))
    scale = ScalarMappable(Normalize(low, high), colours)
    for axes, one in zip(panels, selection.each(), strict=True):
        if not one.y.count()[0]:
            remark_on(axes, NO_VALUES)
            continue
        cycles, x = _cycles(one, period), coordinates(one.times())
        each = np.split(np.arange(len(x)), np.flatnonzero(np.diff(cycles.cycle)) + 1)
        width = float(np.clip(6 / math.sqrt(len(each)), 0.3, 1.2))
        for cells in each:
            colour: Any = scale.to_rgba(x[cells].mean())
            draw_line(axes, cycles.place[cells], one.y.values[cells], color=colour, linewidth=width)
        _name_places(axes, cycles.names, shift=0)
    bar = colour_bar(figure, scale, panels, fraction=0.025, pad=0.015)
    places, labels = time_ticks(chosen.calendar, float(low), float(high), 80)
    bar.set_ticks(places, labels=labels)
    return figure


def subseries(
    panel: Any,
    series: Any = None,
    *,
    period: float | None = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """Each season's own values over the cycles, such as all the Januaries, with their mean.

    Args:
        period: The steps in a cycle, up to 400; if None, the panel's shortest period.
    """
    selection = select(as_panel(panel)._series, series)
    period = _period(selection.series, period)
    if period > MOST_SEASONS:
        raise InputError(
            f"A period of {period:g} is past this chart's limit of {MOST_SEASONS}. "
            "Give a shorter one, or use the seasonal chart."
        )
    subject = f"{selection.series.value_name}, season by season"
    figure, panels = facets(selection, subject, title, size)
    entries: dict[str, Any] = {}
    for axes, one in zip(panels, selection.each(), strict=True):
        if not one.y.count()[0]:
            remark_on(axes, NO_VALUES)
            continue
        cycles = _cycles(one, period)
        seasons = np.floor(cycles.place)
        across = (cycles.cycle - cycles.cycle[0] + 0.5) / (np.ptp(cycles.cycle) + 1)
        for season in np.unique(seasons[~np.isnan(one.y.values)]):
            values, x = one.y.values[seasons == season], season + 0.08 + 0.84 * across
            entries["Each season, oldest value first"] = draw_line(
                axes, x[seasons == season], values, linewidth=0.8
            )
            ends, mean = season + np.array([0.08, 0.92]), [np.nanmean(values)] * 2
            entries["Its mean"] = draw_line(axes, ends, mean, colour=FORECAST, linewidth=1.6)
        _name_places(axes, cycles.names, shift=0.5)
    legend(figure, entries)
    return figure


def _period(series: SeriesSet, given: float | None) -> float:
    if given is not None:
        return check_number(given, "period", low=2)
    if not series.periods:
        raise InputError("These series have no season. Give the steps in a cycle as period=.")
    return series.periods[0]


def _cycles(one: SeriesSet, period: float) -> _Cycles:
    calendar, times = one.calendar, wall_clock(one.times())
    step = (calendar.step_length or 0) * (7 / 5 if calendar.unit in ("business", "trading") else 1)
    if calendar.unit != "month" and math.isclose(period * step, YEAR, rel_tol=0.04):
        # A year holds no whole number of weeks or days, so counting steps would drift.
        days = coordinates(times) - coordinates(times.dt.truncate("1y"))
        firsts = np.cumsum([0, *(monthrange(2001, month)[1] for month in range(1, 12))])
        months = dict(zip(firsts * DAY / step, _MONTHS, strict=True))
        return _Cycles(times.dt.year().to_numpy(), days * DAY / step, months)

    positions = one.positions()
    if calendar.unit == "instant":
        positions = wall_positions(calendar, positions)
    cycle, place = np.divmod(positions, period)
    seasons, cells = np.unique(np.floor(place), return_index=True)
    names = _season_names(calendar, period * step, times.gather(cells))
    if names is None:
        names = pl.Series(seasons + 1).cast(pl.Int64).cast(pl.String)
    is_new = names.ne_missing(names.shift()).to_numpy()
    named = dict(zip(seasons[is_new], names.filter(is_new), strict=True))
    return _Cycles(cycle.astype(np.int64), place, named)


def _season_names(calendar: Calendar, length: float, times: pl.Series) -> pl.Series | None:
    """Names for times within a cycle of that length, if it is one that people have names for."""
    if calendar.unit == "month" and math.isclose(length, YEAR) and calendar.size == 3:
        return "Q" + times.dt.quarter().cast(pl.String)
    for known, style in ((YEAR, "%b"), (7 * DAY, "%a"), (DAY, "%H:%M"), (HOUR, ":%M")):
        if math.isclose(length, known) and calendar.unit != "trading":
            return times.dt.strftime(style)
    return None


def _name_places(axes: Axes, names: dict[float, str], shift: float) -> None:
    """Label as many of the places as there is room for."""
    room = 0.95 * axes.bbox.width / axes.figure.dpi * _CHARACTERS_AN_INCH
    needed = math.ceil(len(names) * (max(map(len, names.values())) + 2) / room)
    stride = next((one for one in range(needed, 2 * needed) if len(names) % one == 0), needed)
    axes.set_xticks(np.array(list(names))[::stride] + shift, list(names.values())[::stride])
