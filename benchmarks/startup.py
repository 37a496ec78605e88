"""Whole commands: start-up beside a statsforecast script, the first run, and memory."""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path

import polars as pl
from common import FANCAST, run_command, shared_file, show

PEER_SCRIPT = """
import sys
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

frame = pd.read_csv(sys.argv[1], parse_dates=["ds"])
engine = StatsForecast([AutoETS(season_length=12)], freq="MS")
engine.forecast(df=frame, h=24, level=[80, 95]).to_csv(sys.stdout)
"""


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    example = Path(__file__).resolve().parents[1] / "examples" / "us_employment.csv"
    pbs = [
        *FANCAST,
        "forecast",
        shared_file("data/pbs.parquet"),
        "--value",
        "Cost",
        "--model",
        "ets",
    ]
    with tempfile.TemporaryDirectory() as folder:
        one = Path(folder, "one.csv")
        pl.read_csv(example).filter(Industry="Construction").select(
            unique_id="Industry", ds=pl.col("Month").str.to_date("%Y %b"), y="Employed"
        ).write_csv(one)
        rows = []
        for model in ("ets", "auto"):
            os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, model))
            first = run_command([*FANCAST, "forecast", one, "--model", model])
            rows.append({"run": f"first run, {model}", "seconds": first.seconds})
        commands = {
            "one series, statsforecast": [sys.executable, "-c", PEER_SCRIPT, one],
            "one series, ets": [*FANCAST, "forecast", one, "--model", "ets"],
            "one series, auto": [*FANCAST, "forecast", one],
            "--help": [*FANCAST, "--help"],
        }
        rounds = [{name: run_command(one) for name, one in commands.items()} for _ in range(5)]
        medians = {
            name: statistics.median(one[name].seconds for one in rounds) for name in commands
        }
        for name, seconds in medians.items():
            share = seconds / medians["one series, statsforecast"]
            rows.append({"run": name, "seconds": seconds, "of statsforecast": share})
        for name, extra in (("PBS", []), ("PBS, 5,000 bootstrapped paths", ["--bootstrap"])):
            run_command([*pbs, *extra, "--series", "A01"])
            done = run_command([*pbs, *extra])
            rows.append({"run": name, "seconds": done.seconds, "MB": done.megabytes})
    show(rows)


if __name__ == "__main__":
    main()
