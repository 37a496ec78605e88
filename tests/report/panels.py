"""Small panels for the tests of charts, pages and workbooks."""

from datetime import date

import numpy as np
import polars as pl

import fancast as fc

AWKWARD_NAMES = [
    "=1+1",
    "<script>alert(1)</script>",
    "$x$ and $\\frac{$",
    "\x1b[31mred",
    "_under",
    "<r>&</r>",
    "https://example.com",
    "=Sheet1!A1",
]


def quarterly(values_by_name, **options):
    """Each series starts in 2010 Q1."""
    tables = [
        pl.DataFrame(
            {
                "Shop": name,
                "Quarter": [date(2010 + at // 4, 1 + at % 4 * 3, 1) for at in range(len(values))],
                "Sales": pl.Series(values, dtype=pl.Float64),
            }
        )
        for name, values in values_by_name.items()
    ]
    return fc.Panel(pl.concat(tables), time="Quarter", value="Sales", keys="Shop", **options)


def seasonal(size=100.0, length=32, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.01, length)
    return size * (1 + np.resize([0.1, 0, -0.1, 0.05], length) + noise)


def shops(names):
    """The later a name, the larger its series."""
    return quarterly({name: seasonal(100 * (at + 1), seed=at) for at, name in enumerate(names)})


def verdicts_for(names, **verdict_by_name):
    verdicts = [verdict_by_name.get(name, "ok") for name in names]
    return pl.DataFrame({"Shop": names, "verdict": verdicts, "reason": "Because."})
