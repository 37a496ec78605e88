"""A forecast as an Excel workbook."""

from typing import Any

import polars as pl

from fancast._files import PathLike, replacing
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.io.workbook_charts import add_charts
from fancast.io.workbook_sheets import add_table, check_cells, decimal_format, new_book
from fancast.io.writing import check_format
from fancast.report.checks import check_forecast
from fancast.report.outputs import Results

_VERDICT_FORMATS = {"skill": "0%", "backtest_coverage80": "0.0"}
_VERDICT_COLOURS = {"caution": "#fdeec9", "give-up": "#f7cdb0"}
# More frozen columns than this could fill a laptop's screen.
_MOST_FROZEN = 3


def write_workbook(
    forecast: Forecast,
    path: PathLike,
    *,
    levels: Numbers = DEFAULT_LEVELS,
    quantiles: Numbers = (),
    verdicts: Any = None,
) -> None:
    """Write an .xlsx file with the forecasts, models, verdicts and up to 50 fan charts.

    Args:
        levels: The intervals, in percent.
        quantiles: Probabilities whose quantiles are also given.
        verdicts: The table from `assess`. If None, they are worked out from the fit.
    """
    check_format(path, (".xlsx",))
    check_forecast(forecast)
    measures, keys = ["mean", *quantile_columns(levels, quantiles)], forecast._series.keys.width
    rows = forecast.horizon * sum(len(part.rows) for part in forecast._parts)
    cells = rows * (keys + 2 + len(measures))
    check_cells(cells)
    with replacing(path) as draft, draft.open("wb") as file, new_book(file, cells) as book:
        results = Results.of(forecast, verdicts, levels, quantiles)
        table = forecast._frame(results.levels, results.quantiles)
        formats = dict.fromkeys(measures, decimal_format(table["mean"]))
        add_table(book, "Forecasts", table, frozen=min(keys + 1, _MOST_FROZEN), formats=formats)
        if forecast.fit is not None:
            add_table(book, "Models", forecast.fit._summary(), frozen=min(keys, _MOST_FROZEN))
        if results.verdicts is not None:
            _add_verdicts(book, results.verdicts, frozen=min(keys, _MOST_FROZEN))
        add_charts(book, results)


def _add_verdicts(book: Any, verdicts: pl.DataFrame, frozen: int) -> None:
    column = verdicts.get_column_index("verdict")
    for sheet in add_table(book, "Verdicts", verdicts, frozen=frozen, formats=_VERDICT_FORMATS):
        for verdict, colour in _VERDICT_COLOURS.items():
            rule = {"type": "cell", "criteria": "==", "value": f'"{verdict}"'}
            look = {"format": book.add_format({"bg_color": colour})}
            sheet.conditional_format(1, column, sheet.dim_rowmax, column, rule | look)
