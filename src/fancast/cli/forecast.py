"""`fancast forecast`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import fancast as fc
from fancast.cli.assess import Tolerance, count_verdicts
from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.model_options import FutureFile, Horizon, IntervalOptions, ModelOptions
from fancast.cli.printing import Output, check_outputs, emit, say


def forecast(
    file: InputFile,
    *,
    horizon: Horizon = None,
    reading: InputOptions,
    fitting: ModelOptions,
    intervals: IntervalOptions,
    future: FutureFile = None,
    tolerance: Tolerance = 1.0,
    cumulative: Annotated[
        bool, Option("--cumulative", help="Forecast the running total up to each step.")
    ] = False,
    output: Output = None,
    summary: Annotated[
        Path | None, Option(metavar="FILE", help="Also write each series' model and any message.")
    ] = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the fit, for fancast.load.")
    ] = None,
) -> None:
    """Forecast every series in a file, with intervals."""
    from fancast.engine.forecasts import check_paths
    from fancast.evaluate.verdicts import check_tolerance, judge
    from fancast.io.reading import read_table

    columns, models = intervals.checked(), fitting.models()
    check_tolerance(tolerance)
    check_outputs([file, future], [output, summary], [save])
    panel = reading.read(file)
    steps = panel._series.steps(horizon)
    check_paths(fitting.paths, steps)
    ahead = None if future is None else read_table(future)

    fit = fc.fit(panel, models, **fitting.running())
    if summary is not None:
        fc.write(fit.summary(), summary)
    failed, total = fit._failures(), len(panel) * len(models)
    if failed < total:
        result = fit.forecast(steps, future=ahead, seed=fitting.seed, **fitting.simulating())
        result = result.cumulative() if cumulative else result
        emit(result.to_frame(**columns), panel._series, output)
        say(f"{count_verdicts(judge(fit, result, tolerance)['verdict'])} fancast assess says why.")
        if save is not None:
            fit.save(save)
    fitting.check_failures(failed, total)
