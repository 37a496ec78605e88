"""The tables that describe a fit. Each function gives the columns for one fitted batch."""

from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast.data.series_set import SeriesSet
from fancast.engine.chunked import ChunkedFit
from fancast.engine.tables import free_name, piece
from fancast.models.contract import Description, Fitted
from fancast.stats.autocorrelation import acf, box_pierce, ljung_box, portmanteau_p

_CRITERIA = ("sigma2", "log_likelihood", "aic", "aicc", "bic")


def summary(series: SeriesSet, fit: ChunkedFit) -> pl.DataFrame:
    reasons = fit.reasons()
    form = np.full(len(series), None, dtype=object)
    criteria = {name: np.full(len(series), np.nan) for name in _CRITERIA}
    for rows, fitted in fit.fits():
        description = fitted.describe()
        form[rows] = description.form
        for name, values in _criteria(description).items():
            criteria[name][rows] = values
    columns = {
        "form": form,
        "status": np.where(reasons == "", "ok", "failed"),
        "message": np.where(reasons == "", fit.notes(), reasons),
        "n": series.y.count(),
    }
    return piece(np.arange(len(series)), fit.name, columns | criteria)


def parameters(series: SeriesSet, rows: Ints, name: str, fitted: Fitted) -> pl.DataFrame:
    terms = fitted.parameters()
    estimates = np.column_stack([np.empty((len(rows), 0)), *terms.values()])
    which, term = np.nonzero(~np.isnan(estimates))
    names = np.array(list(terms), dtype=object)
    return piece(rows[which], name, {"term": names[term], "estimate": estimates[which, term]})


def candidates(series: SeriesSet, rows: Ints, name: str, fitted: Fitted) -> pl.DataFrame:
    chosen = fitted.describe()
    which, tried = fitted.candidates() or (np.arange(len(rows)), chosen)
    is_chosen = tried.form == chosen.form[which]
    # A pool's form is none of its members', all of which it uses.
    is_chosen |= ~np.isin(which, which[is_chosen])
    columns = {"form": tried.form, "chosen": is_chosen, **_criteria(tried)}
    return piece(rows[which], name, columns)


def residuals(series: SeriesSet, rows: Ints, name: str, fitted: Fitted) -> pl.DataFrame:
    mine, found = series.take(rows), fitted.residuals()
    one_step = unfolded(mine, found.fitted)
    columns = {
        "fitted": one_step,
        "residual": mine.y.values - one_step,
        "innovation": unfolded(mine, found.innovations),
    }
    return _over_time(mine, rows, name, columns)


def components(series: SeriesSet, rows: Ints, name: str, fitted: Fitted) -> pl.DataFrame:
    mine = series.take(rows)
    columns = {part: unfolded(mine, cells) for part, cells in fitted.components().items()}
    return _over_time(mine, rows, name, columns)


def diagnostics(
    series: SeriesSet, rows: Ints, name: str, fitted: Fitted, lags: int | None = None
) -> pl.DataFrame:
    return piece(rows, name, residual_checks(fitted, lags))


def residual_checks(fitted: Fitted, lags: int | None = None) -> dict[str, Any]:
    errors = fitted.history.y.with_values(fitted.residuals().innovations)
    count, lost = errors.count(), fitted.lost_degrees_of_freedom()
    if lags is None:
        season = fitted.history.season
        usual = np.minimum(2 * season if season > 1 else 10, np.round(count / 5).astype(np.int64))
        used = np.maximum(usual, lost + 3)
    else:
        used = np.full(len(fitted), lags)
    used = np.clip(used, 0, np.maximum(count - 1, 0))
    correlations = acf(errors, max(1, int(used.max())))
    columns: dict[str, Any] = {
        "n": count,
        "mean": errors.mean(),
        "acf1": correlations[:, 0],
        "lags": used,
        "dof": np.maximum(used - lost, 0),
    }
    for test in (ljung_box, box_pierce):
        columns[test.__name__] = statistic = test(correlations, count, used)
        columns[f"{test.__name__}_p"] = portmanteau_p(statistic, used - lost)
    lists = pl.DataFrame({"acf": correlations, "lags": used}).select(
        pl.col("acf").arr.to_list().list.head("lags").list.eval(pl.element().fill_nan(None))
    )
    return columns | {"acf": lists["acf"]}


def unfolded(series: SeriesSet, cells: Floats) -> Floats:
    """From the cells that the model saw to the series' own."""
    places = series.cells_in_batch()
    return cells if places is None else cells[places]


def _criteria(description: Description) -> dict[str, Floats]:
    undefined = np.full(len(description.form), np.nan)
    values = {name: getattr(description, name) for name in _CRITERIA}
    return {
        name: undefined if value is None else np.where(np.isfinite(value), value, np.nan)
        for name, value in values.items()
    }


def _over_time(mine: SeriesSet, rows: Ints, name: str, columns: dict[str, Floats]) -> pl.DataFrame:
    value = free_name(mine.value_name, ["model", *columns])
    return piece(mine.y.spread(rows), name, {value: mine.y.values, **columns}, mine.times())
