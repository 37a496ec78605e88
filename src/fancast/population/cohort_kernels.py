"""One year of births, deaths and migration in many paths.

Every count is the quantile of its distribution at one given normal number. So two scenarios use
the same random numbers cell by cell, which a sampler that rejects some draws would not.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel

People = NDArray[np.int32]

# Above this mean, an expansion around the normal gives the exact quantile or its neighbour.
_FEW_EVENTS = 10.0
MOST_IN_COHORT = 2.0e9


@helper()
def _normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@helper()
def _events(mean: float, chance: float, z: float) -> float:
    """The binomial quantile for this mean and a chance up to a half; Poisson's if that is 0."""
    other = 1.0 - chance
    if mean > _FEW_EVENTS:
        sd, both = math.sqrt(mean * other), chance * other
        skew = (2.0 + 2.0 * chance + (other - chance) * z * z) / 6.0
        tails = z * (14.0 * both - 2.0 - (1.0 + 2.0 * both) * z * z) / (72.0 * sd)
        return max(np.floor(mean + sd * z + skew + tails), 0.0)
    term = math.exp(mean * math.log1p(-chance) / chance if chance > 0 else -mean)
    count, left = 0.0, _normal_cdf(z) - term
    while left > 0 and term > 1e-15:
        term *= (mean - count * chance) / ((count + 1.0) * other)
        left -= term
        count += 1.0
    return count


@helper()
def _binomial(trials: float, chance: float, z: float) -> float:
    rarer = min(chance, 1.0 - chance)
    count = min(_events(trials * rarer, rarer, z if chance <= 0.5 else -z), trials)
    return count if chance <= 0.5 else trials - count


@helper()
def _live_through(
    people: float, migrants: float, ratio: float, z: float, owed: float
) -> tuple[float, float, float]:
    """A cohort's size at the end of the year, its deaths, and the migrants still owed.

    Half of the migrants move before the deaths and half after. Fractions of a person, and
    emigrants that the cohort does not have, are owed by the next one, which keeps the total.
    """
    owed += migrants / 2
    moved = max(np.floor(owed), -people)
    deaths = _binomial(people + moved, max(1.0 - ratio, 0.0), z)
    people += moved - deaths
    owed += migrants / 2 - moved
    moved = max(np.floor(owed), -people)
    return min(people + moved, MOST_IN_COHORT), deaths, owed - moved


@kernel()
def advance(
    before: People,
    ratios: Floats,
    migrants: Floats,
    fertility: Floats,
    youngest_mother: int,
    boys: float,
    normals: Floats,
    after: People,
    births: Ints,
    deaths: Ints,
    net: Ints,
) -> None:
    """Fill `after` and the flows, which are shaped (paths, sexes), with females first.

    `ratios` and `migrants` go by age at the end of the year. `normals` has a row for each path:
    one for each sex and age, then those for births, their sex and the rounding of migrants.
    """
    paths, sexes, ages = before.shape
    for path in range(paths):
        z, born = normals[path], 0.0
        owed = _normal_cdf(z[-1])
        for sex in range(sexes):
            died, moved = 0.0, 0.0
            for age in range(ages - 1, 0, -1):
                people = float(before[path, sex, age - 1])
                if age == ages - 1:
                    people += before[path, sex, age]
                left, dead, owed = _live_through(
                    people,
                    migrants[path, sex, age],
                    ratios[path, sex, age],
                    z[sex * ages + age],
                    owed,
                )
                after[path, sex, age] = left
                died += dead
                moved += left + dead - people
            deaths[path, sex], net[path, sex] = died, moved

        for place in range(fertility.shape[1]):
            age = youngest_mother + place
            born += fertility[path, place] * (float(before[path, 0, age]) + after[path, 0, age]) / 2
        born = _events(min(born, MOST_IN_COHORT), 0.0, z[-3])
        male = _binomial(born, boys, z[-2])
        for sex in range(sexes):
            people = male if sex else born - male
            left, dead, owed = _live_through(
                people, migrants[path, sex, 0], ratios[path, sex, 0], z[sex * ages], owed
            )
            after[path, sex, 0], births[path, sex] = left, people
            deaths[path, sex] += int(dead)
            net[path, sex] += int(left + dead - people)


@kernel()
def median_ages(people: People, medians: Floats) -> None:
    """From (rows, 2 sexes, ages) to (rows, 3): each sex, then both. With nobody it is 0."""
    rows, _, ages = people.shape
    for row in range(rows):
        for column in range(3):
            female, male = 0.0 if column == 1 else 1.0, 0.0 if column == 0 else 1.0
            left = 0.0
            for age in range(ages):
                left += (female * people[row, 0, age] + male * people[row, 1, age]) / 2
            medians[row, column] = 0.0
            for age in range(ages):
                here = female * people[row, 0, age] + male * people[row, 1, age]
                if here > 0 and here >= left:
                    medians[row, column] = age + left / here
                    break
                left -= here
