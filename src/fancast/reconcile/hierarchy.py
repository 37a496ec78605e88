"""Adding up a panel's series into a hierarchy."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from fancast._arrays import Bools, Floats, Ints, texts
from fancast._errors import InputError, warn
from fancast._text import printable
from fancast.data.grouping import Groups, group_rows
from fancast.data.keys import VARIABLE
from fancast.data.panel import Panel
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed
from fancast.engine.forecasts import MOST_NUMBERS
from fancast.reconcile.double_counting import check_no_totals, check_parents
from fancast.reconcile.formula import Formula, parse_formula
from fancast.reconcile.layout import from_matrix, membership, times, to_matrix
from fancast.reconcile.levels import ALL, level_names

__all__ = ["aggregate", "level_names"]

# A series that stops this many steps before the others is late; one that stops sooner has ended.
_MOST_LATE_STEPS = 2
# A total is missing where more than this share of it would be carried forward.
_MOST_CARRIED = 0.05


def aggregate(panel: Panel, structure: str) -> Panel:
    """Every level's series, from the total down. A key that is summed over holds `(all)`."""
    series = panel._series
    described = pl.DataFrame([*series.keys, *series.labels])
    formula = parse_formula(structure, described.columns)
    unnamed = [name for name in series.keys.columns if name not in formula.keys]
    keys = described.select(*formula.keys, *unnamed).cast(pl.String)
    levels = [group_rows(keys.select(level), len(series)) for level in formula.levels]
    summed_over = unnamed if len(levels[-1]) < len(series) else []
    _check_can_add(series, summed_over)

    parts = _Parts.of(series, sum(map(len, levels)))
    check_no_totals(keys, series.keys.columns, parts.filled, formula)
    check_parents(keys, formula)
    totals = [parts.total(groups) for groups in levels]
    firsts = np.concatenate([parts.first_columns(groups) for groups in levels])
    x = None
    if series.x is not None:
        x = from_matrix(np.concatenate([parts.regressors(groups) for groups in levels]), firsts)
    problems = texts(len(firsts))
    alone = np.bincount(levels[-1].codes) == 1
    problems[-len(alone) :][alone] = series.problems[levels[-1].firsts[alone]]
    hierarchy = replace(
        series,
        keys=_keys(keys, formula, levels),
        labels=_labels(described.drop(formula.keys), levels),
        y=from_matrix(np.concatenate(totals), firsts),
        starts=parts.first + firsts,
        problems=problems,
        x=x,
        lower=0.0 if series.lower is not None and series.lower >= 0 else None,
        upper=None,
    )

    notes = [f"{len(levels[-1]):,} bottom series add up over {len(levels)} levels."]
    if summed_over:
        notes.append(f"Not in the hierarchy, and so summed over: {listed(summed_over)}.")
    notes += parts.notes()
    if warnings := parts.warnings() + _lost_bounds(series):
        warn("\n".join(map(printable, warnings)))
    return Panel._of(hierarchy, notes)


