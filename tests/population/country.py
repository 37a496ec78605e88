"""An imaginary country and a small town, fitted once for all the tests."""

from functools import cache

from examples.simulate_country import simulate_country
from fancast import population

KINDS = ("mortality", "fertility", "population")
# For tests that do not depend on the models.
QUICK = dict.fromkeys(
    ("mortality", "fertility", "migration"),
    population.Functional("naive", components=1, smooth=False),
)


@cache
def tables(people=2_000_000, seed=0):
    return simulate_country(people, years=20, seed=seed)


def demography(people=2_000_000, seed=0, **changes):
    return population.Demography(**{kind: tables(people, seed)[kind] for kind in KINDS} | changes)


@cache
def country():
    return demography()


@cache
def forecast():
    return country().forecast(12, paths=400, seed=1)
