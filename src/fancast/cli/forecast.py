"""`fancast forecast`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fancast as fc
from fancast.cli.assess import Tolerance, count_verdicts
from fancast.cli.hierarchy_options import ChanceOptions, HierarchyOptions
from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.model_options import FutureFile, Horizon, IntervalOptions, ModelOptions
from fancast.cli.printing import check_outputs, emit, say


@dataclass(frozen=True)
class OutputOptions:
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write to a .csv, .parquet, .json or .xlsx file, or a FOLDER/ of Parquet files.",
        ),
    ] = None
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a page with charts and verdicts.")
    ] = None
    summary: Annotated[
        Path | None, Option(metavar="FILE", help="Also write each series' model and any message.")
    ] = None
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the fit, for fancast.load.")
    ] = None
    resume: Annotated[
        bool, Option("--resume", help="Go on from where a run to the same output was stopped.")
    ] = False

    def can_be_sharded(self) -> bool:
        from fancast.io.large.joining import is_streamable

        tables = [self.output] if self.summary is None else [self.output, self.summary]
        streamable = all(path is not None and is_streamable(path) for path in tables)
        return streamable and self.report is None and self.save is None


@dataclass(frozen=True)
class _Request:
    """What both ways of running have in common."""

    file: str
    future: str | None
    horizon: str | None
    cumulative: bool
    tolerance: float
    columns: dict[str, Any]
    reading: InputOptions
    fitting: ModelOptions
    writing: OutputOptions

    def ahead(self, panel: "fc.Panel | None") -> Any:
        return None if self.future is None else self.reading.read_beside(self.future, panel)


def forecast(
    file: InputFile,
    *,
    horizon: Horizon = None,
    fitting: ModelOptions,
    intervals: IntervalOptions,
    future: FutureFile = None,
    tolerance: Tolerance = 1.0,
    cumulative: Annotated[
        bool, Option("--cumulative", help="Forecast the running total up to each step.")
    ] = False,
    writing: OutputOptions,
    grouping: HierarchyOptions,
    chances: ChanceOptions,
    reading: InputOptions,
) -> None:
    """Forecast every series in a file, with intervals."""
    from fancast.evaluate.verdicts import check_tolerance
    from fancast.io.large.joining import is_folder

    check_tolerance(tolerance)
    request = _Request(
        file, future, horizon, cumulative, tolerance, intervals.checked(), reading, fitting, writing
    )
    if writing.can_be_sharded() and (grouping, chances) == (HierarchyOptions(), ChanceOptions()):
        _in_shards(request)
    elif writing.resume or (writing.output is not None and is_folder(writing.output)):
        raise fc.InputError(
            "Only a run that writes as it goes can be resumed or written to a folder. It needs "
            "--output (and any --summary) as .csv, .parquet or a folder, and none of --report, "
            "--save, --hierarchy, --totals, --above and --below."
        )
    else:
        _all_at_once(request, grouping, chances)


def _in_shards(request: _Request) -> None:
    from fancast.io.large.joining import check_targets
    from fancast.io.large.running import streamed_shards

    fitting, reading, writing = request.fitting, request.reading, request.writing
    models, output = fitting.models(), str(writing.output)
    check_targets([request.file, request.future], [output, writing.summary])
    shards = streamed_shards(request.file, models, reading.arguments())
    if shards is not None:
        say(shards.description())
    panel = None if shards else reading.read(request.file)
    with fitting.running() as running:
        run = fc.forecast_file(
            shards or panel,
            output,
            request.horizon,
            models,
            cumulative=request.cumulative,
            summary=writing.summary,
            resume=writing.resume,
            tolerance=request.tolerance,
            future=request.ahead(panel),
            **request.columns,
            **fitting.simulating(),
            **running,
        )
    if writing.resume:
        say(f"{run.resumed:,} of {run.series:,} series had been finished before.")
    if run.rows:
        say(f"Wrote {run.rows:,} rows to {output}.")
        _say_doubts(Counter(run.verdicts))
    fitting.check_failures(run.failed, run.series * len(models))


def _all_at_once(request: _Request, grouping: HierarchyOptions, chances: ChanceOptions) -> None:
    from fancast.engine.forecasts import check_paths
    from fancast.evaluate.verdicts import judge, verdicts

    fitting, writing = request.fitting, request.writing
    models, output = fitting.models(), None if writing.output is None else Path(writing.output)
    inputs = [request.file, request.future]
    check_outputs(inputs, [output, writing.summary], [writing.save], report=writing.report)
    panel = grouping.prepare(request.reading.read(request.file))
    steps, ahead = panel._series.steps(request.horizon), request.ahead(panel)
    check_paths(fitting.paths, steps)

    with fitting.running() as running:
        fit = fc.fit(panel, models, **running)
    if writing.summary is not None:
        fc.write(fit.summary(), writing.summary)
    failed, total = fit._failures(), len(panel) * len(models)
    if failed < total:
        base = fit.forecast(steps, future=ahead, seed=fitting.seed, **fitting.simulating())
        result = grouping.finish(base)
        result = result.cumulative() if request.cumulative else result
        # With a probability column, a workbook is the plain table.
        workbook = output and output.suffix.lower() == ".xlsx" and chances == ChanceOptions()
        judged: Any = None
        if workbook or writing.report:
            judged = verdicts(fit, base, request.tolerance)
        if output and workbook:
            fc.write_workbook(result, output, verdicts=judged, **request.columns)
            say(f"Wrote {output}.")
        else:
            table = chances.table(result, request.columns)
            emit(table, result._timeline, output)
            if judged is None:
                judged = judge(fit, base, request.tolerance, table if result is base else None)
        if writing.report is not None:
            fc.write_report(result, writing.report, verdicts=judged, **request.columns)
            say(f"Wrote {writing.report}.")
        if writing.save is not None:
            fit.save(writing.save)
        _say_doubts(Counter(judged["verdict"]))
    fitting.check_failures(failed, total)


def _say_doubts(counts: Counter[str]) -> None:
    doubted = counts["caution"] + counts["give-up"]
    advice = " fancast assess, with the same data and model, says why." if doubted else ""
    say(count_verdicts(counts) + advice)
