"""A fan chart as a few hundred bytes of SVG, for pages that hold a thousand.

The curves stretch to fill whatever box the page gives them, and the labels keep their size.
"""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup, escape

from fancast._arrays import Floats, Ints
from fancast.report.fans import Fan
from fancast.report.meaning import Meaning, Past
from fancast.report.numbers import round_stride, tick_labels
from fancast.report.palette import COLOURS, band_colours
from fancast.report.time_ticks import time_ticks

WIDTH, HEIGHT = 1000, 400
# The characters that fit along the time axis on a phone.
_ROOM = 44
_BAR = 0.3


def model_colour(place: int) -> str:
    """For the medians of the models after the first."""
    return COLOURS[1 + (place - 1) % (len(COLOURS) - 2)]


def svg_fan(
    name: str, meaning: Meaning, past: Past, fans: Sequence[Fan | None], points: int
) -> Markup:
    """The first fan there is, with the others' medians. Its curves get the id `name`.

    Args:
        fans: One for each model, or None where it failed.
        points: About the most that any one curve may have.
    """
    present = [(place, fan) for place, fan in enumerate(fans) if fan is not None]
    main = present[0][1] if present else None
    bands = [] if main is None else list(main.bands.values())
    medians = [fan.median for _, fan in present]
    values = np.concatenate([past.values, *medians, *(end for band in bands for end in band)])
    if not np.isfinite(values).any():
        return Markup()
    x = np.concatenate([past.x, *(fan.x for _, fan in present)])
    is_apart = main is not None and (meaning.has_bars or len(main.steps) == 1)
    margin = meaning.step_width * (0.5 if is_apart or len(x) == 1 else 0)
    canvas = _Canvas(x.min() - margin, x.max() + margin, values[np.isfinite(values)])

    curves = [f'<path class="past" d="{canvas.line(past.x, past.values, points)}"/>']
    known = np.pad(np.isfinite(past.values), 1)
    alone = np.flatnonzero(known[1:-1] & (bool(meaning.periods) | ~(known[:-2] | known[2:])))
    if 0 < len(alone) <= points:
        dots = canvas.marks(past.x[alone], past.values[alone], 0)
        curves.append(f'<path class="past alone" d="{dots}"/>')
    reach = _BAR * meaning.step_width if is_apart else 0
    if main is not None:
        for (low, high), colour in reversed(
            list(zip(bands, band_colours(len(bands)), strict=True))
        ):
            curves.append(
                f'<path fill="{colour}" d="{canvas.band(main.x, low, high, reach, points)}"/>'
            )
    for place, fan in reversed(present):
        style = 'class="median"' if fan is main else f'class="other" stroke="{model_colour(place)}"'
        path = (
            canvas.marks(fan.x, fan.median, reach)
            if reach
            else canvas.line(fan.x, fan.median, points)
        )
        curves.append(f'<path {style} d="{path}"/>')
    return Markup(
        f'<svg class="fan" role="img" aria-label="Fan chart">{canvas.axes(meaning)}'
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none">'
        f'<g id="{name}">{"".join(curves)}</g></svg></svg>'
    )


class _Canvas:
    def __init__(self, first: float, last: float, values: Floats) -> None:
        low, high = float(values.min()), float(values.max())
        size = max(abs(low), abs(high))
        pad = 0.05 * (high - low) if high - low > 1e-9 * size else 0.05 * size or 1.0
        self._first, self._last = float(first), float(last)
        self._low, self._high = low - pad, high + pad

    def axes(self, meaning: Meaning) -> str:
        parts, ticks = [], _round_values(self._low, self._high)
        for value, text in zip(ticks, tick_labels(ticks), strict=True):
            y = f"{100 * (self._high - value) / (self._high - self._low):.1f}%"
            parts.append(f'<line x2="100%" y1="{y}" y2="{y}"/><text x="-6" y="{y}">{text}</text>')
        parts.append("<g>")
        times = time_ticks(meaning.calendar, self._first, self._last, _ROOM, meaning.labels)
        for place, text in zip(*times, strict=True):
            x = f"{100 * (place - self._first) / (self._last - self._first):.1f}%"
            parts.append(f'<rect x="{x}" y="100%" width="1" height="4"/>')
            for line, words in enumerate(text.split("\n")):
                parts.append(f'<text x="{x}" y="100%" dy="{13 + 13 * line}">{escape(words)}</text>')
        return f"{''.join(parts)}</g>"

    def line(self, x: Floats, y: Floats, points: int) -> str:
        """Broken at gaps. A value that stands alone is a dot, thanks to round caps."""
        known = np.flatnonzero(np.isfinite(y))
        kept = known[_extremes(y[known], points)]
        gaps_before = np.cumsum(~np.isfinite(y))[kept]
        runs = np.split(kept, np.flatnonzero(np.diff(gaps_before)) + 1)
        return "".join(self._through(x[run], y[run]) for run in runs if len(run))

    def marks(self, x: Floats, y: Floats, reach: float) -> str:
        return "".join(
            self._through(np.array([at - reach, at + reach]), np.array([value, value]))
            for at, value in zip(x, y, strict=True)
            if math.isfinite(value)
        )

    def band(self, x: Floats, low: Floats, high: Floats, reach: float, points: int) -> str:
        if reach:
            across = np.array([-reach, reach, reach, -reach])
            return "".join(
                self._through(at + across, np.repeat(ends, 2)) + "z"
                for at, *ends in zip(x, low, high, strict=True)
            )
        out, back = _extremes(high, points), _extremes(low, points)[::-1]
        return self._through(np.append(x[out], x[back]), np.append(high[out], low[back])) + "z"

    def _through(self, x: Floats, y: Floats) -> str:
        across = WIDTH * (x - self._first) / (self._last - self._first)
        down = np.nan_to_num(np.clip((self._high - y) / (self._high - self._low), 0, 1)) * HEIGHT
        places = np.column_stack([across, down]).round().astype(np.int64)
        moves = " ".join(map(str, np.diff(places, axis=0).ravel().tolist())).replace(" -", "-")
        return f"M{places[0, 0]} {places[0, 1]}l{moves or '0 0'}"


def _extremes(values: Floats, points: int) -> Ints:
    """The places of about so many values that keep the ends, the peaks and the troughs."""
    if len(values) <= points:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), points // 2 + 1).astype(np.int64)
    order = np.lexsort((values, np.repeat(np.arange(len(edges) - 1), np.diff(edges))))
    return np.unique([0, len(values) - 1, *order[edges[:-1]], *order[edges[1:] - 1]])


def _round_values(low: float, high: float) -> list[float]:
    stride = round_stride(low, high)
    return [stride * one for one in range(math.ceil(low / stride), math.floor(high / stride) + 1)]
