import os
import random
import resource
import signal
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.io.large import parquet, running


def stores(count=300, length=40):
    rng = np.random.default_rng(0)
    months = pl.date_range(date(2015, 1, 1), date(2030, 1, 1), "1mo", eager=True)[:length]
    number = np.repeat(np.arange(count), length)
    return pl.DataFrame(
        {
            "store": [f"{n % 3:03}" for n in number],
            "product": [f"p{n // 3 * 7 % 1009}" for n in number],
            "month": months.gather(np.tile(np.arange(length), count)),
            "sales": 100 + rng.normal(size=(count, length)).cumsum(axis=1).ravel(),
        }
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Small files count as large, in a folder that holds stores.parquet."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(parquet, "BLOCK_ROWS", 3000)
    monkeypatch.setattr(parquet, "SAMPLE_ROWS", 2000)
    stores().write_parquet("stores.parquet")


def whole(frame, horizon=3):
    return fc.forecast(frame, horizon, "drift").to_frame()


@pytest.mark.parametrize(
    "arrange",
    [
        lambda frame: frame,
        lambda frame: frame.sort("month"),
        lambda frame: frame.sample(fraction=0.9, shuffle=True, seed=1),
        lambda frame: frame.with_columns(pl.col("month").dt.strftime("%Y %b")),
    ],
    ids=["by series", "by time", "shuffled with gaps", "times as text"],
)
def test_streaming_gives_what_reading_whole_does(arrange, monkeypatch):
    frame = arrange(stores())
    frame.write_parquet("stores.parquet", row_group_size=1000)
    monkeypatch.setattr(running, "read", lambda *_, **__: pytest.fail("It was read whole."))
    run = fc.forecast_file("stores.parquet", "out.parquet", 3, "drift", summary="summary.csv")
    assert pl.read_parquet("out.parquet").equals(whole(frame))
    assert (run.series, run.rows, run.failed, sum(run.verdicts.values())) == (300, 900, 0, 300)
    assert len(pl.read_csv("summary.csv")) == 300
    assert sorted(os.listdir()) == ["out.parquet", "stores.parquet", "summary.csv"]  # noqa: PTH208


def test_options_about_the_data_apply_to_a_panel_too():
    falling = fc.Panel([130, 119, 108, 95, 84, 71, 60, 48, 35, 24, 11])
    fc.forecast_file(falling, "out.csv", 2, "drift", lower=0)
    assert pl.read_csv("out.csv")["median"].to_list() == [0, 0]
    with pytest.raises(fc.InputError, match="no argument 'sheet'"):
        fc.forecast_file(falling, "out.csv", 2, "drift", sheet=1)


@pytest.mark.parametrize("by", ["store", "month"])
def test_a_partitioned_folder_in_and_a_folder_out(by):
    stores().write_parquet("data", partition_by=by)
    for _ in range(2):
        fc.forecast_file("data", "out/", 3, "drift")
    expected = whole(stores())
    found = pl.read_parquet("out").select(expected.columns)
    assert found.sort(pl.all()).equals(expected.sort(pl.all()))
    assert len(fc.read("data")) == 300


def test_a_folder_with_other_files_or_the_input_is_never_replaced():
    Path("papers").mkdir()
    Path("papers/thesis.txt").touch()
    with pytest.raises(fc.InputError, match="other files"):
        fc.forecast_file("stores.parquet", "papers")
    with pytest.raises(fc.InputError, match="is an input"):
        fc.forecast_file("stores.parquet", "stores.parquet")


def test_failures_in_different_shards_are_told_together():
    broken = pl.col("product").is_in(["p0", "p693"])
    stores().with_columns(sales=pl.when(~broken).then("sales")).write_parquet("stores.parquet")
    with pytest.warns(fc.FancastWarning, match="6 of 300 series failed with drift") as caught:
        assert fc.forecast_file("stores.parquet", "out.csv", 3, "drift").failed == 6
    assert len(caught) == 1


def interrupt(monkeypatch, after):
    keep = running.Checkpoints.keep

    def keep_some(self, number, *rest):
        if number == after:
            raise KeyboardInterrupt
        keep(self, number, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running.Checkpoints, "keep", keep_some)
        fc.forecast_file("stores.parquet", "out.csv", 3, "drift")


def test_resuming_skips_what_was_finished(monkeypatch):
    fc.forecast_file("stores.parquet", "unbroken.csv", 3, "drift")
    interrupt(monkeypatch, after=4)
    assert not Path("out.csv").exists()
    assert fc.forecast_file("stores.parquet", "out.csv", 3, "drift", resume=True).resumed == 200
    assert Path("out.csv").read_bytes() == Path("unbroken.csv").read_bytes()


def test_resuming_notices_a_changed_input_or_option(monkeypatch):
    interrupt(monkeypatch, after=2)
    with pytest.raises(fc.InputError, match="changed: the models, the horizon"):
        fc.forecast_file("stores.parquet", "out.csv", 4, "naive", resume=True)
    with pytest.raises(fc.InputError, match="changed: the input or how it is read"):
        fc.forecast_file("stores.parquet", "out.csv", 3, "drift", resume=True, lower=0)
    stores().with_columns(pl.col("sales") + 1e-9).write_parquet("stores.parquet")
    with pytest.raises(fc.InputError, match="changed: the input"):
        fc.forecast_file("stores.parquet", "out.csv", 3, "drift", resume=True)
    assert fc.forecast_file("stores.parquet", "out.csv", 3, "drift").resumed == 0


COMMAND = [sys.executable, "-m", "fancast", "forecast", "stores.parquet", "--model", "drift"]
SLOW = [*COMMAND, "--bootstrap", "--paths", "400", "--jobs", "1"]


def stopped(how, shards, delay):
    """The run, stopped a moment after it has finished so many shards."""
    arguments = [*SLOW, "--output", "out.csv", "--resume"]
    process = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True)
    while process.poll() is None and len(list(Path().glob(".out*/*-*.json"))) < shards:
        time.sleep(0.005)
    time.sleep(delay)
    process.send_signal(how)
    return process.communicate()[1], process.returncode


def test_a_run_killed_at_random_moments_and_resumed_gives_the_same_output():
    stores(600).write_parquet("stores.parquet")
    subprocess.run([*SLOW, "--output", "unbroken.csv"], check=True)
    moments = random.Random(0)
    for shards in (2, 7):
        assert stopped(signal.SIGKILL, shards, moments.uniform(0, 0.05))[1] == -signal.SIGKILL
    said, status = stopped(signal.SIGINT, 12, 0)
    assert status == 130 and "Traceback" not in said and not Path("out.csv").exists()
    last = subprocess.run(
        [*SLOW, "--output", "out.csv", "--resume"], capture_output=True, text=True
    )
    assert (
        " of 600 series had been finished" in last.stderr
        and "\n0 of 600 series had" not in last.stderr
    )
    assert Path("out.csv").read_bytes() == Path("unbroken.csv").read_bytes()


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.json"])
def test_a_full_disk_is_a_clear_error_and_leaves_an_earlier_output_whole(name):
    def little_space():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    Path(name).write_text("earlier")
    done = subprocess.run(
        [*COMMAND, "--output", name], preexec_fn=little_space, capture_output=True, text=True
    )
    assert done.returncode == 2 and f"Cannot write {name}" in done.stderr, done.stderr
    assert "Traceback" not in done.stderr and Path(name).read_text() == "earlier"
