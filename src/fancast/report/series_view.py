"""What the report says about one series."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from markupsafe import Markup

from fancast._arrays import Floats, Ints
from fancast.engine import fit_tables
from fancast.engine.fit import Fit
from fancast.engine.tables import ROW
from fancast.reconcile.levels import ALL
from fancast.report.fans import Fan, read_fans
from fancast.report.meaning import Meaning, Past
from fancast.report.numbers import decimals_for, number, number_rows
from fancast.report.outputs import Results
from fancast.report.svg_fan import svg_fan

LONGEST_TEXT = 300

_EVIDENCE = ("useful_horizon", "skill", "backtest_mase", "benchmark_mase", "backtest_coverage80")
_MOST_HISTORY = 5000


@dataclass(frozen=True)
class Detail:
    """How many rows a series' table may have, and how many points each of its curves."""

    rows: int
    points: int


@dataclass(frozen=True)
class Estimate:
    """The median at one time, and the interval that the report leads with."""

    time: str
    median: float
    low: float
    high: float
    decimals: int

    @property
    def value(self) -> str:
        return number(self.median, self.decimals)

    @property
    def range(self) -> str:
        return f"{number(self.low, self.decimals)} to {number(self.high, self.decimals)}"

    @property
    def spread(self) -> float:
        """Half the interval's width, as a share of the median."""
        return (self.high - self.low) / 2 / abs(self.median) if self.median else math.nan


@dataclass(frozen=True)
class Change:
    """The average of the last steps forecast, against the latest at that point of the season."""

    before: float
    after: float
    then: str
    later: str
    # Otherwise `after` is of the medians.
    has_mean: bool

    @property
    def share(self) -> float | None:
        """None unless the values are of a kind that has percentages."""
        if self.before == self.after:
            return 0.0
        return self.after / self.before - 1 if self.before > 0 <= self.after else None


@dataclass(frozen=True)
class ModelView:
    name: str
    form: str | None
    message: str
    terms: list[tuple[str, float]]
    checks: dict[str, Any] | None

    @property
    def is_mix(self) -> bool:
        """A pool's form lists its members, each after its weight."""
        return bool(re.match(r"[01]\.\d+ ", self.form or ""))


@dataclass(frozen=True, eq=False)
class SeriesView:
    """`model` is the one whose fan is shown, the first that did not fail. `decimals` suit means."""

    row: int
    name: str
    doubt: int
    reason: str
    evidence: dict[str, Any]
    models: list[ModelView]
    chart: Markup
    model: str | None = None
    first: Estimate | None = None
    last: Estimate | None = None
    change: Change | None = None
    decimals: int = 0
    steps: int = 0
    table: list[Markup] = field(default_factory=list)


def series_views(results: Results, rows: Ints, level: float, detail: Detail) -> list[SeriesView]:
    """`level` is that of the interval in each `Estimate`."""
    forecast, meaning = results.forecast, results.meaning
    all_fans = read_fans(forecast, rows, results.levels, results.quantiles)
    models = _model_views(results.fit, forecast.models, rows)
    verdicts = [{}] * len(rows) if results.verdicts is None else results.verdicts[rows].to_dicts()
    names = results.series.take(rows).names()
    pasts = meaning.pasts(rows, min(meaning.usual_history, _MOST_HISTORY))
    views = []
    for place, row in enumerate(rows.tolist()):
        fans = [all_fans[row].get(name) for name in forecast.models]
        past, main = pasts[place], next(filter(None, fans), None)
        is_top = row == results.total and len(results.series) > 1
        views.append(
            SeriesView(
                row=row,
                name=f"Total {ALL}" if is_top else shortened(names[place]),
                doubt=int(results.doubt[row]),
                reason=shortened(verdicts[place].get("reason") or "", 2 * LONGEST_TEXT),
                evidence={name: _known(verdicts[place].get(name)) for name in _EVIDENCE},
                models=models[place],
                chart=svg_fan(f"p{row}", meaning, past, fans, detail.points),
                **({} if main is None else _figures(meaning, past, main, fans, level, detail)),
            )
        )
    return views


