"""The default model beside plain ETS, on M4 hourly and weekly and in backtests of real panels."""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

from common import Group, m4, shared_file, show

# isort: split
import numpy as np
from auto_m3 import panel_of

import fancast as fc

MODELS = ["auto", "ets"]
MEASURES = ["mase", "scaled_crps", "coverage80", "coverage95"]
M4_PERIODS = {"hourly": (24, 168), "weekly": (52.18,)}
# Each file's value column, keys and horizon. The origins are one horizon apart.
PANELS = {
    "tourism.csv": ("Trips", ["Region", "State", "Purpose"], 8),
    "aus_retail.parquet": ("Turnover", ["State", "Industry"], 12),
    "aus_livestock.csv": ("Count", ["Animal", "State"], 12),
    "pbs.parquet": ("Scripts", ["Concession", "Type", "ATC1", "ATC2"], 12),
}


def backtests(every: int, origins: int) -> Iterator[tuple[str, "fc.Backtest", int | None]]:
    """Each with its name and, where that is not the period, the lag that scales its errors."""
    for name, periods in M4_PERIODS.items():
        group = m4(name).every(every)
        whole = [np.concatenate(parts) for parts in zip(group.train, group.test, strict=True)]
        panel = panel_of(Group(name, group.period, group.names, whole, group.test), periods)
        backtest = fc.backtest(panel, MODELS, horizon=group.horizon, origins=1, jobs=1)
        yield f"M4 {name}", backtest, group.period
    for name, (value, keys, horizon) in PANELS.items():
        panel = fc.read(shared_file(f"data/{name}"), value=value, keys=keys)
        panel = panel.select(np.arange(0, len(panel), every))
        backtest = fc.backtest(
            panel, MODELS, horizon=horizon, origins=origins, step=horizon, jobs=1
        )
        yield name, backtest, None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    parser.add_argument("--origins", type=int, default=4, help="for each backtest")
    options = parser.parse_args()
    warnings.simplefilter("ignore", fc.FancastWarning)
    rows: list[dict[str, Any]] = []
    for name, backtest, lag in backtests(options.every, options.origins):
        table = backtest.accuracy(point="median", scale_lag=lag, measures=MEASURES)
        rows += [{"data": name} | row for row in table.select("model", *MEASURES).to_dicts()]
    show(rows)


if __name__ == "__main__":
    main()
