"""Charts of a population forecast, each sized for one column of a page."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps, ticker
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fancast._arrays import Floats
from fancast.data.calendars import Calendar
from fancast.engine.levels import DEFAULT_LEVELS
from fancast.population.curves.components import Component
from fancast.population.curves.fit import CurveFit
from fancast.population.tables.labels import ALL, FEMALE, MALE
from fancast.report.drawing import draw_fan, draw_line
from fancast.report.fans import bands_in
from fancast.report.numbers import tick_labels
from fancast.report.palette import COLOURS, FORECAST, INK, MUTED, band_strengths, tint
from fancast.report.style import COLUMN_SIZE, colour_bar, label, legend, new_figure, time_axis

SEX_COLOURS = {FEMALE: COLOURS[1], MALE: COLOURS[2], ALL: FORECAST}
_YEARS = Calendar("year")


def pyramid(by_age: pl.DataFrame, start: pl.DataFrame) -> Figure:
    """One year of `PopulationForecast.by_age`, against the outline of the starting year."""
    figure, (axes,) = new_figure(size=(5, 4.6))
    levels = sorted(DEFAULT_LEVELS, reverse=True)
    strengths = dict(zip(levels, band_strengths(len(levels)), strict=True))
    for sex, side in ((MALE, -1), (FEMALE, 1)):
        rows, colour = by_age.filter(sex=sex), SEX_COLOURS[sex]
        edges = np.arange(len(rows) + 1)
        steps: dict[str, Any] = {"edges": edges, "orientation": "horizontal"}
        for level, strength in strengths.items():
            low, high = (side * rows[f"{end}{level}"].to_numpy() for end in ("lo", "hi"))
            fill = tint(colour, strength)
            axes.stairs(high, baseline=low, fill=True, color=fill, linewidth=0, **steps)
        for table, ink, width in ((start.filter(sex=sex), INK, 0.7), (rows, colour, 1.3)):
            people = side * table["median"].to_numpy()
            axes.stairs(people, baseline=None, color=ink, linewidth=width, **steps)
        place, align = (0.02, "left") if side < 0 else (0.98, "right")
        axes.text(
            place,
            0.97,
            f"{sex.title()}s",
            color=colour,
            transform=axes.transAxes,
            ha=align,
            va="top",
        )
    reach = 1.04 * max(np.abs(axes.dataLim.intervalx).max(), 1)
    axes.set(xlim=(-reach, reach), ylim=(0, edges[-1]))
    axes.axvline(0, color=MUTED, linewidth=0.6)
    rounded = ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True).tick_values(-reach, reach)
    ticks = np.array([tick for tick in rounded if abs(tick) <= reach])
    axes.set_xticks(ticks, tick_labels(np.abs(ticks)))
    label(axes, title=f"1 January {by_age['year'][0]}", x="People of each age", y="Age")
    entries: dict[str, Any] = {"Median": Line2D([], [], color=MUTED, linewidth=1.3)}
    entries |= {f"{level}%": Patch(color=tint(MUTED, strengths[level])) for level in levels[::-1]}
    legend(figure, entries | {f"In {start['year'][0]}": Line2D([], [], color=INK, linewidth=0.7)})
    return figure


def fan(ahead: pl.DataFrame, past: pl.DataFrame | None, title: str) -> Figure:
    """One quantity's rows of `to_frame`, after its observed years. Each sex gets a colour."""
    figure, (axes,) = new_figure(size=COLUMN_SIZE)
    sexes, entries = ahead["sex"].unique(maintain_order=True), {}
    if past is None:
        axes.axhline(0, color=MUTED, linewidth=0.8)
    for sex in sexes:
        rows, colour = ahead.filter(sex=sex), SEX_COLOURS[sex]
        if past is not None:
            seen = past.filter(sex=sex)
            line = draw_line(axes, seen["year"], seen["value"], colour=INK)
            entries["Past"] = line
        drawn = draw_fan(
            axes,
            rows["year"],
            rows["median"],
            bands_in(rows, DEFAULT_LEVELS),
            colour=colour,
            name="Median" if len(sexes) == 1 else f"{sex.title()}s",
            translucent=len(sexes) > 1,
            bar_width=0.6 if len(rows) == 1 else None,
        )
        entries |= drawn if len(sexes) == 1 else dict(list(drawn.items())[:1])
    time_axis(axes, _YEARS)
    label(axes, title=title)
    legend(figure, entries)
    return figure


def rainbow(fit: CurveFit, group: int, ahead: Floats, title: str, *, log: bool = False) -> Figure:
    """A smooth curve for each year, from red to violet, and `ahead` dashed."""
    figure, (axes,) = new_figure(size=COLUMN_SIZE)
    data, surface = fit._data, fit._data.surface
    years = surface.clock.times().gather(surface.observed).to_numpy()
    scale = ScalarMappable(Normalize(years[0], years[-1]), colormaps["turbo_r"])
    for year, curve in zip(years, data.scale.inverse(data.curves[group]), strict=True):
        axes.plot(surface.x, curve, color=scale.to_rgba(year), linewidth=0.6)
    axes.plot(surface.x, ahead, color=INK, linewidth=1.3, linestyle="--")
    if log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(
            lambda rate, _: np.format_float_positional(rate, 12, trim="-")
        )
        axes.minorticks_off()
    colour_bar(figure, scale, axes, pad=0.02, ticks=ticker.MaxNLocator(5, integer=True))
    label(axes, title=title, x="Age")
    return figure


def component(fit: CurveFit, one: Component, horizon: int, seed: int, title: str) -> Figure:
    """A component's shape over age, beside its scores and their forecast."""
    figure, (left, right) = new_figure(2, columns=2, size=(5, 2.2))
    surface = fit._data.surface
    shared = bool((one.loading == one.loading[0]).all())
    for group, shape in enumerate(one.loading[:1] if shared else one.loading):
        if shape.any():
            colour = INK if shared or surface.groups is None else SEX_COLOURS[surface.groups[group]]
            draw_line(left, surface.x, shape, colour=colour)
    left.axhline(0, color=MUTED, linewidth=0.6)
    label(left, title=title, x="Age")

    ahead = one.fitted.forecast(one.future(horizon, seed, 2000))
    ends: dict[float, Any] = {
        level: tuple(ahead.quantile([0.5 - level / 200, 0.5 + level / 200])[0].T)
        for level in DEFAULT_LEVELS
    }
    draw_line(right, surface.clock.times(), one.fitted.history.y.values)
    draw_fan(right, surface.clock.times_ahead(horizon), ahead.quantile(0.5)[0], ends)
    time_axis(right, _YEARS)
    label(right, title="Its scores", x="Year")
    return figure
