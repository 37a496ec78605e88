"""Rates or counts as arrays by sex, year and age."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Self

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.population.tables.labels import FEMALE, MALE, AgeGroups


@dataclass(frozen=True, eq=False)
class Grid:
    """Rates or counts shaped (sexes, years, ages), NaN where unknown. Years have no gaps.

    Attributes:
        source: The file's name, or what to call the table in messages.
        exposure: The person-years behind each rate, if known.
        exposure_given: Whether those are the table's own, and not a head count in their place.
    """

    source: str
    kind: str
    sexes: tuple[str, ...]
    years: Ints
    ages: AgeGroups
    values: Floats
    exposure: Floats | None = None
    exposure_given: bool = False
    notes: tuple[str, ...] = ()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def between(self, first: int | None, last: int | None) -> Self:
        low, high = self.years[0] if first is None else first, self.years[-1]
        kept = (self.years >= low) & (self.years <= (high if last is None else last))
        if not np.isfinite(self.values[:, kept]).any():
            wanted = [f"{word} {year}" for word, year in (("from", first), ("to", last)) if year]
            raise self.error(
                f"It covers {self.span}, so it has nothing {' '.join(wanted)}. Choose other years."
            )
        exposure = None if self.exposure is None else self.exposure[:, kept]
        return replace(self, years=self.years[kept], values=self.values[:, kept], exposure=exposure)

    def of_sexes(self, sexes: tuple[str, ...]) -> Self:
        rows = [self.sexes.index(sex) for sex in sexes]
        exposure = None if self.exposure is None else self.exposure[rows]
        return replace(self, sexes=sexes, values=self.values[rows], exposure=exposure)

    def each_sex(self) -> Self:
        """Without the rows for both sexes together, if there are others."""
        return self.of_sexes((FEMALE, MALE)) if {FEMALE, MALE} <= set(self.sexes) else self

    @property
    def name(self) -> str:
        """The source without its folders, for notes that go into a page that is passed on."""
        return PurePath(self.source).name.replace("The ", "the ", 1)

    @property
    def span(self) -> str:
        return f"{self.years[0]} to {self.years[-1]}"

    def keys(self) -> dict[str, pl.Series]:
        """The columns `sex`, `year` and `age` for the flattened values."""
        sex, year, age = np.indices(self.values.shape).reshape(3, -1)
        return {
            "sex": pl.Series(self.sexes).gather(sex),
            "year": pl.Series(self.years[year]),
            "age": pl.Series(self.ages.starts[age]),
        }
