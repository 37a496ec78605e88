"""Reconciled means beside hierarchicalforecast's, from the same base forecasts and residuals."""

import argparse
import warnings
from typing import Any

from common import shared_file, show

# isort: split
import numpy as np
import polars as pl
from hierarchicalforecast.methods import BottomUp, MiddleOut, MinTrace, TopDown

import fancast as fc

HORIZON = 8
CROSSED = {
    "bottom-up": BottomUp(),
    "ols": MinTrace("ols"),
    "wls-structural": MinTrace("wls_struct"),
    "wls-variance": MinTrace("wls_var"),
    "mint-shrink": MinTrace("mint_shrink"),
}
NESTED = {
    "top-down": TopDown("forecast_proportions"),
    "middle-out": MiddleOut("1", "forecast_proportions"),
}


def compare(panel: fc.Panel, structure: str, peers: dict[str, Any]) -> list[dict[str, Any]]:
    whole = panel.aggregate(structure)
    fit = fc.fit(whole, fc.ETS())
    table = fit.forecast(HORIZON).to_frame()
    residuals = fit.residuals()
    # For mint-shrink alone the peer centres the residuals. We do not, so ours are given centred.
    centred = pl.col("residual") - pl.col("residual").mean().over(whole.keys)

    keys = table.select(whole.keys).unique(maintain_order=True).to_numpy()
    depth = (keys != "(all)").sum(axis=1)
    leaves = keys[depth == depth.max()]
    summing = ((keys[:, None] == leaves) | (keys[:, None] == "(all)")).all(axis=2) * 1.0
    errors = residuals["residual"].to_numpy().reshape(len(keys), -1)
    history = residuals[whole.value].to_numpy().reshape(errors.shape)
    given = {"S": summing, "y_hat": table["mean"].to_numpy().reshape(-1, HORIZON).copy()}
    tags = {str(level): np.flatnonzero(depth == level) for level in np.unique(depth)}

    rows = []
    for method, peer in peers.items():
        more: dict[str, Any] = {"tags": tags, "y_insample": history} if method in NESTED else {}
        if isinstance(peer, MinTrace):
            more = {"y_insample": history, "y_hat_insample": history - errors}
        theirs = peer.fit_predict(**given, **more)["mean"].ravel()
        level = "State" if method == "middle-out" else None
        past = residuals.with_columns(centred) if method == "mint-shrink" else residuals
        ours = fc.read_forecast(table, whole).reconcile(method, middle_level=level, residuals=past)
        gap = np.abs(ours.to_frame()["mean"].to_numpy() / theirs - 1).max()
        rows.append({"method": method, "series": len(keys), "largest relative gap": f"{gap:.1e}"})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth bottom series")
    warnings.simplefilter("ignore")
    panel = fc.read(shared_file("data/tourism.csv"))
    panel = panel.select(np.arange(0, len(panel), parser.parse_args().every))
    show(compare(panel, "State/Region * Purpose", CROSSED) + compare(panel, "State/Region", NESTED))


if __name__ == "__main__":
    main()
