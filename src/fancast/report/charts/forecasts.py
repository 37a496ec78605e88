"""Charts of a forecast: its fan, its random futures, and several models together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fancast._arrays import Floats
from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.horizons import count_steps
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, check_levels
from fancast.engine.new_data import series_like
from fancast.report.charts.layout import Selection, Size, facets, remark_on, select, select_models
from fancast.report.checks import check_forecast
from fancast.report.drawing import draw_fan, draw_line
from fancast.report.fans import Fan, read_fans
from fancast.report.meaning import Meaning, Past
from fancast.report.palette import ACTUAL, COLOURS, FORECAST, INK, MUTED
from fancast.report.style import legend, time_axis

MOST_PATHS = 1000

_BAR = 0.6
_MOST_DOTS = 40
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
# Black is the history's.
_MODEL_COLOURS = COLOURS[:-1]

Models = str | Sequence[str] | None


def fan(
    forecast: Forecast,
    series: Any = None,
    *,
    model: Models = None,
    levels: Numbers = DEFAULT_LEVELS,
    history: int | str | None = None,
    actual: Any = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """The history, the median forecast and its intervals, in a panel for each series and model.

    Running totals are drawn alone, and calendar totals beside those of past periods.

    Args:
        model: The name of a model, or a list of them; if None, all.
        levels: The intervals, in percent.
        history: How much of it to show: steps, words such as "5 years", or "all". If None,
            four horizons or four seasons, and at least 40 steps.
        actual: A panel or table of what then happened, to draw over the fan.
    """
    scene = _Scene.of(forecast, series, model, levels, history, actual)
    figure, panels = scene.panels(title, size)
    entries: dict[str, Any] = {}
    for axes, row, name in panels:
        entries |= scene.draw_past(axes, row)
        if (one := scene.fans[row].get(name)) is not None:
            width = scene.bar_width(one)
            entries |= draw_fan(axes, one.x, one.median, one.bands, bar_width=width)
        entries |= scene.finish(axes, row, one)
    legend(figure, entries)
    return figure


def paths(
    forecast: Forecast,
    series: Any = None,
    *,
    count: int = 20,
    seed: int | None = None,
    model: Models = None,
    history: int | str | None = None,
    actual: Any = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """The history and some random futures, the same ones that `Forecast.paths` gives.

    Args:
        count: Paths in each panel, up to 1,000.
        seed: If None, the forecast's own. The other arguments are those of `fan`.
    """
    count = check_whole(count, "count", high=MOST_PATHS)
    scene = _Scene.of(forecast, series, model, (), history, actual)
    futures = {
        (row, name): one
        for name, rows, block in scene.forecast._path_blocks(count, seed)
        for row, one in zip(rows.tolist(), block, strict=True)
    }
    figure, panels = scene.panels(title, size)
    entries: dict[str, Any] = {}
    for axes, row, name in panels:
        entries |= scene.draw_past(axes, row)
        if (one := scene.fans[row].get(name)) is not None:
            axes.plot(
                one.x,
                futures[row, name][one.steps],
                color=FORECAST,
                linewidth=0.8,
                alpha=min(1, 1.8 / count**0.5),
                marker="_" if len(one.steps) == 1 else "",
            )
            entries["Possible futures"] = Line2D([], [], color=FORECAST, linewidth=0.8)
        entries |= scene.finish(axes, row, one)
    legend(figure, entries)
    return figure


def compare(
    forecast: Forecast,
    series: Any = None,
    *,
    model: Models = None,
    levels: Numbers = 80,
    history: int | str | None = None,
    actual: Any = None,
    title: str | None = None,
    size: Size | None = None,
) -> Figure:
    """The medians and intervals of up to six models, in one panel for each series.

    The arguments are those of `fan`; `levels=[]` leaves the medians alone.
    """
    scene = _Scene.of(forecast, series, model, levels, history, actual, together=True)
    count = len(scene.models)
    if count > len(_MODEL_COLOURS):
        raise InputError(
            f"{count} models are past the {len(_MODEL_COLOURS)} that colours can tell apart. "
            "Name fewer in model=, or use fan, which gives each a panel."
        )
    figure, panels = facets(scene.selection, scene.meaning.quantity, title, size)
    entries: dict[str, Any] = {}
    for axes, (row, fans) in zip(panels, scene.fans.items(), strict=True):
        entries |= scene.draw_past(axes, row)
        for place, name in enumerate(scene.models):
            colour, dashes = _MODEL_COLOURS[place], _DASHES[place % len(_DASHES)]
            if (one := fans.get(name)) is None:
                continue
            x, width = one.x, scene.bar_width(one)
            if width is not None:
                width, dashes = width / count, "-"
                x = x + width * (place - (count - 1) / 2)
            style: dict[str, Any] = {"colour": colour, "bar_width": width, "dashes": dashes}
            entries[name] = draw_fan(axes, x, one.median, one.bands, translucent=True, **style)[
                "Median"
            ]
        if fans and (failed := [name for name in scene.models if name not in fans]):
            remark_on(axes, f"No forecast from {', '.join(failed)}.")
        entries |= scene.finish(axes, row, next(iter(fans.values()), None), colour=INK)
    if scene.levels:
        shown = " and ".join(f"{level:g}%" for level in scene.levels)
        entries[f"{shown} intervals"] = Patch(facecolor=MUTED, alpha=0.25)
    legend(figure, entries)
    return figure


@dataclass(frozen=True, eq=False)
class _Scene:
    """The checked arguments that these charts share, and what they all draw."""

    forecast: Forecast
    selection: Selection
    models: list[str]
    levels: list[float]
    fans: dict[int, dict[str, Fan]]
    meaning: Meaning
    pasts: dict[int, Past]
    actual: Floats | None

    @classmethod
    def of(
        cls,
        forecast: Forecast,
        series: Any,
        model: Models,
        levels: Numbers,
        history: int | str | None,
        actual: Any,
        *,
        together: bool = False,
    ) -> "_Scene":
        check_forecast(forecast)
        known, meaning = forecast._series, Meaning(forecast._timeline)
        models, checked = select_models(forecast.models, model), check_levels(levels)
        selection = select(known, series, panels_each=1 if together else len(models))
        pasts = meaning.pasts(selection.rows, _history_steps(history, meaning))
        outcomes = None
        if actual is not None:
            outcomes = forecast._timeline.actuals(series_like(known, actual))
            if np.isnan(outcomes).all():
                raise InputError(
                    "The actual values have no series and time in common with the forecast. "
                    "Give values for the times that it covers."
                )
        parts = tuple(part for part in forecast._parts if part.model in models)
        chosen = replace(forecast, _parts=parts)._only(selection.rows)
        fans = read_fans(chosen, selection.rows, checked)
        by_row = dict(zip(fans, pasts, strict=True))
        return cls(chosen, selection, models, checked, fans, meaning, by_row, outcomes)

    def panels(
        self, title: str | None, size: Size | None
    ) -> tuple[Figure, list[tuple[Axes, int, str]]]:
        """One for each series and model. A series' panels share their scale."""
        figure, panels = facets(self.selection, self.meaning.quantity, title, size, self.models)
        for place, axes in enumerate(panels):
            if behind := place % len(self.models):
                axes.sharey(panels[place - behind])
        cells = [(row, name) for row in self.fans for name in self.models]
        return figure, [(axes, *cell) for axes, cell in zip(panels, cells, strict=True)]

    def bar_width(self, fan: Fan) -> float | None:
        is_apart = self.meaning.has_bars or len(fan.steps) == 1
        return _BAR * self.meaning.step_width if is_apart else None

    def draw_past(self, axes: Axes, row: int) -> dict[str, Any]:
        past = self.pasts[row]
        if np.isnan(past.values).all():
            return {}
        dots: dict[str, Any] = {"marker": "o", "markersize": 4} if self.meaning.periods else {}
        draw_line(axes, past.x, past.values, **dots)
        return {"Observed": Line2D([], [], color=INK, linewidth=1.1, **dots)}

    def finish(self, axes: Axes, row: int, fan: Fan | None, colour: str = ACTUAL) -> dict[str, Any]:
        time_axis(axes, self.meaning.calendar, self.meaning.labels)
        if fan is None:
            remark_on(axes, "No forecast: the fit's summary says why.")
            return {}
        if np.ptp(axes.dataLim.intervalx) < 2 * self.meaning.step_width:
            reach = 0.9 * self.meaning.step_width
            axes.set_xlim(axes.dataLim.x0 - reach / 2, axes.dataLim.x1 + reach / 2)
        if self.actual is None or np.isnan(values := self.actual[row, fan.steps]).all():
            return {}
        style: dict[str, Any] = (
            {"marker": "o", "markersize": 3.5} if len(values) <= _MOST_DOTS else {}
        )
        width = 0 if self.meaning.has_bars else 0.9
        line = draw_line(axes, fan.x, values, colour=colour, linewidth=width, zorder=3, **style)
        return {"Actual": line}


def _history_steps(history: int | str | None, meaning: Meaning) -> int:
    if history is None:
        return meaning.usual_history
    if history == "all":
        return len(meaning.timeline.series.y.values)
    return 0 if history == 0 else count_steps(history, meaning.calendar, "history")
