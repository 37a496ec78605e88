"""Charts of forecasts, fits and panels."""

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
