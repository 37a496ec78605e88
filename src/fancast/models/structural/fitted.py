"""A fitted structural model, which needs no library."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats
from fancast.data.batch import Batch, Future
from fancast.models.contract import Residuals
from fancast.models.separate import Facts, SeriesFit
from fancast.models.side_terms import SideTerms
from fancast.models.structural.kalman import StateSpace

# The variance of states that nothing is known about, in units of a typical change.
DIFFUSE = 1e6


@dataclass(frozen=True, eq=False)
class StructuralFit(SeriesFit):
    """`system` describes the values less `centre`, in `unit`, less the explanatory `effects`.

    Attributes:
        loadings: For each of the `parts`, its weights on the state.
        estimates: For each of the `terms`, in the data's own units.
    """

    system: StateSpace
    centre: float
    unit: float
    side: SideTerms
    effects: Floats
    parts: tuple[str, ...]
    loadings: Floats
    terms: tuple[str, ...]
    estimates: Floats
    sigma2: float
    log_likelihood: float
    observed: int

    def facts(self) -> Facts:
        form = f"Structural({' + '.join([*self.parts, *self._columns()])})"
        return Facts(form, self.sigma2, self.log_likelihood, len(self.terms) - 1, self.observed)

    def parameters(self) -> dict[str, float]:
        return dict(zip(self.terms, self.estimates, strict=True))

    def residuals(self, series: Batch) -> Residuals:
        y = series.y.values
        mean, variance = self.system.predictions(self._unexplained(series))
        fitted = self._restored(mean, self.side.past(series))
        fitted[variance > DIFFUSE / 1000] = np.nan
        return Residuals(fitted, y - fitted, (y - fitted) / (self.unit * np.sqrt(variance)))

    def components(self, series: Batch) -> dict[str, Floats]:
        """Given the whole history, and not only what came before."""
        y, x = self._unexplained(series), self.side.past(series)
        states = self.system.smoothed(y)
        parts = dict(zip(self.parts, self.unit * self.loadings @ states.T, strict=True))
        parts["level"] += self.centre
        for column in self._columns():
            mine = [term.column == column for term in self.side.design.terms]
            parts[f"{column}_effect"] = self.unit * x[:, mine] @ self.effects[mine]
        return parts | {"remainder": self.unit * (y - states @ self.system.design)}

    def moments(self, series: Batch, future: Future) -> tuple[Floats, Floats]:
        padded = np.concatenate([self._unexplained(series), np.full(future.horizon, np.nan)])
        mean, variance = (one[-future.horizon :] for one in self.system.predictions(padded))
        return self._restored(mean, self.side.ahead(series, future)), self.unit * np.sqrt(variance)

    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        paths = self.system.paths(self._unexplained(series), shocks)
        return self._restored(paths.T, self.side.ahead(series, future)).T

    def moved(self, series: Batch) -> Self:
        self.side.check(series)
        return self

    def _columns(self) -> list[str]:
        return list(dict.fromkeys(term.column for term in self.side.design.terms))

    def _unexplained(self, series: Batch) -> Floats:
        return (series.y.values - self.centre) / self.unit - self.side.past(series) @ self.effects

    def _restored(self, standard: Floats, x: Floats) -> Floats:
        return self.centre + self.unit * (standard + (x * self.effects).sum(axis=1))
