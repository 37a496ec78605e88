"""The decomposition model on M4 hourly and weekly, beside statsforecast's MSTL. One thread each.

Also how closely STL itself agrees with statsmodels on those series.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from common import Group, m4, peak_megabytes, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc
from fancast.data.ragged import Ragged
from fancast.stats.stl import Smoothing, decompose

PERIODS = {"hourly": (24, 168), "weekly": (52.18,)}


def whole_periods(group: Group) -> list[int]:
    """The peers take whole numbers only."""
    return [round(period) for period in PERIODS[group.name]]


def ours(group: Group) -> pl.DataFrame:
    periods = PERIODS[group.name]
    panel = fc.Panel(group.frame(), time="ds", value="y", keys=["unique_id"], period=periods)
    return fc.forecast(panel, group.horizon, fc.Decomposed(), jobs=1).to_frame()


def theirs(group: Group) -> pl.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import MSTL

    engine = StatsForecast([MSTL(whole_periods(group), alias="m")], freq=1, n_jobs=1)
    table = engine.forecast(df=group.frame(), h=group.horizon, level=[80, 95])
    ends = {f"m-{end}-{level}": f"{end}{level}" for end in ("lo", "hi") for level in (80, 95)}
    return table.rename({"m": "mean", **ends})


def measure(method: Callable[[Group], pl.DataFrame], group: Group) -> dict[str, Any]:
    method(group.every(200))  # Compiling and importing are not timed.
    table, seconds = timed(partial(method, group))
    table = pl.DataFrame({"unique_id": group.names}).join(
        table, on="unique_id", maintain_order="left_right"
    )

    def column(name: str) -> np.ndarray:
        return np.reshape(table[name].to_numpy(), group.test.shape)

    return {
        "group": group.name,
        "series": len(group.names),
        "MASE": group.mase(column("mean")).mean(),
        "MSIS": group.msis(column("lo95"), column("hi95")).mean(),
        "coverage80": group.coverage(column("lo80"), column("hi80")).mean(),
        "coverage95": group.coverage(column("lo95"), column("hi95")).mean(),
        "seconds": seconds,
    }


def disagreement(group: Group, robust: bool) -> dict[str, Any]:
    """The largest difference in any part, over the series' range, at statsmodels' settings.

    Where a robust fit rejects many values, its reweighting can magnify rounding error.
    """
    from statsmodels.tsa.seasonal import MSTL

    periods, differences = whole_periods(group), []
    smoothing = Smoothing(degree=1, robust=robust, passes=2 if robust else 5, exact=True)
    for y in (y for y in group.train if len(y) > 2 * periods[-1]):
        reference = MSTL(y, periods=periods, stl_kwargs={"robust": robust}).fit()
        parts = decompose(Ragged.of([y]), periods, smoothing)
        expected = np.column_stack([reference.trend, reference.seasonal, reference.resid])
        found = np.column_stack([parts.trend, *parts.seasons, parts.remainder])
        differences.append(np.abs(found - expected).max() / np.ptp(y))
    return {
        "group": group.name,
        "robust": robust,
        "series": len(differences),
        "median difference": f"{np.median(differences):.0e}",
        "largest difference": f"{max(differences):.0e}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    parser.add_argument("--no-peer", action="store_true", help="leave out statsforecast")
    options = parser.parse_args()
    # Notes on the seasons that single series lack would bury the tables.
    warnings.simplefilter("ignore", fc.FancastWarning)
    whole = [m4(name) for name in PERIODS]
    groups = [group.every(options.every) for group in whole]
    mine = [{"library": "fancast"} | measure(ours, group) for group in groups]
    show([{"fancast's peak memory (MB)": peak_megabytes()}])
    if options.no_peer:
        show(mine)
    else:
        peer = [{"library": "statsforecast"} | measure(theirs, group) for group in groups]
        show(mine + peer)
        show(
            [
                {"group": one["group"], "times faster": other["seconds"] / one["seconds"]}
                for one, other in zip(mine, peer, strict=True)
            ]
        )
    show([disagreement(group.every(40), robust) for group in whole for robust in (False, True)])


if __name__ == "__main__":
    main()
