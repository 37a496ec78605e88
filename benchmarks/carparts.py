"""Intermittent sales of car parts: the complete series, with the last 12 months held out."""

import argparse
import warnings
from typing import Any

from common import shared_file, show, timed

# isort: split
import polars as pl

import fancast as fc
from fancast.contract import Model

MONTHS, HORIZON = 51, 12


def measure(model: Model, train: fc.Panel, test: fc.Panel, lower: float | None) -> dict[str, Any]:
    fc.forecast(train, 1, model, jobs=1).to_frame()  # Compiling and importing are not timed.
    forecast, fitting = timed(lambda: fc.forecast(train, HORIZON, model, jobs=1))
    table, tabling = timed(lambda: forecast.to_frame(quantiles=[0.001]))
    scores = fc.accuracy(forecast, test, by="model", measures=["crps", "rmse"])
    totals = forecast.cumulative(HORIZON).to_frame(levels=[], quantiles=[0.95])
    sold = test.to_frame().group_by("Part").agg(pl.sum("Sales"))
    stock = totals.join(sold, on="Part")
    return {
        "model": model.name + ("" if lower is None else ", held at 0 or above"),
        "CRPS": f"{scores['crps'][0]:.4f}",
        "RMSE": scores["rmse"][0],
        "lowest quantile": table["q0.001"].min(),
        "years within q0.95 (%)": 100 * (stock["Sales"] <= stock["q0.95"]).sum() / len(stock),
        "seconds": fitting + tabling,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    every = parser.parse_args().every
    # Notes on single series, such as those with no sales at all, would bury the table.
    warnings.simplefilter("ignore", fc.FancastWarning)
    sales = pl.read_csv(shared_file("data/carparts.csv"), schema_overrides={"Part": pl.String})
    sales = sales.filter(pl.col("Sales").count().over("Part") == MONTHS)
    parts = sales["Part"].unique(maintain_order=True).gather_every(every)
    sales = sales.filter(pl.col("Part").is_in(parts.implode()))
    models = [fc.Count(), fc.TSB(), fc.SBA(), fc.Croston(), fc.ETS(), fc.Naive()]
    rows = []
    for model, lower in [*((model, None) for model in models), (fc.ETS(), 0.0)]:
        panel = fc.Panel(sales, time="Month", value="Sales", keys=["Part"], lower=lower)
        rows.append(measure(model, *panel.split(last=HORIZON), lower))
    print(f"{len(parts):,} series\n")
    show(rows)


if __name__ == "__main__":
    main()
