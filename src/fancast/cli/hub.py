"""`fancast hub`."""

import sys
from typing import Annotated

from typer import Argument, Option

import fancast as fc
from fancast._remedies import NO_FLAGS
from fancast.cli.printing import Output, check_outputs, emit, say


def hub(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Hubverse quantile files, or folders of them.")
    ],
    *,
    pool: Annotated[
        bool, Option("--pool", help="Give the models' linear pool; with --observed, score it too.")
    ] = False,
    observed: Annotated[
        str | None, Option(metavar="FILE", help="Score the models against this target data.")
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Score by horizon, location... Repeatable.")
    ] = None,
    all_tasks: Annotated[
        bool, Option("--all-tasks", help="Also score the tasks that only some models forecast.")
    ] = False,
    output: Output = None,
) -> None:
    """Check, pool and score quantile forecasts in the hubverse format."""
    import polars as pl

    from fancast.epidemic import pool_quantiles, score_quantiles
    from fancast.epidemic.hub.table import MODEL, task_columns
    from fancast.io.hubverse import read_hub_table, read_hubverse

    if observed is None and (by or all_tasks):
        raise fc.InputError("--by and --all-tasks are for scores. Give --observed FILE too.")
    check_outputs([*files, observed], [output])
    table = read_hubverse(files)
    say(f"{len(table):,} quantiles by {', '.join(table[MODEL].unique(maintain_order=True))}.")
    if pool:
        pooled = pool_quantiles(table)
        table = pooled if observed is None else pl.concat([table, pooled])
    if observed is not None:
        with NO_FLAGS.in_errors(f"In {observed}: "):
            outcomes = read_hub_table(observed)
        table = score_quantiles(table, outcomes, by=by or (), all_tasks=all_tasks)
    elif not pool and output is None and sys.stdout.isatty():
        say("All are valid. A pipe or --output gets the quantiles themselves.")
        tasks = pl.struct(task_columns(table)).n_unique()
        table = table.group_by(MODEL, maintain_order=True).agg(tasks=tasks, quantiles=pl.len())
    emit(table, None, output)
