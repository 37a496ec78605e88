"""Time and memory of mint-shrink on a large hierarchy, beside the ETS fit that it follows."""

import argparse
import warnings
from datetime import date
from typing import Any

from common import peak_megabytes, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc

MONTHS, HORIZON = 60, 12


def sales(leaves: int) -> fc.Panel:
    """Seasonal products with a common trend, 50 to a group and 20 groups to a department."""
    random = np.random.default_rng(0)
    season = np.sin(np.arange(MONTHS) * np.pi / 6) * random.uniform(0, 0.3, (leaves, 1))
    common = random.normal(0, 0.02, MONTHS).cumsum()
    noise = random.normal(0, 0.1, (leaves, MONTHS))
    values = np.exp(random.normal(4, 1, (leaves, 1)) + season + common + noise)
    product = np.repeat(np.arange(leaves), MONTHS)
    months = pl.date_range(date(2015, 1, 1), date(2019, 12, 1), "1mo", eager=True)
    keys = {"Department": product // 1000, "Group": product // 50, "Product": product}
    month = months.gather(np.tile(np.arange(MONTHS), leaves))
    frame = pl.DataFrame({**keys, "Month": month, "Sales": values.ravel()})
    return fc.Panel(frame, time="Month", value="Sales", keys=list(keys))


def measure(leaves: int) -> dict[str, Any]:
    panel = sales(leaves)
    whole, adding = timed(lambda: panel.aggregate("Department/Group/Product"))
    fit, fitting = timed(lambda: fc.fit(whole, fc.ETS(), jobs=1))
    table, reconciling = timed(lambda: fit.forecast(HORIZON).reconcile().to_frame())
    bottom = table.filter(pl.col("Product") != "(all)")["mean"].sum()
    return {
        "leaves": leaves,
        "aggregate (s)": adding,
        "ETS fit (s)": fitting,
        "reconcile, with intervals (s)": reconciling,
        "reconcile / fit": reconciling / fitting,
        "peak so far (MB)": peak_megabytes(),
        "leaves / total": bottom / table["mean"].head(HORIZON).sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use 1 in N of the leaves")
    every = parser.parse_args().every
    warnings.simplefilter("ignore")
    measure(60)
    rows = [measure(leaves // every) for leaves in (5_000, 50_000)]
    show(rows)
    small, large = (row["reconcile, with intervals (s)"] for row in rows)
    print(f"Ten times the leaves take {large / small:.1f} times as long to reconcile.")


if __name__ == "__main__":
    main()
