"""Figures and axes in fancast's style, made without pyplot and without changing any setting."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from fancast._text import printable
from fancast.data.calendars import Calendar
from fancast.report.numbers import tick_labels
from fancast.report.palette import GRID, INK, MUTED
from fancast.report.time_ticks import Labeller, Ticks, time_ticks

SMALL, NORMAL, LARGE = 8.5, 9.5, 11.5
# In inches, for a figure that fills one column of a page.
COLUMN_SIZE = (5, 3.2)
# An average character's width, as a share of the font size.
_CHARACTER = 0.62
# For the scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Arial Unicode MS"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
)


class Chart(Figure):
    """A figure that shows in a notebook even though pyplot knows nothing of it."""

    def show(self, warn: bool = True) -> None:
        """Open it in a window, as `pyplot.show` does."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            adopt: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=adopt)
        pyplot.show()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=192)
        return image.getvalue(), {"width": round(96 * self.get_figwidth())}


def blank_figure(size: tuple[float, float]) -> Figure:
    """`size` is the width and height in inches."""
    layout = ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.08)
    return Chart(figsize=size, dpi=150, layout=layout, facecolor="white")


def new_figure(
    panels: int = 1,
    *,
    columns: int = 1,
    size: tuple[float, float] = (8, 4),
) -> tuple[Figure, list[Axes]]:
    """A figure of `size` inches with a grid of styled axes, listed row by row."""
    figure = blank_figure(size)
    grid = figure.add_gridspec(math.ceil(panels / columns), columns)
    return figure, [style_axes(figure.add_subplot(grid[place])) for place in range(panels)]


def style_axes(axes: Axes) -> Axes:
    axes.set_facecolor("white")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set(color=MUTED, linewidth=0.6, visible=True)
    axes.tick_params(colors=MUTED, labelsize=SMALL, width=0.6, length=3)
    axes.tick_params(axis="y", length=0)
    axes.grid(False)
    axes.grid(axis="y", color=GRID, linewidth=0.7, linestyle="-")
    axes.set_axisbelow(True)
    axes.margins(x=0.015)
    axes.yaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
    axes.yaxis.set_major_formatter(PlainNumbers())
    return axes


def label(axes: Axes, *, title: str = "", x: str = "", y: str = "") -> None:
    """Name a panel and its axes. The text is the user's: it is wrapped, and never read as math."""
    spec, figure = axes.get_subplotspec(), axes.get_figure(root=True)
    assert spec is not None and figure is not None
    rows, columns = spec.get_gridspec().get_geometry()
    width = figure.get_figwidth() * len(spec.colspan) / columns - 0.6
    height = figure.get_figheight() * len(spec.rowspan) / rows - 0.3
    if title:
        text = wrapped(title, width, NORMAL)
        literal(axes.set_title(text, loc="left", y=1, fontsize=NORMAL, color=INK))
    if x:
        literal(axes.set_xlabel(wrapped(x, width, SMALL), fontsize=SMALL, color=MUTED))
    if y:
        literal(axes.set_ylabel(wrapped(y, height, SMALL), fontsize=SMALL, color=MUTED))


def heading(figure: Figure, title: str) -> None:
    """The title of the whole figure, if there is one."""
    if title:
        text = wrapped(title, figure.get_figwidth() / 1.1, LARGE)
        place = 0.08 / figure.get_figwidth()
        literal(figure.suptitle(text, x=place, ha="left", size=LARGE, weight="bold", color=INK))


def legend(figure: Figure, entries: Mapping[str, Any]) -> None:
    """A legend beneath the panels, where it hides nothing. `entries` maps labels to artists."""
    if not entries:
        return
    width = figure.get_figwidth()
    labels = [wrapped(name, width - 1, SMALL) for name in entries]
    needs = [min(len(name), _characters(width, SMALL)) + 6 for name in labels]
    room = _characters(width, SMALL)
    box = figure.legend(
        list(entries.values()),
        labels,
        loc="outside lower center",
        ncols=len(labels) if sum(needs) <= room else max(1, room // max(needs)),
        frameon=False,
        fontsize=SMALL,
        labelcolor=INK,
        handlelength=1.6,
        columnspacing=1.4,
    )
    for text in box.get_texts():
        literal(text)


def colour_bar(figure: Figure, scale: Any, beside: Axes | list[Axes], **options: Any) -> Colorbar:
    bar = figure.colorbar(scale, ax=beside, aspect=30, **options)
    bar.ax.tick_params(colors=MUTED, labelsize=SMALL, length=0)
    bar.ax.set_frame_on(False)
    return bar


def literal(text: Text) -> Text:
    """Show `$` and the like as they are."""
    text.set(parse_math=False, usetex=False)
    if not text.get_text().isascii():
        text.set_fontfamily([*rcParams["font.family"], *_installed_fallbacks()])
    return text


def wrapped(text: str, inches: float, size: float) -> str:
    """Printable, in at most three lines of that width."""
    lines = textwrap.wrap(printable(text), max(_characters(inches, size), 8))
    return "\n".join(lines if len(lines) <= 3 else [*lines[:2], f"{lines[2][:-1]}…"])


def time_axis(axes: Axes, calendar: Calendar, labeller: Labeller | None = None) -> None:
    """Label the x axis, which holds `time_ticks.coordinates`, as people write these times."""
    if calendar.time_type != "int":
        axes.xaxis_date()
    locator = _TimeLocator(axes, calendar, labeller)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(locator.label))


class PlainNumbers(ticker.Formatter):
    """12,500 and 1.5M, never an offset or a multiplier in the corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.6g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return tick_labels(values)


class _TimeLocator(ticker.Locator):
    def __init__(self, axes: Axes, calendar: Calendar, labeller: Labeller | None) -> None:
        self._axes, self._calendar, self._labeller = axes, calendar, labeller

    def __call__(self) -> Sequence[float]:
        return self._ticks()[0]

    def label(self, x: float, _: int | None) -> str:
        return dict(zip(*self._ticks(), strict=True)).get(x, "")

    def _ticks(self) -> Ticks:
        low, high = sorted(self._axes.get_xlim())
        inches = self._axes.bbox.width / self._axes.figure.dpi
        room = _characters(inches, SMALL)
        return time_ticks(self._calendar, float(low), float(high), room, self._labeller)


def _characters(inches: float, size: float) -> int:
    return int(72 * inches / (_CHARACTER * size))


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FALLBACK_FONTS if name in installed]
