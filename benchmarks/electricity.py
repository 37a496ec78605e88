"""Daily electricity demand in Victoria: what knowing the temperature and working days is worth.

Week-ahead forecasts from the last 12 weekly origins, given the temperatures that were observed.
"""

import argparse
from functools import partial

from common import shared_file, show, timed

# isort: split
import polars as pl

import fancast as fc

WEEKS = 12


def daily_demand() -> pl.DataFrame:
    """Total demand in GWh, the highest temperature, and whether it was a working day."""
    return (
        pl.read_csv(shared_file("data/vic_elec.csv"), schema_overrides={"Date": pl.Date})
        .group_by("Date", maintain_order=True)
        .agg(pl.sum("Demand") / 1000, pl.max("Temperature"), pl.col("Holiday").any())
        .with_columns(Working=(pl.col("Date").dt.weekday() <= 5) & ~pl.col("Holiday"))
        .drop("Holiday")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth origin")
    every = parser.parse_args().every
    days = daily_demand()
    alone = fc.Panel(days.select("Date", "Demand"))
    explained = fc.Panel(days, value="Demand", regressors=["Temperature", "Working"])
    contenders = {
        "ARIMA alone": (alone, fc.ARIMA()),
        "ARIMA alone, no Fourier terms": (alone, fc.ARIMA(fourier=0)),
        "regression": (explained, fc.Regression(splines=["Temperature"])),
        "dynamic regression, linear": (explained, fc.ARIMA()),
        "dynamic regression, spline": (explained, fc.ARIMA(splines=["Temperature"])),
    }
    rows = []
    for name, (panel, model) in contenders.items():
        run = partial(fc.backtest, panel, model, horizon=7, step=7 * every, jobs=1)
        run(origins=1)  # Compiling is not timed.
        result, seconds = timed(partial(run, origins=-(-WEEKS // every)))
        scores = result.accuracy().select("crps", "rmse", "coverage95").row(0, named=True)
        rows.append({"model": name, **scores, "seconds": seconds})
    show([row | {"CRPS below ARIMA, %": 100 * (1 - row["crps"] / rows[0]["crps"])} for row in rows])


if __name__ == "__main__":
    main()
