"""The linear pool of several models' quantiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.native import from_native, to_native
from fancast.data.tables import listed
from fancast.distributions.interpolated import Interpolated
from fancast.distributions.mixture import Mixture
from fancast.epidemic.hub.table import (
    KIND,
    LEVEL,
    MODEL,
    VALUE,
    quantile_rows,
    task_columns,
)

_TASK = "__task__"


def pool_quantiles(
    forecasts: Any, *, weights: Mapping[str, float] | None = None, name: str = "hub-ensemble"
) -> Any:
    """The linear pool of the models' quantile forecasts, as a table of the same form.

    Distribution functions are interpolated, extended and averaged, which gives wider intervals
    than averaging quantiles. Each task pools the models that forecast it. Where none of them
    goes below 0, neither does the pool.

    Args:
        forecasts: A table as from `fancast.read_hubverse`.
        weights: By `model_id`, in any unit; if None, equal.
        name: The pool's `model_id`.
    """
    frame, kind = from_native(forecasts)
    frame = quantile_rows(frame)
    shares = _shares(weights, frame[MODEL].unique(maintain_order=True).to_list())
    frame = frame.filter(pl.col(MODEL).is_in([model for model in shares if shares[model]]))
    columns = task_columns(frame)
    tasks = frame.select(columns).unique(maintain_order=True).with_row_index(_TASK)
    each = frame.join(tasks, on=columns, nulls_equal=True).sort(LEVEL)
    each = each.group_by(MODEL, _TASK).agg(LEVEL, VALUE).sort(MODEL, _TASK)

    members, member_weights, lowest = [], [], np.full(len(tasks), np.inf)
    for (model, levels), part in each.group_by(MODEL, LEVEL, maintain_order=True):
        if len(levels) < 2:
            raise InputError(f"{model!r} gives one quantile for a task, but pooling needs several.")
        rows, values = part[_TASK].to_numpy(), np.zeros((len(tasks), 1, len(levels)))
        values[rows, 0] = part[VALUE].list.to_array(len(levels)).to_numpy()
        lowest[rows] = np.minimum(lowest[rows], values[rows, 0, 0])
        members.append(Interpolated(tuple(levels), values))
        member_weights.append(np.bincount(rows, minlength=len(tasks)) * shares[str(model)])
    weight = np.column_stack(member_weights)[:, None]
    wanted = frame[LEVEL].unique().sort().to_numpy()
    pooled = Mixture(tuple(members), weight / weight.sum(axis=2, keepdims=True)).quantile(wanted)
    pooled = np.maximum(pooled[:, 0], np.where(lowest >= 0, 0, -np.inf)[:, None])
    result = tasks.drop(_TASK)[np.repeat(np.arange(len(tasks)), len(wanted))].with_columns(
        pl.lit(name).alias(MODEL),
        pl.lit("quantile").alias(KIND),
        pl.Series(LEVEL, np.tile(wanted, len(tasks))),
        pl.Series(VALUE, pooled.ravel()),
    )
    return to_native(result.select(frame.columns), kind)


def _shares(weights: Mapping[str, float] | None, models: list[str]) -> dict[str, float]:
    if weights is None:
        return dict.fromkeys(models, 1.0)
    if not isinstance(weights, Mapping) or set(weights) != set(models) or not any(weights.values()):
        raise InputError(f"Give a weight, not all 0, for each of {listed(models)}, as a dict.")
    return {model: check_number(weights[model], "A weight", low=0) for model in models}
