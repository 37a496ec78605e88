"""Batches with explanatory columns, and a short way to fit and forecast them."""

from dataclasses import replace

import numpy as np

from fancast.data.batch import Batch, Future, Regressor
from fancast.models.contract import attempt


def batch_of(y, period=1, levels=None, **columns):
    """One series. The columns may run on past it, for `ahead`."""
    batch = Batch.of([y], period)
    if not columns:
        return batch
    x = np.column_stack(list(columns.values()))[: len(y)]
    regressors = tuple(Regressor(name, (levels or {}).get(name)) for name in columns)
    return replace(batch, regressors=regressors, x=batch.y.with_values(x))


def fitted(model, y, period=1, **columns):
    outcome = attempt(model, batch_of(y, period, **columns))
    assert outcome.ok.all(), outcome.reasons
    return outcome.fitted


def reason(model, y, period=1, **columns):
    return attempt(model, batch_of(y, period, **columns)).reasons[0]


def ahead(fit, horizon, paths=1000, **columns):
    n = fit.history.y.lengths[0]
    x = np.column_stack(list(columns.values()))[None, n : n + horizon] if columns else None
    return Future(horizon, fit.history.streams, x=x, paths=paths)


def estimates(fit):
    return {name: one[0] for name, one in fit.parameters().items() if not np.isnan(one[0])}
