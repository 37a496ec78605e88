"""Small tables of cases."""

from datetime import date, timedelta

import numpy as np
import polars as pl

MONDAY = date(2024, 1, 1)


def day(number):
    return MONDAY + timedelta(int(number))


def table(every=1, **regions):
    return pl.concat(
        pl.DataFrame(
            {
                "region": name,
                "date": [day(every * step) for step in range(len(counts))],
                "cases": pl.Series(np.asarray(counts, dtype=float), nan_to_null=True),
            }
        )
        for name, counts in regions.items()
    )


def growing(rate=0.0, days=60, start=100, seed=0):
    return np.random.default_rng(seed).poisson(start * np.exp(rate * np.arange(days))).astype(float)


def quick(outbreak, horizon=7, **options):
    return outbreak.forecast(horizon, paths=200, **options).to_frame()
