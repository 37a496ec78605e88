"""What the report and the workbook share: their checked inputs, and the series they feature."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from fancast._arrays import Bools, Floats, Ints
from fancast._errors import InputError
from fancast.data.native import from_native
from fancast.data.series_set import SeriesSet
from fancast.engine.fit import Fit
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import Numbers, check_levels, check_quantiles
from fancast.reconcile.levels import ALL
from fancast.report.checks import check_forecast
from fancast.report.meaning import Meaning

# The verdicts, from the best to the worst.
VERDICTS = ("ok", "caution", "give-up")


@dataclass(frozen=True, eq=False)
class Results:
    """A forecast and, if there is a fit, the verdicts on it: a row for each series."""

    forecast: Forecast
    fit: Fit | None
    verdicts: pl.DataFrame | None
    levels: list[float]
    quantiles: list[float]

    @classmethod
    def of(cls, forecast: Forecast, verdicts: Any, levels: Numbers, quantiles: Numbers) -> Self:
        check_forecast(forecast)
        checked = check_levels(levels), check_quantiles(quantiles)
        fit = forecast.fit
        if verdicts is not None:
            verdicts = _checked_verdicts(from_native(verdicts)[0], forecast._series)
        elif fit is not None:
            from fancast.evaluate import verdicts as judging

            verdicts = judging.verdicts(fit, forecast)
        return cls(forecast, fit, verdicts, *checked)

    @property
    def series(self) -> SeriesSet:
        return self.forecast._series

    @cached_property
    def meaning(self) -> Meaning:
        return Meaning(self.forecast._timeline)

    @cached_property
    def sizes(self) -> Floats:
        """Each series' mean absolute value over its last season, or at least ten steps."""
        y, periods = self.series.y, self.series.periods
        steps = max(round(periods[0]) if periods else 0, 10)
        recent = y.window(np.maximum(y.lengths - steps, 0), y.lengths)
        sizes = np.where(np.isfinite(recent.values), np.abs(recent.values), np.nan)
        return np.nan_to_num(recent.with_values(sizes).mean(), nan=0.0)

    @cached_property
    def has_forecast(self) -> Bools:
        found = np.zeros(len(self.series), dtype=bool)
        for part in self.forecast._parts:
            found[part.rows] = True
        return found

    @cached_property
    def doubt(self) -> Ints:
        """Each series' place in `VERDICTS`; one further for a series with no forecast."""
        places = np.zeros(len(self.series), dtype=np.int64)
        if self.verdicts is not None:
            places = self.verdicts["verdict"].cast(pl.Enum(VERDICTS)).to_physical().to_numpy()
        return np.where(self.has_forecast, places, len(VERDICTS)).astype(np.int64)

    @cached_property
    def total(self) -> int | None:
        """The series that speaks for all: the only one, or the top of a hierarchy."""
        if len(self.series) == 1:
            return 0
        is_top = self.series.keys.select(pl.all_horizontal(pl.all().cast(pl.String) == ALL))
        rows = is_top.to_series().arg_true()
        return int(rows[0]) if len(rows) else None

    def largest_first(self) -> Ints:
        order = np.argsort(-self.sizes, kind="stable")
        return order[np.argsort(order != self.total, kind="stable")]

    def doubted(self) -> Ints:
        """The worst verdicts first, and among equals the largest series."""
        order = self.largest_first()
        order = order[np.argsort(-self.doubt[order], kind="stable")]
        return order[self.doubt[order] > 0]

    def featured(self, most: int) -> Ints:
        """All the rows or else, in their order, up to half doubted ones and then the largest."""
        doubted, order = self.doubted()[: most // 2], self.largest_first()
        others = order[~np.isin(order, doubted)][: most - len(doubted)]
        return np.sort(np.concatenate([doubted, others]))


def _checked_verdicts(verdicts: pl.DataFrame, series: SeriesSet) -> pl.DataFrame:
    keys = verdicts.select(verdicts.columns[: series.keys.width])
    is_ours = {"verdict", "reason"} <= set(verdicts.columns) and len(verdicts) == len(series)
    if not (
        is_ours
        and set(verdicts["verdict"]) <= set(VERDICTS)
        and all(
            mine.cast(pl.String).equals(theirs.cast(pl.String))
            for mine, theirs in zip(series.keys, keys, strict=False)
        )
    ):
        raise InputError(
            "The verdicts are not those of this forecast's series, in their order. "
            "Give the table from fancast.assess, or leave them out."
        )
    return verdicts
