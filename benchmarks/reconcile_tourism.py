"""Australian tourism, 425 series: accuracy by level, and speed beside hierarchicalforecast."""

import argparse
import warnings
from typing import Any

from common import shared_file, show, timed

# isort: split
import numpy as np
import polars as pl

import fancast as fc

STRUCTURE = "State/Region * Purpose"
HORIZON = 8
MEASURES = ["mase", "scaled_crps", "coverage80", "coverage95"]


def ours(train: fc.Panel, model: Any) -> "fc.Forecast":
    """The whole job, from the bottom series to a table with intervals."""
    forecast = fc.fit(train.aggregate(STRUCTURE), model, jobs=1).forecast(HORIZON).reconcile()
    forecast.to_frame()
    return forecast


def theirs(train: fc.Panel) -> pl.DataFrame:
    """The same job by statsforecast's AutoETS and hierarchicalforecast's MinT."""
    from hierarchicalforecast.core import HierarchicalReconciliation
    from hierarchicalforecast.methods import MinTrace
    from hierarchicalforecast.utils import aggregate
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    frame = train.to_frame().rename({"Quarter": "ds", "Trips": "y"}).with_columns(Top=pl.lit("*"))
    places = [["Top"], ["Top", "State"], ["Top", "State", "Region"]]
    history, summing, tags = aggregate(frame, places + [[*one, "Purpose"] for one in places])
    engine = StatsForecast([AutoETS(season_length=4)], freq="1q", n_jobs=1)
    base = engine.forecast(df=history, h=HORIZON, level=[80, 95], fitted=True)
    result = HierarchicalReconciliation([MinTrace("mint_shrink")]).reconcile(
        Y_hat_df=base, Y_df=engine.forecast_fitted_values(), S_df=summing, tags=tags, level=[80, 95]
    )
    name = "AutoETS/MinTrace_method-mint_shrink"
    ends = {f"{end}{level}": f"{name}-{end}-{level}" for end in ("lo", "hi") for level in (80, 95)}
    return result.select("unique_id", Quarter="ds", mean=name, **ends)


def with_our_keys(table: pl.DataFrame, whole: fc.Panel) -> pl.DataFrame:
    keys = whole.to_frame().select(whole.keys).unique()
    parts = [pl.col(name).replace("(all)", None) for name in whole.keys]
    name = pl.concat_str(pl.lit("*"), *parts, separator="/", ignore_nulls=True)
    return table.join(keys.with_columns(unique_id=name), on="unique_id").drop("unique_id")


def scores(name: str, forecast: "fc.Forecast", whole: fc.Panel, seconds: float) -> dict[str, Any]:
    row = fc.accuracy(forecast, whole, by="model", measures=MEASURES).row(0, named=True)
    return {"job": name, **{one: row[one] for one in ("n_series", *MEASURES)}, "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth bottom series")
    parser.add_argument("--no-peer", action="store_true", help="leave out the slow peer")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    panel = fc.read(shared_file("data/tourism.csv"))
    panel = panel.select(np.arange(0, len(panel), options.every))
    train, whole = panel.split(at="2016 Q1")[0], panel.aggregate(STRUCTURE)

    rows = []
    for name, model in (("fancast, ETS", fc.ETS()), ("fancast, default", None)):
        ours(train.select([0, 1, 2]), model)
        forecast, seconds = timed(lambda model=model: ours(train, model))
        rows.append(scores(name, forecast, whole, seconds))
    show(fc.accuracy(forecast, whole, by="level", measures=MEASURES).to_dicts())
    if not options.no_peer:
        table, seconds = timed(lambda: theirs(train))
        peer = fc.read_forecast(with_our_keys(table, whole), whole)
        rows.append(scores("statsforecast + hierarchicalforecast", peer, whole, seconds))
        print(f"With ETS, fancast is {seconds / rows[0]['seconds']:.0f} times as fast.\n")
    show(rows)


if __name__ == "__main__":
    main()
