"""Scores and accuracy measures as functions on arrays. `fancast.accuracy` tabulates them."""

from fancast.stats.measures import (
    acf1,
    coverage,
    mae,
    mape,
    mase,
    me,
    mpe,
    mse,
    msis,
    rmse,
    rmsse,
    smape,
)
from fancast.stats.scores import (
    crps_normal,
    crps_sample,
    pit,
    quantile_score,
    weighted_interval_score,
    winkler_score,
)

__all__ = [
    "acf1",
    "coverage",
    "crps_normal",
    "crps_sample",
    "mae",
    "mape",
    "mase",
    "me",
    "mpe",
    "mse",
    "msis",
    "pit",
    "quantile_score",
    "rmse",
    "rmsse",
    "smape",
    "weighted_interval_score",
    "winkler_score",
]
