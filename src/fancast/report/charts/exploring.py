"""Charts for a first look at a panel: its values over time, and their autocorrelations."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fancast._arrays import Floats
from fancast._checks import check_whole
from fancast.data.panel import as_panel
from fancast.data.ragged import Ragged
from fancast.report.charts.layout import Size, facets, remark_on, select
from fancast.report.drawing import draw_line
from fancast.report.palette import FORECAST, GRID, MUTED
from fancast.report.style import label, legend, time_axis
from fancast.report.time_ticks import coordinates
from fancast.stats import autocorrelation

MOST_LAGS = 2000
NO_VALUES = "There are no values."


def time(
    panel: Any, series: Any = None, *, title: str | None = None, size: Size | None = None
) -> Figure:
    """The values over time, in a panel for each series."""
    selection = select(as_panel(panel)._series, series)
    figure, panels = facets(selection, selection.series.value_name, title, size)
    for axes, one in zip(panels, selection.each(), strict=True):
        if one.y.count()[0]:
            draw_line(axes, coordinates(one.times()), one.y.values, linewidth=pen(one.y.values))
            time_axis(axes, one.calendar)
        else:
            remark_on(axes, NO_VALUES)
    return figure


def acf(
    panel: Any,
    series: Any = None,
    *,
    lags: int | None = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """Each series' autocorrelations, with the band that would hold 95% of them for pure noise.

    Args:
        lags: Up to 2,000. If None, two seasons or 10 log10(n), whichever is more.
    """
    selection = select(as_panel(panel)._series, series)
    subject = f"Autocorrelation of {selection.series.value_name}"
    figure, panels = facets(selection, subject, title, size)
    entries: dict[str, Any] = {}
    for axes, one in zip(panels, selection.each(), strict=True):
        entries |= draw_acf(axes, one.y.values, one.periods, lags)
    legend(figure, entries)
    return figure


def draw_acf(
    axes: Axes, values: Floats, periods: tuple[float, ...], lags: int | None
) -> dict[str, Any]:
    y, season = Ragged.of([values]), round(periods[0]) if periods else 1
    count = int(y.count()[0])
    if lags is None:
        lags = min(max(2 * season, int(10 * np.log10(max(count, 1)))), MOST_LAGS)
    lags = min(check_whole(lags, "lags", high=MOST_LAGS), count - 1)
    correlations = autocorrelation.acf(y, lags)[0] if lags > 0 else np.zeros(0)
    if np.isnan(correlations).all():
        remark_on(axes, "There is no autocorrelation to show: the values do not vary.")
        return {}
    bound = 1.96 / np.sqrt(count)
    axes.axhspan(-bound, bound, facecolor=GRID, linewidth=0, zorder=0)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    width = float(np.clip(70 / lags, 0.5, 2.5))
    axes.vlines(np.arange(1, lags + 1), 0, correlations, color=FORECAST, linewidth=width)
    top = 1.15 * max(bound, np.abs(correlations).max())
    axes.set(
        xlim=(0, lags + 1),
        ylim=(min(-1.4 * bound, 1.15 * correlations.min()), max(top, 1.4 * bound)),
    )
    if 2 < season <= lags:
        stride = season // 2 if lags < 3 * season and season % 2 == 0 else season
        axes.set_xticks(np.arange(stride, lags + 1, stride * (lags // (8 * stride) + 1)))
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    label(axes, x="Lag")
    return {"95% range for pure noise": Patch(facecolor=GRID)}


def pen(values: Floats) -> float:
    """A line's width: thinner for more values, which would otherwise make a blot."""
    return float(np.clip(24 / np.sqrt(max(len(values), 1)), 0.3, 1.1))
