"""The settings of a pool, and the fitting of its members."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from fancast._arrays import join_texts, texts
from fancast._checks import check_number
from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.models.catalogue import as_model
from fancast.models.contract import Model, Outcome, attempt
from fancast.models.pool.fitted import PoolFit
from fancast.models.pool.members import UNUSED, attributed, notes_of, reweighted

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
    _: KW_ONLY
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
            attempt(member, batch, refused=None if weight else texts(len(batch), UNUSED))
            for member, weight in zip(members, weights, strict=True)
        )
        shares, left_out, reasons = reweighted(names, outcomes, np.tile(weights, (len(batch), 1)))
        notes = attributed(names, [notes_of(outcome) for outcome in outcomes])
        fitted = PoolFit(batch, join_texts(left_out, notes), names, outcomes, shares)
        return Outcome.of(fitted, reasons)
