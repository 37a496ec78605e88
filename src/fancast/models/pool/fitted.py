"""A fitted pool."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, join_texts, texts
from fancast.data.batch import Batch, Future
from fancast.data.ragged import spans
from fancast.data.streams import Streams
from fancast.distributions.base import Distribution
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.models.contract import Description, Fitted, Outcome, Residuals
from fancast.models.pool.members import attributed, gained, notes_of, reweighted
from fancast.models.spread import to_shocks
from fancast.stats.units import squared

_BATCHES = 16


@dataclass(frozen=True, eq=False)
class PoolFit(Fitted):
    """`weights` is shaped (series, members), sums to 1, and is 0 where a member has no fit."""

    names: tuple[str, ...]
    members: tuple[Outcome, ...]
    weights: Floats

    def describe(self) -> Description:
        form = texts(len(self))
        for rows, weights, forms in self._listed():
            shares = np.where(weights < 0.9999, np.char.mod("%.2f ", weights), "").astype(object)
            form[rows] += np.where(form[rows] == "", "", "; ") + shares + forms
        errors = self.history.y.values - self._averaged(lambda one: one.residuals().fitted)
        return Description(form, self.history.y.with_values(squared(errors)).mean())

    def parameters(self) -> dict[str, Floats]:
        terms: dict[str, Floats] = {}
        for number, rows, fitted in self._fits():
            for term, values in {
                "weight": self.weights[rows, number],
                **fitted.parameters(),
            }.items():
                terms[f"{self.names[number]}.{term}"] = column = np.full(len(self), np.nan)
                column[rows] = values
        return terms

    def residuals(self) -> Residuals:
        """Those of the pooled one-step mean, with the members' average shock."""
        y = self.history.y
        fitted = self._averaged(lambda one: one.residuals().fitted)
        shocks = self._averaged(lambda one: one.residuals().shocks)
        size = np.sqrt(y.with_values(shocks**2).mean())
        return Residuals(fitted, y.values - fitted, to_shocks(y, shocks, size))

    def components(self) -> dict[str, Floats]:
        """Each member's one-step forecasts."""
        parts = {}
        for number, rows, fitted in self._fits():
            parts[self.names[number]] = cells = np.full(len(self.history.y.values), np.nan)
            cells[self._cells(rows)] = fitted.residuals().fitted
        return parts

    def forecast(self, future: Future) -> Distribution:
        members, used = [], []
        for number, rows, fitted in self._fits():
            others = np.flatnonzero(self.weights[:, number] == 0)
            unused = np.zeros((len(others), future.horizon))
            own = fitted.forecast(future.take(rows).child(number))
            members.append(stack([(rows, own), (others, Normal(unused, unused))]))
            used.append(number)
        shape = len(self), future.horizon, len(used)
        return Mixture(tuple(members), np.broadcast_to(self.weights[:, None, used], shape))

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        total = shocks.shape[2]
        picks = self._picks(future, total)
        paths = np.empty(shocks.shape)
        for number, rows, fitted in self._fits():
            mine = picks[rows] == number
            counts = mine.sum(axis=1)
            # A member draws little more than its own paths. How many must depend on the series
            # alone, as its random numbers do; rounding up lets many series go together.
            stride = max(total // _BATCHES, 1)
            drawn = np.minimum(-(-counts // stride) * stride, total)
            for count in np.unique(drawn[counts > 0]).tolist():
                alike = np.flatnonzero(drawn == count)
                columns = np.argsort(~mine[alike], axis=1, kind="stable")[:, None, :count]
                cells = rows[alike, None, None], np.arange(future.horizon)[:, None], columns
                own = replace(future.take(rows[alike]).child(number), paths=count)
                given = np.ascontiguousarray(shocks[cells])
                found = self._member_paths(number, rows[alike], fitted.take(alike), own, given)
                wanted = np.arange(count) < counts[alike, None, None]
                paths[cells] = np.where(wanted, found, paths[cells])
        return paths

    def paths(self, future: Future, *, bootstrap: bool = False) -> Floats:
        paths = super().paths(future, bootstrap=bootstrap)
        if not self._linked().any():
            return paths
        # A linked member draws all paths for itself, so that their numbers match between series.
        picks = self._picks(future, future.paths)
        for number, rows, fitted in self._fits():
            if len(linked := np.flatnonzero(fitted._linked())):
                own, rows = fitted.take(linked), rows[linked]
                joint = own.paths(future.take(rows).child(number), bootstrap=bootstrap)
                paths[rows] = np.where(picks[rows, None] == number, joint, paths[rows])
        return paths

    def update(self, history: Batch) -> Outcome:
        """A member that cannot take the new values is left out from then on."""
        members = tuple(member.update(history) for member in self.members)
        shares, left_out, reasons = reweighted(self.names, members, self.weights)
        added = [gained(*map(notes_of, pair)) for pair in zip(self.members, members, strict=True)]
        notes = join_texts(self.notes, left_out, attributed(self.names, added))
        weights = np.where((left_out == "")[:, None], self.weights, shares)
        moved = replace(self, history=history, notes=notes, members=members, weights=weights)
        return Outcome.of(moved, reasons)

    def candidates(self) -> tuple[Ints, Description]:
        """The members. Their criteria compare only within one family of models."""
        parts = [(rows, fitted.describe()) for _, rows, fitted in self._fits()]
        owners = np.concatenate([rows for rows, _ in parts])
        order = np.argsort(owners, kind="stable")

        def column(name: str) -> Any:
            cells = [(len(rows), getattr(described, name)) for rows, described in parts]
            filled = [np.full(size, np.nan) if one is None else one for size, one in cells]
            return np.concatenate(filled)[order]

        return owners[order], Description(
            **{one.name: column(one.name) for one in fields(Description)}
        )

    def _linked(self) -> Bools:
        linked = np.zeros(len(self), dtype=bool)
        for number, member in enumerate(self.members):
            if member.fitted is not None:
                linked[member.ok] |= member.fitted._linked() & (self.weights[member.ok, number] > 0)
        return linked

    def _picks(self, future: Future, paths: int) -> Ints:
        """The member that each path follows, shaped (series, paths); alike for linked series.

        The picks are evenly spread and then shuffled, so each has its share to within a path.
        """
        seeds = np.where(self._linked(), future.streams._of_group.seeds, future.streams.seeds)
        streams = Streams(seeds).child("member")
        places = np.argsort(streams.uniform(1, paths)[:, 0], axis=1)
        spots = (places + streams.child("offset").uniform(1, 1)[:, 0]) / paths
        edges = np.cumsum(self.weights, axis=1)
        return (spots[..., None] >= (edges / edges[:, -1:])[:, None, :-1]).sum(axis=-1)

    def _listed(self) -> Iterator[tuple[Ints, Floats, Texts]]:
        """The entries of the description: the series that each is about, weights and forms."""
        for number, rows, fitted in self._fits():
            yield rows, self.weights[rows, number], fitted.describe().form

    def _member_paths(
        self, number: int, rows: Ints, fitted: Fitted, future: Future, shocks: Floats
    ) -> Floats:
        """The paths of member `number`, whose fit of the given rows is `fitted`."""
        return fitted.simulate(future, shocks)

    def _fits(self) -> Iterator[tuple[int, Ints, Fitted]]:
        """Each member's number, the series in which it has weight, and its fit of those."""
        for number, member in enumerate(self.members):
            rows = np.flatnonzero(self.weights[:, number] > 0)
            if (fitted := member.take(rows).fitted) is not None:
                yield number, rows, fitted

    def _cells(self, rows: Ints) -> Ints:
        return spans(self.history.y.offsets[rows], self.history.y.lengths[rows])

    def _averaged(self, cells_of: Callable[[Fitted], Floats]) -> Floats:
        """The weighted average in each cell, over the members that have a number there."""
        total, weight = np.zeros((2, len(self.history.y.values)))
        for number, rows, fitted in self._fits():
            cells, values = self._cells(rows), cells_of(fitted)
            share = fitted.history.y.spread(self.weights[rows, number]) * np.isfinite(values)
            total[cells] += share * np.where(share > 0, values, 0)
            weight[cells] += share
        return total / np.where(weight > 0, weight, np.nan)
