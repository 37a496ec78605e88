"""Small hierarchies, and dense textbook formulas to check the sparse ones against."""

from datetime import date

import numpy as np
import polars as pl

import fancast as fc

ALL = "(all)"
STRUCTURE = "State/Town * Kind"
METHODS = [
    "bottom-up",
    "top-down",
    "middle-out",
    "ols",
    "wls-structural",
    "wls-variance",
    "mint-shrink",
]


def months(count, first=0):
    return [date(2010 + month // 12, month % 12 + 1, 1) for month in range(first, first + count)]


def sales(length=40, level=100.0, seed=0):
    """Eight leaves that share some of their noise. The state C has one town."""
    random = np.random.default_rng(seed)
    common = random.normal(0, 1, length)
    frames = []
    for state, town in [("A", "a1"), ("A", "a2"), ("A", "a3"), ("C", "c1")]:
        for kind in "xy":
            values = level * random.uniform(0.5, 2) + 2 * common + random.normal(0, 2, length)
            keys = {"State": state, "Town": town, "Kind": kind}
            frames.append(pl.DataFrame({**keys, "Month": months(length), "Sales": values}))
    return pl.concat(frames)


def panel(frame, **options):
    keys = [name for name in ("State", "Town", "Kind") if name in frame.columns]
    return fc.Panel(frame, time="Month", value="Sales", keys=keys, **options)


def towns(series, first=None, **options):
    """A panel with the one key Town, from a dict of values and one of their first months."""
    frames = [
        pl.DataFrame(
            {
                "Town": name,
                "Month": months(len(values), (first or {}).get(name, 0)),
                "Sales": pl.Series(list(values), dtype=pl.Float64),
            }
        )
        for name, values in series.items()
    ]
    return panel(pl.concat(frames), **options)


def reconciled(forecast, method, **options):
    return forecast.reconcile(
        method, middle_level="State" if method == "middle-out" else None, **options
    )


def matrix(table, column="mean"):
    """One row a series."""
    keys = [name for name in ("State", "Town", "Kind") if name in table.columns]
    return table[column].to_numpy().reshape(table.select(keys).n_unique(), -1)


def summing(table):
    """The dense summing matrix, and which series are leaves."""
    names = [name for name in ("State", "Town", "Kind") if name in table.columns]
    keys = table.select(names).unique(maintain_order=True).to_numpy()
    is_leaf = (keys != ALL).all(axis=1)
    return ((keys[:, None] == keys[is_leaf]) | (keys[:, None] == ALL)).all(axis=2) * 1.0, is_leaf


def assert_adds_up(table, column="mean"):
    values, (sums, is_leaf) = matrix(table, column), summing(table)
    assert np.isfinite(values).all()
    np.testing.assert_allclose(values, sums @ values[is_leaf], atol=1e-11 * np.abs(values).max())


def shrunk_covariance(errors):
    """Schäfer and Strimmer's estimate pair by pair, from errors shaped (series, times)."""
    count = errors.shape[1]
    sample = errors @ errors.T / count
    x = errors / np.sqrt(np.diag(sample))[:, None]
    r, pairs = x @ x.T / count, ~np.eye(len(x), dtype=bool)
    variance = (x**2 @ (x**2).T - count * r**2) / (count * (count - 1))
    intensity = np.clip(variance[pairs].sum() / (r[pairs] ** 2).sum(), 0, 1)
    return np.where(pairs, (1 - intensity) * sample, sample)


def projection(sums, covariance):
    weighted = np.linalg.solve(covariance, sums).T
    return sums @ np.linalg.solve(weighted @ sums, weighted)
