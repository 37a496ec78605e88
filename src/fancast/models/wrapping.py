"""What is common to models that work through one other model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.models.catalogue import as_model
from fancast.models.contract import Description, Fitted, Model


@dataclass(frozen=True)
class Wrapper(Model):
    """`model` may be given by its name. If it is None, `_default_inner` stands in."""

    _default_inner: ClassVar[str] = "ets"

    model: Model | None = None

    def __post_init__(self) -> None:
        if self.model is not None:
            object.__setattr__(self, "model", as_model(self.model))

    @classmethod
    def _from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
        """As in `calibrated(theta, steps=18)`."""
        models = [model for group in positional for model in group]
        if len(models) + ("model" in named) > 1:
            raise InputError(f"{cls.name} takes one model, as in {cls.name}(theta).")
        return cls(*models, **named)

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

    def components(self) -> dict[str, Floats]:
        return self.inner.components()

    def candidates(self) -> tuple[Ints, Description] | None:
        return self.inner.candidates()

    def lost_degrees_of_freedom(self) -> Ints:
        return self.inner.lost_degrees_of_freedom()
