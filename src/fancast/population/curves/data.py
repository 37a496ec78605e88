"""`Curves`: a curve for each time, and perhaps for each of several groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast._remedies import NO_FLAGS
from fancast.data.native import from_native, to_native
from fancast.data.panel import Panel
from fancast.data.series_set import SeriesSet
from fancast.data.tables import data_row, find_column
from fancast.data.values import to_numbers
from fancast.engine.display import Shown
from fancast.engine.tables import free_name
from fancast.population.tables.age_table import AgeTable
from fancast.population.tables.grid import Grid

FEWEST_CURVES = 5
_MOST_POINTS = 2000
_MOST_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class Surface:
    """Curves as arrays shaped (groups, times, points), NaN where missing.

    Attributes:
        kind: "mortality", "fertility", "migration" or another word; it decides a model's defaults.
        clock: One series over the same times, which knows their calendar.
        groups: Named as the group column; None for a single curve.
        exposure: If given, the values are rates of events among so many at risk.
        library: The kind of table to give back.
    """

    source: str
    kind: str
    clock: SeriesSet
    groups: pl.Series | None
    points: pl.Series
    name: str
    values: Floats
    exposure: Floats | None = None
    weights: Floats | None = None
    library: str = "polars"

    @property
    def x(self) -> Floats:
        return self.points.cast(pl.Float64).to_numpy()

    @property
    def observed(self) -> Ints:
        """The times at which every group has a curve."""
        return np.flatnonzero(np.isfinite(self.values).any(axis=2).all(axis=0))

    def table(self, times: pl.Series, columns: dict[str, Floats], repeats: int = 1) -> pl.DataFrame:
        """From arrays shaped (groups, times, points), with a last axis if there are `repeats`."""
        shape = (len(self.values), len(times), len(self.points), repeats)
        group, time, point, _ = np.indices(shape).reshape(4, -1)
        keys = [] if self.groups is None else [self.groups.gather(group)]
        keys += [times.alias(self.clock.time_name).gather(time), self.points.gather(point)]
        named = [key.alias(free_name(key.name, list(columns))) for key in keys]
        flat = [pl.Series(name, one.ravel(), nan_to_null=True) for name, one in columns.items()]
        return pl.DataFrame([*named, *flat])

    def native(self, frame: pl.DataFrame) -> Any:
        return to_native(frame, self.library)


class Curves(Shown):
    """Any curves observed over time, such as yields by maturity or demand by hour of the day.

    Args:
        data: A polars, pandas or Arrow table with a row for each time and point.
        time: The column of years, dates or step numbers.
        x: The column of numbers along which each curve runs.
        value: The column of the curves' heights.
        group: A column that tells several sets of curves apart.
        weight: A column that says how far to trust each value: one over its variance.
    """

    _surface: Surface

    def __init__(
        self,
        data: Any,
        *,
        time: str,
        x: str,
        value: str,
        group: str | None = None,
        weight: str | None = None,
    ) -> None:
        frame, library = from_native(data)
        roles = {"time": time, "x": x, "value": value, "group": group, "weight": weight}
        given = {
            role: frame[find_column(name, frame.columns, role)]
            for role, name in roles.items()
            if name is not None
        }
        if len({column.name for column in given.values()}) < len(given):
            raise InputError("time, x, value, group and weight must each name another column.")
        for role in ("time", "x", "group"):
            if role in given and given[role].has_nulls():
                row = data_row(given[role].is_null().arg_true()[0])
                raise InputError(f"{given[role].name!r} is empty in {row}. Fill it in.")
        numbers = {
            role: _numbers(given[role]) for role in ("x", "value", "weight") if role in given
        }
        if np.isnan(numbers["x"]).any():
            raise InputError(f"{given['x'].name!r} has missing values. Leave those rows out.")
        if "weight" in given and not ((numbers["weight"] > 0) | np.isnan(numbers["value"])).all():
            raise InputError("Every value needs a weight above 0. Leave other rows out.")

        clock, steps = _clock(given["time"])
        _, firsts, places = np.unique(numbers["x"], return_index=True, return_inverse=True)
        points = given["x"] if given["x"].dtype.is_numeric() else pl.Series(x, numbers["x"])
        groups = given["group"].unique(maintain_order=True) if "group" in given else None
        members = 0 * steps if groups is None else _places(given["group"], groups)
        shape = (int(members.max()) + 1, len(clock.y.values), len(firsts))
        if shape[0] * shape[2] > _MOST_POINTS or np.prod(shape) > _MOST_VALUES:
            raise InputError(
                f"There are {shape[0] * shape[2]:,} points at each of {shape[1]:,} times; the most "
                f"is {_MOST_POINTS:,} a time and {_MOST_VALUES:,} in all. Round x to a common grid."
            )
        cells = np.ravel_multi_index((members, steps, places), shape)
        if len(repeated := pl.Series(cells).is_duplicated().arg_true()):
            raise InputError(
                f"There are several values for the time and point in {data_row(repeated[0])}. "
                "Keep one, or name the column that tells them apart as group."
            )
        grids = {role: np.full(shape, np.nan) for role in ("value", "weight") if role in numbers}
        for role, grid in grids.items():
            grid.flat[cells] = numbers[role]
        self._surface = Surface(
            "The table",
            "curves",
            clock,
            groups,
            points.gather(firsts),
            given["value"].name,
            grids["value"],
            weights=grids.get("weight"),
            library=library,
        )

    def _headline(self) -> str:
        _, times, points = self._surface.values.shape
        return f"Curves of {self._surface.name}: {points:,} points at {times:,} times"

    def _preview(self) -> pl.DataFrame:
        surface = self._surface
        return surface.table(surface.clock.times(), {surface.name: surface.values})


def as_surface(data: object) -> Surface:
    if isinstance(data, Surface):
        return data
    if isinstance(data, Curves):
        return data._surface
    if isinstance(data, AgeTable):
        return surface_of(data._grid.each_sex(), data._library)
    raise InputError(
        f"A model of curves needs an AgeTable or Curves, not a {type(data).__name__}. "
        'Make one with AgeTable(data, "mortality") or Curves(data, time=, x=, value=).'
    )


def surface_of(grid: Grid, library: str = "polars") -> Surface:
    if len(grid.years) < FEWEST_CURVES:
        raise grid.error(f"It covers {grid.span}. A forecast needs {FEWEST_CURVES} years or more.")
    clock, _ = _clock(pl.Series("year", grid.years))
    groups = None if grid.kind == "fertility" and len(grid.sexes) == 1 else grid.sexes
    exposure = grid.exposure
    if exposure is not None and np.isnan(exposure[np.isfinite(grid.values)]).any():
        from fancast.population.curves.smoothing import interpolated

        exposure = interpolated(grid.years, exposure.swapaxes(1, 2)).swapaxes(1, 2)
    return Surface(
        grid.source,
        grid.kind,
        clock,
        None if groups is None else pl.Series("sex", groups),
        pl.Series("age", grid.ages.starts),
        grid.kind,
        grid.values,
        exposure if exposure is not None and np.nansum(exposure) > 0 else None,
        library=library,
    )


def _clock(times: pl.Series) -> tuple[SeriesSet, Ints]:
    """The calendar of the times, and each one's step in it."""
    distinct = times.unique(maintain_order=True)
    number = free_name("number", [times.name])
    frame = pl.DataFrame([distinct, pl.Series(number, np.arange(len(distinct), dtype=np.float64))])
    with NO_FLAGS.in_errors():
        clock = Panel(frame, time=times.name, value=number, keys=[])._series
    steps, seen = np.zeros(len(distinct), np.int64), np.flatnonzero(~np.isnan(clock.y.values))
    steps[clock.y.values[seen].astype(np.int64)] = seen
    return clock, steps[_places(times, distinct)]


def _places(column: pl.Series, distinct: pl.Series) -> Ints:
    return column.replace_strict(distinct, range(len(distinct)), return_dtype=pl.Int64).to_numpy()


def _numbers(column: pl.Series) -> Floats:
    numbers, strays = to_numbers(column)
    wrong = np.append(strays, np.flatnonzero(np.isinf(numbers)))
    if len(wrong):
        row = int(wrong[0])
        raise InputError(
            f"{str(column[row])[:50]!r} in column {column.name!r}, {data_row(row)}, is not a "
            "finite number. Correct it, or leave it empty."
        )
    return numbers
