"""Automatic ARIMA on the M3 competition, beside statsforecast's AutoARIMA. One thread each."""

import argparse
import warnings

from common import Group, m3, show
from theta_m3 import measure

# isort: split
import polars as pl

import fancast as fc


def ours(group: Group) -> pl.DataFrame:
    panel = fc.Panel(group.frame(), time="ds", value="y", keys=["unique_id"], period=group.period)
    return fc.forecast(panel, group.horizon, fc.ARIMA(), jobs=1).to_frame()


def theirs(group: Group) -> pl.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoARIMA

    engine = StatsForecast([AutoARIMA(season_length=group.period, alias="m")], freq=1, n_jobs=1)
    table = engine.forecast(df=group.frame(), h=group.horizon, level=[80, 95])
    return table.rename({"m": "mean", "m-lo-95": "lo95", "m-hi-95": "hi95"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=10, help="use every Nth series")
    parser.add_argument("--no-peer", action="store_true", help="run fancast alone")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    groups = [group.every(options.every) for group in m3()]
    methods = {"fancast": ours} | ({} if options.no_peer else {"statsforecast": theirs})
    scores = pl.concat(
        measure(method, group).with_columns(library=pl.lit(name))
        for name, method in methods.items()
        for group in groups
    )
    table = (
        pl.concat([scores, scores.with_columns(group=pl.lit("all"))])
        .group_by("group", "library", maintain_order=True)
        .agg(pl.len().alias("series"), pl.mean("MASE", "MSIS", "coverage95"), pl.sum("seconds"))
    )
    show(table.to_dicts())
    if not options.no_peer:
        mine, peer = table.filter(group="all").to_dicts()
        faster, ratio = peer["seconds"] / mine["seconds"], mine["MASE"] / peer["MASE"]
        show([{"times faster": faster, "MASE ratio": ratio}])


if __name__ == "__main__":
    main()