@dataclass(frozen=True, eq=False)
class _Parts:
    """The series to be added, on common times from the calendar position `first`.

    Attributes:
        filled: 0 before a series begins and after it has ended; its last value over a gap.
        missing: The gaps: cells that are not `known`, after one that is.
        begins: The column of each series' first cell.
    """

    series: SeriesSet
    first: int
    filled: Floats
    known: Bools
    missing: Bools
    begins: Ints
    ended: Ints

    @classmethod
    def of(cls, series: SeriesSet, count: int) -> Self:
        used = series.y.lengths > 0
        first, stop = int(series.starts[used].min()), int(series.stops[used].max())
        if max(count, len(series)) * (stop - first) > MOST_NUMBERS:
            raise InputError(
                f"A hierarchy of {count:,} series over {stop - first:,} steps is past the limit of "
                f"{MOST_NUMBERS:,} values. Use fewer levels or a shorter history."
            )
        values, columns = to_matrix(series.y, series.starts, first, stop), np.arange(stop - first)
        ended = np.flatnonzero(used & (series.stops < stop - _MOST_LATE_STEPS))
        values[ended] = np.where(columns >= series.stops[ended, None] - first, 0.0, values[ended])
        known = np.isfinite(values)
        latest = np.maximum.accumulate(np.where(known, columns, -1), axis=1)
        filled = np.where(latest >= 0, np.take_along_axis(values, latest, axis=1), 0.0)
        begins = np.where(used, series.starts, stop) - first
        return cls(series, first, filled, known, ~known & (latest >= 0), begins, ended)

    def total(self, groups: Groups) -> Floats:
        adding, size = membership(groups.codes, len(groups)), np.abs(self.filled)
        total = adding @ self.filled
        unknown = adding @ (size * self.missing) > _MOST_CARRIED * (adding @ size)
        total[unknown | (adding @ self.known == 0)] = np.nan
        return total

    def first_columns(self, groups: Groups) -> Ints:
        firsts = np.full(len(groups), self.filled.shape[1])
        np.minimum.at(firsts, groups.codes, self.begins)
        return firsts

    def regressors(self, groups: Groups) -> Floats:
        """The mean of the members' numbers, and a category on which all of them agree."""
        assert self.series.x is not None
        x = to_matrix(self.series.x, self.series.starts, self.first, self._stop)
        adding = membership(groups.codes, len(groups))
        count = times(adding, np.isfinite(x).astype(np.float64))
        mean = times(adding, np.nan_to_num(x)) / np.where(count > 0, count, np.nan)
        differ = times(adding, (np.abs(x - mean[groups.codes]) > 0).astype(np.float64)) > 0
        categorical = np.array([one.levels is not None for one in self.series.regressors])
        return np.where(differ & categorical, np.nan, mean)

    def notes(self) -> list[str]:
        late = np.flatnonzero(self.begins > 0)
        return self._about(late, "start after the others, and count as 0 until then")

    def warnings(self) -> list[str]:
        empty = np.flatnonzero(np.isnan(self.series.y.max()))
        # A time at which every series is missing, such as a holiday, shrinks no total.
        gaps = self.missing[:, self.known.any(axis=0)]
        return [
            *self._about(
                self.ended,
                "end before the others, and count as 0 from then on",
                "If their values are only unknown, give them rows with empty values.",
            ),
            *self._about(
                np.flatnonzero(gaps.any(axis=1)),
                "have missing values",
                f"Totals take the last known value instead, and are missing where that is over "
                f"{_MOST_CARRIED:.0%} of them. If a missing value means none, write 0.",
            ),
            *self._about(empty, "have no values, and count as 0"),
        ]

    @property
    def _stop(self) -> int:
        return self.first + self.filled.shape[1]

    def _about(self, rows: Ints, what: str, remedy: str = "") -> list[str]:
        if not len(rows):
            return []
        names = listed(self.series.take(rows).names(), 3)
        return [f"{len(rows):,} of {len(self.series):,} series {what}: {names}. {remedy}".strip()]


def _check_can_add(series: SeriesSet, summed_over: list[str]) -> None:
    if series.days is not None:
        raise InputError(
            "Series on the trading calendar each have their own days, so they cannot be added up. "
            'Read them with calendar="business".'
        )
    if not series.y.count().any():
        raise InputError("The series have no values to add up.")
    if VARIABLE in summed_over:
        names = series.keys[VARIABLE].unique(maintain_order=True).to_list()
        raise InputError(
            f"The data has several value columns ({listed(names, 4)}). Choose one, or name "
            f"{VARIABLE!r} in the hierarchy if they should be added together."
        )


def _keys(keys: pl.DataFrame, formula: Formula, levels: list[Groups]) -> pl.DataFrame:
    named = keys.select(formula.keys)
    return pl.concat(
        named[groups.firsts].with_columns(
            pl.lit(ALL).alias(key) for key in formula.keys if key not in kept
        )
        for kept, groups in zip(formula.levels, levels, strict=True)
    )


def _labels(labels: pl.DataFrame, levels: list[Groups]) -> pl.DataFrame:
    """A label is kept on the levels whose series each have just one value of it."""
    kept = []
    for label in labels:
        columns = [label.gather(groups.firsts) for groups in levels]
        fit = [
            own.gather(groups.codes).eq_missing(label).all()
            for own, groups in zip(columns, levels, strict=True)
        ]
        if fit[-1]:
            pairs = zip(columns, fit, strict=True)
            kept.append(pl.concat([own if fits else own.clear(len(own)) for own, fits in pairs]))
    return pl.DataFrame(kept)


def _lost_bounds(series: SeriesSet) -> list[str]:
    if series.upper is None and not series.lower:
        return []
    return [
        "Bounds on the series do not hold for their totals, so the hierarchy drops them. "
        "Only a lower bound of 0 or more is kept, as 0."
    ]
