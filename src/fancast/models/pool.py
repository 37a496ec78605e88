"""The linear pool: a forecast whose distribution is a weighted mixture of several models'."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fancast._arrays import Floats, Ints, Texts, join_texts, texts
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.models.catalogue import as_model
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals, attempt
from fancast.models.spread import to_shocks

_DEFAULT_MEMBERS = ("ets", "arima", "theta")


@dataclass(frozen=True)
class Pool(Model):
    """A mixture of models: its cdf is their weighted average, and each path follows one of them.

    A member that fails on a series is left out there, with a note, and the rest are reweighted.

    Args:
        models: The members; if None, ETS, ARIMA and Theta.
        weights: One for each member, in any unit; if None, equal.
    """

    name = "pool"

    models: Sequence[Model | str] | None = None
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.models is not None:
            if not isinstance(self.models, list | tuple) or not self.models:
                raise InputError("A pool needs a list of models, as in Pool([ETS(), Theta()]).")
            object.__setattr__(self, "models", tuple(map(as_model, self.models)))
        if self.weights is not None:
            weights = tuple(check_number(one, "A weight", low=0) for one in np.ravel(self.weights))
            if len(weights) != len(self._members) or not any(weights):
                raise InputError(
                    f"Give {len(self._members)} weights, one for each model and not all 0; "
                    f"not {list(weights)}."
                )
            object.__setattr__(self, "weights", weights)

    @classmethod
    def from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
        """As in `pool(ets, theta, weights=[2, 1])`."""
        members = [member for group in positional for member in group]
        return cls(members, **named) if members else cls(**named)

    @property
    def _members(self) -> list[Model]:
        return [as_model(member) for member in self.models or _DEFAULT_MEMBERS]

    @property
    def learns_across_series(self) -> bool:
        return any(member.learns_across_series for member in self._members)

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        used = (name for member in self._members for name in member.regressors_used(available))
        return tuple(dict.fromkeys(used))

    def fit(self, batch: Batch) -> Outcome:
        members = self._members
        weights = np.array(self.weights or [1.0] * len(members))
        labels = [member.label for member in members]
        names = tuple(
            f"{label} {labels[: place + 1].count(label)}" if labels.count(label) > 1 else label
            for place, label in enumerate(labels)
        )
        outcomes = tuple(attempt(member, batch) for member in members)
        return pool(batch, names, outcomes, np.tile(weights, (len(batch), 1)))


def pool(
    batch: Batch, names: tuple[str, ...], members: tuple[Outcome, ...], weights: Floats
) -> Outcome:
    """Pool fitted members. `weights` is shaped (series, members); 0 leaves one out unremarked."""
    notes, failures = texts(len(batch)), texts(len(batch))
    for name, member, weight in zip(names, members, weights.T, strict=True):
        own = texts(len(batch))
        if member.fitted is not None:
            own[member.ok] = member.fitted.notes
        repeated = np.array([note in said for note, said in zip(own, notes, strict=True)])
        own = np.where(repeated | (weight == 0), "", f"{name}: " + own)
        failed = np.where(~member.ok & (weight > 0), f"{name} is left out: " + member.reasons, "")
        notes, failures = join_texts(notes, own), join_texts(failures, failed)
    weights = weights * np.column_stack([member.ok for member in members])
    total = weights.sum(axis=1, keepdims=True)
    shares = weights / np.where(total > 0, total, 1)
    fitted = PoolFit(batch, join_texts(failures, notes), names, members, shares)
    return Outcome.of(fitted, np.where(total[:, 0] > 0, "", "Every member failed. " + failures))


@dataclass(frozen=True, eq=False)
class PoolFit(Fitted):
    """`weights` is shaped (series, members), sums to 1, and is 0 where a member has no fit."""

    names: tuple[str, ...]
    members: tuple[Outcome, ...]
    weights: Floats

    def describe(self) -> Description:
        form = texts(len(self))
        for number, rows, fitted in self._fits():
            shares = np.char.mod("%.2f ", self.weights[rows, number]).astype(object)
            form[rows] += np.where(form[rows] == "", "", " + ") + shares + fitted.describe().form
        errors = self.history.y.values - self._averaged(lambda one: one.residuals().fitted)
        return Description(form, self.history.y.with_values(errors**2).mean())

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
        picks = pick_members(self.weights, future, shocks.shape[2])
        paths = np.empty_like(shocks)
        for number, rows, fitted in self._fits():
            mine = picks[rows] == number
            # Only a member's own paths are simulated, but each series has its own number of them.
            for count in np.unique(mine.sum(axis=1)[mine.any(axis=1)]):
                alike = np.flatnonzero(mine.sum(axis=1) == count)
                columns = np.nonzero(mine[alike])[1].reshape(len(alike), 1, count)
                cells = rows[alike, None, None], np.arange(future.horizon)[:, None], columns
                own = replace(future.take(rows[alike]).child(number), paths=int(count))
                paths[cells] = fitted.take(alike).simulate(own, np.ascontiguousarray(shocks[cells]))
        return paths

    def update(self, history: Batch) -> Outcome:
        """A member that cannot take the new values is left out from then on."""
        members = tuple(member.update(history) for member in self.members)
        outcome = pool(history, self.names, members, self.weights)
        ok = np.column_stack([member.ok for member in members])
        unchanged = (ok | (self.weights == 0)).all(axis=1)

        def keep_notes(fitted: Fitted, rows: Ints) -> Fitted:
            notes: Texts = np.where(unchanged[rows], self.notes[rows], fitted.notes)
            return replace(fitted, notes=notes)

        return outcome.wrap(keep_notes)

    def _fits(self) -> Iterator[tuple[int, Ints, Fitted]]:
        """Each member's number, the series in which it has weight, and its fit of those."""
        for number, member in enumerate(self.members):
            rows = np.flatnonzero(self.weights[:, number] > 0)
            if (fitted := member.take(rows).fitted) is not None:
                yield number, rows, fitted

    def _cells(self, rows: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.history.y.owners(), rows))

    def _averaged(self, cells_of: Callable[[Fitted], Floats]) -> Floats:
        """The weighted average in each cell, over the members that have a number there."""
        total, weight = np.zeros((2, len(self.history.y.values)))
        for number, rows, fitted in self._fits():
            cells, values = self._cells(rows), cells_of(fitted)
            share = fitted.history.y.spread(self.weights[rows, number]) * np.isfinite(values)
            total[cells] += share * np.where(share > 0, values, 0)
            weight[cells] += share
        return total / np.where(weight > 0, weight, np.nan)


def pick_members(weights: Floats, future: Future, paths: int) -> Ints:
    """The member that each path follows, shaped (series, paths).

    The picks are evenly spread and then shuffled, so each member has its share to within a path.
    """
    streams = future.streams.child("member")
    places = np.argsort(streams.uniform(1, paths)[:, 0], axis=1)
    spots = (places + streams.child("offset").uniform(1, 1)[:, 0]) / paths
    edges = np.cumsum(weights, axis=1)
    return (spots[..., None] >= (edges / edges[:, -1:])[:, None, :-1]).sum(axis=-1)
