"""The calibration chart: do the intervals hold what they claim to?"""

from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fancast._errors import InputError
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import check_levels
from fancast.engine.new_data import series_like
from fancast.evaluate.accuracy import all_cases
from fancast.evaluate.backtest import Backtest
from fancast.evaluate.cases import Scoring
from fancast.report.charts.layout import Size, check_size
from fancast.report.checks import check_kind
from fancast.report.palette import COLOURS, MUTED
from fancast.report.style import SMALL, heading, label, legend, new_figure

_NOMINAL = np.array([10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99])
_MARKERS = "osD^vPX<>"
_MOST_MARKED_STEPS = 30


def calibration(
    forecast: Backtest | Forecast,
    actual: Any = None,
    *,
    series: Any = None,
    level: float = 80,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """Nominal against observed coverage, and one interval's coverage at each step ahead.

    All the selected series are pooled. An outcome that lies on an interval's end, as counts
    do, is inside it by a random draw, so that a correct forecast of counts is on the diagonal.

    Args:
        forecast: A backtest, or a forecast.
        actual: A panel or table with the outcomes. A backtest has its own.
        series: If None, all of them.
        level: The interval, in percent, to follow over the steps.
    """
    (level,) = check_levels([level])
    scored = _cases(forecast, actual, series)
    figure, (overall, by_step) = new_figure(2, columns=2, size=check_size(size, (9, 4.4)))
    heading(figure, "How often the intervals held" if title is None else str(title))

    ideal: dict[str, Any] = {"color": MUTED, "linewidth": 0.8, "linestyle": "--"}
    overall.plot([0, 100], [0, 100], **ideal)
    by_step.axhline(level, **ideal)
    entries: dict[str, Any] = {}
    for place, ((model,), mine) in enumerate(scored.group_by("model", maintain_order=True)):
        style: dict[str, Any] = {
            "color": COLOURS[place % len(COLOURS)],
            "marker": _MARKERS[place % len(_MARKERS)],
            "markersize": 4,
            "linewidth": 1.2,
            "clip_on": False,
        }
        covered = [100 * (mine["needed"] <= nominal).sum() / len(mine) for nominal in _NOMINAL]
        (entries[f"{model} ({len(mine):,} forecasts)"],) = overall.plot(_NOMINAL, covered, **style)
        steps = mine.group_by("step").agg(100 * (pl.col("needed") <= level).mean()).sort("step")
        if len(steps) > _MOST_MARKED_STEPS:
            style["marker"] = ""
        by_step.plot(*steps.to_numpy().T, **style)

    for axes in (overall, by_step):
        axes.set_ylim(0, 100)
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(decimals=0))
    overall.set_xlim(0, 100)
    overall.xaxis.set_major_formatter(ticker.PercentFormatter(decimals=0))
    overall.text(3, 93, "Too wide", size=SMALL, color=MUTED)
    overall.text(97, 4, "Too narrow", size=SMALL, color=MUTED, ha="right")
    by_step.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
    label(overall, title="All intervals", x="Nominal coverage", y="Observed coverage")
    label(by_step, title=f"The {level:g}% interval", x="Steps ahead")
    legend(figure, entries | {"Ideal": Line2D([], [], **ideal)})
    return figure


def _cases(forecast: Backtest | Forecast, actual: Any, series: Any) -> pl.DataFrame:
    """Each case's model and step, and the level `needed` for an interval to hold its outcome."""
    if isinstance(forecast, Backtest):
        forecasts, actual = forecast.forecasts, forecast._actual if actual is None else actual
    else:
        check_kind(forecast, Forecast, "a backtest, or a forecast and what happened")
        forecasts = (forecast,)
    if actual is None:
        raise InputError("Give the outcomes, as in calibration(forecast, test), or a backtest.")
    known = forecasts[0]._series
    if series is not None:
        rows = known.rows_where(series)
        forecasts = tuple(one._only(rows) for one in forecasts)
    scored = all_cases(forecasts, series_like(known, actual), Scoring([], [])).drop_nulls("pit")
    order = pl.col("model").cast(pl.Enum(forecasts[0].models))
    return scored.sort(order).select("model", "step", needed=200 * (pl.col("pit") - 0.5).abs())
