"""Simulated series, and the coverage of a model's intervals on them."""

import numpy as np
import polars as pl

import fancast as fc


def recursion(rule, noise):
    """Each value is `rule` of those before it, plus its noise."""
    y = noise.copy()
    for time in range(2, len(y)):
        y[time] += rule(y[:time])
    return y


def table(**columns):
    frame = pl.DataFrame(columns, nan_to_null=True)
    return frame.with_columns(t=pl.int_range(1, len(frame) + 1))


def many(series, **options):
    frames = [table(y=y).with_columns(id=pl.lit(f"s{n}")) for n, y in enumerate(series)]
    return fc.Panel(pl.concat(frames), time="t", value="y", keys=["id"], **options)


def estimates(fit, **keys):
    found = fit.parameters().filter(**keys) if keys else fit.parameters()
    return dict(found.select("term", "estimate").iter_rows())


def assert_covers(forecast, futures):
    """`futures` are draws from the true process, shaped (series, steps, draws)."""
    result = forecast.to_frame()
    futures = futures.reshape(len(result), -1)
    for level in (80, 95):
        low, high = (result[f"{side}{level}"].to_numpy()[:, None] for side in ("lo", "hi"))
        assert abs(100 * np.mean((low <= futures) & (futures <= high)) - level) < 5


def continued(rule, last, noise):
    """Futures of a first-order process. Noise and result are shaped (steps, draws)."""
    futures = np.empty(noise.shape)
    for step, errors in enumerate(noise):
        last = futures[step] = rule(last) + errors
    return futures
