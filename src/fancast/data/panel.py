"""`Panel`: one or many series on a common calendar."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Self

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast._errors import InputError
from fancast._text import printable
from fancast.data.building import build
from fancast.data.calendars import day_numbers
from fancast.data.horizons import count_steps
from fancast.data.native import from_native
from fancast.data.regressors import regressor_columns
from fancast.data.request import Request
from fancast.data.selecting import LISTS
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed, plain, plain_names
from fancast.data.time_columns import time_from

_SERIES_SHOWN = 6


class Panel:
    """One or many time series, checked and placed on a calendar.

    Whatever is left out is inferred, and `notes` says how.

    Args:
        frame: A polars, pandas or Arrow table with a row for each series and time; a pandas
            Series or table with a time index; a bare sequence of numbers; or a panel, which keeps
            the settings that are not given anew.
        time: The column of dates, date-times, labels such as "1998 Q1", years or step numbers;
            or several columns that make up the time, as `["Year", "Month"]`.
        value: The column to forecast. Several become series under a key named `variable`.
        keys: The columns that tell series apart; `[]` for none.
        period: The steps in a season, or in each of several: `12`, `52.18`, `(24, 168)`.
            1 means that there is no season.
        calendar: "trading" makes each series' rows consecutive steps. "business" and "daily"
            say whether weekends are steps.
        regressors: Explanatory columns, numeric or categorical.
        lower: A bound that the values, and so the forecasts, cannot go below.
        upper: A bound that they cannot go above.
        timezone: The zone of the times, such as "Europe/Berlin".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/20.
        every: The step to put the rows on, such as "month" or "15 minutes".
        aggregate: How to combine rows that share a step: "sum", "mean", "median", "min", "max",
            "first", "last" or "count".
        drop_incomplete: Leave out a first or last step that the rows cover only in part.
    """

    __slots__ = ("_notes", "_series")
    _series: SeriesSet
    _notes: tuple[str, ...]

    def __init__(
        self,
        frame: Any,
        *,
        time: str | Sequence[str] | None = None,
        value: str | Sequence[str] | None = None,
        keys: str | Sequence[str] | None = None,
        period: float | Sequence[float] | None = None,
        calendar: str | None = None,
        regressors: str | Sequence[str] | None = None,
        lower: float | None = None,
        upper: float | None = None,
        timezone: str | None = None,
        date_order: str | None = None,
        every: str | None = None,
        aggregate: str | None = None,
        drop_incomplete: bool = False,
    ) -> None:
        request = Request(
            *(time, value, keys, period, calendar, regressors, lower, upper),
            *(timezone, date_order, every, aggregate, drop_incomplete),
        )
        if isinstance(frame, Panel):
            request = _continuing(frame._series, request)
            table, kind = frame._table(labels=True), frame._series.table_kind
        else:
            table, kind = from_native(frame)
        series, notes = build(table, request)
        self._series, self._notes = replace(series, table_kind=kind), tuple(notes)

    @classmethod
    def _of(cls, series: SeriesSet, notes: Sequence[str] = ()) -> Self:
        panel = cls.__new__(cls)
        panel._series, panel._notes = series, tuple(notes)
        return panel

    @property
    def time(self) -> str:
        """The name of the time column."""
        return self._series.time_name

    @property
    def value(self) -> str:
        """The name of the value column."""
        return self._series.value_name

    @property
    def keys(self) -> tuple[str, ...]:
        """The names of the key columns."""
        return tuple(self._series.keys.columns)

    @property
    def period(self) -> float | tuple[float, ...]:
        """The steps in a season: 1 if there is none, and a tuple if there are several."""
        periods = tuple(int(one) if one % 1 == 0 else one for one in self._series.periods) or (1,)
        return periods[0] if len(periods) == 1 else periods

    @property
    def notes(self) -> tuple[str, ...]:
        """What was understood, in sentences: a summary first, then anything that was assumed."""
        return (self._summary(), *self._notes)

    def __len__(self) -> int:
        """The number of series."""
        return len(self._series)

    def to_frame(self, *, labels: bool = False) -> Any:
        """The keys, time, value and regressors, with a row for each step, oldest first.

        Args:
            labels: Also give the columns that describe the series without being keys.
        """
        return self._series.to_native(self._table(labels))

    def select(self, /, *series: Any, **keys: Any) -> Self:
        """Some of the series: `select("Adelaide")`, `select(State=["ACT", "Victoria"])`.

        Args:
            series: Names of series, values of a key or label, dicts of them by column, or lists
                of any of these. A number is a series' place, from 0, unless a key or label holds
                whole numbers: then it is always one of those.
            keys: Values, or lists of values, by column.
        """
        items = [
            item
            for one in series
            if one is not None
            for item in (one if isinstance(one, LISTS) else [one])
        ]
        if not items and not keys:
            raise InputError("Say which series to select: a name, or values of the keys.")
        chosen = self._series
        for selection in filter(None, (items, keys)):
            chosen = chosen.take(chosen.rows_where(selection))
        return self._of(chosen)

    def split(
        self, *, last: int | str | None = None, at: str | int | date | None = None
    ) -> tuple[Self, Self]:
        """The earlier and the later part of every series, for training and testing.

        Args:
            last: How much of each series' own end is the later part: steps, or "2 years".
            at: The first time in the later part.
        """
        series, lengths = self._series, self._series.y.lengths
        if last is not None and at is None:
            cut = np.maximum(lengths - count_steps(last, series.calendar, "length to split off"), 0)
        elif at is not None and last is None:
            cut = self._cells_before(at)
        else:
            raise InputError("Give either last= or at= to say where to split.")
        if not cut.any() or (cut == lengths).all():
            side = "after" if cut.any() else "before"
            raise InputError(f"Nothing is left {side} the split: the data covers {self._span()}.")
        return self._of(series.window(0 * cut, cut)), self._of(series.window(cut, lengths))

    def aggregate(self, structure: str) -> "Panel":
        """These series and their totals in a hierarchy such as "State/Region * Purpose"."""
        from fancast.reconcile.hierarchy import aggregate

        return aggregate(self, structure)

    def plot(self, series: Any = None, **options: Any) -> Any:
        """A matplotlib figure of the series against time; `series` is as for `select`."""
        from fancast.report.charts.exploring import time

        return time(self, series, **options)

    def __repr__(self) -> str:
        with pl.Config(tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True, tbl_cols=-1):
            table = f"{self._overview()}{self._rest()}"
        return "Panel: " + "\n".join(map(printable, (*self.notes, *table.split("\n"))))

    def _repr_html_(self) -> str:
        def row(cells: Sequence[object], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(str(c))}</{tag}>' for c in cells)}</tr>"

        table = self._overview()
        body = "".join(row(cells, "td") for cells in table.rows())
        return (
            f"<p><b>Panel</b>: {html.escape(' '.join(self.notes))}</p>"
            f"<table>{row(table.columns, 'th')}{body}</table>{self._rest()}"
        )

    def _table(self, labels: bool = False) -> pl.DataFrame:
        series, owners = self._series, self._series.y.owners()
        described = [*series.keys, *(series.labels if labels else ())]
        value = pl.Series(self.value, series.y.values, nan_to_null=True)
        columns = [column.gather(owners) for column in described]
        return pl.DataFrame([*columns, series.times(), value, *regressor_columns(series)])

    def _cells_before(self, at: object) -> Ints:
        series = self._series
        time = time_from(at, zone=series.calendar.zone)
        if time.dtype.is_integer() and series.calendar.time_type != "int":
            if not 1 <= time[0] <= 9999:
                raise InputError(f"The series are {series.calendar.name}: split at a date.")
            time = pl.Series([date(time[0], 1, 1)])
        if series.days is not None:
            earlier = series.days.values < day_numbers(time)[0]
            return series.days.with_values(earlier.astype(float)).sum().astype(np.int64)
        position = series.calendar.positions(time)[0]
        if series.calendar.unit == "business" and day_numbers(time)[0] % 7 >= 5:
            position += 1
        return np.clip(position - series.starts, 0, series.y.lengths)

    def _span(self) -> str:
        series = self._series
        filled = series.y.lengths > 0
        if not filled.any():
            return "no times"
        if series.days is not None:
            days = series.days.values
            ends = series.calendar.dates(np.array([days.min(), days.max()], dtype=np.int64))
        else:
            positions = [series.starts[filled].min(), series.stops[filled].max() - 1]
            ends = series.calendar.times(np.array(positions))
        return " to ".join(series.time_labels(ends))

    def _summary(self) -> str:
        series = self._series
        keys = f" by {listed(self.keys)}" if self.keys else ""
        zone = f" in {series.calendar.zone}" if series.calendar.zone else ""
        periods = " and ".join(f"{one:g}" for one in series.periods)
        return (
            f"{len(self):,} series of {self.value!r}{keys}; {self.time!r} is "
            f"{series.calendar.name}{zone}, {self._span()}; "
            f"{f'period {periods}' if periods else 'no season'}."
        )

    def _overview(self) -> pl.DataFrame:
        shown = self._series.take(np.arange(min(len(self), _SERIES_SHOWN)))
        each = [self._of(shown.take(np.array([row]))) for row in range(len(shown))]
        return pl.DataFrame(
            {"series": shown.names(), "times": [one._span() for one in each]}
        ).with_columns(observed=shown.y.count())

    def _rest(self) -> str:
        more = len(self) - _SERIES_SHOWN
        return f"\n… and {more:,} more" if more > 0 else ""


def _continuing(series: SeriesSet, request: Request) -> Request:
    """The request, with what it leaves out taken from the panel that it is about."""
    given = plain_names(request.time, request.value, request.keys, request.regressors)

    def free(names: Iterable[str]) -> list[str]:
        return [name for name in names if plain(name) not in given]

    settings: dict[str, Any] = {
        "time": free([series.time_name]),
        "value": free([series.value_name]),
        "keys": free(series.keys.columns),
        "regressors": free(one.name for one in series.regressors),
    }
    if request.aggregate is None:
        settings |= {"lower": series.lower, "upper": series.upper}
    if request.every is None and request.calendar is None:
        settings["period"] = series.periods or 1
        if series.days is not None:
            settings["calendar"] = "trading"
        elif request.timezone is None and request.time is None:
            settings["known_calendar"] = series.calendar
    unset = {name: one for name, one in settings.items() if getattr(request, name) is None}
    return replace(request, **unset)


def as_panel(data: Any) -> Panel:
    """A `Panel`, or anything that can be made into one."""
    return data if isinstance(data, Panel) else Panel(data)
