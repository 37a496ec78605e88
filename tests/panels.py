"""Small panels, and ways to look at results."""

import warnings
from contextlib import contextmanager
from datetime import date

import numpy as np
import polars as pl

import fancast as fc

QUANTILES = ["lo95", "lo80", "median", "hi80", "hi95"]


def monthly_frame(series, start=date(2015, 1, 1)):
    """A long table from a dict of name -> values."""
    return pl.concat(
        pl.DataFrame(
            {
                "item": name,
                "month": pl.date_range(start, date(2200, 1, 1), "1mo", eager=True)[: len(values)],
                "sales": pl.Series(np.asarray(values, dtype=float), nan_to_null=True),
            }
        )
        for name, values in series.items()
    )


def monthly(series, **options):
    return fc.Panel(monthly_frame(series), time="month", value="sales", keys=["item"], **options)


def seasonal_values(seed=0, length=72):
    """Whole, positive numbers with a trend and a season, which every model can take."""
    rng = np.random.default_rng(seed)
    t = np.arange(length)
    level = 60 + 0.3 * t + np.cumsum(rng.normal(0, 1, length))
    return np.round(level + 12 * np.sin(2 * np.pi * t / 12 + seed) + rng.normal(0, 3, length))


def shop(count=3, length=72, **options):
    return monthly({f"item {n}": seasonal_values(n, length) for n in range(count)}, **options)


def numbers(table):
    return table.select("mean", *QUANTILES).to_numpy()


def path_array(forecast, count, seed=None):
    """Shaped (series and model, paths, steps)."""
    return forecast.paths(count, seed=seed)[:, -1].to_numpy().reshape(-1, count, forecast.horizon)


def assert_sane(table):
    assert len(table)
    assert np.isfinite(numbers(table)).all()
    assert (np.diff(table.select(QUANTILES).to_numpy()) >= 0).all()


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FancastWarning)
        yield
