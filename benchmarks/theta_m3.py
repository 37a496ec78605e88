"""Theta on the M3 competition, beside statsforecast's AutoTheta. One thread each."""

import argparse
from collections.abc import Callable
from functools import partial

from common import Group, m3, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc


def ours(group: Group) -> pl.DataFrame:
    panel = fc.Panel(group.frame(), time="ds", value="y", keys=["unique_id"], period=group.period)
    return fc.forecast(panel, group.horizon, fc.Theta(), jobs=1).to_frame()


def theirs(group: Group) -> pl.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoTheta

    engine = StatsForecast([AutoTheta(group.period, alias="m")], freq=1, n_jobs=1)
    table = engine.forecast(df=group.frame(), h=group.horizon, level=[80, 95])
    return table.rename({"m": "mean", "m-lo-95": "lo95", "m-hi-95": "hi95"})


def measure(method: Callable[[Group], pl.DataFrame], group: Group) -> pl.DataFrame:
    """A row of scores for each series, with an equal share of the time."""
    method(group.every(100))  # Compiling and importing are not timed.
    table, seconds = timed(partial(method, group))
    table = pl.DataFrame({"unique_id": group.names}).join(
        table, on="unique_id", maintain_order="left_right"
    )
    mean, low, high = (
        np.reshape(table[name].to_numpy(), group.test.shape) for name in ("mean", "lo95", "hi95")
    )
    return pl.DataFrame(
        {
            "group": group.name,
            "MASE": group.mase(mean),
            "MSIS": group.msis(low, high),
            "coverage95": group.coverage(low, high),
            "seconds": seconds / len(group.names),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    parser.add_argument("--no-peer", action="store_true", help="run fancast alone")
    options = parser.parse_args()
    groups = [group.every(options.every) for group in m3()]
    methods = {"fancast": ours} | ({} if options.no_peer else {"statsforecast": theirs})
    rows, seconds = [], {}
    for name, method in methods.items():
        scores = pl.concat([measure(method, group) for group in groups])
        seconds[name] = sum(scores["seconds"])
        rows += (
            pl.concat([scores, scores.with_columns(group=pl.lit("all"))])
            .group_by("group", library=pl.lit(name), maintain_order=True)
            .agg(pl.len(), pl.mean("MASE", "MSIS", "coverage95"), pl.sum("seconds"))
            .rename({"len": "series"})
            .to_dicts()
        )
    show(rows)
    if not options.no_peer:
        show([{"times faster": seconds["statsforecast"] / seconds["fancast"]}])


if __name__ == "__main__":
    main()
