"""How often intervals cover on simulated series, by step ahead. Needs the `dev` extra."""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

from common import show

# isort: split
import numpy as np
import polars as pl
from sklearn.ensemble import RandomForestRegressor

import fancast as fc
from fancast.contract import Model

SERIES, TRAINING, HORIZON, ORIGINS, APART = 12, 300, 6, 40, 3
LENGTH = TRAINING + HORIZON + APART * (ORIGINS - 1)
Process = Callable[[np.random.Generator], np.ndarray]


def recursion(rule: Callable[[np.ndarray], Any], noise: np.ndarray) -> np.ndarray:
    y = noise.copy()
    for time in range(2, len(y)):
        y[time] += rule(y[:time])
    return y


def pair(rng: np.random.Generator) -> np.ndarray:
    weights = np.array([[0.6, 0.2], [-0.3, 0.5]])
    noise = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], LENGTH)
    return recursion(lambda y: weights @ y[-1], noise)


def level_and_season(rng: np.random.Generator) -> np.ndarray:
    season = 3 * np.sin(np.pi * np.arange(LENGTH) / 2)
    return np.cumsum(rng.normal(0, 0.5, LENGTH)) + season + rng.normal(size=LENGTH)


def clustered(rng: np.random.Generator) -> np.ndarray:
    y, variance = rng.standard_t(6, LENGTH) * (4 / 6) ** 0.5, 1.0
    for time in range(1, LENGTH):
        variance = 0.05 + 0.15 * y[time - 1] ** 2 + 0.8 * variance
        y[time] *= variance**0.5
    return y


def regimes(rng: np.random.Generator) -> np.ndarray:
    noise = rng.normal(size=LENGTH)
    return recursion(lambda y: 1 + 0.7 * y[-1] if y[-1] <= 0.5 else 0.5 - 0.6 * y[-1], noise)


def curved(rng: np.random.Generator) -> np.ndarray:
    return recursion(lambda y: 2 * np.sin(1.5 * y[-1]), rng.normal(0, 0.6, LENGTH))


def trending(rng: np.random.Generator) -> np.ndarray:
    return np.cumsum(0.5 + recursion(lambda y: 0.5 * y[-1], rng.normal(size=LENGTH)))


def measure(process: Process, model: Model, series: int) -> dict[str, Any]:
    drawn = [process(np.random.default_rng(seed)).reshape(LENGTH, -1) for seed in range(series)]
    names = ["a", "b"][: drawn[0].shape[1]]
    table = pl.DataFrame(np.vstack(drawn), schema=names).with_columns(
        step=pl.int_range(pl.len()) % LENGTH + 1, series=pl.int_range(pl.len()) // LENGTH
    )
    period = 4 if process is level_and_season else 1
    panel = fc.Panel(table, time="step", value=names, keys=["series"], period=period)
    run = fc.backtest(
        panel, model, horizon=HORIZON, origins=ORIGINS, step=APART, refit=False, paths=500, jobs=1
    )
    scores = run.accuracy(by="step", measures=["coverage80", "coverage95"])
    return {
        f"{level}% {label}": round(pick(scores[f"coverage{level}"].to_numpy()), 1)
        for level in (80, 95)
        for label, pick in (
            ("step 1", lambda c: c[0]),
            ("step 6", lambda c: c[-1]),
            ("all", np.mean),
        )
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    series = SERIES // parser.parse_args().every
    warnings.simplefilter("ignore", fc.FancastWarning)
    memorising = fc.Learner(RandomForestRegressor(15, bootstrap=False, max_features=1))
    cases: list[tuple[str, Model, Process]] = [
        ("var", fc.VAR(), pair),
        ("structural", fc.Structural(), level_and_season),
        ("garch", fc.GARCH(), clustered),
        ("threshold_ar", fc.ThresholdAR(), regimes),
        ("neural_ar", fc.NeuralAR(), curved),
        ("kernel_ar", fc.KernelAR(), curved),
        ("forest with no training error", memorising, curved),
        ("forest with no training error", memorising, trending),
    ]
    show(
        [
            {"model": name, "process": process.__name__, **measure(process, model, series)}
            for name, model, process in cases
        ]
    )


if __name__ == "__main__":
    main()
