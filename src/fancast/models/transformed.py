"""Any model, fitted on a transformed scale."""

from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats, Ints, Texts, join_texts, texts
from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.transformed import BackTransformed
from fancast.models.contract import (
    Description,
    Fitted,
    Outcome,
    Residuals,
    attempt,
)
from fancast.models.wrapping import Wrapper, WrapperFit
from fancast.stats.transforms import BoxCox, Settings, Transform, parse_transform


@dataclass(frozen=True)
class Transformed(Wrapper):
    """Fit a model to transformed data, and forecast on the original scale.

    Args:
        model: Any model; ETS if None.
        transform: `Log()`, `Log1p()`, `Sqrt()`, `BoxCox(λ)` or `Logit(lower, upper)`.
            If None, Box-Cox with λ chosen for each series.
    """

    name = "transformed"

    transform: Transform | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.transform, str):
            object.__setattr__(self, "transform", parse_transform(self.transform))
        if not isinstance(self.transform, Transform | None):
            raise InputError(
                f"{self.transform!r} is not a transformation. "
                "Use Log(), Log1p(), Sqrt(), BoxCox() or Logit(lower, upper)."
            )

    @property
    def label(self) -> str:
        return self._inner.label

    def fit(self, batch: Batch) -> Outcome:
        transform = self.transform or BoxCox()
        settings, notes = transform._choose(batch.y, batch.season)
        transformed, refused = _apply(transform, settings, batch)

        def build(inner: Fitted, rows: Ints) -> Fitted:
            kept = tuple(setting[rows] for setting in settings)
            said = join_texts(notes[rows], inner.notes)
            return TransformedFit(batch.take(rows), said, inner, transform, kept)

        return attempt(self._inner, transformed, refused=refused).wrap(build)


def _apply(transform: Transform, settings: Settings, batch: Batch) -> tuple[Batch, Texts]:
    """The transformed batch, and a reason for each series with a value outside the domain."""
    y = batch.y
    with np.errstate(all="ignore"):
        w = transform._forward(y.values, tuple(map(y.spread, settings)))
    outside = y.with_values(np.where(np.isinf(w), y.values, np.nan)).min()
    refused = texts(len(y))
    for row in np.flatnonzero(~np.isnan(outside)):
        refused[row] = f"It holds the value {outside[row]:g}. {transform._remedy()}"
    return batch.with_values(w), refused


@dataclass(frozen=True, eq=False)
class TransformedFit(WrapperFit):
    transform: Transform
    settings: Settings

    def describe(self) -> Description:
        """The variance and the criteria are those on the transformed scale."""
        inner = self.inner.describe()
        return replace(inner, form=inner.form + f" of {self.transform._name()}")

    def parameters(self) -> dict[str, Floats]:
        return self.inner.parameters() | self.transform._parameters(self.settings)

    def residuals(self) -> Residuals:
        inner = self.inner.residuals()
        settings = tuple(map(self.history.y.spread, self.settings))
        return replace(inner, fitted=self._inverse(inner.fitted, settings))

    def forecast(self, future: Future) -> Distribution:
        shape = len(self), future.horizon
        settings = tuple(np.broadcast_to(setting[:, None], shape) for setting in self.settings)
        return BackTransformed(self.inner.forecast(future), self.transform, settings)

    def update(self, history: Batch) -> Outcome:
        return self._updated(history, *_apply(self.transform, self.settings, history))

    def _from_inner(self, future: Future, paths: Floats) -> Floats:
        return self._inverse(paths, tuple(setting[:, None, None] for setting in self.settings))

    def _inverse(self, w: Floats, settings: Settings) -> Floats:
        with np.errstate(all="ignore"):
            return self.transform._inverse(w, settings)
