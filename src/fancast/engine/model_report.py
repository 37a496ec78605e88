"""The printed account of one model for one series."""

import math

from fancast._text import printable
from fancast.data.series_set import SeriesSet
from fancast.engine import fit_tables
from fancast.engine.chunked import ChunkedFit

_CRITERIA = {
    "sigma2": "σ²",
    "log_likelihood": "log likelihood",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
}


def model_report(series: SeriesSet, fit: ChunkedFit) -> str:
    summary = fit_tables.summary(series, fit).row(0, named=True)
    lines = [f"Series: {series.names()[0]}", f"Model:  {summary['form'] or f'{fit.name} failed'}"]
    if len(series.y.values):
        times = series.time_labels(series.times())
        lines.append(f"Data:   {summary['n']:,} values, {times[0]} to {times[-1]}")
    if summary["message"]:
        lines.append(f"Note:   {summary['message']}")
    for _, fitted in fit.fits():
        checks = fit_tables.residual_checks(fitted)
        lines += _section("Parameters", {term: one[0] for term, one in fitted.parameters().items()})
        lines += _section("Fit", {label: summary[name] for name, label in _CRITERIA.items()})
        lines += _section(
            "Innovations",
            {
                "mean": checks["mean"][0],
                "autocorrelation at lag 1": checks["acf1"][0],
                f"Ljung-Box p at lag {checks['lags'][0]}": checks["ljung_box_p"][0],
            },
        )
    return "\n".join(map(printable, lines))


def _section(title: str, numbers: dict[str, float | None]) -> list[str]:
    known = {name: one for name, one in numbers.items() if one is not None and not math.isnan(one)}
    if not known:
        return []
    width = max(map(len, known))
    return ["", title, *(f"  {name:<{width}}  {value:>11.6g}" for name, value in known.items())]
