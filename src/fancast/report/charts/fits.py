"""Charts of a fit: its components and its residuals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fancast._arrays import Floats
from fancast.data.series_set import SeriesSet
from fancast.engine.fit import Fit
from fancast.engine.fit_tables import residual_checks, unfolded
from fancast.models.contract import Fitted
from fancast.report.charts.exploring import draw_acf, pen
from fancast.report.charts.layout import (
    Selection,
    Size,
    check_size,
    panel_names,
    remark_on,
    select,
    select_models,
)
from fancast.report.checks import check_fit
from fancast.report.drawing import draw_line
from fancast.report.palette import FORECAST, INK, MUTED, tint
from fancast.report.style import (
    PlainNumbers,
    blank_figure,
    heading,
    label,
    legend,
    style_axes,
    time_axis,
)
from fancast.report.time_ticks import coordinates

MOST_FITS = 6


@dataclass(frozen=True, eq=False)
class _OneFit:
    """One model's fit of one series. `caption` names it, and says why if it failed."""

    series: SeriesSet
    fitted: Fitted | None
    caption: str

    def parts(self) -> dict[str, Floats]:
        found = {} if self.fitted is None else self.fitted.components()
        return {
            name.replace("_", " "): unfolded(self.series, cells)
            for name, cells in found.items()
            if not np.isnan(cells).all()
        }


def components(
    fit: Fit,
    series: Any = None,
    *,
    model: str | Sequence[str] | None = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """The values above their parts, in a column for each series and model.

    A model that has no parts is shown with its one-step forecasts.

    Args:
        model: The name of a model, or a list of them; if None, all.
    """
    selection, fits = _select(fit, series, model)
    parts = [one.parts() for one in fits]
    rows = 1 + max(map(len, parts))
    figure = blank_figure(check_size(size, (4 + 4.0 * len(fits), max(1.45 * rows + 1, 4))))
    heading(figure, selection.title(f"Components of {fit._series.value_name}", title))
    grid = figure.add_gridspec(rows, len(fits))
    entries: dict[str, Any] = {}
    for column, (one, mine) in enumerate(zip(fits, parts, strict=True)):
        x, values = coordinates(one.series.times()), one.series.y.values
        top = style_axes(figure.add_subplot(grid[: 1 if mine else 2, column]))
        draw_line(top, x, values, linewidth=pen(values))
        time_axis(top, one.series.calendar)
        label(top, title=one.caption, y=one.series.value_name)
        if one.fitted is not None and not mine:
            one_step = unfolded(one.series, one.fitted.residuals().fitted)
            line = draw_line(top, x, one_step, colour=FORECAST, linewidth=pen(values))
            entries["One-step forecasts of a model that has no components"] = line
        above = top
        for row, (name, cells) in enumerate(mine.items(), start=1):
            above.tick_params(labelbottom=False)
            above = style_axes(figure.add_subplot(grid[row, column], sharex=top))
            draw_line(above, x, cells, colour=FORECAST, linewidth=pen(values))
            label(above, y=name)
    figure.align_ylabels()
    legend(figure, entries)
    return figure


def residuals(
    fit: Fit,
    series: Any = None,
    *,
    model: str | Sequence[str] | None = None,
    lags: int | None = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """The innovations over time, their autocorrelations and their histogram.

    Args:
        model: The name of a model, or a list of them; if None, all.
        lags: As for `acf`.
    """
    selection, fits = _select(fit, series, model)
    figure = blank_figure(check_size(size, (8, 4.4 * len(fits) + 0.8)))
    heading(figure, selection.title(f"Residuals of {fit._series.value_name}", title))
    grid = figure.add_gridspec(2 * len(fits), 2)
    entries: dict[str, Any] = {}
    for place, one in enumerate(fits):
        top = style_axes(figure.add_subplot(grid[2 * place, :]))
        label(top, title=one.caption, y="Innovation")
        errors = np.zeros(0) if one.fitted is None else one.fitted.residuals().innovations
        if one.fitted is None or not np.isfinite(errors).any():
            remark_on(top, "There are no residuals.")
            continue
        top.axhline(0, color=MUTED, linewidth=0.6)
        x = coordinates(one.series.times())
        draw_line(top, x, unfolded(one.series, errors), linewidth=pen(errors))
        time_axis(top, one.series.calendar)

        left, right = (style_axes(figure.add_subplot(grid[2 * place + 1, side])) for side in (0, 1))
        entries |= draw_acf(left, errors, one.series.periods, lags)
        label(left, title=_ljung_box(one.fitted), y="Autocorrelation")
        entries |= _draw_histogram(right, errors[np.isfinite(errors)])
    legend(figure, entries)
    return figure


def _select(
    fit: Fit, series: Any, model: str | Sequence[str] | None
) -> tuple[Selection, list[_OneFit]]:
    check_fit(fit)
    models = select_models(fit.models, model)
    selection = select(fit._series, series, panels_each=len(models), usual=1, most=MOST_FITS)
    taken = [fit._take(np.array([row]), name) for row in selection.rows for name in models]
    fits = []
    for one, name in zip(taken, panel_names(selection, models), strict=True):
        (chunked,) = one._fits
        fitted = next((fitted for _, fitted in chunked.fits()), None)
        form = f"Failed. {chunked.reasons()[0]}" if fitted is None else fitted.describe().form[0]
        fits.append(_OneFit(one._series, fitted, f"{name}: {form}" if name else form))
    return selection, fits


def _ljung_box(fitted: Fitted) -> str:
    checks = residual_checks(fitted)
    if np.isnan(p := checks["ljung_box_p"][0]):
        return ""
    chance = "< 0.001" if p < 0.001 else f"= {p:.2g}"
    return f"Ljung-Box p {chance} at lag {checks['lags'][0]}"


def _draw_histogram(axes: Axes, errors: Floats) -> dict[str, Any]:
    spread = errors.std()
    varies = spread > 1e-9 * np.abs(errors).max()
    reach = np.abs(errors).max() or 1.0
    bins = int(np.clip(2 * len(errors) ** (1 / 3), 5, 60))
    _, edges, _ = axes.hist(
        errors,
        bins,
        range=None if varies else (-1.25 * reach, 1.25 * reach),
        color=tint(FORECAST, 0.55),
        edgecolor="white",
        linewidth=0.5,
    )
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PlainNumbers())
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    label(axes, x="Innovation", y="Count")
    if not varies:
        return {}
    x = np.linspace(edges[0], edges[-1], 200)
    density = np.exp(-0.5 * ((x - errors.mean()) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
    counts = density * len(errors) * (edges[1] - edges[0])
    return {"Normal curve": draw_line(axes, x, counts, colour=INK)}
