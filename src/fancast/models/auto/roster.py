"""The members that have been tried on a batch, and the weight and spread that each is given."""

from collections.abc import Iterable

import numpy as np

from fancast._arrays import Bools, Floats, Texts, join_texts, text_where
from fancast.data.batch import Batch
from fancast.models.auto.fitted import ETS_FORMS, AutoFit
from fancast.models.auto.recent import Trial, recency
from fancast.models.contract import Model, Outcome, attempt
from fancast.models.ets.remarks import FEW
from fancast.models.pool import UNUSED, notes_of, reweighted
from fancast.models.spread import guessed_spread
from fancast.stats.stl import ROUNDING
from fancast.stats.units import magnitude

REGRESSION = "regression"

# Weights are exp(-deviance / temperature). Akaike's 2 takes one form to be true, and is too sure.
FORM_TEMPERATURE = 8
# Between families, one-step errors say still less about which will do best further ahead.
_FAMILY_TEMPERATURE = 64
_LEAST_WEIGHT = 0.005
# The level may drift by this many error variances a step, over the number of values, unnoticed.
_UNSEEN_DRIFT = 8
# Disagreement between the members adds spread of its own, which this makes room for.
_NARROWING = 0.95
# With this many values, not knowing the spread doubles the variance. The allowance falls with
# the square of their number, and is not needed while the spread is a wide guess anyway.
FEW_VALUES, _GUESSED_UP_TO = 5, 3


class Roster:
    """Each member has a share of each series: its weight before errors are compared."""

    def __init__(self, batch: Batch) -> None:
        self.recency = recency(batch)
        self.trials: dict[str, Trial] = {}
        self._batch = batch
        self._shares: dict[str, Floats] = {}

    def enter(self, name: str, model: Model, batch: Batch, wanted: Bools, share: float) -> Trial:
        """Fit a member to the wanted series."""
        outcome = attempt(model, batch, refused=text_where(~wanted, UNUSED))
        return self.add(name, outcome, np.where(wanted, share, 0.0))

    def add(self, name: str, outcome: Outcome, shares: Floats) -> Trial:
        self.trials[name], self._shares[name] = Trial.of(outcome, self.recency), shares
        return self.trials[name]

    def withdraw(self, names: Iterable[str], series: Bools) -> None:
        for name in names:
            self._shares[name][series] = 0

    def notes(self, *names: str) -> Texts:
        return join_texts(*(notes_of(self.trials[name].outcome) for name in names))

    def pooled(self, notes: Texts) -> Outcome:
        names, trials = tuple(self.trials), self.trials.values()
        outcomes = [trial.outcome for trial in trials]
        entered = np.column_stack(list(self._shares.values()))
        shares, left_out, reasons = reweighted(names, outcomes, entered)
        weights = self._weights(shares)

        y = self._batch.y
        count = y.count()[:, None]
        doubt = np.where(count <= _GUESSED_UP_TO, 1, np.hypot(1, FEW_VALUES / count))
        volatility = np.column_stack([trial.volatility for trial in trials])
        errors = np.column_stack([trial.usual_error * magnitude(y) for trial in trials])
        drift = np.nan_to_num(errors) * np.sqrt(np.minimum(_UNSEEN_DRIFT / count, 1))
        # So few values may be fitted exactly by chance. ETS allows for that itself.
        by_chance = np.column_stack([trial.error <= ROUNDING for trial in trials]) & (count < FEW)
        by_chance &= [name not in ETS_FORMS for name in names]
        drift = np.where(by_chance, guessed_spread(y)[:, None] / np.maximum(count - 2, 1), drift)
        fitted = AutoFit(
            history=self._batch,
            notes=join_texts(left_out, notes),
            names=names,
            members=tuple(map(_kept, outcomes, (weights > 0).T)),
            weights=weights,
            stretch=_NARROWING * doubt * np.nan_to_num(volatility, nan=1),
            drift=_NARROWING * doubt * drift,
        )
        return Outcome.of(fitted, reasons)

    def _weights(self, shares: Floats) -> Floats:
        """The shares, tilted towards the members with the smaller recent errors."""
        errors = np.column_stack([trial.error for trial in self.trials.values()])
        deviances = 2 * self.recency.sum()[:, None] * np.log(np.where(shares > 0, errors, np.nan))
        behind = np.nan_to_num(deviances - np.fmin.reduce(deviances, axis=1, keepdims=True))
        losses = behind / _FAMILY_TEMPERATURE
        if REGRESSION in self.trials:
            # Known explanatory values help as much at every step, so their gain counts for more.
            others = np.array([name != REGRESSION for name in self.trials])
            best = np.fmin.reduce(deviances[:, others], axis=1, keepdims=True)
            losses[:, others] += np.fmax(best - deviances[:, ~others], 0) / FORM_TEMPERATURE
        weights = _normalised(shares * np.exp(-losses))
        return _normalised(np.where(weights < _LEAST_WEIGHT, 0, weights))


def _normalised(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return weights / np.where(total > 0, total, 1)


def _kept(outcome: Outcome, wanted: Bools) -> Outcome:
    """The fit of the wanted series alone."""
    return outcome.take(np.flatnonzero(wanted))._within(text_where(~wanted, UNUSED))
