"""A fitted vector autoregression. Each series holds all that it needs of its group."""

from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.batch import Batch, Future, GroupStreams
from fancast.models.contract import Outcome, Residuals
from fancast.models.separate import Facts, SeparateFit, SeriesFit
from fancast.models.side_terms import SideTerms
from fancast.models.var.process import Process, root
from fancast.stats.units import squared

_NAMES_SHOWN = 6


def groups(batch: Batch) -> list[Ints]:
    """The rows of the series that are variables of one subject."""
    if not isinstance(batch.streams, GroupStreams):
        return list(np.arange(len(batch))[:, None])
    order = np.argsort(batch.streams.group_seeds, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(batch.streams.group_seeds[order])) + 1)


def variable_names(batch: Batch) -> list[str]:
    return [""] * len(batch) if batch.variables is None else batch.variables.tolist()


def aligned(batch: Batch, start: int, stop: int) -> Floats:
    """A column for each series, over calendar positions from one that all have reached."""
    table = np.full((stop - start, len(batch)), np.nan)
    for row, first in enumerate(start - batch.starts):
        values = batch.y[row][first : first + len(table)]
        table[: len(values), row] = values
    return table


def since(series: Batch, start: int) -> Batch:
    return series.window(start - series.starts, series.y.lengths)


def with_ones(x: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), x])


