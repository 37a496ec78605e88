"""`Quantities`: paths of yearly figures, and the tables and chances that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._checks import check_choice, check_number
from fancast._errors import InputError
from fancast.data.native import to_native
from fancast.distributions.sample import Sample
from fancast.engine.display import Shown
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.population.tables.labels import ALL, SEXES

# For each quantity and sex, an array shaped (years, paths).
Paths = Mapping[tuple[str, str], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Quantities(Shown):
    """Paths of a population's yearly figures, or of the difference that a scenario makes to them.

    `population`, `median_age` and `old_age_dependency` are for 1 January. `births`, `deaths`,
    `net_migration`, `life_expectancy` and `total_fertility_rate` are for the calendar year.
    """

    _first_year: int
    _paths: Paths
    _library: str

    def to_frame(self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()) -> Any:
        """`quantity`, `sex`, `year`, `mean`, `median`, and the ends of each interval.

        Args:
            levels: Central intervals in percent; 80 gives the columns `lo80` and `hi80`.
            quantiles: Probabilities; 0.99 gives the column `q0.99`.
        """
        return to_native(self._frame(levels, quantiles), self._library)

    def probability(
        self,
        quantity: str,
        *,
        above: float | None = None,
        below: float | None = None,
        sex: str = ALL,
    ) -> Any:
        """The chance of a value strictly above, below or between the given ones.

        For each `year`, `probability` is the chance in that year, and `by_then` the chance that
        it has happened in that year or an earlier one of the forecast.
        """
        if above is None and below is None:
            raise InputError("Give above=, below= or both, as in above=6_000_000.")
        low = -np.inf if above is None else check_number(above, "above")
        high = np.inf if below is None else check_number(below, "below")
        if low >= high:
            raise InputError(f"Nothing is both above {low:g} and below {high:g}. Ask for each.")
        values = self._values(quantity, sex)
        happens = (values > low) & (values < high)
        columns = {
            "year": self._years(values),
            "probability": happens.mean(axis=1),
            "by_then": np.logical_or.accumulate(happens).mean(axis=1),
        }
        return to_native(pl.DataFrame(columns), self._library)

    def paths(self, *, sex: str = ALL) -> Any:
        """Every path: `path` (from 1), `year` and a column for each quantity.

        The chance of any event is the share of paths in which it happens.
        """
        check_choice(sex, "sex", SEXES)
        mine = {name: values for (name, own), values in self._paths.items() if own == sex}
        years, count = mine["population"].shape
        path, year = np.indices((count, years)).reshape(2, -1)
        columns = {
            name: np.pad(
                values, ((0, years - len(values)), (0, 0)), constant_values=np.nan
            ).T.ravel()
            for name, values in mine.items()
        }
        frame = pl.DataFrame({"path": path + 1, "year": year + self._first_year, **columns})
        return to_native(frame.fill_nan(None), self._library)

    def _values(self, quantity: str, sex: str) -> Floats:
        check_choice(quantity, "quantity", dict.fromkeys(name for name, _ in self._paths))
        check_choice(
            sex, f"For {quantity}, sex", [s for name, s in self._paths if name == quantity]
        )
        return self._paths[quantity, sex]

    def _years(self, values: Floats) -> np.ndarray:
        return self._first_year + np.arange(len(values))

    def _frame(self, levels: Numbers, quantiles: Numbers) -> pl.DataFrame:
        wanted = quantile_columns(levels, quantiles)
        return pl.concat(
            pl.DataFrame(
                {"quantity": name, "sex": sex, "year": self._years(values)}
                | summarise(values, wanted)
            )
            for (name, sex), values in self._paths.items()
        )

    def _headline(self) -> str:
        return f"The difference between two population forecasts, {self._extent()}"

    def _extent(self) -> str:
        years, count = self._paths["population", ALL].shape
        return f"1 January {self._first_year} to {self._first_year + years - 1}, in {count:,} paths"

    def _preview(self) -> pl.DataFrame:
        frame = self._frame(DEFAULT_LEVELS, ()).filter(sex=ALL)
        return frame.group_by("quantity", maintain_order=True).last()


def summarise(values: np.ndarray, wanted: Mapping[str, float]) -> dict[str, Floats]:
    """The mean and the named quantiles of each row of paths."""
    sample = Sample(np.ascontiguousarray(values, dtype=np.float64)[None])
    ends = sample.quantile(list(wanted.values()))[0]
    # Rounding in a long sum must not move the mean of equal values.
    mean = np.clip(sample.mean()[0], sample._ordered[0, :, 0], sample._ordered[0, :, -1])
    return {"mean": mean} | {name: ends[:, place] for place, name in enumerate(wanted)}
