"""The series behind a `Panel`: keys, a calendar and arrays, with what the engine asks of them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints, Seeds, Texts
from fancast._records import Saveable
from fancast.data import alignment
from fancast.data.batch import Batch, GroupStreams, Regressor
from fancast.data.calendars import Calendar
from fancast.data.horizons import horizon_steps
from fancast.data.keys import VARIABLE, joined_keys, key_names, match_series
from fancast.data.native import to_native
from fancast.data.ragged import Ragged
from fancast.data.selecting import select_rows
from fancast.data.streams import Streams, stable_hash
from fancast.data.wall_clock import Fold, fold, wall_positions


@dataclass(frozen=True, eq=False)
class SeriesSet(Saveable):
    """Series on one calendar.

    Attributes:
        keys: One row a series; no columns if there is one series and nothing names it.
        y: One cell for each step from a series' first dated row to its last.
        starts: The calendar position of each series' first cell.
        problems: Why each series cannot be used, or "".
        labels: Columns that describe the series without being needed to tell them apart.
        days: On the trading calendar, each cell's day number.
    """

    keys: pl.DataFrame
    y: Ragged
    starts: Ints
    calendar: Calendar
    periods: tuple[float, ...]
    problems: Texts
    time_name: str = "time"
    value_name: str = "value"
    table_kind: str = "polars"
    labels: pl.DataFrame = field(default_factory=pl.DataFrame)
    regressors: tuple[Regressor, ...] = ()
    x: Ragged | None = None
    lower: float | None = None
    upper: float | None = None
    days: Ragged | None = None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def stops(self) -> Ints:
        """The calendar position that follows each series' last cell."""
        return self.starts + self.y.lengths

    def take(self, rows: Ints) -> Self:
        """The given series, which may repeat and come in any order."""
        rows = np.asarray(rows, dtype=np.int64)
        consecutive = len(rows) > 0 and bool((np.diff(rows) == 1).all())

        def part(table: pl.DataFrame) -> pl.DataFrame:
            if not table.width:
                return table
            return table.slice(int(rows[0]), len(rows)) if consecutive else table[rows]

        return replace(
            self,
            keys=part(self.keys),
            labels=part(self.labels),
            y=self.y.take(rows),
            starts=self.starts[rows],
            problems=self.problems[rows],
            x=None if self.x is None else self.x.take(rows),
            days=None if self.days is None else self.days.take(rows),
        )

    def window(self, first: Ints, stop: Ints) -> Self:
        """Each series' own cells from `first` up to, but not including, `stop`."""
        return replace(
            self,
            y=self.y.window(first, stop),
            starts=self.starts + first,
            x=None if self.x is None else self.x.window(first, stop),
            days=None if self.days is None else self.days.window(first, stop),
        )

    def names(self) -> list[str]:
        """What people call each series."""
        return key_names(self.keys).to_list() if self.keys.width else [self.value_name] * len(self)

    def name(self, row: int) -> str:
        return self.take(np.array([row])).names()[0]

    def match(self, other: "SeriesSet") -> Ints:
        """For each series, the row in `other` that has its key, or -1."""
        return match_series(self, other)

    def rows_where(self, selection: Any) -> Ints:
        """The series picked by a name, key value, dict of key values, row number or list of them.

        A number is a row number only where no key or label holds whole numbers.
        """
        return select_rows(self, selection)

    def times(self) -> pl.Series:
        """The time of each cell."""
        if self.days is not None:
            return self.calendar.dates(self.days.values.astype(np.int64)).alias(self.time_name)
        return self.calendar.times(self.positions()).alias(self.time_name)

    def positions(self) -> Ints:
        """The calendar position of each cell."""
        return np.arange(len(self.y.values)) + self.y.spread(self.starts - self.y.offsets[:-1])

    def times_ahead(self, horizon: int) -> pl.Series:
        """The `horizon` times after each series' last cell, one series after another."""
        stops = self.stops
        if self.days is not None:
            last = self.days.max()
            days = np.nan_to_num(last, nan=np.nanmax(last, initial=0)).astype(np.int64)
            stops = self.calendar.positions(self.calendar.dates(days)) + 1
        positions = stops[:, None] + np.arange(horizon)
        return self.calendar.times(positions.ravel()).alias(self.time_name)

    def time_labels(self, times: pl.Series) -> pl.Series:
        """Times as people write them: "2018 Q1", "1991 Jul"."""
        return self.calendar.labels(times)

    def cell_label(self, cell: int) -> str:
        """The series and time of a cell, for a message."""
        row = int(np.searchsorted(self.y.offsets, cell, side="right")) - 1
        step = np.array([cell - self.y.offsets[row]])
        one = self.take(np.array([row])).window(step, step + 1)
        return f"{one.names()[0]!r} at {one.time_labels(one.times())[0]}"

    def steps(self, horizon: int | str | None) -> int:
        """A horizon as a number of steps; by default two seasonal cycles, or 10."""
        return horizon_steps(horizon, self.calendar, self.periods)

    def values_ahead(self, actual: "SeriesSet", horizon: int) -> Floats:
        """What `actual` holds for the steps ahead, shaped (series, horizon); NaN where nothing."""
        return alignment.values_ahead(self, actual, horizon)

    def regressors_ahead(self, frame: Any, horizon: int, names: tuple[str, ...]) -> Floats:
        """A future table's values, shaped (series, horizon, regressors). `names` must be whole."""
        from fancast.data.regressors import regressors_ahead

        return regressors_ahead(self, frame, horizon, tuple(names))

    def extend(self, new: "SeriesSet") -> "SeriesSet":
        """These series with the later observations in `new` added."""
        return alignment.extend(self, new)

    def to_native(self, frame: pl.DataFrame) -> Any:
        """A result as the kind of table that the user gave."""
        return to_native(frame, self.table_kind)

    def batch(self) -> Batch:
        """What models see. Seasonal series in a time zone are on its wall clock."""
        # Not the names, which may depend on the other series.
        identities = joined_keys(self.keys).to_list() if self.keys.width else self.names()
        streams, variables = Streams(_seeds(identities)), None
        # Where the table has a column `variable` of its own, ours has an underscore.
        if found := [name for name in self.keys.columns if name.rstrip("_") == VARIABLE]:
            variables = np.array(key_names(self.keys.select(max(found))).to_list(), dtype=object)
            subjects = joined_keys(self.keys.with_columns(pl.lit("").alias(max(found))))
            streams = GroupStreams(streams.seeds, _seeds(subjects.to_list()))
        folded = self._fold()
        return Batch(
            folded.apply(self.y),
            folded.starts,
            self.periods,
            streams,
            regressors=self.regressors,
            x=None if self.x is None else folded.apply(self.x),
            lower=self.lower,
            upper=self.upper,
            variables=variables,
        )

    def cells_in_batch(self) -> Ints | None:
        """For each cell, its cell in `batch().y`; None when they are the same."""
        return self._fold().targets

    def steps_in_batch(self, horizon: int) -> Ints | None:
        """The model's step, from 0, for each true step ahead; None when they are the same."""
        if not self._follows_wall_clock():
            return None
        folded = self._fold()
        ahead = self.stops[:, None] + np.arange(horizon)
        wall = wall_positions(self.calendar, ahead.ravel()).reshape(ahead.shape)
        steps = np.maximum(wall - (folded.starts + np.diff(folded.offsets))[:, None], 0)
        return None if (steps == np.arange(horizon)).all() else steps

    def _follows_wall_clock(self) -> bool:
        return self.calendar.unit == "instant" and bool(self.periods)

    def _fold(self) -> Fold:
        if self._follows_wall_clock():
            return fold(self.y, self.starts, self.calendar)
        return Fold(self.starts, self.y.offsets)


def _seeds(names: list[str]) -> Seeds:
    return np.fromiter(map(stable_hash, names), dtype=np.uint64, count=len(names))
