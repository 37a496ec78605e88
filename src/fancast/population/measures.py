"""Life tables, life expectancy and the total fertility rate of observed years."""

from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._checks import check_whole
from fancast.data.native import to_native
from fancast.population.curves.smoothing import interpolated
from fancast.population.survival import survival
from fancast.population.tables.age_table import AgeTable
from fancast.population.tables.grid import Grid


def life_table(mortality: Any) -> Any:
    """Period life tables: `sex`, `year`, `age`, `mx`, `qx`, `lx`, `dx`, `Lx`, `Tx` and `ex`.

    The last age is open. Missing rates are interpolated over age, and the ages from the last
    death upwards share one pooled rate. A year with no deaths, or with most rates missing, is null.

    Args:
        mortality: An `AgeTable` of death rates, or a file or table to make one from.
    """
    table = AgeTable(mortality, "mortality")
    return to_native(_life_table(table._grid), table._library)


def life_expectancy(mortality: Any, *, age: int = 0) -> Any:
    """`sex`, `year` and `life_expectancy`: the years left at `age`, from `life_table`."""
    table = AgeTable(mortality, "mortality")
    if check_whole(age, "age", low=0) not in table._grid.ages.starts:
        raise table._grid.error(f"No age group starts at {age}. Choose an age at which one does.")
    rows = _life_table(table._grid).filter(pl.col("age") == age)
    return to_native(rows.select("sex", "year", life_expectancy="ex"), table._library)


def total_fertility_rate(fertility: Any) -> Any:
    """`year` and `total_fertility_rate`: the children of a woman who lived by that year's rates.

    Missing rates are interpolated over age. A year with most of them missing is null.

    Args:
        fertility: An `AgeTable` of births per woman, or a file or table to make one from.
    """
    table = AgeTable(fertility, "fertility")
    grid = mothers(table._grid)
    total = _filled(grid)[0] @ grid.ages.widths
    frame = pl.DataFrame({"year": grid.years, "total_fertility_rate": total}).fill_nan(None)
    return to_native(frame, table._library)


def mothers(fertility: Grid) -> Grid:
    """The one set of rates in a fertility table: women's, if it has men's too."""
    return fertility.of_sexes(fertility.sexes[:1])


def _life_table(grid: Grid) -> pl.DataFrame:
    if grid.ages.starts[0] != 0:
        raise grid.error(f"Its ages start at {grid.ages.starts[0]}. A life table needs age 0 up.")
    rates = _pooled_at_top(_filled(grid), grid.exposure)
    table = survival(rates.swapaxes(0, 1), grid.sexes, grid.ages.widths)
    dying, alive, lived = (one.swapaxes(0, 1) for one in (table.dying, table.alive, table.lived))
    left = np.cumsum(lived[..., ::-1], axis=-1)[..., ::-1]
    columns = {"mx": rates, "qx": dying, "lx": alive, "dx": alive * dying, "Lx": lived, "Tx": left}
    with np.errstate(divide="ignore", invalid="ignore"):
        spent = np.where(rates == 0, grid.ages.widths, dying / rates)
        ahead = columns["ex"] = np.where(alive > 0, left / alive, spent)
    # Past an age that nobody survives, it is the expectancy of someone who did.
    for age in reversed(range(rates.shape[-1] - 1)):
        ahead[..., age] += (alive[..., age] == 0) * (1 - dying[..., age]) * ahead[..., age + 1]
    flat = {name: column.ravel() for name, column in columns.items()}
    return pl.DataFrame({**grid.keys(), **flat}).fill_nan(None)


def _filled(grid: Grid) -> Floats:
    enough = np.isfinite(grid.values).mean(axis=-1, keepdims=True) > 0.5
    return np.where(enough, interpolated(grid.ages.starts, grid.values), np.nan)


def _pooled_at_top(rates: Floats, exposure: Floats | None) -> Floats:
    """The open group needs a rate above 0, so it reaches down to the last death."""
    weights = np.ones_like(rates) if exposure is None else np.nan_to_num(exposure)
    dead = rates * weights > 0
    dead = np.where(dead.any(axis=-1, keepdims=True), dead, rates > 0)
    ages = np.arange(rates.shape[-1])
    last = np.where(dead, ages, -1).max(axis=-1, keepdims=True)
    pooled = np.take_along_axis(rates, last, axis=-1)
    if exposure is not None:
        own = np.take_along_axis(weights, last, axis=-1)
        at_risk = (weights * (ages >= last)).sum(axis=-1, keepdims=True)
        pooled = pooled * np.divide(own, at_risk, out=np.ones_like(own), where=own > 0)
    return np.where(last < 0, np.nan, np.where(ages >= last, pooled, rates))
