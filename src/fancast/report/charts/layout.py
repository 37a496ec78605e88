"""Which series a chart shows, and the panels that hold them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fancast._arrays import Ints
from fancast._checks import check_choice, check_number
from fancast._errors import InputError
from fancast.data.series_set import SeriesSet
from fancast.report.palette import MUTED
from fancast.report.style import SMALL, heading, label, literal, new_figure, wrapped

USUAL_PANELS, MOST_PANELS = 12, 48

Size = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Selection:
    """Some of the series. `is_partial` says that the chart, not the user, left the rest out."""

    series: SeriesSet
    rows: Ints
    is_partial: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return self.series.take(self.rows).names()

    def each(self) -> list[SeriesSet]:
        return [self.series.take(np.array([row])) for row in self.rows]

    def title(self, subject: str, given: str | None) -> str:
        if given is not None:
            return str(given)
        if len(self) == 1 and self.series.keys.width:
            subject = f"{subject}: {self.names[0]}"
        if not self.is_partial:
            return subject
        first = "first" if len(self) == 1 else f"first {len(self)}"
        return f"{subject} (the {first} of {len(self.series):,} series)"


def select(
    series: SeriesSet,
    selection: Any,
    *,
    panels_each: int = 1,
    usual: int = USUAL_PANELS,
    most: int = MOST_PANELS,
) -> Selection:
    """`usual` is how many panels to fill if nothing is selected, and `most` the limit."""
    if selection is None:
        rows = np.arange(min(len(series), max(usual // panels_each, 1)))
    else:
        rows = series.rows_where(selection)
    if len(rows) * panels_each > most:
        models = f" by {panels_each} models" if panels_each > 1 else ""
        raise InputError(
            f"{len(rows):,} series{models} are past this chart's limit of {most}. "
            f"Select fewer{', or name one model in model=' if models else ''}."
        )
    return Selection(series, rows, selection is None and len(rows) < len(series))


def select_models(available: Sequence[str], wanted: str | Sequence[str] | None) -> list[str]:
    if wanted is None:
        return list(available)
    names = wanted if isinstance(wanted, list | tuple) and wanted else [wanted]
    return list(dict.fromkeys(check_choice(name, "model", available) for name in names))


def facets(
    selection: Selection,
    subject: str,
    title: str | None,
    size: Size | None,
    models: Sequence[str] = ("",),
) -> tuple[Figure, list[Axes]]:
    """A titled panel for each series, or for each series and model if there are several."""
    count = len(selection) * len(models)
    columns = 1 if count == 1 else 2 if count <= 8 else 3
    if 1 < len(models) <= 3:
        columns = len(models)
    usual = (8.0, 4.2) if count == 1 else (4.0 * columns + 1, 2.5 * math.ceil(count / columns) + 1)
    figure, panels = new_figure(count, columns=columns, size=check_size(size, usual))
    heading(figure, selection.title(subject, title))
    for axes, name in zip(panels, panel_names(selection, models), strict=True):
        label(axes, title=name)
    return figure, panels


def panel_names(selection: Selection, models: Sequence[str]) -> list[str]:
    """What tells the panels apart."""
    names = selection.names if len(selection) > 1 else [""]
    shown = models if len(models) > 1 else [""]
    return [" · ".join(filter(None, (name, model))) for name in names for model in shown]


def check_size(size: Size | None, usual: Size) -> Size:
    if size is None:
        return usual
    if not isinstance(size, tuple | list) or len(size) != 2:
        raise InputError(f"size must be a width and a height in inches, as (8, 4); not {size!r}.")
    width, height = (check_number(side, "A size in inches", low=1, high=100) for side in size)
    return width, height


def remark_on(axes: Axes, text: str) -> None:
    """Say in a panel why something is not in it."""
    if not axes.has_data():
        axes.set_axis_off()
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    style: dict[str, Any] = {"size": SMALL, "color": MUTED, "bbox": box, "in_layout": False}
    words = wrapped(text, 3.6, SMALL)
    literal(axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", **style))
