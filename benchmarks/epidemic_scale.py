"""The time and memory of one round of `fancast epidemic`, and how they grow."""

import argparse
import tempfile
from pathlib import Path

from common import FANCAST, run_command, shared_file, show  # isort: skip

import polars as pl

# Copies of the 8 states, paths a member, and whether Johns Hopkins is the reference.
ROUNDS = [(1, 2000, False), (1, 2000, True), (2, 2000, False), (4, 2000, False)]
ROUNDS += [(1, 4000, False), (1, 8000, False)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="run every Nth round")
    columns = ["date", "state_abbrev", "confirmed"]
    states = pl.read_csv(shared_file("data/covid/COVID_AU_state.csv"), columns=columns)
    world = shared_file("data/covid/time_series_covid19_confirmed_global.csv")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for copies, paths, with_reference in ROUNDS[:: parser.parse_args().every]:
            file = Path(folder, "cases.csv")
            renamed = (states.with_columns(pl.col("state_abbrev") + f" {n}") for n in range(copies))
            pl.concat(renamed).write_csv(file)
            command = [*FANCAST, "epidemic", file, "--as-of", "2021-08-01", "--jobs", 2]
            command += ["--paths", paths, *(["--reference", world] if with_reference else [])]
            done = run_command(command)
            rows.append(
                {"regions": 8 * copies, "paths": paths, "reference": with_reference}
                | {"seconds": done.seconds, "megabytes": done.megabytes}
            )
    show([row | {"time / first": row["seconds"] / rows[0]["seconds"]} for row in rows])


if __name__ == "__main__":
    main()
