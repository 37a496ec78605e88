"""Which members a series gets, and how much each counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Bools, Floats, Texts, join_texts, text_where, texts
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.models.arima import ARIMA
from fancast.models.auto.fitted import RUNNERS_UP, AutoFit
from fancast.models.auto.recent import Trial, recency, recent_mean
from fancast.models.contract import Model, Outcome, attempt
from fancast.models.decomposed import Decomposed
from fancast.models.ets import ETS
from fancast.models.ets.estimate import fit_candidates
from fancast.models.intermittent import TSB, Count
from fancast.models.pool import UNUSED, notes_of, reweighted
from fancast.models.theta import Theta
from fancast.stats.stl import long_enough, magnitude

# ARIMA's search fits the past more closely than it forecasts, so it starts with half a share.
_ETS_SHARE, _THETA_SHARE, _ARIMA_SHARE = 0.4, 0.4, 0.2
# Weights are exp(-deviance / temperature). Akaike's 2 takes one form to be true, and is too sure.
_FORM_TEMPERATURE = 8
# Between families, one-step errors say still less about which will do best further ahead.
_FAMILY_TEMPERATURE = 64
_LEAST_WEIGHT = 0.005
# The level may drift by this much variance a step, over the number of values, and not yet show it.
_UNSEEN_DRIFT = 8
# Disagreement between the members adds spread of its own, which this makes room for.
_NARROWING = 0.9
# From this period on, a season is better taken out first than held in a model's states.
_LONG_PERIOD = 24
# Demand is intermittent if this share of recent values is zero, unless a model that follows
# seasons or explanatory columns has less than this share of the demand model's squared error.
_INTERMITTENT_ZEROS, _FAR_BETTER = 0.25, 0.5
_LARGEST_COUNT = 1e15


@dataclass(frozen=True)
class Auto(Model):
    """The default: a pool of ETS forms, Theta and ARIMA, with heavy tails and a drifting level.

    Long, fractional and multiple seasons are taken out first. Intermittent demand gets a demand
    model instead. Explanatory columns enter through ARIMA. A series that was never negative is
    not forecast below zero, unless the panel declares a negative lower bound.
    """

    name = "auto"

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        return tuple(available)

    def fit(self, batch: Batch) -> Outcome:
        y, ages = batch.y, recency(batch)
        entries = _Entries(batch, ages)
        long_season = _has_long_season(batch)
        entries.enter_ets_forms(~long_season)
        entries.enter("stl ets", Decomposed(), long_season, _ETS_SHARE)
        varies = y.min() < y.max()
        if batch.regressors:
            entries.enter("regression", ARIMA(), varies, _ARIMA_SHARE)
        intermittent = entries.enter_demand()
        pooled = varies & ~intermittent
        entries.enter(
            "theta", Decomposed(Theta()) if batch.periods else Theta(), pooled, _THETA_SHARE
        )
        if not batch.regressors:
            entries.enter("arima", ARIMA(), pooled & ~long_season, _ARIMA_SHARE, one_season=True)
            entries.enter("stl arima", Decomposed(ARIMA()), pooled & long_season, _ARIMA_SHARE)
        return entries.pooled(_notes(batch, entries.trials, long_season, intermittent))


def _has_long_season(batch: Batch) -> Bools:
    """Whether a series is long enough for a season that ETS and ARIMA cannot hold themselves."""
    found = np.zeros(len(batch), dtype=bool)
    for place, period in enumerate(batch.periods):
        if place or period % 1 or period >= _LONG_PERIOD:
            found |= long_enough(batch.y, period)
    return found


class _Entries:
    """The members so far. `shares` are their weights before their errors are compared."""

    def __init__(self, batch: Batch, ages: Ragged) -> None:
        self.batch, self.ages = batch, ages
        self.trials: dict[str, Trial] = {}
        self.shares: dict[str, Floats] = {}

    def enter(
        self, name: str, model: Model, wanted: Bools, share: float, *, one_season: bool = False
    ) -> None:
        batch = replace(self.batch, periods=self.batch.periods[:1]) if one_season else self.batch
        self._add(name, attempt(model, batch, text_where(~wanted, UNUSED)), share * wanted)

    def enter_ets_forms(self, wanted: Bools) -> None:
        """The best few forms share ETS's weight, by their AICc."""
        names, rows = ("ets", *RUNNERS_UP), np.flatnonzero(wanted)
        reasons = [texts(len(wanted), UNUSED) for _ in names]
        weights = np.zeros((len(names), len(wanted)))
        fits = [None] * len(names)
        if len(rows):
            batch = replace(self.batch.take(rows), periods=self.batch.periods[:1])
            found = fit_candidates(ETS(), batch, margin=2 * _FORM_TEMPERATURE)
            reasons[0][rows], weights[0, rows] = found.reasons, 1
            ranks = np.arange(len(found.series)) - found.series.searchsorted(found.series)
            varies = (batch.y.min() < batch.y.max())[found.series]
            for rank in range(len(names)):
                mine = np.flatnonzero((ranks == rank) & (varies | (rank == 0)))
                own = rows[found.series[mine]]
                reasons[rank][own] = ""
                weights[rank, own] = np.exp(-found.behind[mine] / _FORM_TEMPERATURE)
                fits[rank] = replace(found.fitted.take(mine), search=None) if len(own) else None
        weights *= _ETS_SHARE / np.maximum(weights.sum(axis=0), 1)
        for name, fitted, why, weight in zip(names, fits, reasons, weights, strict=True):
            self._add(name, Outcome(fitted, why), weight)

    def enter_demand(self) -> Bools:
        """Give intermittent series to a demand model alone, and say which they are."""
        y = self.batch.y
        sparse = (y.min() >= 0) & (recent_mean(self.ages, y.values == 0) >= _INTERMITTENT_ZEROS)
        whole = (y.with_values(y.values % 1).max() == 0) & (y.max() <= _LARGEST_COUNT)
        others = np.fmin.reduce([trial.error for trial in self.trials.values()])
        self.enter("count", Count(), sparse & whole, 1)
        self.enter("tsb", TSB(), sparse & ~whole, 1)
        demand = self.trials["count"], self.trials["tsb"]
        beaten = others**2 < _FAR_BETTER * np.fmin(demand[0].error, demand[1].error) ** 2
        chosen = (demand[0].outcome.ok | demand[1].outcome.ok) & ~beaten
        for name, share in self.shares.items():
            share *= chosen if name in ("count", "tsb") else ~chosen
        return chosen

    def pooled(self, notes: Texts) -> Outcome:
        names, trials = tuple(self.trials), self.trials.values()
        errors = np.column_stack([trial.error for trial in trials])
        outcomes = [trial.outcome for trial in trials]
        shares, left_out, reasons = reweighted(
            names, outcomes, np.column_stack(list(self.shares.values()))
        )
        weights = self._by_recent_errors(shares, np.where(shares > 0, errors, np.nan))
        y = self.batch.y
        volatility = np.column_stack([trial.volatility for trial in trials])
        drift = magnitude(y) * np.sqrt(np.minimum(_UNSEEN_DRIFT / y.count(), 1))
        fitted = AutoFit(
            history=self.batch,
            notes=join_texts(left_out, notes),
            names=names,
            members=tuple(map(_kept, outcomes, (weights > 0).T)),
            weights=weights,
            stretch=_NARROWING * np.nan_to_num(volatility, nan=1),
            drift=_NARROWING
            * np.nan_to_num(errors)
            * drift[:, None]
            * (y.min() < y.max())[:, None],
        )
        return Outcome.of(fitted, reasons)

    def _by_recent_errors(self, shares: Floats, errors: Floats) -> Floats:
        deviances = 2 * self.ages.sum()[:, None] * np.log(errors)
        behind = np.nan_to_num(deviances - np.fmin.reduce(deviances, axis=1, keepdims=True))
        losses = behind / _FAMILY_TEMPERATURE
        if "regression" in self.trials:
            # Known explanatory values help as much at every step, so their gain counts in full.
            own = np.array([name == "regression" for name in self.trials])
            lead = np.nan_to_num(np.fmin.reduce(deviances[:, ~own], axis=1) - deviances[:, own].T)
            losses[:, ~own] += np.maximum(lead.T, 0) / _FORM_TEMPERATURE
        weights = _normalised(shares * np.exp(-losses))
        return _normalised(np.where(weights < _LEAST_WEIGHT, 0, weights))

    def _add(self, name: str, outcome: Outcome, share: Floats) -> None:
        self.trials[name], self.shares[name] = Trial.of(outcome, self.ages), share.astype(float)


def _normalised(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return weights / np.where(total > 0, total, 1)


def _kept(outcome: Outcome, wanted: Bools) -> Outcome:
    """The fit of the wanted series alone."""
    return outcome.take(np.flatnonzero(wanted)).within(text_where(~wanted, UNUSED))


def _notes(
    batch: Batch, trials: dict[str, Trial], long_season: Bools, intermittent: Bools
) -> Texts:
    """One member speaks for a series, as the others would say the same in other words."""
    said = {name: notes_of(trial.outcome) for name, trial in trials.items()}
    notes = join_texts(said["ets"], said["stl ets"])
    for period in batch.periods[1:]:
        short = f"It is too short for a season of {period:g} steps to be modelled."
        notes = join_texts(notes, text_where(~long_season, short))
    demand = join_texts(said["count"], said["tsb"])
    if batch.regressors:
        notes = join_texts(notes, np.where(said["regression"] == notes, "", said["regression"]))
        unused = "It is intermittent, and its model does not use the explanatory columns."
        demand = join_texts(demand, texts(len(batch), unused))
    return np.where(intermittent, demand, notes)
