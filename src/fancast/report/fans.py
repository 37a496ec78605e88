"""A forecast as the arrays that charts, pages and workbooks draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.distributions.base import Distribution
from fancast.engine.forecasts import Forecast, describe
from fancast.engine.levels import quantile_columns
from fancast.engine.tables import ROW, TIME
from fancast.report.meaning import Meaning, Times


@dataclass(frozen=True, eq=False)
class Fan:
    """One model's forecast of one series.

    Attributes:
        steps: The place of each time among the forecast's steps, from 0.
        columns: Those of a forecast table, from `mean` on.
    """

    model: str
    times: Times
    steps: Ints
    levels: Sequence[float]
    columns: dict[str, Floats]

    @property
    def x(self) -> Floats:
        return self.times.x

    @property
    def median(self) -> Floats:
        return self.columns["median"]

    @property
    def bands(self) -> dict[float, tuple[Floats, Floats]]:
        """Each level's lower and upper ends, narrowest first."""
        return bands_in(self.columns, self.levels)


def bands_in(table: Any, levels: Sequence[float]) -> dict[float, tuple[Any, Any]]:
    """The ends of each level's interval, among the columns of a forecast table."""
    return {level: (table[f"lo{level:.12g}"], table[f"hi{level:.12g}"]) for level in levels}


def read_fans(
    forecast: Forecast, rows: Ints, levels: Sequence[float], quantiles: Sequence[float] = ()
) -> dict[int, dict[str, Fan]]:
    """For each of the rows, the fan of each model that did not fail on it."""
    wanted, meaning = quantile_columns(levels, quantiles), Meaning(forecast._timeline)

    def measure(distribution: Distribution, _: Ints) -> dict[str, Floats | Ints]:
        steps = np.broadcast_to(np.arange(forecast.horizon), distribution.shape)
        return {"step": steps, **describe(distribution, wanted)}

    fans: dict[int, dict[str, Fan]] = {row: {} for row in rows.tolist()}
    for piece in forecast._only(rows)._pieces(measure):
        dated = piece.drop_nulls(TIME)
        owners, steps = dated[ROW].to_numpy(), dated["step"].to_numpy()
        columns = {name: dated[name].to_numpy() for name in ("mean", *wanted)}
        times, model = meaning.times(dated[TIME]), piece["model"][0]
        for first, stop in pairwise(np.flatnonzero(np.diff(owners, prepend=-1, append=-1))):
            own = {name: cells[first:stop] for name, cells in columns.items()}
            fans[owners[first]][model] = Fan(
                model, times[first:stop], steps[first:stop], levels, own
            )
    return fans
