"""One model of ours and one of statsforecast's on M3: accuracy and time, one thread each."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from common import Group, m3, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc


def ours(model: fc.contract.Model, group: Group) -> pl.DataFrame:
    panel = fc.Panel(group.frame(), time="ds", value="y", keys=["unique_id"], period=group.period)
    return fc.forecast(panel, group.horizon, model, jobs=1).to_frame()


def theirs(name: str, group: Group) -> pl.DataFrame:
    from statsforecast import StatsForecast, models

    model: Any = getattr(models, name)(season_length=group.period, alias="m")
    table = StatsForecast([model], freq=1, n_jobs=1).forecast(
        df=group.frame(), h=group.horizon, level=[80, 95]
    )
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


def compare(model: fc.contract.Model, peer: str, *, every: int) -> None:
    """The whole script, for the model and the name of its peer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=every, help="use every Nth series")
    parser.add_argument("--no-peer", action="store_true", help="run fancast alone")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    groups = [group.every(options.every) for group in m3()]
    methods = {"fancast": partial(ours, model)}
    if not options.no_peer:
        methods["statsforecast"] = partial(theirs, peer)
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
        mine, other = table.filter(group="all").to_dicts()
        faster, ratio = other["seconds"] / mine["seconds"], mine["MASE"] / other["MASE"]
        show([{"times faster": faster, "MASE ratio": ratio}])
