"""Quantile forecasts in the hubverse format: checked, pooled and scored."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from fancast._checks import check_number
from fancast._errors import InputError, warn
from fancast._remedies import NO_FLAGS
from fancast.data.tables import as_list, find_column, from_native, listed, to_native
from fancast.data.time_columns import read_times
from fancast.data.values import to_numbers
from fancast.distributions.interpolated import Interpolated
from fancast.distributions.mixture import Mixture
from fancast.stats.scores import quantile_score

MODEL, KIND, LEVEL, VALUE = "model_id", "output_type", "output_type_id", "value"
LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
IS_QUANTILE = pl.col(KIND) == "quantile"

_OUTCOME_HEADINGS = ("observation", "oracle_value", "value")
_OBSERVED, _TASK = "__observed__", "__task__"
_KINDS = ("quantile", "mean", "median", "cdf", "pmf", "sample")
_COVERED = (50, 95)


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


def score_quantiles(
    forecasts: Any, observed: Any, *, by: str | Sequence[str] = (), all_tasks: bool = False
) -> Any:
    """Each model's mean weighted interval score, `wis`, over its `n` tasks. Lower is better.

    `wis` is the sum of `dispersion`, `overprediction` and `underprediction`. The table also has
    the median's `mae`, and `coverage50` and `coverage95` in percent.

    Args:
        forecasts: A table as from `fancast.read_hubverse`.
        observed: The hub's target data: task columns, and the `observation`.
        by: Task columns to group by as well, such as "horizon".
        all_tasks: Also score the tasks that only some models forecast. The scores are then
            not comparable.
    """
    frame, kind = from_native(forecasts)
    frame = quantile_rows(frame)
    columns = task_columns(frame)
    groups = [find_column(name, columns, "a group") for name in as_list(by)]
    frame = _with_outcomes(frame, from_native(observed)[0], columns)
    y, q, p = pl.col(_OBSERVED), pl.col(VALUE), pl.col(LEVEL)
    scores = quantile_score(frame[_OBSERVED], frame[VALUE], frame[LEVEL])

    def at(level: float) -> pl.Expr:
        return q.filter((p - level).abs() < 1e-9).first()

    def covered(level: int) -> pl.Expr:
        low, high = at((100 - level) / 200), at((100 + level) / 200)
        inside = (low <= y.first()).cast(pl.Float64) * (y.first() <= high).cast(pl.Float64)
        return (100 * inside).alias(f"coverage{level}")

    each = (
        frame.with_columns(wis=scores)
        .group_by(MODEL, *columns, maintain_order=True)
        .agg(
            pl.col("wis").mean(),
            ((q - y).clip(0) * (1 + (0.5 - p).sign())).mean().alias("overprediction"),
            ((y - q).clip(0) * (1 + (p - 0.5).sign())).mean().alias("underprediction"),
            (at(0.5) - y.first()).abs().alias("mae"),
            *map(covered, _COVERED),
        )
        .with_columns(
            dispersion=pl.col("wis") - pl.col("overprediction") - pl.col("underprediction")
        )
    )
    if not all_tasks:
        each = _shared_tasks(each, columns)
    measures = ["wis", "dispersion", "overprediction", "underprediction", "mae"]
    measures += [f"coverage{level}" for level in _COVERED]
    result = each.group_by(*groups, MODEL).agg(
        pl.len().cast(pl.Int64).alias("n"), pl.mean(*measures)
    )
    return to_native(result.sort(*groups, "wis", MODEL), kind)


def task_columns(frame: pl.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in (MODEL, KIND, LEVEL, VALUE)]


def standardised(frame: pl.DataFrame) -> pl.DataFrame:
    """Headings and output types as the format spells them, and whole horizons as integers."""
    names = {name: "_".join(name.lower().split()) for name in frame.columns}
    frame = frame.rename(names) if len(set(names.values())) == len(names) else frame
    if (
        "horizon" in frame
        and frame["horizon"].dtype.is_float()
        and (frame["horizon"] % 1 == 0).all()
    ):
        frame = frame.cast({"horizon": pl.Int64})
    if KIND not in frame.columns:
        return frame
    kinds = frame[KIND].cast(pl.String).str.strip_chars().str.to_lowercase()
    if len(strays := kinds.filter(~kinds.is_in(_KINDS).fill_null(False))):
        raise InputError(f"The output_type {strays[0]!r} is none of {listed(_KINDS)}. Correct it.")
    return frame.with_columns(kinds)


def quantile_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """The checked quantiles, with numbers as their levels and dates in the date columns."""
    frame = standardised(frame)
    if absent := [name for name in (KIND, LEVEL, VALUE) if name not in frame.columns]:
        raise InputError(
            f"A hubverse table needs the column {absent[0]!r}, but has {listed(frame.columns)}."
        )
    if not task_columns(frame):
        raise InputError("A hubverse table needs task columns, such as location and horizon.")
    frame = frame.filter(IS_QUANTILE)
    if not frame.height:
        raise InputError("No row has the output_type 'quantile', and only quantiles are read.")
    model = pl.col(MODEL).cast(pl.String) if MODEL in frame.columns else pl.lit(None, pl.String)
    frame = _with_dates(frame).with_columns(model.fill_null("model").alias(MODEL))
    task = [MODEL, *task_columns(frame)]
    if frame[LEVEL].dtype == pl.String:
        # In a probability, a comma can only be the decimal mark.
        frame = frame.with_columns(pl.col(LEVEL).str.replace(",", "."))
    frame = frame.with_columns(
        pl.Series(name, to_numbers(frame[name])[0]) for name in (LEVEL, VALUE)
    )
    frame = frame.with_columns(pl.col(LEVEL).round(12))
    level, value = pl.col(LEVEL), pl.col(VALUE)
    faults = {
        "has a level that is not between 0 and 1": ~level.is_between(0, 1, closed="none"),
        "has a value that is missing or not a finite number": ~value.is_finite(),
        "gives the same level twice": pl.len().over(*task, LEVEL) > 1,
        "has quantiles that fall as the level rises": value.diff().over(task, order_by=LEVEL) < 0,
    }
    for fault, condition in faults.items():
        if (wrong := frame.filter(condition)).height:
            where = ", ".join(f"{name} {wrong[name][0]}" for name in task[1:])
            raise InputError(
                f"The forecast by {wrong[MODEL][0]!r} for {where} {fault}. Correct it."
            )
    return frame.select(*task, KIND, LEVEL, VALUE)


def _with_dates(frame: pl.DataFrame) -> pl.DataFrame:
    dated = [c for c in frame if c.name.endswith(("date", "as_of")) and not c.has_nulls()]
    with NO_FLAGS.in_errors():
        return frame.with_columns(read_times(column).per_row().cast(pl.Date) for column in dated)


def _shares(weights: Mapping[str, float] | None, models: list[str]) -> dict[str, float]:
    if weights is None:
        return dict.fromkeys(models, 1.0)
    if not isinstance(weights, Mapping) or set(weights) != set(models) or not any(weights.values()):
        raise InputError(f"Give a weight, not all 0, for each of {listed(models)}, as a dict.")
    return {model: check_number(weights[model], "A weight", low=0) for model in models}


def _with_outcomes(frame: pl.DataFrame, observed: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    observed = standardised(observed)
    if "date" in observed.columns and "target_end_date" not in observed.columns:
        observed = observed.rename({"date": "target_end_date"})
    if KIND in observed.columns:
        observed = observed.filter(IS_QUANTILE)
    heading = next((name for name in _OUTCOME_HEADINGS if name in observed.columns), None)
    on = [name for name in columns if name in observed.columns]
    if heading is None or not any(name.endswith("date") or name == "horizon" for name in on):
        raise InputError(
            "The observed values need the columns 'observation' and 'target_end_date', and those "
            f"that name the place; but they have {listed(observed.columns)}."
        )
    if "as_of" in observed.columns and "as_of" not in on:
        # A release may repeat every observation, or hold only the new and the revised ones.
        released = pl.col("as_of")
        observed = _with_dates(observed.select(*on, "as_of", heading))
        observed = observed.filter(released.eq_missing(released.max().over(on)))
    values, strays = to_numbers(observed[heading])
    if len(strays):
        raise InputError(f"The observation {observed[heading][int(strays[0])]!r} is not a number.")
    observed = _with_dates(observed.select(on)).with_columns(pl.Series(_OBSERVED, values))
    observed = observed.filter(pl.col(_OBSERVED).is_finite()).unique()
    if (twice := observed.filter(pl.len().over(on) > 1).sort(on)).height:
        where = ", ".join(f"{name} {twice[name][0]}" for name in on)
        raise InputError(f"There are several observed values for {where}. Keep one.")
    as_text = [pl.col(name).cast(pl.String) for name in on]
    joined = frame.join(observed, on=as_text, maintain_order="left").select(
        *frame.columns, _OBSERVED
    )
    if not joined.height:
        raise InputError(f"No forecast has an observed value with the same {listed(on)}.")
    if unscored := frame.n_unique(columns) - joined.n_unique(columns):
        warn(f"{unscored:,} of {frame.n_unique(columns):,} tasks have no observed value.")
    return joined


def _shared_tasks(each: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    kept = each.filter(pl.len().over(columns) == pl.col(MODEL).n_unique())
    remedy = "To score each on its own tasks, use --all-tasks (in Python, all_tasks=True)."
    if not kept.height:
        raise InputError(f"There is no task that every model forecast. {remedy}")
    if left_out := each.n_unique(columns) - kept.n_unique(columns):
        warn(f"{left_out:,} tasks are left out, as not every model forecast them. {remedy}")
    return kept
