"""Whether the verdicts on M3's training data foretell the errors that followed."""

import argparse

import numpy as np
import polars as pl
from common import m3, show

import fancast as fc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    every, tables = parser.parse_args().every, []
    for group in (group.every(every) for group in m3()):
        panel = fc.Panel(group.frame(), time="ds", period=group.period)
        medians = fc.forecast(panel, group.horizon).to_frame()["median"].to_numpy()
        pairs = zip(group.test, medians.reshape(group.test.shape), strict=True)
        smape = np.array([fc.scores.smape(*pair) for pair in pairs])
        tables.append(fc.assess(panel, group.horizon).select("verdict", smape=smape))
    judged = pl.concat(tables)
    summary = judged.group_by("verdict").agg(
        pl.col("smape").mean(), series=pl.len(), percent=100 * pl.len() / len(judged)
    )
    show(summary.sort("smape").to_dicts())


if __name__ == "__main__":
    main()
