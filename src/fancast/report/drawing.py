"""Lines and fans on given axes, from arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from fancast._arrays import Floats
from fancast.report.palette import FORECAST, INK, band_strengths, tint


def draw_line(axes: Axes, x: ArrayLike, y: ArrayLike, *, colour: str = INK, **style: Any) -> Line2D:
    """A line that breaks where a value is missing, with a dot for a value that stands alone."""
    values = _finite(y)
    known = np.pad(~np.isnan(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dots = {"marker": "o", "markersize": 3, "markevery": alone.tolist()} if alone.any() else {}
    if "marker" in style:
        dots = {}
    defaults = {"color": colour, "linewidth": 1.1, "markeredgewidth": 0, **dots}
    return axes.plot(np.asarray(x), values, **(defaults | style))[0]


def draw_fan(
    axes: Axes,
    x: ArrayLike,
    centre: ArrayLike,
    bands: Mapping[float, tuple[ArrayLike, ArrayLike]],
    *,
    colour: str = FORECAST,
    name: str = "Median",
    translucent: bool = False,
    bar_width: float | None = None,
    dashes: Any = "-",
) -> dict[str, Any]:
    """Draw a central line within its intervals, and give the entries for a legend.

    Args:
        bands: The lower and upper ends for each level in percent. An infinite end runs off
            the chart.
        name: What the central line is.
        translucent: Let other fans show through this one.
        bar_width: Draw each step as a bar this wide, as suits totals and a single step.
        dashes: The central line's style.
    """
    x, middle = np.asarray(x), _finite(centre)
    levels = sorted(bands, reverse=True)
    ends = np.array([bands[level] for level in levels], dtype=np.float64).reshape(-1, 2, len(x))
    known = np.append(ends[np.isfinite(ends)], middle[~np.isnan(middle)])
    endless = bool(np.isinf(ends).any()) and len(known) > 0
    if endless:
        reach = 100 * (np.ptp(known) + np.abs(known).max())
        ends = np.clip(ends, known.min() - reach, known.max() + reach)
    limits = axes.dataLim.frozen()

    entries: dict[str, Any] = {}
    for level, (low, high), strength in zip(levels, ends, band_strengths(len(levels)), strict=True):
        fill: dict[str, Any] = {"facecolor": tint(colour, strength), "linewidth": 0}
        if translucent:
            fill |= {"facecolor": colour, "alpha": 0.16}
        if bar_width is None:
            axes.fill_between(x, low, high, **fill)
        else:
            for bar in axes.bar(x, high - low, bar_width, low, **fill):
                bar.sticky_edges.y.clear()
        entries = {f"{level:g}% interval": Patch(**fill)} | entries
    if endless:
        axes.dataLim.intervaly = min(limits.y0, known.min()), max(limits.y1, known.max())

    if bar_width is None:
        draw_line(axes, x, middle, colour=colour, linewidth=1.6, linestyle=dashes)
    else:
        axes.hlines(middle, x - bar_width / 2, x + bar_width / 2, color=colour, linewidth=1.8)
    return {name: Line2D([], [], color=colour, linewidth=1.6, linestyle=dashes)} | entries


def _finite(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)
