"""Population forecasts against what happened: Norway, France and Australia."""

import argparse
from typing import Any

from common import shared_file, show

# isort: split
import polars as pl

from fancast import population

ORIGINS = {
    "norway": ((1995, 2000, 2005, 2010), 2022),
    "france": ((1980, 1985, 1990, 1995), 2006),
    # No setting was chosen on these.
    "aus": ((1980, 1985, 1990, 1995), 2003),
}
# Hyndman and Booth's forecasts for Australia in 2023.
PUBLISHED = {
    ("life_expectancy", "female"): "86.2 (83.8 to 88.4)",
    ("life_expectancy", "male"): "82.7 (80.3 to 85.2)",
    ("total_fertility_rate", "(all)"): "1.79 (1.18 to 2.55)",
    ("net_migration", "female"): "42,700",
    ("net_migration", "male"): "44,200",
    ("population", "female"): "about 12.0M",
    ("population", "male"): "about 11.9M",
}


def table(name: str, kind: str) -> population.AgeTable:
    return population.AgeTable(shared_file(f"data/demography/{name}_{kind}.csv"), kind)


def covered(level: int) -> pl.Expr:
    return 100 * pl.col("actual").is_between(pl.col(f"lo{level}"), pl.col(f"hi{level}")).mean()


def death_rates(every: int) -> None:
    """Log death rates at ages 0 to 99, without zero and missing rates. All models start in 1950."""
    models = {
        "rmse": population.ProductRatio(),
        "lee_carter": population.LeeCarter(),
        "lee_carter_observed": population.LeeCarter(start="observed"),
    }
    rmse = ((pl.col("median") / pl.col("actual")).log() ** 2).mean().sqrt()
    rows = []
    for country, (origins, last) in ORIGINS.items():
        rates = table(country, "mortality").to_frame().filter(pl.col("age") < 100)
        actual = rates.filter(pl.col("mortality") > 0).rename({"mortality": "actual"})
        history = population.AgeTable(rates, "mortality")
        cases = {
            name: pl.concat(
                model.fit(history.between(1950, origin))
                .forecast(last - origin)
                .to_frame()
                .join(actual, on=["sex", "year", "age"])
                .with_columns(origin=origin)
                for origin in origins[::every]
            )
            for name, model in models.items()
        }
        for origin in (*origins[::every], "all"):
            mine = {n: c if origin == "all" else c.filter(origin=origin) for n, c in cases.items()}
            rows.append(
                {"country": country, "data_to": str(origin)}
                | {name: case.select(rmse).item() for name, case in mine.items()}
                | {
                    f"cover{level}": mine["rmse"].select(covered(level)).item()
                    for level in (80, 95)
                }
                | {"lee_carter_cover80": mine["lee_carter"].select(covered(80)).item()}
            )
    show(rows)


def norway(every: int, paths: int) -> None:
    tables = {
        kind: table("norway", kind) for kind in ("mortality", "fertility", "population", "births")
    }
    counted = tables["population"].to_frame().group_by("sex", "year").agg(pl.sum("population"))
    implied = population.Demography(**tables).to_frame().filter(quantity="net_migration")
    observed = [
        counted.filter(sex="(all)"),
        population.life_expectancy(tables["mortality"]).filter(pl.col("sex") != "(all)"),
        population.total_fertility_rate(tables["fertility"]).insert_column(
            0, pl.lit("(all)").alias("sex")
        ),
        implied.filter(sex="(all)").select("sex", "year", net_migration="value"),
    ]
    actual = pl.concat(
        one.unpivot(index=["sex", "year"], variable_name="quantity", value_name="actual")
        for one in observed
    )
    origins, last = ORIGINS["norway"]
    cases = []
    for origin in origins[::every]:
        forecast = population.Demography(**tables, until=origin).forecast(
            last - origin, paths=paths
        )
        # The starting population is known, and so no forecast.
        known = (pl.col("quantity") == "population") & (pl.col("year") == origin + 1)
        rows = forecast.to_frame().filter(~known, pl.col("year") <= last)
        cases.append(rows.join(actual, on=["quantity", "sex", "year"]).with_columns(data_to=origin))
    error = pl.col("median") - pl.col("actual")
    summary = (
        pl.concat(cases)
        .sort("quantity", "sex", "data_to", "year")
        .group_by("quantity", "sex", "data_to", maintain_order=True)
        .agg(
            mae=error.abs().mean(),
            error_2022=error.last(),
            cover80=covered(80),
            cover95=covered(95),
        )
    )
    show(summary.to_dicts())


def australia(paths: int) -> None:
    tables = {kind: table("aus", kind) for kind in ("mortality", "fertility", "population")}
    data = population.Demography(**tables, until=2003)
    frame = data.forecast(20, paths=paths).to_frame()
    rows: list[dict[str, Any]] = []
    for (quantity, sex), published in PUBLISHED.items():
        ours = frame.filter(quantity=quantity, sex=sex, year=2023)
        rows += ours.select(
            "quantity", "sex", "median", "lo80", "hi80", published=pl.lit(published)
        ).to_dicts()
    show(rows)
    flows = frame.filter(quantity="net_migration", sex="(all)")["mean"]
    counted = tables["population"].to_frame().filter(pl.col("year") >= 2017, sex="(all)")
    ahead = frame.filter(quantity="population", sex="(all)", year=2018).select(
        "median", "lo80", "hi80"
    )
    show(
        [
            {"mean_net_migration": flows.mean(), "counted_2018": counted["population"].sum() / 2}
            | ahead.row(0, named=True)
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth origin")
    parser.add_argument("--paths", type=int, default=2000)
    options = parser.parse_args()
    death_rates(options.every)
    norway(options.every, options.paths)
    australia(options.paths)
