"""Reading a clean, long CSV file of ten million rows, beside polars.read_csv."""

import argparse
import tempfile
from datetime import date
from functools import partial
from pathlib import Path

from common import show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc

MONTHS = 100
TARGET = 3


def sales(series: int) -> pl.DataFrame:
    months = pl.date_range(date(2015, 1, 1), date(2030, 1, 1), "1mo", eager=True).head(MONTHS)
    names = "item-" + pl.int_range(series, eager=True).cast(pl.String)
    return pl.DataFrame(
        {
            "item": names.gather(np.repeat(np.arange(series), MONTHS)),
            "month": months.gather(np.tile(np.arange(MONTHS), series)),
            "sales": np.random.default_rng(1).gamma(4, 100, series * MONTHS).round(2),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="keep one series in this many")
    table = sales(100_000 // parser.parse_args().every)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        for order, arranged in (
            ("by item", table),
            ("by month", table.sort("month", maintain_order=True)),
            ("shuffled", table.sample(fraction=1, shuffle=True, seed=1)),
        ):
            arranged.write_csv(path)
            last = table["item"][-1]
            assert fc.read(path).select(last).to_frame().equals(table.tail(MONTHS))
            theirs, ours = (
                min(timed(partial(read, path))[1] for _ in range(3))
                for read in (pl.read_csv, fc.read)
            )
            rows.append(
                {
                    "rows": table.height,
                    "order": order,
                    "polars.read_csv (CPU s)": theirs,
                    "fancast.read (CPU s)": ours,
                    "ratio": ours / theirs,
                    "target": TARGET,
                }
            )
    show(rows)


if __name__ == "__main__":
    main()
