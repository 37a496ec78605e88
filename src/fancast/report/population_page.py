"""The report of a population forecast."""

from typing import Any

import polars as pl
from markupsafe import Markup

from fancast._files import PathLike
from fancast.engine.levels import DEFAULT_LEVELS
from fancast.io.writing import check_page
from fancast.population.curves.fit import CurveFit
from fancast.population.past import past_quantities
from fancast.population.projection import PopulationForecast
from fancast.population.tables.labels import ALL
from fancast.report import population_charts as charts
from fancast.report.checks import check_kind
from fancast.report.numbers import decimals_for, number, percent
from fancast.report.page import inline_svg, write_page

_TITLES = {
    "population": "Population on 1 January",
    "old_age_dependency": "Old-age dependency ratio",
    "life_expectancy": "Life expectancy at birth, in years",
    "total_fertility_rate": "Total fertility rate, children a woman",
    "births": "Births",
    "deaths": "Deaths",
    "net_migration": "Net migration",
    "median_age": "Median age",
}
_DECIMALS = {
    "old_age_dependency": 3,
    "life_expectancy": 1,
    "total_fertility_rate": 2,
    "median_age": 1,
}
_RATES = {"mortality": "death rates", "fertility": "births per woman", "migration": "net migrants"}
_PARTS = {"product": "Both sexes", "ratio": "Sex gap", "female": "Females", "male": "Males"}
_COMPONENTS_SHOWN = 2


def write_population_report(
    forecast: PopulationForecast,
    path: PathLike,
    *,
    baseline: PopulationForecast | None = None,
    title: str | None = None,
) -> None:
    """Write one self-contained HTML page: pyramids, fans, rates and components.

    Args:
        baseline: The forecast of which this is a scenario, to show the difference too.
        title: If None, "Population forecast to" the last year.
    """
    check_page(path)
    check_kind(forecast, PopulationForecast, "the result of Demography.forecast, or its scenario")
    plan, table = forecast._plan, forecast._frame(DEFAULT_LEVELS, ())
    first, last = forecast._first_year, forecast._first_year + plan.horizon
    gaps = None if baseline is None else forecast.difference(baseline)._frame(DEFAULT_LEVELS, ())
    people = forecast._values("population", ALL)
    write_page(
        path,
        "population.html",
        title=f"Population forecast to {last}" if title is None else str(title),
        first=first,
        last=last,
        paths=plan.paths,
        seed=plan.seed,
        scenario=plan.scenario.describe(),
        start=people[0, 0],
        growth=(people[-1] > people[0]).mean(),
        cards=[_last(table, name) for name in list(_TITLES)[:4]],
        pyramids=_pyramids(forecast, first, last),
        fans=_fans(table, past_quantities(plan.history, plan.scenario)),
        differences=[] if gaps is None else _fans(gaps, None),
        rows=_rows(table, first, last),
        models=[_model(name, fit, forecast) for name, fit in forecast.fits.items()],
        notes=plan.history.notes,
    )


def _figure(name: str, value: float) -> str:
    """Counts keep three digits, since the rest are noise."""
    if name in _DECIMALS:
        return number(value, _DECIMALS[name])
    if abs(value) >= 1e6:
        return f"{number(value / 1e6, decimals_for(value / 1e6))}M"
    return number(float(f"{value:.3g}"), 0)


def _cell(row: dict[str, Any]) -> dict[str, str]:
    return {end: _figure(row["quantity"], row[end]) for end in ("median", "lo80", "hi80")}


def _last(table: pl.DataFrame, name: str) -> dict[str, Any]:
    row = table.filter(quantity=name, sex=ALL).row(-1, named=True)
    return {"title": _TITLES[name].partition(",")[0], "year": row["year"], **_cell(row)}


def _rows(table: pl.DataFrame, first: int, last: int) -> dict[str, Any]:
    stride = 5 if last - first <= 20 else 10 * (1 + (last - first - 1) // 50)
    years = [year for year in range(first + 1, last) if year % stride == 0] or [first]
    both = table.filter(pl.col("year").is_in(years), sex=ALL)
    cells = {
        title: [_cell(row) for row in both.filter(quantity=name).iter_rows(named=True)]
        for name, title in _TITLES.items()
    }
    return {"years": years, "cells": cells}


def _pyramids(forecast: PopulationForecast, first: int, last: int) -> list[Markup]:
    start = forecast._by_age(first, DEFAULT_LEVELS, ())
    return [
        inline_svg(
            charts.pyramid(forecast._by_age(year, DEFAULT_LEVELS, ()), start),
            f"Population pyramid for {year}, with intervals",
        )
        for year in sorted({(first + last + 1) // 2, last})
    ]


def _fans(table: pl.DataFrame, past: pl.DataFrame | None) -> list[Markup]:
    """With no past the table holds differences, of which only those that exist are drawn."""
    figures = []
    for name, title in _TITLES.items():
        by_sex = name == "life_expectancy" and past is not None
        rows = table.filter((pl.col("sex") == ALL) != by_sex, quantity=name)
        if past is not None:
            figure = charts.fan(rows, past.filter(quantity=name), title)
            figures.append(inline_svg(figure, f"{title}, with intervals"))
        elif (rows["lo95"] != 0).any() or (rows["hi95"] != 0).any():
            title = f"{title}: the difference"
            figures.append(inline_svg(charts.fan(rows, None, title), title))
    return figures


def _model(name: str, fit: CurveFit, forecast: PopulationForecast) -> dict[str, Any]:
    plan, surface = forecast._plan, fit._data.surface
    year = plan.history.until + plan.horizon
    steps = year - surface.clock.times()[-1]
    ahead = fit._data.scale.inverse(fit._moments(steps, plan.seed).centre[:, -1])
    rainbows = []
    for group, curve in enumerate(ahead):
        title = (
            _RATES[name] if surface.groups is None else f"{surface.groups[group]} {_RATES[name]}"
        )
        figure = charts.rainbow(fit, group, curve, title.capitalize(), log=name == "mortality")
        rainbows.append(inline_svg(figure, f"{title.capitalize()} by age, a curve for each year"))
    components = []
    for one in fit._components:
        if one.number <= _COMPONENTS_SHOWN:
            part = _PARTS.get(one.part, "Component")
            title = f"{part} {one.number} ({percent(one.share)})"
            figure = charts.component(fit, one, steps, plan.seed, title)
            components.append(inline_svg(figure, f"{title}: its shape and its scores"))
    return {"name": name.title(), "year": year, "rainbows": rainbows, "components": components}