def shortened(text: str, most: int = LONGEST_TEXT) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _figures(
    meaning: Meaning, past: Past, main: Fan, fans: list[Fan | None], level: float, detail: Detail
) -> dict[str, Any]:
    times, (low, high) = main.times.labels, main.bands[level]
    decimals, steps = _decimals(main, low, high), len(times)
    quantiles = np.array([one for name, one in main.columns.items() if name != "mean"])
    places = 0 if (quantiles == quantiles.round()).all() else decimals
    first, last = (
        Estimate(times[at], float(main.median[at]), float(low[at]), float(high[at]), places)
        for at in (0, -1)
    )
    columns = [main.median, *(one for name, one in main.columns.items() if name != "median")]
    if len(fans) > 1:
        columns += [np.full(steps, np.nan) if fan is None else fan.median for fan in fans[1:]]
    each = [places, decimals, *[places] * (len(quantiles) - 1), *[decimals] * (len(fans) - 1)]
    kept = np.unique(np.linspace(0, steps - 1, min(steps, detail.rows)).round().astype(np.int64))
    rows = number_rows(np.column_stack(columns)[kept], each, "<td>")
    # Times and numbers are our own text. Closing tags are optional, and a third of the page.
    table = [Markup(f"<tr><td>{times[at]}<td>{row}") for at, row in zip(kept, rows, strict=True)]
    change = _change(past, main, meaning.season)
    return {
        "model": main.model,
        "first": first,
        "last": last,
        "change": change,
        "decimals": decimals,
        "steps": steps,
        "table": table,
    }


def _decimals(fan: Fan, low: Floats, high: Floats) -> int:
    """Enough for three digits of the values, and for two of the narrowest interval's width."""
    values = np.abs(np.concatenate([fan.columns["mean"], low, high]))
    size = values[np.isfinite(values)].max(initial=0)
    with np.errstate(invalid="ignore"):
        widths = high - low
    narrowest = widths[widths > 1e-6 * size].min(initial=math.inf)
    return max(decimals_for(size), decimals_for(narrowest, digits=2))


def _change(past: Past, fan: Fan, season: int) -> Change | None:
    if not len(past.values):
        return None
    steps = fan.times.positions - past.times.positions[-1]
    ahead = np.arange(max(len(steps) - season, 0), len(steps))
    # Where the clocks changed, a season back is not a fixed number of cells.
    cells = {position: cell for cell, position in enumerate(past.times.positions.tolist())}
    wanted = fan.times.positions[ahead] - season * max(math.ceil(steps[-1] / season), 1)
    behind = np.array([cells.get(position, -1) for position in wanted.tolist()])
    ahead, behind = ahead[behind >= 0], behind[behind >= 0]
    # Medians do not average to a typical value where most steps are 0.
    has_mean = bool(np.isfinite(fan.columns["mean"]).all())
    centre = fan.columns["mean"] if has_mean else fan.median
    known = np.isfinite(past.values[behind]) & np.isfinite(centre[ahead])
    if not known.any():
        return None
    ahead, behind = ahead[known], behind[known]
    return Change(
        float(past.values[behind].mean()),
        float(centre[ahead].mean()),
        " to ".join(dict.fromkeys(past.times.labels[behind[[0, -1]]])),
        " to ".join(dict.fromkeys(fan.times.labels[ahead[[0, -1]]])),
        has_mean,
    )


def _model_views(fit: Fit | None, models: tuple[str, ...], rows: Ints) -> list[list[ModelView]]:
    """For each of the rows, which rise, a view of each model."""
    views: list[list[ModelView]] = [[] for _ in rows]
    if fit is None:
        return views
    for name in models:
        taken = fit._take(rows, name)
        (chunked,), series = taken._fits, taken._series
        terms: dict[int, list[tuple[str, float]]] = {}
        checks: dict[int, dict[str, Any]] = {}
        for places, fitted in chunked.fits():
            found = fit_tables.parameters(series, places, name, fitted)
            for place, term, estimate in found.select(ROW, "term", "estimate").iter_rows():
                terms.setdefault(place, []).append((term, estimate))
            tested = fit_tables.diagnostics(series, places, name, fitted).drop("acf")
            checks |= {one[ROW]: one for one in tested.to_dicts()}
        summary = fit_tables.summary(series, chunked).select("form", "message")
        for place, (form, message) in enumerate(summary.iter_rows()):
            note = shortened(message, 2 * LONGEST_TEXT)
            views[place].append(
                ModelView(name, form, note, terms.get(place, []), checks.get(place))
            )
    return views


def _known(value: Any) -> Any:
    return None if value is None or math.isnan(value) else value
