"""`AgeTable`: rates or counts by year, age and sex."""

import os
from dataclasses import replace
from typing import Any, Self

import polars as pl

from fancast._checks import check_choice, check_whole
from fancast._errors import InputError
from fancast._remedies import NO_FLAGS
from fancast.data.native import from_native, to_native
from fancast.engine.display import Shown
from fancast.population.tables.grid import Grid
from fancast.population.tables.parsing import KINDS, parse


class AgeTable(Shown):
    """Death rates, fertility rates, population counts or births, by year, age and sex.

    The table is tidy (`Year`, `Age`, `Sex` and a column named after its kind), or has a column
    for each sex, as in the Human Mortality Database. Rates are per person, and may come with or
    be replaced by `Deaths` (or `Births`) and `Exposure`. Ages are written as 7, 5-9 or 100+.

    Args:
        data: A file's name, or a polars, pandas or Arrow table.
        kind: "mortality", "fertility", "population" or "births".
    """

    _grid: Grid
    _library: str

    def __init__(self, data: Any, kind: str) -> None:
        check_choice(kind, "kind", KINDS)
        if isinstance(data, AgeTable):
            if data.kind != kind:
                raise InputError(f"{data._grid.source} holds {data.kind}, but {kind} is needed.")
            self._grid, self._library = data._grid, data._library
        elif isinstance(data, str | os.PathLike):
            self._grid, self._library = _read(os.fspath(data), kind), "polars"
        else:
            frame, self._library = from_native(data)
            self._grid = parse(frame, kind, f"The {kind} table")

    @property
    def kind(self) -> str:
        """What the table holds."""
        return self._grid.kind

    def between(self, first: int | None = None, last: int | None = None) -> Self:
        """The years from `first` to `last`, both included. None leaves that end as it is."""
        first, last = check_year(first, "first"), check_year(last, "last")
        table = type(self)(self, self.kind)
        table._grid = self._grid.between(first, last)
        return table

    def to_frame(self) -> Any:
        """`sex`, `year`, `age` (where its group starts), the values, and any `exposure`."""
        return to_native(self._preview(), self._library)

    def _headline(self) -> str:
        grid = self._grid
        ages = "" if self.kind == "births" else f", ages {grid.ages.starts[0]} to {grid.ages.top}"
        return f"{self.kind.title()}, {grid.span}{ages}"

    def _preview(self) -> pl.DataFrame:
        grid = self._grid
        exposure = {} if grid.exposure is None else {"exposure": grid.exposure.ravel()}
        frame = pl.DataFrame({**grid.keys(), self.kind: grid.values.ravel(), **exposure})
        return frame.fill_nan(None).drop(["age"] if self.kind == "births" else [])


def _read(name: str, kind: str) -> Grid:
    from fancast.io.reading import read_table

    notes: list[str] = []
    try:
        frame = read_table(name, notes=notes)
    except InputError as error:
        # Among several files, the message has to say which.
        prefix = "" if name in str(error) else f"{name}: "
        raise InputError(prefix + NO_FLAGS.reworded(str(error))) from None
    grid = parse(frame, kind, name)
    return replace(grid, notes=(*map(NO_FLAGS.reworded, notes), *grid.notes))


def check_year(year: int | None, name: str) -> int | None:
    return None if year is None else check_whole(year, name, high=9999)
