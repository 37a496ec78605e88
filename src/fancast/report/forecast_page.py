"""The report: one page on a forecast, for someone who did not make it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fancast._errors import InputError
from fancast._files import PathLike
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import DEFAULT_LEVELS, Numbers
from fancast.io.writing import check_page
from fancast.report.outputs import VERDICTS, Results
from fancast.report.page import render_page, write_text
from fancast.report.palette import band_colours
from fancast.report.series_view import Detail, SeriesView, series_views, shortened
from fancast.report.svg_fan import model_colour

MOST_SERIES = 1000
MOST_BYTES = 10_000_000

# What the series of a page share between them.
_CELLS, _POINTS = 210_000, 160_000
_FEWEST_ROWS, _MOST_ROWS, _MOST_POINTS = 6, 400, 2000
_LEADING_CHARTS, _LEADING_DOUBTS = 4, 5
# A smaller change than this is called level.
_LEVEL = 0.01
# Less skill than this, either way, is called a tie.
_TIE = 0.0005
# With more series than this, a table is only built when its series is opened.
_MOST_EAGER = 100


def write_report(
    forecast: Forecast,
    path: PathLike,
    *,
    levels: Numbers = DEFAULT_LEVELS,
    quantiles: Numbers = (),
    verdicts: Any = None,
    title: str | None = None,
) -> None:
    """Write one self-contained HTML page: what to expect, how sure that is and what to doubt.

    The page stays under 10 MB. Beyond 1,000 series it shows the largest and the doubted. A
    forecast that was read from a table has no fit, so no models, residual checks or backtest.

    Args:
        levels: The intervals, in percent; at least one.
        quantiles: Probabilities whose quantiles the tables also give.
        verdicts: The table from `assess`. If None, they are worked out from the fit.
        title: If None, "Forecast of" the value's name, and the series' if there is only one.
    """
    check_page(path)
    results = Results.of(forecast, verdicts, levels, quantiles)
    if not results.levels:
        raise InputError("A report needs an interval. Give at least one level, such as 80.")
    title = _usual_title(results) if title is None else str(title)
    count = min(len(results.series), MOST_SERIES)
    columns = 2 + 2 * len(results.levels) + len(results.quantiles) + len(forecast.models)
    detail = Detail(
        min(max(_CELLS // (count * columns), _FEWEST_ROWS), _MOST_ROWS, forecast.horizon),
        min(_POINTS // count, _MOST_POINTS),
    )
    page = _page(results, title, count, detail)
    # Long names, long numbers or many models can cost more than was allowed for.
    while count > 1 and len(page.encode(errors="backslashreplace")) >= MOST_BYTES:
        if detail.rows > _FEWEST_ROWS:
            detail = replace(detail, rows=max(detail.rows // 2, _FEWEST_ROWS))
        else:
            count //= 2
        page = _page(results, title, count, detail)
    write_text(path, page)


@dataclass(frozen=True)
class Overview:
    """Counts and typical figures. Series are never added up: they may be in different units."""

    rising: int
    falling: int
    level: int
    spread_first: float | None
    spread_last: float | None
    tested: int
    better: int
    is_tied: bool
    coverage: float | None

    @classmethod
    def of(cls, views: list[SeriesView]) -> Self:
        changes = [view.change for view in views if view.change]
        moves = [
            one.after > one.before
            for one in changes
            if one.share is None or abs(one.share) >= _LEVEL
        ]
        skills = _known([view.evidence["skill"] for view in views])
        coverages = _known([view.evidence["backtest_coverage80"] for view in views])
        return cls(
            rising=sum(moves),
            falling=len(moves) - sum(moves),
            level=len(changes) - len(moves),
            spread_first=_typical([view.first.spread for view in views if view.first]),
            spread_last=_typical([view.last.spread for view in views if view.last]),
            tested=len(skills),
            better=sum(skill > 0 for skill in skills),
            is_tied=all(abs(skill) < _TIE for skill in skills),
            coverage=float(np.mean(coverages)) / 100 if coverages else None,
        )


def _usual_title(results: Results) -> str:
    series, title = results.series, f"Forecast of {shortened(results.meaning.quantity)}"
    return (
        f"{title}: {shortened(series.name(0))}" if len(series) == 1 and series.keys.width else title
    )


def _page(results: Results, title: str, count: int, detail: Detail) -> str:
    level = min(results.levels, key=lambda one: abs(one - 80))
    views = series_views(results, results.featured(count), level, detail)
    by_row = {view.row: view for view in views}
    charted = [view for row in results.largest_first() if (view := by_row.get(row)) and view.last]
    total = by_row.get(results.total) if results.total is not None else None
    total = total if total is not None and total.last else None
    models = results.forecast.models
    return render_page(
        "forecast.html",
        title=title,
        count=len(results.series),
        views=views,
        overview=Overview.of(views),
        total=total,
        leading=[total] if total else charted[:_LEADING_CHARTS],
        doubted=[by_row[row] for row in results.doubted()[:_LEADING_DOUBTS] if row in by_row],
        doubts=np.bincount(results.doubt, minlength=len(VERDICTS) + 1).tolist(),
        is_judged=results.verdicts is not None,
        is_totals=results.meaning.is_running or results.meaning.periods is not None,
        is_running=results.meaning.is_running,
        span=_span(views),
        is_one_step=all(view.first == view.last for view in views),
        horizon=results.forecast._timeline.single_steps,
        zone=results.series.calendar.zone,
        models=models,
        others=[(name, model_colour(place)) for place, name in enumerate(models) if place],
        level=level,
        tie=_TIE,
        is_lazy=len(views) > _MOST_EAGER,
        bands=list(zip(results.levels, band_colours(len(results.levels)), strict=True)),
        quantiles=results.quantiles,
    )


def _span(views: list[SeriesView]) -> tuple[str, str] | None:
    """The first and last times forecast, if they are the same for all series."""
    spans = {(view.first.time, view.last.time) for view in views if view.first and view.last}
    return spans.pop() if len(spans) == 1 else None


def _known(values: list[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _typical(values: list[float]) -> float | None:
    finite = [value for value in values if np.isfinite(value)]
    return float(np.median(finite)) if 2 * len(finite) > len(values) else None
