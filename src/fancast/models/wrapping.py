"""What is common to models that work through one other model."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, join_texts
from fancast.data.batch import Batch, Future
from fancast.models.catalogue import as_model
from fancast.models.contract import Description, Fitted, Model, Outcome


@dataclass(frozen=True)
class Wrapper(Model):
    """`model` may be given by its name. If it is None, `_default_inner` stands in."""

    _default_inner: ClassVar[str] = "ets"

    model: Model | None = None

    def __post_init__(self) -> None:
        if self.model is not None:
            object.__setattr__(self, "model", as_model(self.model))

    @property
    def _inner(self) -> Model:
        return self.model or as_model(self._default_inner)

    @property
    def learns_across_series(self) -> bool:
        return self._inner.learns_across_series

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        return self._inner.regressors_used(available)


@dataclass(frozen=True, eq=False)
class WrapperFit(Fitted):
    inner: Fitted

    @abstractmethod
    def _from_inner(self, future: Future, paths: Floats) -> Floats:
        """The inner model's paths as the wrapper's."""

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        return self._from_inner(future, self.inner.simulate(future, shocks))

    def paths(self, future: Future, *, bootstrap: bool = False) -> Floats:
        # The inner model may draw shocks in a way of its own, as VAR does.
        return self._from_inner(future, self.inner.paths(future, bootstrap=bootstrap))

    def components(self) -> dict[str, Floats]:
        return self.inner.components()

    def candidates(self) -> tuple[Ints, Description] | None:
        return self.inner.candidates()

    def lost_degrees_of_freedom(self) -> Ints:
        return self.inner.lost_degrees_of_freedom()

    def _linked(self) -> Bools:
        return self.inner._linked()

    def _updated(
        self, history: Batch, inner_history: Batch, refused: Texts | None = None
    ) -> Outcome:
        """Move the inner model on, and pass on whatever it then has to say."""

        def build(inner: Fitted, rows: Ints) -> Fitted:
            kept = self.take(rows)
            pairs = zip(kept.notes, kept.inner.notes, strict=True)
            own = np.array([note.replace(old, "").strip() for note, old in pairs], dtype=object)
            changed = inner.notes != kept.inner.notes
            notes = np.where(changed, join_texts(own, inner.notes), kept.notes)
            return replace(kept, history=history.take(rows), notes=notes, inner=inner)

        return Outcome.of(self.inner).update(inner_history, refused=refused).wrap(build)
