"""Which times a forecast's steps stand for, and what then happened at those times."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.data.series_set import SeriesSet
from fancast.engine.outlook import Outlook
from fancast.engine.totals import Spans, TotalsOutlook


@dataclass(frozen=True, eq=False)
class Timeline:
    """The `length` steps after each series' last cell."""

    series: SeriesSet
    length: int

    def times(self, rows: Ints) -> pl.Series:
        """The time of every step of the given series. A step with a null time is left out."""
        return self.series.take(rows).times_ahead(self.length)

    def actuals(self, actual: SeriesSet) -> Floats:
        """Shaped (series, steps); NaN where `actual` does not tell."""
        return self.series.values_ahead(actual, self.length)

    def labels(self, times: pl.Series) -> pl.Series:
        """The steps' times as people write them."""
        return self.series.time_labels(times)

    @property
    def single_steps(self) -> int:
        """The horizon of the plain forecast that this timeline is made from."""
        return self.length

    def lift(self, outlook: Outlook, rows: Ints) -> Outlook:
        """An outlook for those single steps, carried over to this timeline."""
        return outlook


@dataclass(frozen=True, eq=False)
class TotalsTimeline(Timeline):
    """Totals over spans of another timeline, each dated by its last step."""

    base: Timeline
    spans: Spans

    def times(self, rows: Ints) -> pl.Series:
        last = np.arange(len(rows))[:, None] * self.base.length + self.spans.stop[rows] - 1
        return self.base.times(rows).gather(last.ravel())

    def actuals(self, actual: SeriesSet) -> Floats:
        return self.spans.add_up(self.base.actuals(actual)[..., None])[..., 0]

    def labels(self, times: pl.Series) -> pl.Series:
        return self.base.labels(times)

    @property
    def single_steps(self) -> int:
        return self.base.single_steps

    def lift(self, outlook: Outlook, rows: Ints) -> Outlook:
        return TotalsOutlook(self.base.lift(outlook, rows), self.spans.take(rows))


@dataclass(frozen=True, eq=False)
class RandomTimeline(TotalsTimeline):
    """A total over a random number of steps, dated by the last step that it may reach."""

    def actuals(self, actual: SeriesSet) -> Floats:
        raise InputError(
            "A total over a random lead time has no one outcome to be scored against. "
            "Score the total over a fixed lead time instead."
        )
