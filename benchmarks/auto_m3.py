"""The default model on M3: accuracy, coverage, and time beside statsforecast's AutoETS.

One thread each. The point forecast that is scored is the median.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from common import Group, m3, peak_megabytes, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc

PEER = "statsforecast AutoETS"


def panel_of(group: Group, periods: Any = None) -> fc.Panel:
    period = periods or group.period
    return fc.Panel(group.frame(), time="ds", value="y", keys=["unique_id"], period=period)


def ours(model: str, group: Group) -> pl.DataFrame:
    return fc.forecast(panel_of(group), group.horizon, model, jobs=1).to_frame()


def theirs(group: Group) -> pl.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    engine = StatsForecast([AutoETS(group.period, alias="m")], freq=1, n_jobs=1)
    table = engine.forecast(df=group.frame(), h=group.horizon, level=[80, 95])
    ends = {f"m-{end}-{level}": f"{end}{level}" for end in ("lo", "hi") for level in (80, 95)}
    return table.rename({"m": "median", **ends})


def scores(group: Group, table: pl.DataFrame) -> pl.DataFrame:
    """One row a series."""
    names = pl.DataFrame({"unique_id": group.names})
    table = names.join(table, on="unique_id", maintain_order="left_right")

    def column(name: str) -> np.ndarray:
        return np.reshape(table[name].to_numpy(), group.test.shape)

    return names.with_columns(
        group=pl.lit(group.name),
        MASE=group.mase(column("median")),
        MSIS=group.msis(column("lo95"), column("hi95")),
        coverage80=group.coverage(column("lo80"), column("hi80")),
        coverage95=group.coverage(column("lo95"), column("hi95")),
    )


def average(scored: pl.DataFrame) -> dict[str, Any]:
    return scored.select(pl.len().alias("series"), pl.col(pl.Float64).mean()).row(0, named=True)


def measure(
    method: Callable[[Group], pl.DataFrame], groups: list[Group]
) -> tuple[pl.DataFrame, float]:
    """Each series' scores, and the CPU seconds for all. Compiling is not timed."""
    for group in groups:
        method(group.every(100))
    tables, seconds = timed(lambda: [method(group) for group in groups])
    halves = [
        scores(group, table).with_columns(tuning=pl.int_range(pl.len()) % 2 == 0)
        for group, table in zip(groups, tables, strict=True)
    ]
    return pl.concat(halves), seconds


def draw_chart(group: Group, path: Path) -> None:
    whole = [np.concatenate(parts) for parts in zip(group.train, group.test, strict=True)]
    panel = panel_of(Group(group.name, group.period, group.names, whole, group.test))
    backtest = fc.backtest(panel, ["auto", "ets"], horizon=group.horizon, origins=1, jobs=1)
    figure = backtest.plot(level=95, title=f"How often the intervals held: M3 {group.name}")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series (N odd)")
    parser.add_argument("--no-peer", action="store_true", help="leave out statsforecast")
    parser.add_argument("--chart", type=Path, help="also save the calibration chart here")
    options = parser.parse_args()
    warnings.simplefilter("ignore", fc.FancastWarning)
    groups = [group.every(options.every) for group in m3()]

    results = {"auto": measure(partial(ours, "auto"), groups)}
    show([{"Auto's peak memory (MB)": peak_megabytes()}])
    auto = results["auto"][0]
    parts = {group.name: auto.filter(group=group.name) for group in groups}
    parts |= {"tuning half": auto.filter("tuning"), "other half": auto.filter(~pl.col("tuning"))}
    show([{"Auto on": name} | average(part) for name, part in (parts | {"all": auto}).items()])

    for model in ("ets", "calibrated(ets)", "pool"):
        results[model] = measure(partial(ours, model), groups)
    if not options.no_peer:
        results[PEER] = measure(theirs, groups)
    show([{"model": name, **average(one), "seconds": cpu} for name, (one, cpu) in results.items()])
    if PEER in results:
        print(f"Auto takes {results['auto'][1] / results[PEER][1]:.0%} of the time of {PEER}.")
    if options.chart:
        draw_chart(next(group for group in groups if group.name == "monthly"), options.chart)


if __name__ == "__main__":
    main()
