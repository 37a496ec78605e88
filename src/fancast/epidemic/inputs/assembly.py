"""Everything that was known on one day, as series with their context."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._errors import InputError
from fancast._remedies import NO_FLAGS
from fancast.data.batch import Batch
from fancast.data.series_set import SeriesSet
from fancast.data.tables import as_list, plain
from fancast.epidemic import cases
from fancast.epidemic.delays import Delay
from fancast.epidemic.inputs.context import populations, reproduction_paths
from fancast.epidemic.inputs.counts import ages_in_days, read_counts, step_days
from fancast.epidemic.inputs.line_lists import line_list_roles, read_line_list
from fancast.epidemic.inputs.records import REMEDIES, Moment, NothingYetError, Records, Roles

LONGEST_HORIZON_DAYS = 366


@dataclass(frozen=True, eq=False)
class Known:
    """`series` has `cases.CONTEXT` as its regressors.

    Attributes:
        ahead: The user's reproduction numbers for the steps ahead, shaped (series, steps).
    """

    series: SeriesSet
    notes: list[str]
    delay: Delay | None
    reference: Batch | None
    ahead: Floats | None


@dataclass(frozen=True, eq=False)
class Sources:
    """The tables as they were given, so that they can be cut at any date."""

    frame: pl.DataFrame
    table_kind: str
    roles: Roles
    selection: Any
    delay: Delay | None
    population: Any
    reproduction: Any
    reference: pl.DataFrame | None

    def known_on(self, as_of: Moment | None) -> Known:
        with REMEDIES.in_errors():
            records = _records(self.frame, self.roles, as_of)
        series = replace(records.series, table_kind=self.table_kind)
        notes = [REMEDIES.reworded(note) for note in records.notes]
        context = np.tile(cases.NO_CONTEXT, (len(series.y.values), 1))
        if records.imported is not None:
            context[:, cases.IMPORTED] = records.imported
        delay, ages = self.delay or records.delay, ages_in_days(series, as_of)
        if delay is not None:
            days = ages[:, None] + np.arange(step_days(series))
            context[:, cases.SHARE], context[:, cases.SHARE_ERROR] = np.mean(delay.at(days), axis=2)
            notes.append(
                f"The reporting delay, {'as given' if self.delay else 'as estimated'}, averages "
                f"{delay.mean:.1f} days, and the latest counts are corrected for it."
            )
        last = series.times().max()
        if ages.min() >= step_days(series):
            notes.append(f"The counts end at {last!s}, so the forecast starts from there.")
        series = replace(series, regressors=cases.CONTEXT, x=series.y.with_values(context))
        if self.selection is not None:
            series = series.take(series.rows_where(self.selection))
        series, ahead = self._with_givens(series, as_of, notes)
        return Known(series, notes, delay, self._reference(series, last, notes), ahead)

    def _with_givens(
        self, series: SeriesSet, as_of: Moment | None, notes: list[str]
    ) -> tuple[SeriesSet, Floats | None]:
        assert series.x is not None
        context, ahead = series.x.values, None
        if self.population is not None:
            sizes = populations(self.population, series, as_of, self.roles.date_order)
            context[:, cases.POPULATION] = series.y.spread(sizes)
        if self.reproduction is not None:
            try:
                context[:, cases.REPRODUCTION], ahead = reproduction_paths(
                    self.reproduction, series, as_of, self.roles.date_order, LONGEST_HORIZON_DAYS
                )
            except NothingYetError:
                notes.append(
                    f"The given reproduction numbers begin after {as_of}, and are not used."
                )
            else:
                covered = series.y.with_values(context[:, cases.REPRODUCTION]).count() > 0
                covered |= ~np.isnan(ahead).all(axis=1)
                notes.append(
                    f"For {covered.sum():,} of {len(series):,} series, seeiir and branching follow "
                    "the given reproduction numbers as far as those go"
                    + ("." if as_of is None else f", but not beyond {as_of}.")
                )
        return series, ahead

    def _reference(self, series: SeriesSet, last: Any, notes: list[str]) -> Batch | None:
        """Its columns are those of the cases if it has them all, and are inferred otherwise."""
        if self.reference is None:
            return None
        mine, columns = self.roles, {plain(name) for name in self.reference.columns}
        named = [*as_list(mine.time), *as_list(mine.value), *as_list(mine.keys)]
        roles = Roles()
        if named and all(plain(str(name)) in columns for name in named):
            roles = Roles(mine.time, mine.value, mine.keys, date_order=mine.date_order)
        try:
            with NO_FLAGS.in_errors("In the reference: "):
                records = _records(self.reference, roles, last)
        except NothingYetError:
            notes.append(f"The reference begins after {last}, and is not used.")
            return None
        theirs = records.series
        if step_days(theirs) != step_days(series):
            raise InputError(
                f"The reference is {theirs.calendar.name}, but the cases are "
                f"{series.calendar.name}. Give both the same step."
            )
        theirs = theirs.take(np.flatnonzero(theirs.problems == ""))
        kind = "cumulative" if records.cumulative else "new"
        notes.append(
            f"global_ar also learns from {len(theirs):,} reference series of {kind} cases."
        )
        return theirs.batch()


def _records(frame: pl.DataFrame, roles: Roles, as_of: Moment | None) -> Records:
    if not frame.height:
        raise InputError("The table has no rows.")
    listed = line_list_roles(frame, roles)
    return read_line_list(frame, listed, as_of) if listed else read_counts(frame, roles, as_of)
