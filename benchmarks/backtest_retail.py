"""An ETS backtest of Australian retail turnover beside statsforecast's, one thread each."""

import argparse
import warnings

import polars as pl
from common import shared_file, show, timed
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

import fancast as fc

HORIZON, ORIGINS = 12, 6


def ours(frame: pl.DataFrame) -> float:
    result = fc.backtest(frame, fc.ETS(), horizon=HORIZON, origins=ORIGINS, jobs=1).to_frame()
    return (result["observed"] - result["mean"]).abs().mean()


def theirs(frame: pl.DataFrame) -> float:
    engine = StatsForecast([AutoETS(season_length=12)], freq="MS", n_jobs=1)
    result = engine.cross_validation(
        df=frame.to_pandas(), h=HORIZON, n_windows=ORIGINS, step_size=1, level=[80, 95]
    )
    return (result["y"] - result["AutoETS"]).abs().mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth series")
    warnings.simplefilter("ignore")
    panel = fc.read(shared_file("data/aus_retail.parquet"))
    panel = panel.select(list(range(0, len(panel), parser.parse_args().every)))
    frame = panel.to_frame().select(
        unique_id=pl.concat_str("State", "Industry"), ds="Month", y="Turnover"
    )
    rows = []
    for name, backtest in (("fancast", ours), ("statsforecast", theirs)):
        backtest(frame.head(60))
        error, seconds = timed(lambda backtest=backtest: backtest(frame))
        rows.append({"tool": name, "series": len(panel), "seconds": seconds, "MAE": error})
    show([row | {"times fancast": row["seconds"] / rows[0]["seconds"]} for row in rows])


if __name__ == "__main__":
    main()
