"""How often the intervals for R and for the nowcast hold the truth, in simulated outbreaks."""

import argparse
from datetime import date, timedelta

from common import show  # isort: skip

import numpy as np
import polars as pl

from fancast.epidemic import Outbreak, simulate_line_list
from fancast.stats.scores import covered

START, DAYS, OUTBREAKS = date(2024, 1, 1), 70, 100
LEVELS = (50, 80, 95)


def true_paths(random: np.random.Generator) -> dict[str, np.ndarray]:
    days, walk = np.arange(DAYS), np.zeros(DAYS)
    for day in days[1:]:
        walk[day] = 0.97 * walk[day - 1] + 0.04 * random.standard_normal()
    return {
        "random walk": np.exp(np.minimum(walk, 0.45)),
        "waves": np.exp(0.3 * np.sin(2 * np.pi * (days / 45 + random.random()))),
        "lockdown": np.where(days < random.integers(25, 45), 1.4, 0.75),
        "constant": np.full(DAYS, 1.15),
    }


def coverage(table: pl.DataFrame, truth: np.ndarray) -> np.ndarray:
    ends = [(table[f"lo{level}"], table[f"hi{level}"]) for level in LEVELS]
    return np.array([100 * covered(truth, low, high) for low, high in ends])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth outbreak")
    today, found = START + timedelta(DAYS - 1), {}
    for seed in range(0, OUTBREAKS, parser.parse_args().every):
        random = np.random.default_rng(seed)
        for number, (kind, path) in enumerate(true_paths(random).items()):
            initial, delay = 10 ** random.uniform(1.3, 2.5), random.uniform(2, 5)
            cases = simulate_line_list(path, initial=initial, delay=delay, seed=4 * seed + number)
            outbreak = Outbreak(cases, as_of=today)
            estimate = coverage(outbreak.reproduction(LEVELS, days=56), path[-56:])
            nowcast = outbreak.nowcast(LEVELS).filter(pl.col("share") < 0.9)
            eventual = np.array([(cases["onset"] == day).sum() for day in nowcast["onset"]])
            found.setdefault(f"R, {kind}", []).append(estimate)
            found.setdefault("R on the last day, all four", []).append(estimate[:, -1:])
            found.setdefault("nowcast, all four", []).append(coverage(nowcast, eventual))
    show(
        [
            {"estimate": name}
            | {
                f"{level}%": share
                for level, share in zip(LEVELS, np.hstack(found[name]).mean(axis=1), strict=True)
            }
            for name in sorted(found)
        ]
    )


if __name__ == "__main__":
    main()
