"""What the adapters add to their libraries' CPU time and memory. Needs the `dev` extra.

Each side has a process of its own, and does its job once on a little data before it is timed.
A library's job is its usual fit and forecast. For the forest it is also the fits and predictions
that out-of-sample errors and paths take, as counted in a run of the adapter.
"""

import argparse
import json
import subprocess
import sys
import warnings
from typing import Any

from common import peak_megabytes, show, timed

# isort: split
import numpy as np

SERIES, LENGTH, HORIZON, PATHS, LAGS, TREES = 8, 2000, 12, 5000, 6, 30
REPEATS = 3


def simulated(job: str, series: int) -> np.ndarray:
    noise = np.random.default_rng(0).standard_t(6, (series, LENGTH))
    if job == "garch":
        variance = np.ones(series)
        for time in range(1, LENGTH):
            variance = 0.05 + 0.1 * noise[:, time - 1] ** 2 + 0.8 * variance
            noise[:, time] *= np.sqrt(variance)
        return noise
    if job == "structural":
        walk = np.cumsum(np.random.default_rng(1).normal(0, 0.3, noise.shape), axis=1)
        return noise + walk + 3 * np.sin(np.arange(LENGTH) * np.pi / 6)
    return noise


def adapter(job: str, values: np.ndarray, kind: Any = None) -> None:
    import polars as pl

    import fancast as fc

    if job == "forest":
        model: Any = fc.Learner(new_forest(kind), lags=LAGS)
    else:
        model = fc.GARCH() if job == "garch" else fc.Structural(trend=False)
    series, steps = np.indices(values.shape).reshape(2, -1)
    table = pl.DataFrame({"series": series, "step": steps + 1, "y": values.ravel()})
    panel = fc.Panel(table, time="step", keys=["series"], period=12 if job == "structural" else 1)
    fc.forecast(panel, HORIZON, model, paths=PATHS, jobs=1).to_frame()


def library(job: str, values: np.ndarray, calls: list[tuple[str, int]]) -> None:
    kept = []
    for y in values:
        if job == "garch":
            from arch import arch_model

            fit = arch_model(y, dist="t").fit(disp="off")
            paths = fit.forecast(horizon=HORIZON, method="simulation", simulations=PATHS)
            np.quantile(paths.simulations.values, [0.025, 0.1, 0.5, 0.9, 0.975], axis=1)
        elif job == "structural":
            from statsmodels.tsa.statespace.structural import UnobservedComponents

            fit = UnobservedComponents(y, "local level", seasonal=12).fit(disp=False)
            fit.get_forecast(HORIZON).conf_int()
        else:
            table = np.lib.stride_tricks.sliding_window_view(np.tile(y, 4), LAGS + 1)
            for call, rows in calls:
                if call == "fit":
                    fit = new_forest().fit(table[:rows, :-1], table[:rows, -1])
                else:
                    fit.predict(table[:rows, :-1])
            # Like the adapter, keep the fits until all are forecast.
            kept.append(fit)


def new_forest(kind: Any = None) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    return (kind or RandomForestRegressor)(TREES, min_samples_leaf=5)


def forest_calls() -> list[tuple[str, int]]:
    """The calls that the adapter makes for one series, each with its number of rows."""
    from sklearn.ensemble import RandomForestRegressor

    calls: dict[int, list[tuple[str, int]]] = {}
    alive = []

    class Counting(RandomForestRegressor):  # type: ignore[misc]
        def fit(self, x: np.ndarray, y: np.ndarray) -> Any:
            alive.append(self)
            calls[id(self)] = [("fit", len(x))]
            return super().fit(x, y)

        def predict(self, x: np.ndarray) -> np.ndarray:
            calls[id(self)].append(("predict", len(x)))
            return super().predict(x)

    adapter("forest", simulated("forest", 1), Counting)
    return [call for own in calls.values() for call in own]


def run_side(job: str, side: str, series: int, calls: list[tuple[str, int]]) -> list[float]:
    """The median CPU seconds, and the process's peak in megabytes."""
    values = simulated(job, series)

    def work(part: np.ndarray, wanted: list[tuple[str, int]]) -> None:
        return adapter(job, part) if side == "adapter" else library(job, part, wanted)

    work(values[:1, :100], [("fit", 50)])
    seconds = [timed(lambda: work(values, calls))[1] for _ in range(REPEATS)]
    return [float(np.median(seconds)), peak_megabytes()]


def in_own_process(*request: Any) -> Any:
    command = [sys.executable, __file__, "--child", json.dumps(request)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    parser.add_argument("--child", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.child is not None:
        print(json.dumps(run_side(*arguments.child) if arguments.child else forest_calls()))
        return
    calls, rows = in_own_process(), []
    for job in ("garch", "structural", "forest"):
        theirs, ours = (
            in_own_process(job, side, SERIES // arguments.every, calls)
            for side in ("library", "adapter")
        )
        rows.append(
            {
                "job": job,
                "library seconds": theirs[0],
                "time ratio": ours[0] / theirs[0],
                "library MB": theirs[1],
                "memory ratio": ours[1] / theirs[1],
            }
        )
    show(rows)


if __name__ == "__main__":
    main()
