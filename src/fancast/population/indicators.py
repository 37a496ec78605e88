"""Figures that sum up people by age, for arrays shaped (..., sexes, ages)."""

import numpy as np
from numpy.typing import NDArray

from fancast._arrays import Floats
from fancast.population.policy import Scenario
from fancast.population.tables.labels import ALL, FEMALE, MALE, SEXES


def by_sex(name: str, values: np.ndarray, both: np.ndarray) -> dict[tuple[str, str], Floats]:
    """From an array whose last axis is sex, and that for both sexes."""
    arrays = {FEMALE: values[..., 0], MALE: values[..., 1], ALL: both}
    return {(name, sex): array.astype(np.float64) for sex, array in arrays.items()}


def added(name: str, counts: np.ndarray) -> dict[tuple[str, str], Floats]:
    return by_sex(name, counts, counts.sum(axis=-1))


def expectancies(values: Floats, boys: float) -> dict[tuple[str, str], Floats]:
    """For both sexes together, that of a newborn whose sex is not known."""
    return by_sex("life_expectancy", values, values @ np.array([1 - boys, boys]))


def median_age(people: NDArray[np.int32]) -> dict[tuple[str, str], Floats]:
    from fancast.population.cohort_kernels import median_ages

    medians = np.empty((*people.shape[:-2], 3))
    rows = np.ascontiguousarray(people).reshape(-1, *people.shape[-2:])
    median_ages(rows, medians.reshape(-1, 3))
    return {("median_age", sex): medians[..., place] for place, sex in enumerate(SEXES)}


def dependency(
    people: NDArray[np.int32], years: np.ndarray, scenario: Scenario
) -> dict[tuple[str, str], Floats]:
    """With years on the first axis. An age with a fraction takes that share of its year."""

    def from_age(counts: NDArray[np.int32], age: float) -> Floats:
        whole = int(age)
        older = counts[..., whole:].sum(axis=(-2, -1), dtype=np.int64)
        return older - (age - whole) * counts[..., whole].sum(axis=-1, dtype=np.int64)

    ratios = []
    for counts, year in zip(people, years.tolist(), strict=True):
        old = from_age(counts, scenario.pension_in(year))
        ratios.append(old / np.maximum(from_age(counts, scenario.working_age) - old, 1))
    return {("old_age_dependency", ALL): np.array(ratios)}
