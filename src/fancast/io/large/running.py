"""`forecast_file`: read, fit, forecast and write, a shard at a time."""

import dataclasses
import hashlib
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from fancast import __version__
from fancast._errors import InputError, warn
from fancast._files import PathLike, writing_to
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.layout import CannotSplitError
from fancast.data.native import from_native
from fancast.data.panel import Panel
from fancast.data.request import Request
from fancast.engine.fitting import (
    Job,
    Models,
    check_options,
    check_regressors,
    fit_remarks,
    name_models,
)
from fancast.engine.forecasts import NO_MEAN_HEADLINE, check_paths
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.engine.remarks import Remarks
from fancast.engine.workers import Workers
from fancast.evaluate.doubts import DEFAULT_TOLERANCE
from fancast.evaluate.verdicts import check_tolerance, judge
from fancast.io.large.checkpoints import Checkpoints
from fancast.io.large.joining import check_targets, join
from fancast.io.large.parquet import ParquetShards, large_parquet
from fancast.io.large.shards import HeldShards, Shard, Shards
from fancast.io.reading import read
from fancast.models.contract import Model


@dataclass(frozen=True, kw_only=True)
class Run:
    """What `forecast_file` did.

    Attributes:
        series: The series in the input.
        failed: The fits that failed, counting each series and model.
        rows: The forecast rows written. With none, no output was written.
        resumed: The series that an earlier run had finished.
        verdicts: How many series are "ok", "caution" and "give-up".
    """

    series: int
    failed: int
    rows: int
    resumed: int
    verdicts: dict[str, int]


@dataclass(frozen=True)
class Outputs:
    """What to work out for each shard."""

    levels: Numbers
    quantiles: Numbers
    cumulative: bool
    tolerance: float
    summary: bool


@dataclass
class Tally:
    failed: int = 0
    rows: int = 0
    verdicts: Counter[str] = field(default_factory=Counter)
    remarks: dict[str, Remarks] = field(default_factory=dict)

    def add(self, shard: dict[str, Any]) -> None:
        self.failed += shard["failed"]
        self.rows += shard["rows"]
        self.verdicts.update(shard["verdicts"])
        for headline, remarks in shard["remarks"].items():
            self.remarks.setdefault(headline, Remarks()).add(Remarks(**remarks))


def forecast_file(
    source: Any,
    output: PathLike,
    horizon: int | str | None = None,
    model: Models = None,
    *,
    levels: Numbers = DEFAULT_LEVELS,
    quantiles: Numbers = (),
    cumulative: bool = False,
    summary: PathLike | None = None,
    resume: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    future: Any = None,
    bootstrap: bool = False,
    seed: int = 0,
    paths: int = DEFAULT_PATHS,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **reading: Any,
) -> Run:
    """Write `forecast(...).to_frame()` to a file, in bounded memory and so that it can be resumed.

    Arguments not listed here are those of `forecast`, `Forecast.to_frame` and `read`.

    Args:
        source: A file, a folder of Parquet files or a `Panel`. Large Parquet is streamed.
        output: A .csv or .parquet file or, if it ends in a slash, a folder of Parquet files.
        cumulative: Write running totals.
        summary: Another such file, for `Fit.summary()`.
        resume: Go on from what an interrupted run to the same output had finished.
        tolerance: That of `assess`, for counting the series in doubt.
    """
    check_options(reading, Panel if isinstance(source, Panel) else read)
    ahead = None if future is None else from_native(future)[0]
    job = Job(name_models(model), horizon, ahead, bootstrap, seed, paths)
    quantile_columns(levels, quantiles)
    outputs = Outputs(
        levels, quantiles, cumulative, check_tolerance(tolerance), summary is not None
    )
    targets = {"forecasts": output} | ({} if summary is None else {"summary": summary})
    check_targets([source], [output, summary])
    shards = source if isinstance(source, Shards) else streamed_shards(source, job.models, reading)
    if shards is None:
        shards = HeldShards(_held(source, reading)._series, whole=_learn_across(job.models))
    return _run(shards, job, outputs, targets, Workers(jobs, progress, client), resume)


