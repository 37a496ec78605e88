"""How time and memory grow with series, length, threads and Dask workers; and how soon Ctrl-C acts.

Every run is the whole command, from Parquet to Parquet, with ETS.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl
from common import FANCAST, Finished, run_command, show

_SERIES_AT_ONCE = 50_000


def write_panel(path: Path, count: int, length: int) -> Path:
    """Monthly series, each with a level, trend, season and noise of its own."""
    rng, t = np.random.default_rng(0), np.arange(length)
    months = pl.Series(
        (np.datetime64("1200-01") + t + 9600 * (length < 2000)).astype("datetime64[D]")
    )
    parts = []
    for first in range(0, count, _SERIES_AT_ONCE):
        size = min(_SERIES_AT_ONCE, count - first)
        slope, swing, phase, noise = rng.uniform(
            [-0.3, 0, 0, 0.01], [0.6, 0.3, 6.3, 0.1], (size, 4)
        ).T[..., None]
        drift = slope * t / length + rng.normal(0, 0.1 / length**0.5, (size, length)).cumsum(axis=1)
        logs = (
            5 + drift + swing * np.sin(t * np.pi / 6 + phase) + noise * rng.normal(size=drift.shape)
        )
        names = "item " + pl.int_range(first, first + size, eager=True).cast(pl.String)
        columns = {
            "item": names.gather(np.repeat(np.arange(size), length)),
            "month": months.gather(np.tile(t, size)),
            "sales": np.exp(logs).round(2).ravel(),
        }
        parts.append(path.with_suffix(f".{first}.part"))
        pl.DataFrame(columns).write_ipc(parts[-1])
    pl.scan_ipc(parts).sink_parquet(path)
    for part in parts:
        part.unlink()
    return path


def command(source: Path, name: str, *options: Any) -> list[Any]:
    return [
        *FANCAST,
        "forecast",
        source,
        "--model",
        "ets",
        "--output",
        source.with_name(name),
        *options,
    ]


def row(name: str, done: Finished, beside: Finished | None, heading: str) -> dict[str, Any]:
    ratio = None if beside is None else done.seconds / beside.seconds
    return {"run": name, "seconds": done.seconds, "MB": done.megabytes, heading: ratio}


def growth(folder: Path, sizes: list[tuple[int, int]]) -> None:
    rows, before = [], None
    for count, length in sizes:
        done = run_command(
            command(write_panel(folder / "in.parquet", count, length), "out.parquet")
        )
        rows.append(row(f"{count:,} series of {length:,}", done, before, "times the row above"))
        before = done
    show(rows)


def quickest(runs: list[Finished]) -> Finished:
    """A shared machine only ever slows a run down."""
    return Finished(min(one.seconds for one in runs), max(one.megabytes for one in runs))


def on_one_thread(source: Path) -> Finished:
    os.environ["POLARS_MAX_THREADS"] = "1"
    done = run_command(command(source, "out.parquet", "--jobs", 1))
    del os.environ["POLARS_MAX_THREADS"]
    return done


def on_dask(source: Path, kill_after: float | None = None) -> Finished:
    """On a new cluster, so that the workers' own start-up counts. Stops if any number differs."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # Dask sets its workers' variables in this process, where they would slow the later runs.
    with (
        patch.dict(os.environ),
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        if kill_after is not None:
            victim = next(iter(client.run(os.getpid).values()))
            threading.Timer(kill_after, os.kill, (victim, signal.SIGKILL)).start()
        done = run_command(command(source, "out.parquet", "--scheduler", cluster.scheduler_address))
    found, expected = (pl.read_parquet(source.with_stem(name)) for name in ("out", "threads"))
    if not found.equals(expected):
        sys.exit("The cluster's forecasts differ from those of the threads.")
    return done


def workers(source: Path, rounds: int, *, dask: bool) -> None:
    """The runs are taken in turn, so that a slow spell falls on all alike."""
    runs: dict[str, list[Finished]] = defaultdict(list)
    for _ in range(rounds):
        two = run_command(command(source, "threads.parquet", "--jobs", 2))
        runs["two threads"].append(two)
        runs["one thread"].append(on_one_thread(source))
        if dask:
            runs["two Dask workers"].append(on_dask(source))
    if dask:
        runs["the same, one killed part-way"].append(on_dask(source, kill_after=two.seconds / 2))
    beside = quickest(runs["two threads"])
    show(
        [
            row(name, quickest(done), beside, "times two threads")
            | {"every round": " ".join(f"{one.seconds:.1f}" for one in done)}
            for name, done in runs.items()
        ]
    )


def interruption(source: Path) -> None:
    process = subprocess.Popen(
        [str(one) for one in command(source, "stopped.parquet")], stderr=subprocess.DEVNULL
    )
    while process.poll() is None and not list(source.parent.glob(".stopped*/*-*.json")):
        time.sleep(0.05)
    start = time.perf_counter()
    process.send_signal(signal.SIGINT)
    status = process.wait()
    show([{"run": "Ctrl-C", "seconds to stop": time.perf_counter() - start, "status": status}])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use an Nth as many series")
    parser.add_argument("--only", choices=["series", "length", "workers"])
    parser.add_argument("--rounds", type=int, default=5, help="of the threads and Dask runs")
    arguments = parser.parse_args()
    share, parts = (
        arguments.every,
        [arguments.only] if arguments.only else ["series", "length", "workers"],
    )
    del os.environ["POLARS_MAX_THREADS"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_command(command(write_panel(folder / "in.parquet", 10, 60), "out.parquet"))
        if "series" in parts:
            growth(folder, [(count // share, 60) for count in (10_000, 100_000, 1_000_000)])
            workers(folder / "in.parquet", min(arguments.rounds, 2), dask=False)
        if "length" in parts:
            growth(folder, [(300 // share, length) for length in (1_000, 10_000)])
        if "workers" in parts:
            source = write_panel(folder / "in.parquet", 100_000 // share, 60)
            workers(source, arguments.rounds, dask=True)
            interruption(source)


if __name__ == "__main__":
    main()
