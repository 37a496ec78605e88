"""Automatic ETS on M3, one thread each: time, quality of fit and accuracy beside the peers.

Times cover the fit and 80% and 95% intervals (aeon gives points only), and no compilation.
m3_ets_peers.csv holds the AICc that R's forecast 8.20 and statsforecast 2.1.1 reach by default.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from common import Group, m3, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc


def panel_of(group: Group, frame: pl.DataFrame) -> fc.Panel:
    return fc.Panel(frame, time="ds", value="y", keys=["unique_id"], period=group.period)


def run_fancast(group: Group, frame: pl.DataFrame) -> np.ndarray:
    table = fc.forecast(panel_of(group, frame), group.horizon, fc.ETS(), jobs=1).to_frame()
    return table["mean"].to_numpy()


def run_statsforecast(group: Group, _: pl.DataFrame) -> np.ndarray:
    from statsforecast.models import AutoETS

    model = AutoETS(season_length=group.period)
    return np.array([model.forecast(y, group.horizon, level=[80, 95])["mean"] for y in group.train])


def run_aeon(group: Group, _: pl.DataFrame) -> np.ndarray:
    from aeon.forecasting.stats import AutoETS

    model = AutoETS(seasonal_period=group.period)
    return np.array([model.iterative_forecast(y, group.horizon) for y in group.train])


RUNNERS = {"fancast": run_fancast, "statsforecast": run_statsforecast, "aeon": run_aeon}


def measure(
    run: Callable[[Group, pl.DataFrame], np.ndarray], groups: list[Group]
) -> tuple[float, float]:
    """CPU seconds and mean MASE."""
    seconds, scores = 0.0, []
    for group in groups:
        warm_up = group.every(len(group.names) // 3 + 1)
        run(warm_up, warm_up.frame())
        points, spent = timed(partial(run, group, group.frame()))
        seconds += spent
        scores.append(group.mase(points.reshape(group.test.shape)))
    return seconds, float(np.concatenate(scores).mean())


def compare_fits(groups: list[Group]) -> list[dict[str, object]]:
    fits = [fc.fit(panel_of(group, group.frame()), fc.ETS(), jobs=1) for group in groups]
    ours = pl.concat([fit.summary().select("unique_id", "aicc") for fit in fits])
    peers = pl.read_csv(Path(__file__).with_name("m3_ets_peers.csv"))
    both = ours.join(peers, left_on="unique_id", right_on="series")
    rows: list[dict[str, object]] = []
    for name, column in (("R forecast", "r_aicc"), ("statsforecast", "statsforecast_aicc")):
        excess = (both["aicc"] - both[column]).to_numpy()
        rows.append(
            {
                "AICc against": name,
                "at most 0.1 worse, %": 100 * np.mean(excess <= 0.1),
                "over 0.1 better, %": 100 * np.mean(excess < -0.1),
                "mean difference": excess.mean(),
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth series")
    parser.add_argument("--no-peer", action="store_true", help="time fancast alone")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    groups = [group.every(arguments.every) for group in m3()]
    print(f"Automatic ETS on {sum(len(group.names) for group in groups):,} M3 series\n")
    names = ["fancast"] if arguments.no_peer else list(RUNNERS)
    results = {name: measure(RUNNERS[name], groups) for name in names}
    ours = results["fancast"][0]
    show(
        [
            {"library": name, "seconds": seconds, "times fancast's": seconds / ours, "MASE": mase}
            for name, (seconds, mase) in results.items()
        ]
    )
    show(compare_fits(groups))


if __name__ == "__main__":
    main()
