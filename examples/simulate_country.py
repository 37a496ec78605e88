"""Write country_*.csv: an imaginary country whose true rates and migration are known."""

from pathlib import Path

import numpy as np
import polars as pl

AGES = np.arange(101)
MOTHERS = slice(15, 50)


def simulate_country(
    people: int = 2_000_000, first: int = 1995, years: int = 30, seed: int = 0
) -> dict[str, pl.DataFrame]:
    """Tables of mortality, fertility, population on 1 January and net migration."""
    random = np.random.default_rng(seed)
    hazard = 2e-4 + 0.005 * np.exp(-2.5 * AGES) + 2.5e-5 * np.exp(0.1 * AGES)
    hazard = hazard * np.array([[0.75], [1.15]])
    shape = np.exp(-np.cumsum(hazard, axis=1) - 0.004 * AGES) * (1 + 0.15 * np.sin(AGES / 4))
    now = random.poisson(people * shape / shape.sum())
    arrivals = np.exp(-(((AGES - 27) / 9) ** 2)) + 0.3 * np.exp(-AGES / 8)
    progress, children, inflow = 0.0, 1.8, 0.003
    counts, deaths, exposures, births, migrants = [now], [], [], [], []
    for year in range(years):
        progress += random.normal(0.018, 0.012)
        children += random.normal(0, 0.03)
        inflow = 0.003 + 0.7 * (inflow - 0.003) + random.normal(0, 0.001)
        rates = hazard * np.exp(-progress * (1.3 - AGES / 100))
        timing = np.exp(-(((AGES[MOTHERS] - 28 - 0.08 * year) / 7.5) ** 2))
        born = random.poisson(children * timing / timing.sum() * now[0, MOTHERS])
        boys = random.binomial(born.sum(), 0.512)
        newborn = np.array([born.sum() - boys, boys])

        # People spend half of the year at their age, and then half at the next.
        early = random.binomial(now, 1 - np.exp(-rates / 2))
        older = np.column_stack([newborn, (now - early)[:, :-1]])
        older[:, -1] += (now - early)[:, -1]
        late = random.binomial(older, 1 - np.exp(-rates / 2))
        moving = random.poisson(people * abs(inflow) * arrivals / arrivals.sum() / 2, now.shape)
        moved = moving if inflow > 0 else -np.minimum(moving, older - late)
        exposures.append((now - early / 2 + older - late / 2) / 2)
        now = older - late + moved
        counts.append(now)
        deaths.append(early + late)
        births.append(born)
        migrants.append(moved)

    def table(**columns: np.ndarray) -> pl.DataFrame:
        year, sex, age = np.indices(next(iter(columns.values())).shape).reshape(3, -1)
        keys = {"Year": first + year, "Age": age, "Sex": np.array(["female", "male"])[sex]}
        return pl.DataFrame(keys | {name: one.ravel() for name, one in columns.items()})

    mothers = np.zeros((years, 1, len(AGES)))
    mothers[:, 0, MOTHERS] = births
    women = np.array(counts)[:-1, :1]
    fertility = table(Fertility=(mothers / np.where(women > 0, women, np.nan)).round(5))
    return {
        "mortality": table(Deaths=np.array(deaths), Exposure=np.array(exposures).round(2)),
        "fertility": fertility.filter(pl.col("Age").is_between(15, 49)).drop("Sex").fill_nan(None),
        "population": table(Population=np.array(counts)),
        "migration": table(Migrants=np.array(migrants)),
    }


if __name__ == "__main__":
    country = simulate_country()
    for kind in ("mortality", "fertility", "population"):
        country[kind].write_csv(Path(__file__).with_name(f"country_{kind}.csv"))
