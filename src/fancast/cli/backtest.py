"""`fancast backtest`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fancast as fc
from fancast.cli.hierarchy_options import HierarchyOptions
from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.model_options import Horizon, IntervalOptions, ModelOptions
from fancast.cli.printing import Output, check_outputs, say
from fancast.cli.score import ScoreOptions, emit_scores

_RIVALS = ["auto", "ets", "arima", "theta", "snaive"]


def backtest(
    file: InputFile,
    *,
    horizon: Horizon = None,
    origins: Annotated[int, Option(metavar="N", help="How many past origins.")] = 6,
    step: Annotated[str, Option(metavar="STEPS", help="The distance between origins.")] = "1",
    window: Annotated[
        str | None, Option(metavar="STEPS", help="Train on only this much. Default: all.")
    ] = None,
    refit: Annotated[
        bool, Option(help="Fit anew at each origin, or only update the first fit.")
    ] = True,
    fitting: ModelOptions,
    intervals: IntervalOptions,
    scoring: ScoreOptions,
    output: Output = None,
    forecasts: Annotated[
        Path | None, Option(metavar="FILE", help="Also write each forecast beside its outcome.")
    ] = None,
    grouping: HierarchyOptions,
    reading: InputOptions,
) -> None:
    """Find which model would have done best, by forecasting from past origins."""
    columns, models = intervals.checked(), fitting.models(default=_RIVALS)
    check_outputs([file], [output, forecasts])
    panel = grouping.prepare(reading.read(file))
    with fitting.running() as running:
        result = fc.backtest(
            panel,
            models,
            horizon=horizon,
            origins=origins,
            step=step,
            window=window,
            refit=refit,
            **running,
            **fitting.simulating(),
        )
    failed, total = sum(fit._failures() for fit in result._fits), len(panel) * len(models) * origins
    if failed < total:
        result = result.map(grouping.finish)
        table = result.accuracy(**scoring.arguments("model", output, columns))
        emit_scores(table, panel, output)
        if forecasts is not None:
            fc.write(result.to_frame(**columns), forecasts)
        _name_the_best(table)
    fitting.check_failures(failed, total)


def _name_the_best(table: Any) -> None:
    if "scaled_crps" in table.columns and len(table) == table["model"].n_unique() > 1:
        ranked = table.drop_nulls("scaled_crps").sort("scaled_crps")
        if len(ranked):
            say(f"{ranked['model'][0]} did best, by scaled CRPS (lower is better).")
