"""The linear pool: a forecast whose distribution is a weighted mixture of several models'."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from fancast._arrays import Floats, Ints, Texts, join_texts, texts
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.data.ragged import spans
from fancast.distributions.base import Distribution
from fancast.distributions.mixture import Mixture
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.models.catalogue import as_model
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals, attempt
from fancast.models.spread import to_shocks

_DEFAULT_MEMBERS = ("ets", "arima", "theta")
_BATCHES = 16

# The reason, never shown, why a member has no fit of a series in which it has no weight.
UNUSED = "It is not in the pool."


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
            given = np.ravel(np.asarray(self.weights, dtype=object))
            weights = tuple(check_number(one, "A weight", low=0) for one in given)
            if len(weights) != len(self._members) or not any(weights):
                raise InputError(
                    f"Give {len(self._members)} weights, one for each model and not all 0; "
                    f"not {list(weights)}."
                )
            object.__setattr__(self, "weights", weights)

    @classmethod
    def _from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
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
        weights /= weights.max()
        labels = [member.label for member in members]
        names = tuple(
            f"{label} {labels[: place + 1].count(label)}" if labels.count(label) > 1 else label
            for place, label in enumerate(labels)
        )
        outcomes = tuple(
            attempt(member, batch, None if weight else texts(len(batch), UNUSED))
            for member, weight in zip(members, weights, strict=True)
        )
        shares, left_out, reasons = reweighted(names, outcomes, np.tile(weights, (len(batch), 1)))
        notes = _attributed(names, [notes_of(outcome) for outcome in outcomes])
        fitted = PoolFit(batch, join_texts(left_out, notes), names, outcomes, shares)
        return Outcome.of(fitted, reasons)


def reweighted(
    names: Sequence[str], members: Sequence[Outcome], weights: Floats
) -> tuple[Floats, Texts, Texts]:
    """The shares of the members that have a fit, a note on the others, and the reason for each
    series that has none left. `weights` is shaped (series, members); 0 leaves one out unremarked.
    """
    ok, left_out = np.column_stack([member.ok for member in members]), texts(len(weights))
    failed = ~ok & (weights > 0)
    for row in np.flatnonzero(failed.any(axis=1)):
        by_reason: dict[str, list[str]] = {}
        for number in np.flatnonzero(failed[row]).tolist():
            by_reason.setdefault(members[number].reasons[row], []).append(names[number])
        left_out[row] = " ".join(
            f"{', '.join(named)} {'are' if named[1:] else 'is'} left out: {reason}"
            for reason, named in by_reason.items()
        )
    weights = weights * ok
    total = weights.sum(axis=1, keepdims=True)
    reasons = _prefixed("Every member failed. ", np.where(total[:, 0] > 0, "", left_out))
    return weights / np.where(total > 0, total, 1), left_out, reasons


def notes_of(outcome: Outcome) -> Texts:
    """The notes of every series, with "" for one that has no fit."""
    notes = texts(len(outcome.reasons))
    if outcome.fitted is not None:
        notes[outcome.ok] = outcome.fitted.notes
    return notes


def _attributed(names: Sequence[str], notes: Sequence[Texts]) -> Texts:
    """The members' notes, each after the name of the first member that has it."""
    joined = texts(len(notes[0]))
    for number, (name, own) in enumerate(zip(names, notes, strict=True)):
        for earlier in notes[:number]:
            own = np.where(own == earlier, "", own)
        joined = join_texts(joined, _prefixed(f"{name}: ", own))
    return joined


def _prefixed(prefix: str, messages: Texts) -> Texts:
    prefixed = messages.copy()
    prefixed[messages != ""] = prefix + messages[messages != ""]
    return prefixed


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
        with np.errstate(over="ignore"):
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
        total = shocks.shape[2]
        picks = _pick_members(self.weights, future, total)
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

    def update(self, history: Batch) -> Outcome:
        """A member that cannot take the new values is left out from then on."""
        members = tuple(member.update(history) for member in self.members)
        shares, left_out, reasons = reweighted(self.names, members, self.weights)
        added = [_added(*map(notes_of, pair)) for pair in zip(self.members, members, strict=True)]
        notes = join_texts(self.notes, left_out, _attributed(self.names, added))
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

        return owners[order], Description(*(column(one.name) for one in fields(Description)))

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


def _added(before: Texts, after: Texts) -> Texts:
    """What each note has gained."""
    added = texts(len(after))
    for row in np.flatnonzero(after != before):
        added[row] = after[row].removeprefix(before[row]).strip()
    return added


def _pick_members(weights: Floats, future: Future, paths: int) -> Ints:
    """The member that each path follows, shaped (series, paths).

    The picks are evenly spread and then shuffled, so each member has its share to within a path.
    """
    streams = future.streams.child("member")
    places = np.argsort(streams.uniform(1, paths)[:, 0], axis=1)
    spots = (places + streams.child("offset").uniform(1, 1)[:, 0]) / paths
    edges = np.cumsum(weights, axis=1)
    return (spots[..., None] >= (edges / edges[:, -1:])[:, None, :-1]).sum(axis=-1)
