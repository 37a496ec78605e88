"""Time and memory of 10,000 paths over 50 years for Norway, against numpy's random draws."""

import argparse

from common import peak_megabytes, shared_file, show, timed

# isort: split
import numpy as np
import polars as pl

from fancast import population

YEARS = 50


def main(paths: int) -> None:
    kinds = ("mortality", "fertility", "population", "births")
    files = {kind: shared_file(f"data/demography/norway_{kind}.csv") for kind in kinds}
    data = population.Demography(**files)
    data.forecast(1, paths=10)  # Loads the compiled kernels.
    forecast, seconds = timed(lambda: data.forecast(YEARS, paths=paths))
    _, tabulating = timed(forecast.to_frame)
    peak = peak_megabytes()

    # What the method calls for: deaths by age and sex, births, their sex, and the scores' shocks.
    rates = forecast.fits["mortality"].forecast(YEARS).to_frame().sort("year", "sex", "age")
    people = forecast.by_age(range(2023, 2023 + YEARS)).filter(pl.col("sex") != "(all)")
    people = people.sort("year", "sex", "age")
    deaths = (rates["mean"] * people["mean"]).to_numpy().reshape(YEARS, -1)
    births = forecast.to_frame().filter(quantity="births", sex="(all)")["mean"]
    scores = sum(len(fit.summary()) for fit in forecast.fits.values())
    generator = np.random.default_rng(0)

    def counts() -> None:
        for dying, born in zip(deaths, births, strict=True):
            generator.poisson(dying, (paths, len(dying)))
            generator.binomial(generator.poisson(born, paths), 0.51)
            generator.standard_normal((paths, scores))

    def normals() -> None:
        for dying in deaths:
            generator.standard_normal((paths, len(dying) + scores + 3))

    ours = seconds + tabulating
    show([{"paths": paths, "years": YEARS, "fit_simulate_tabulate_s": ours, "peak_mb": peak}])
    peers = {"Poisson deaths and births": counts, "as many bare normals": normals}
    times = {name: timed(job)[1] for name, job in peers.items()}
    show(
        [{"numpy draws": name, "seconds": s, "ours / numpy": ours / s} for name, s in times.items()]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use 1/N of the paths")
    main(10_000 // parser.parse_args().every)
