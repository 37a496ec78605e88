"""Weighted interval scores against what was observed."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from fancast._errors import InputError, warn
from fancast.data.native import from_native, to_native
from fancast.data.tables import as_list, find_column, listed
from fancast.data.values import to_numbers
from fancast.epidemic.hub.table import (
    IS_QUANTILE,
    KIND,
    LEVEL,
    MODEL,
    VALUE,
    first_task,
    quantile_rows,
    standardised,
    task_columns,
    with_dates,
)
from fancast.stats.scores import quantile_score

_OUTCOME_HEADINGS = ("observation", "oracle_value", "value")
_OBSERVED = "__observed__"
_COVERED = (50, 95)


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
        observed = with_dates(observed.select(*on, "as_of", heading))
        observed = observed.filter(released.eq_missing(released.max().over(on)))
    values, strays = to_numbers(observed[heading])
    if len(strays):
        raise InputError(f"The observation {observed[heading][int(strays[0])]!r} is not a number.")
    observed = with_dates(observed.select(on)).with_columns(pl.Series(_OBSERVED, values))
    observed = observed.filter(pl.col(_OBSERVED).is_finite()).unique()
    if (twice := observed.filter(pl.len().over(on) > 1).sort(on)).height:
        raise InputError(
            f"There are several observed values for {first_task(twice, on)}. Keep one."
        )
    as_text = [pl.col(name).cast(pl.String) for name in on]
    joined = frame.join(observed, on=as_text, maintain_order="left").select(
        *frame.columns, _OBSERVED
    )
    if not joined.height:
        raise InputError(f"No forecast has an observed value with the same {listed(on)}.")
    if unscored := frame.n_unique(columns) - joined.n_unique(columns):
        example = first_task(
            frame.join(observed, on=as_text, how="anti", maintain_order="left"), on
        )
        warn(
            f"{unscored:,} of {frame.n_unique(columns):,} tasks have no observed value, "
            f"such as that for {example}."
        )
    return joined


def _shared_tasks(each: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    kept = each.filter(pl.len().over(columns) == pl.col(MODEL).n_unique())
    remedy = "To score each on its own tasks, use --all-tasks (in Python, all_tasks=True)."
    if not kept.height:
        raise InputError(f"There is no task that every model forecast. {remedy}")
    if left_out := each.n_unique(columns) - kept.n_unique(columns):
        warn(f"{left_out:,} tasks are left out, as not every model forecast them. {remedy}")
    return kept
