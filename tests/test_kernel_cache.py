"""Kernels compile once and say so, and need no writable folder."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples" / "us_employment.csv"
# Theta has the smallest kernels.
ARGUMENTS = ["forecast", str(EXAMPLE), "--model", "theta", "--series", "Construction"]

# Permissions do not bind root, so the refusal is made where every write begins.
READ_ONLY = """
import os, sys
from fancast.cli.main import run

def refuse_writes(event, arguments):
    opens = event == "open" and isinstance(arguments[0], str)
    if event == "os.mkdir" or (opens and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError(30, "Read-only file system")

sys.addaudithook(refuse_writes)
run()
"""


def start(cache, program=("-m", "fancast")):
    return subprocess.Popen(
        [sys.executable, *program, *ARGUMENTS],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    out, err = process.communicate()
    assert process.returncode == 0 and out.startswith("Industry,Month"), err
    return out, err.count("compiling")


def test_two_processes_start_together_on_an_empty_cache(tmp_path):
    first, second = map(finish, [start(tmp_path), start(tmp_path)])
    assert first[0] == second[0] and 1 in (first[1], second[1])
    assert finish(start(tmp_path)) == (first[0], 0)
    assert not [path for path in tmp_path.rglob("*.nbi") if "arima" in str(path.parent.name)]


def test_it_runs_where_nothing_can_be_written(tmp_path):
    assert finish(start(tmp_path / "cache", ("-c", READ_ONLY)))[1] == 1
    assert not list(tmp_path.iterdir())
