"""The epidemic ensemble on COVID-19 in NSW, Victoria and Queensland: weekly origins from July 2020
to November 2021, 28 days ahead, with every file cut at the origin. The counts are revised ones.
"""

import argparse

from common import shared_file, show  # isort: skip

import numpy as np

import fancast as fc
from fancast.io.epidemic import read_outbreak
from fancast.stats.scores import covered

STATES = ["NSW", "VIC", "QLD"]
MEMBERS = ["seeiir", "branching", "global_ar"]
WALKS = ["random walk", "random walk, fitted spread"]
HORIZON, ORIGINS, PATHS = 28, 74, 2000
# 28 days after the last origin, Sunday 28 November 2021.
END = "2021-12-26"


def random_walks(past: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
    """Counts shaped (steps, paths), around the log of 1 + the last week's mean.

    The first spreads as the daily changes imply. The second, which is harder to beat, has at each
    step the spread of its own earlier errors at that step.
    """
    logs, known = np.log1p(past), ~np.isnan(past)
    sums, counts = (
        np.convolve(one, np.ones(7))[: len(past)] for one in (np.nan_to_num(past), known)
    )
    centres, steps = np.log1p(sums / counts), np.arange(1, HORIZON + 1)
    implied = np.sqrt(np.nanmean(np.diff(logs) ** 2) * steps)
    fitted = np.sqrt([np.nanmean((logs[step:] - centres[:-step]) ** 2) for step in steps])
    shocks = random.standard_normal(PATHS)
    return [np.expm1(np.maximum(centres[-1] + np.outer(sd, shocks), 0)) for sd in (implied, fitted)]


def scores(observed: np.ndarray, paths: np.ndarray) -> dict[str, np.ndarray]:
    ends = np.quantile(paths, [0.025, 0.1, 0.9, 0.975], axis=-1, method="inverted_cdf")
    return {
        "log CRPS": fc.scores.crps_sample(np.log1p(observed), np.log1p(paths)),
        "raw CRPS": fc.scores.crps_sample(observed, paths),
        "cover 80": 100 * covered(observed, ends[1], ends[2]),
        "cover 95": 100 * covered(observed, ends[0], ends[3]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth origin")
    parser.add_argument("--no-reference", action="store_true", help="leave out Johns Hopkins")
    options = parser.parse_args()
    world = shared_file("data/covid/time_series_covid19_confirmed_global.csv")
    outbreak = read_outbreak(
        shared_file("data/covid/COVID_AU_state.csv"),
        time="date",
        value="confirmed",
        keys="state_abbrev",
        series=STATES,
        as_of=END,
        reference=None if options.no_reference else world,
    )
    origins, step = -(-ORIGINS // options.every), 7 * options.every
    backtest = outbreak.backtest(HORIZON, origins=origins, step=step, jobs=1)
    counts = outbreak.panel.to_frame()["confirmed"].to_numpy().reshape(len(STATES), -1)
    counts = np.where(counts < 0, np.nan, counts)

    random, found = np.random.default_rng(0), []
    for number, forecast in enumerate(backtest.forecasts):
        stop = counts.shape[1] - HORIZON - step * (origins - 1 - number)
        ours = forecast.paths(PATHS)["confirmed"].to_numpy().reshape(len(STATES), 4, PATHS, HORIZON)
        walks = np.array([random_walks(past, random) for past in counts[:, :stop]])
        paths = np.concatenate([ours.swapaxes(2, 3), walks], axis=1)
        found.append(scores(counts[:, None, stop : stop + HORIZON], paths))
    # Each is shaped (models, origins, states, steps).
    score = {name: np.moveaxis([one[name] for one in found], 2, 0) for name in found[0]}
    models = list(enumerate([*MEMBERS, "ensemble", *WALKS]))

    print(f"{origins} origins, {np.isfinite(score['log CRPS'][0]).sum():,} forecasts a model\n")
    show(
        [
            {"model": model}
            | {name: np.nanmean(values[row]) for name, values in score.items()}
            | dict(zip(STATES, np.nanmean(score["log CRPS"][row], axis=(0, 2)), strict=True))
            for row, model in models
        ]
    )
    for name in ("log CRPS", "raw CRPS"):
        by_step = np.nanmean(score[name], axis=(1, 2))
        show(
            [
                {f"{name} at step": at + 1} | {m: by_step[row, at] for row, m in models}
                for at in range(HORIZON)
            ]
        )
    means = np.nanmean(score["log CRPS"], axis=(1, 2, 3))
    members, ensemble, walks = means[:3], means[3], means[4:]
    targets = {
        "ensemble / the better random walk, below 1": ensemble / walks.min(),
        "ensemble / the members' average, below 1": ensemble / members.mean(),
        "ensemble / the best member, at most 1.1": ensemble / members.min(),
        "95% coverage, at least 88": np.nanmean(score["cover 95"][3]),
    }
    show([{"target": name, "measured": value} for name, value in targets.items()])


if __name__ == "__main__":
    main()
