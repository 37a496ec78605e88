"""Fan charts that are the spreadsheet's own, and so can be restyled and pasted elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._text import printable
from fancast.io.workbook_sheets import SHEET_COLUMNS, fill_sheet, write_text
from fancast.report.fans import Fan, read_fans
from fancast.report.meaning import Meaning, Past
from fancast.report.numbers import decimals_for, round_stride
from fancast.report.outputs import Results
from fancast.report.palette import FORECAST, GRID, INK, MUTED, band_colours
from fancast.report.series_view import shortened

MOST_CHARTS = 50
# Of the history, and of the forecast.
MOST_STEPS = 2000

_DATA = "Chart data"
_WIDTH, _HEIGHT, _ROWS_EACH, _COLUMNS_EACH = 632, 332, 17, 10
_FONT = {"size": 9, "color": MUTED}
_LABELS = 6


def add_charts(book: Any, results: Results) -> None:
    """A sheet of charts, two abreast, and one with the numbers behind them."""
    meaning, forecast = results.meaning, results.forecast
    order = results.largest_first()
    available = order[results.has_forecast[order]]
    most = min(MOST_CHARTS, SHEET_COLUMNS // (4 + 2 * len(results.levels)))
    rows = np.sort(available[:most])
    fans = {
        row: next(own[name] for name in forecast.models if name in own)
        for row, own in read_fans(forecast, rows, results.levels).items()
        if own
    }
    if not fans:
        return
    sheet, data = book.add_worksheet("Charts"), book.add_worksheet(_DATA)
    note = f"{printable(shortened(meaning.quantity))}."
    if len(rows) < len(available):
        note += f" These are the {len(rows)} largest of {len(results.series):,} series."
    if forecast.horizon > MOST_STEPS:
        note += f" The charts show the first {MOST_STEPS:,} of {forecast.horizon:,} steps."
    write_text(sheet, 0, 0, note, book.add_format({"bold": True, "quote_prefix": True}))
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    sheet.set_h_pagebreaks([1 + _ROWS_EACH * row for row in range(5, (len(fans) + 1) // 2, 5)])

    columns: list[pl.Series] = []
    pasts = meaning.pasts(np.array(list(fans)), min(meaning.usual_history, MOST_STEPS))
    for place, (row, fan) in enumerate(fans.items()):
        title = printable(shortened(results.series.name(row), 100))
        if len(forecast.models) > 1:
            title += f" · {printable(shortened(fan.model, 100))}"
        plot = _Plot.of(title, meaning, pasts[place], fan, len(columns))
        columns += plot.columns
        down, across = divmod(place, 2)
        where = 1 + down * _ROWS_EACH, across * _COLUMNS_EACH
        sheet.insert_chart(*where, plot.chart(book), {"x_offset": 4, "description": title})
    longest = max(map(len, columns))
    fill_sheet(book, data, [one.extend_constant(None, longest - len(one)) for one in columns], {})
    data.freeze_panes(1, 0)


@dataclass(frozen=True, eq=False)
class _Plot:
    """One chart's columns: the times under the title, the past, the median, then the bands'.

    A fan is a stack of areas, of which the lowest is invisible. Steps that stand apart have
    thick error bars instead, since stacked columns would part the negative from the positive.
    """

    columns: list[pl.Series]
    first: int
    levels: Sequence[float]
    is_apart: bool
    limits: tuple[float, float, float]

    @classmethod
    def of(cls, title: str, meaning: Meaning, past: Past, fan: Fan, first: int) -> "_Plot":
        median = fan.median[:MOST_STEPS]
        ends = np.array(list(fan.bands.values())).reshape(-1, 2, len(fan.steps))[..., :MOST_STEPS]
        limits = _limits(np.concatenate([past.values, median, ends.ravel()]))
        ends = np.clip(ends, *limits[:2])
        before, after = np.full(len(past.values), np.nan), np.full(len(median), np.nan)
        numbers = {"Observed": np.append(past.values, after), "Median": np.append(before, median)}
        is_apart = meaning.has_bars or len(median) == 1
        if is_apart:
            for level, (low, high) in zip(fan.levels, ends, strict=True):
                numbers[f"{level:g}% below"] = np.append(before, median - low)
                numbers[f"{level:g}% above"] = np.append(before, high - median)
        elif len(ends):
            edges = [*ends[::-1, 0], *ends[:, 1]]
            # A blank in an area counts as 0, so the fan is closed onto the last value instead.
            hinge = past.values[-1] if np.isfinite(past.values[-1:]).any() else median[0]
            numbers["Base"] = np.append(np.full(len(before), hinge), edges[0])
            for place, (level, pair) in enumerate(
                zip(_layers(fan.levels), pairwise(edges), strict=True)
            ):
                name = f"{level:g}% interval" + (" (upper part)" if place >= len(ends) else "")
                numbers[name] = np.append(np.zeros(len(before)), pair[1] - pair[0])
        times = pl.Series(title, [*past.times.labels, *fan.times.labels[:MOST_STEPS]])
        columns = [
            pl.Series(name, np.where(np.isfinite(cells), cells, np.nan), nan_to_null=True)
            for name, cells in numbers.items()
        ]
        return cls([times, *columns], first, fan.levels, is_apart, limits)

    def chart(self, book: Any) -> Any:
        lines = book.add_chart({"type": "line"})
        chart = self._areas(book) if self.levels and not self.is_apart else lines
        self._add_lines(lines)
        if chart is not lines:
            chart.combine(lines)
        # As a reference to a cell, the title cannot be taken for a formula.
        title = {"name": [_DATA, 0, self.first], "data": [self.columns[0].name]}
        chart.set_title(title | {"name_font": {"size": 11, "color": INK}})
        stride = max(1, len(self.columns[0]) // _LABELS)
        chart.set_x_axis(
            {
                "num_font": _FONT,
                "text_axis": True,
                "interval_unit": stride,
                "major_tick_mark": "none",
                "label_position": "low",
                "line": {"color": MUTED},
            }
        )
        low, high, unit = self.limits
        chart.set_y_axis(
            {
                "min": low,
                "max": high,
                "major_unit": unit,
                "crossing": "min",
                "num_font": _FONT,
                "num_format": _axis_format(unit),
                "line": {"none": True},
                "major_gridlines": {"visible": True, "line": {"color": GRID}},
            }
        )
        count = len(self.levels)
        hidden = [] if chart is lines else [0, *range(count + 1, 2 * count)]
        chart.set_legend({"position": "bottom", "font": _FONT, "delete_series": hidden})
        chart.set_chartarea({"border": {"color": GRID}})
        chart.set_size({"width": _WIDTH, "height": _HEIGHT})
        return chart

    def _areas(self, book: Any) -> Any:
        areas = book.add_chart({"type": "area", "subtype": "stacked"})
        colours = dict(zip(self.levels, band_colours(len(self.levels)), strict=True))
        fills = [{"none": True}, *({"color": colours[level]} for level in _layers(self.levels))]
        for column, fill in enumerate(fills, start=3):
            areas.add_series(self._series(column) | {"fill": fill, "border": {"none": True}})
        return areas

    def _add_lines(self, lines: Any) -> None:
        if self.is_apart:
            bands = list(enumerate(zip(self.levels, band_colours(len(self.levels)), strict=True)))
            for place, (level, colour) in reversed(bands):
                bars = {
                    "type": "custom",
                    "minus_values": self._cells(3 + 2 * place),
                    "plus_values": self._cells(4 + 2 * place),
                    "end_style": 0,
                    "line": {"color": colour, "width": 9},
                }
                key = {
                    "type": "square",
                    "size": 7,
                    "fill": {"color": colour},
                    "border": {"none": True},
                }
                look = {"name": f"{level:g}% interval", "line": {"none": True}, "marker": key}
                lines.add_series(self._series(2) | look | {"y_error_bars": bars})
        for column, colour, width in ((1, INK, 1.25), (2, FORECAST, 2)):
            if self.columns[column].count():
                style: dict[str, Any] = {"line": {"color": colour, "width": width}}
                if self.is_apart and column == 2:
                    dot = {
                        "type": "circle",
                        "size": 7,
                        "fill": {"color": colour},
                        "border": {"none": True},
                    }
                    style = {"line": {"none": True}, "marker": dot}
                lines.add_series(self._series(column) | style)

    def _series(self, column: int) -> dict[str, Any]:
        name = [_DATA, 0, self.first + column]
        return {"name": name, "categories": self._cells(0), "values": self._cells(column)}

    def _cells(self, column: int) -> str:
        from xlsxwriter.utility import xl_range_abs

        place = self.first + column
        return f"='{_DATA}'!{xl_range_abs(1, place, len(self.columns[0]), place)}"


def _layers(levels: Sequence[float]) -> list[float]:
    """The interval that each area of the stack is part of, from the lowest up."""
    return [*levels[::-1], *levels[1:]]


def _limits(values: Floats) -> tuple[float, float, float]:
    """Round ends for the value axis and the distance between its ticks."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        low, high = low - (0.05 * abs(low) or 1), high + (0.05 * abs(high) or 1)
    unit = round_stride(low, high)
    return float(np.floor(low / unit) * unit), float(np.ceil(high / unit) * unit), unit


def _axis_format(unit: float) -> str:
    if not 1e-6 <= unit < 1e14:
        return "0.00E+00"
    return f"#,##0.{'0' * decimals_for(unit, digits=1)}".rstrip(".")
