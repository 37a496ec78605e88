"""The easy way to add a model: one method that forecasts one series."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Floats, texts
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals
from fancast.models.spread import error_spread, to_shocks
from fancast.stats.units import squared


class SimpleModel(Model):
    """A frozen dataclass with a `name` and `predict`, from which the rest of the contract follows.

    The spread is that of the model's own one-step errors through the history, and a path feeds
    each simulated value back into `predict`.
    """

    @abstractmethod
    def predict(self, past: Floats, period: int) -> ArrayLike:
        """The next value after each column of `past`, which is shaped (times, paths).

        Gaps have been filled with earlier predictions. Return NaN if the past is too short.
        """

    def fit(self, batch: Batch) -> Outcome:
        y = batch.y
        fitted, filled = _run_through(self, batch)
        errors = y.values - fitted
        sigma, notes = error_spread(y, errors, estimated=0)
        result = SimpleFit(batch, notes, self, y.with_values(fitted), filled, sigma)
        return Outcome.of(result, _cannot_predict(self, filled, batch.season))


@dataclass(frozen=True, eq=False)
class SimpleFit(Fitted):
    model: SimpleModel
    fitted: Ragged
    filled: Ragged
    sigma: Floats

    def describe(self) -> Description:
        return Description(texts(len(self), repr(self.model)), squared(self.sigma))

    def parameters(self) -> dict[str, Floats]:
        return {}

    def residuals(self) -> Residuals:
        y = self.history.y
        errors = y.values - self.fitted.values
        return Residuals(self.fitted.values, errors, to_shocks(y, errors, self.sigma))

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        paths = self.sigma[:, None, None] * shocks
        for row in range(len(self)):
            past = _from_first_value(self.filled[row])
            values = np.vstack([np.repeat(past[:, None], shocks.shape[2], axis=1), paths[row]])
            for time in range(len(past), len(values)):
                values[time] += np.asarray(self.model.predict(values[:time], self.history.season))
            paths[row] = values[len(past) :]
        return paths

    def update(self, history: Batch) -> Outcome:
        fitted, filled = _run_through(self.model, history)
        result = replace(self, history=history, fitted=history.y.with_values(fitted), filled=filled)
        return Outcome.of(result, _cannot_predict(self.model, filled, history.season))


def _run_through(model: SimpleModel, batch: Batch) -> tuple[Floats, Ragged]:
    """The one-step predictions, and the series with gaps filled by them or by the last value."""
    y = batch.y
    fitted, filled = y.with_values(np.full_like(y.values, np.nan)), y.with_values(y.values.copy())
    for row in range(len(y)):
        values = _from_first_value(filled[row])
        predictions = fitted[row][-len(values) :]
        for time in range(1, len(values)):
            predictions[time] = _predict_one(model, values[:time], batch.season)
            if np.isnan(values[time]):
                values[time] = np.nan_to_num(predictions[time], nan=values[time - 1])
    return fitted.values, filled


def _cannot_predict(model: SimpleModel, filled: Ragged, season: int) -> np.ndarray:
    reasons = texts(len(filled))
    for row in range(len(filled)):
        if not np.isfinite(_predict_one(model, _from_first_value(filled[row]), season)):
            reasons[row] = "The model gives no finite prediction for it. Supply more history."
    return reasons


def _predict_one(model: SimpleModel, past: Floats, season: int) -> float:
    return float(np.asarray(model.predict(past[:, None], season)).item())


def _from_first_value(values: Floats) -> Floats:
    return values[np.argmax(~np.isnan(values)) :]
