"""Charts of forecasts, fits and panels. Each returns a matplotlib figure.

They share these arguments:

- `series`: a name, a key's value, a dict of them by column, a row number, or a list of any of
  these. If None, all the series or, where they are many, the first few, as the title then says.
- `title`: the figure's title; "" for none.
- `size`: its width and height in inches.
"""

from fancast.report.charts.coverage import calibration
from fancast.report.charts.exploring import acf, time
from fancast.report.charts.fits import components, residuals
from fancast.report.charts.forecasts import compare, fan, paths
from fancast.report.charts.seasons import seasonal, subseries

__all__ = [
    "acf",
    "calibration",
    "compare",
    "components",
    "fan",
    "paths",
    "residuals",
    "seasonal",
    "subseries",
    "time",
]