@dataclass(frozen=True, eq=False)
class VariableFit(SeriesFit):
    """The variable in column `place` of a group.

    Attributes:
        table: The group's values from calendar position `start`, less `centre` and in `unit`.
    """

    process: Process
    side: SideTerms
    names: tuple[str, ...]
    centre: Floats
    unit: Floats
    start: int
    table: Floats
    place: int

    def facts(self) -> Facts:
        """The likelihood and the criteria are the whole group's."""
        process, count = self.process, len(self.names)
        listed = ", ".join(self.names) if count <= _NAMES_SHOWN else f"{count} variables"
        observed = len(process.errors)
        return Facts(
            f"VAR({process.order}) of {listed}" if count > 1 else f"AR({process.order})",
            float(squared(self._sigma * self.unit[self.place])),
            process.log_likelihood() - observed * np.log(self.unit).sum(),
            process.weights.size + process.effects.size + count * (count + 1) // 2 - 1,
            observed,
        )

    def parameters(self) -> dict[str, float]:
        process, place, unit = self.process, self.place, self.unit[self.place]
        weights = process.weights[place].reshape(process.order, -1) * unit / self.unit
        effects = process.effects[place, 1:] * unit / self.side.unit
        intercept = self.centre[place] + unit * process.effects[place, 0]
        terms = {
            "intercept": intercept - (weights @ self.centre).sum() - effects @ self.side.centre
        }
        for (lag, column), weight in np.ndenumerate(weights):
            terms[f"{self.names[column]}_lag{lag + 1}".removeprefix("_")] = weight
        spreads = np.maximum(np.sqrt(np.diag(process.covariance)) * self._sigma, 1e-300)
        for column, correlation in enumerate(process.covariance[place] / spreads):
            if column != place:
                terms[f"correlation_{self.names[column]}"] = correlation
        for name, effect in zip(self.side.names, effects, strict=True):
            terms[f"'{name}'" if name in terms else name] = effect
        return terms

    def residuals(self, series: Batch) -> Residuals:
        table, x = self._known(series)
        fitted, unit = np.full(len(series.y.values), np.nan), self.unit[self.place]
        fitted[-len(table) :] = self._restored(self.process.one_step(table, x)[:, self.place])
        errors = series.y.values - fitted
        return Residuals(fitted, errors, errors / (unit * self._sigma or np.nan))

    def moments(self, series: Batch, future: Future) -> tuple[Floats, Floats]:
        mean, covariance = self._last_state(series)
        means, variances = np.empty((2, future.horizon))
        with np.errstate(over="ignore", invalid="ignore"):
            for step, terms in enumerate(self._ahead(series, future)):
                mean, covariance = self.process.advance(mean, covariance, terms)
                means[step], variances[step] = mean[self.place], covariance[self.place, self.place]
            return self._restored(means), self.unit[self.place] * np.sqrt(np.abs(variances))

    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        """The shocks are this variable's errors. The others' are drawn, given those."""
        errors = self._normal_errors(future, shocks.shape[1])
        slopes = self.process.covariance[self.place] / (self._sigma**2 or 1.0)
        errors += slopes[:, None] * (self._sigma * shocks - errors[:, self.place])[:, None]
        return self._driven(series, future, errors)

    def joint_paths(self, series: Batch, future: Future, bootstrap: bool) -> Floats:
        """This variable's part in paths that every variable of the group draws alike."""
        if not bootstrap:
            return self._driven(series, future, self._normal_errors(future, future.paths))
        pool = self.process.errors
        uniform = future.streams._of_group.child("times").uniform(future.horizon, future.paths)[0]
        errors = pool[(uniform * len(pool)).astype(np.int64)].transpose(0, 2, 1)
        return self._driven(series, future, errors)

    def moved(self, series: Batch) -> "VariableFit":
        self.side.check(series)
        return self

    def extended(self, group: Batch) -> "VariableFit":
        """With the group's later values. A variable that is not among them has a gap."""
        stop = max(self.start + len(self.table), int((group.starts + group.y.lengths).max()))
        table = np.full((stop - self.start, len(self.names)), np.nan)
        table[: len(self.table)] = self.table
        for row, name in enumerate(variable_names(group)):
            if name in self.names:
                column = self.names.index(name)
                values = aligned(group.take(np.array([row])), self.start, stop)[:, 0]
                table[:, column] = (values - self.centre[column]) / self.unit[column]
        return replace(self, table=table)

    @property
    def _sigma(self) -> float:
        return float(np.sqrt(self.process.covariance[self.place, self.place]))

    def _restored(self, standard: Floats) -> Floats:
        return self.centre[self.place] + self.unit[self.place] * standard

    def _known(self, series: Batch) -> tuple[Floats, Floats]:
        """The table and the terms up to this series' own origin, and no further."""
        x = with_ones(self.side.past(since(series, self.start)))
        return self.table[: len(x)], x

    def _last_state(self, series: Batch) -> tuple[Floats, Floats]:
        table, x = self._known(series)
        return self.process.last_state(table, np.nan_to_num(x))

    def _ahead(self, series: Batch, future: Future) -> Floats:
        return with_ones(self.side.ahead(since(series, self.start), future))

    def _normal_errors(self, future: Future, paths: int) -> Floats:
        streams = future.streams._of_group.child("errors")
        draws = streams.normal(future.horizon * len(self.names), paths)
        return root(self.process.covariance) @ draws.reshape(future.horizon, -1, paths)

    def _driven(self, series: Batch, future: Future, errors: Floats) -> Floats:
        mean, covariance = self._last_state(series)
        draws = future.streams._of_group.child("state").normal(len(mean), errors.shape[2])[0]
        states = mean[:, None] + root(covariance) @ draws
        with np.errstate(over="ignore", invalid="ignore"):
            paths = self.process.paths(states, self._ahead(series, future), errors)
            return self._restored(paths[:, self.place])


@dataclass(frozen=True, eq=False)
class VARFit(SeparateFit):
    def paths(self, future: Future, *, bootstrap: bool = False) -> Floats:
        paths = np.empty((len(self), future.horizon, future.paths))
        for record, series, row in self._each():
            if isinstance(record, VariableFit):
                paths[row] = record.joint_paths(series, future.take(row), bootstrap)
            else:
                alone = SeparateFit(series, self.notes[row], (record,))
                paths[row] = alone.paths(future.take(row), bootstrap=bootstrap)
        return paths

    def _linked(self) -> Bools:
        return np.array(
            [isinstance(one, VariableFit) and len(one.names) > 1 for one in self.records]
        )

    def update(self, history: Batch) -> Outcome:
        records = list(self.records)
        for rows in groups(history):
            table = None
            for row in rows:
                if isinstance(record := records[row], VariableFit):
                    table = record.extended(history.take(rows)).table if table is None else table
                    records[row] = replace(record, table=table)
        return SeparateFit.update(replace(self, records=tuple(records)), history)
