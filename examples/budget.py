"""Next financial year's cost of Australia's subsidised medicines, and the odds on a budget.

Run it as `python examples/budget.py pbs.parquet --budget 6200`. Sums are in millions of dollars.
"""

import argparse
import warnings

import numpy as np
import polars as pl

import fancast as fc

STRUCTURE = "ATC1/ATC2 * Concession * Type"
YEARS_TESTED = 6
BY_GROUP = pl.all_horizontal(pl.col("ATC2", "Concession", "Type") == "(all)")
TOTAL = BY_GROUP & (pl.col("ATC1") == "(all)")


def read_costs(path: str) -> fc.Panel:
    frame = pl.read_parquet(path).with_columns(pl.col("Cost") / 1e6)
    return fc.Panel(frame, value="Cost").aggregate(STRUCTURE)


def by_financial_year(forecast: fc.Forecast) -> fc.Forecast:
    return forecast.totals("year", start="July")


def plan(costs: fc.Panel, budget: float) -> None:
    year = by_financial_year(fc.forecast(costs, 12).reconcile())
    groups = year.to_frame().filter(BY_GROUP)
    print(groups.select("ATC1", "Month", "mean", "lo80", "hi80", "lo95", "hi95"))
    chance = year.probability(above=budget).filter(TOTAL)["probability"].item()
    print(f"The chance of spending over {budget:,.0f} million is {chance:.0%}.\n")


def straight_line(costs: fc.Panel) -> list[float]:
    """What a spreadsheet's trend through the earlier annual totals gives for each tested year."""
    annual = costs.to_frame().filter(TOTAL)["Cost"].to_numpy().reshape(-1, 12).sum(axis=1)
    return [
        np.polyval(np.polyfit(np.arange(known), annual[:known], 1), known)
        for known in range(len(annual) - YEARS_TESTED, len(annual))
    ]


def look_back(costs: fc.Panel) -> None:
    """Forecast each of the last years from the June before."""
    design = {"horizon": 12, "step": 12, "origins": YEARS_TESTED}
    reconciled = fc.backtest(costs, **design).map(lambda one: by_financial_year(one.reconcile()))
    alone = fc.backtest(costs.select(0), fc.ETS(), **design).map(by_financial_year)
    years = reconciled.to_frame().filter(TOTAL)
    years = years.select(
        "Month",
        "observed",
        "lo95",
        "hi95",
        reconciled="mean",
        ets_alone=alone.to_frame()["mean"],
        straight_line=pl.Series(straight_line(costs)),
    )
    print(years)
    for method in ("reconciled", "ets_alone", "straight_line"):
        error = (years[method] / years["observed"] - 1).abs().mean()
        print(f"Mean absolute error of {method}: {error:.2%}")
    inside = years["observed"].is_between(years["lo95"], years["hi95"]).sum()
    print(f"{inside} of {YEARS_TESTED} totals fell inside the 95% interval.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="the PBS table of the R package tsibbledata, as Parquet")
    parser.add_argument("--budget", type=float, default=6200, help="in millions of dollars")
    options = parser.parse_args()
    # The notes on drugs that were never or hardly ever sold would bury the results.
    warnings.simplefilter("ignore", fc.FancastWarning)
    with pl.Config(tbl_rows=-1, float_precision=0, tbl_hide_column_data_types=True):
        costs = read_costs(options.file)
        plan(costs, options.budget)
        look_back(costs)


if __name__ == "__main__":
    main()