def streamed_shards(
    source: Any, models: dict[str, Model], reading: dict[str, Any]
) -> ParquetShards | None:
    """The shards of large Parquet; None if the source is to be read whole."""
    given = {name: value for name, value in reading.items() if value is not None}
    if _learn_across(models) or not set(given) <= {one.name for one in dataclasses.fields(Request)}:
        return None
    try:
        return large_parquet(source, Request(**given))
    except CannotSplitError as reason:
        warn(f"{source} is read whole, which takes more memory, because {reason}.")
        return None


def _held(source: Any, reading: dict[str, Any]) -> Panel:
    if not isinstance(source, Panel):
        return read(source, **reading)
    return Panel(source, **reading) if reading else source


def _learn_across(models: dict[str, Model]) -> bool:
    return any(model.learns_across_series for model in models.values())


def _run(
    shards: Shards,
    job: Job,
    outputs: Outputs,
    targets: dict[str, PathLike],
    workers: Workers,
    resume: bool,
) -> Run:
    example, sizes = shards.example, shards.sizes
    steps = example.steps(job.horizon)
    check_paths(job.paths, steps)
    check_regressors(example, job.models)
    checkpoints = Checkpoints(
        Path(targets["forecasts"]).resolve(), _identity(shards, job, steps, outputs)
    )
    checkpoints.begin(resume=resume)
    waiting = [number for number in range(len(sizes)) if checkpoints.tally(number) is None]
    try:
        with writing_to(targets["forecasts"]):
            tasks = shards.read(waiting, checkpoints.folder / "rows")
            work = partial(_forecast_shard, job, outputs)
            results = workers.map(work, tasks, [sizes[one] for one in waiting], "Forecasting")
            for number, (tables, tally) in zip(waiting, results, strict=True):
                checkpoints.keep(number, tables, tally)
    except InputError:
        if checkpoints.tally(0) is None:
            checkpoints.discard()
        raise

    total = Tally()
    for number in range(len(sizes)):
        total.add(checkpoints.tally(number))
    for headline, remarks in total.remarks.items():
        remarks.warn(sum(sizes), headline)
    for name, target in targets.items():
        if total.rows or name == "summary":
            join([checkpoints.path(number, name) for number in range(len(sizes))], target)
    checkpoints.discard()
    resumed = sum(sizes) - sum(sizes[number] for number in waiting)
    return Run(
        series=sum(sizes),
        failed=total.failed,
        rows=total.rows,
        resumed=resumed,
        verdicts=dict(total.verdicts),
    )


def _identity(shards: Shards, job: Job, steps: int, outputs: Outputs) -> dict[str, str]:
    future = "" if job.future is None else job.future.write_csv()
    settings = {
        "the version of fancast": __version__,
        "the input or how it is read": (shards.fingerprint(), shards.sizes),
        "the models": job.models,
        "the horizon": steps,
        "the future values": future,
        "the seed, paths or bootstrap": (job.seed, job.paths, job.bootstrap),
        "the levels or quantiles": quantile_columns(outputs.levels, outputs.quantiles),
        "what is written": (outputs.cumulative, outputs.tolerance, outputs.summary),
    }
    return {name: hashlib.sha256(repr(one).encode()).hexdigest() for name, one in settings.items()}


def _forecast_shard(
    job: Job, outputs: Outputs, shard: Shard
) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
    fit = job.fit(shard())
    forecast = job.forecast(fit)
    shown = forecast.cumulative() if outputs.cumulative else forecast
    table, no_mean = shown._described(outputs.levels, outputs.quantiles)
    remarks = fit_remarks(fit) | {NO_MEAN_HEADLINE: no_mean}
    judged = judge(fit, forecast, outputs.tolerance, table if shown is forecast else None)
    tally = {
        "failed": fit._failures(),
        "rows": len(table),
        "verdicts": Counter(judged["verdict"].tolist()),
        "remarks": {headline: dataclasses.asdict(one) for headline, one in remarks.items()},
    }
    return {"forecasts": table} | ({"summary": fit._summary()} if outputs.summary else {}), tally
