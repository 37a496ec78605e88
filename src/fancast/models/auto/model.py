"""Which members each series gets, and what is said about it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Bools, Texts, join_texts, text_where, texts
from fancast.data.batch import Batch
from fancast.models.arima import ARIMA
from fancast.models.auto.fitted import ETS_FORMS
from fancast.models.auto.recent import HALF_LIFE, recent_mean
from fancast.models.auto.roster import FEW_VALUES, FORM_TEMPERATURE, REGRESSION, Roster
from fancast.models.contract import Model, Outcome
from fancast.models.decomposed import Decomposed
from fancast.models.ets import ETS
from fancast.models.ets.estimate import fit_candidates
from fancast.models.intermittent import TSB, Count
from fancast.models.pool import UNUSED
from fancast.models.theta import Theta
from fancast.stats.stl import long_enough
from fancast.stats.units import magnitude

# ARIMA's search fits the past more closely than it forecasts, so it starts with half a share.
_ETS_SHARE, _THETA_SHARE, _ARIMA_SHARE = 0.4, 0.4, 0.2
# A moving season must bring Theta's recent error down to this share.
_CLEARLY_BETTER = 0.9
# From this period on, a season is better taken out first than held in a model's states.
_LONG_PERIOD = 24
# Demand is intermittent if this share of recent values is zero, unless a model that follows
# seasons or explanatory columns has less than this share of the demand model's squared error.
_INTERMITTENT_ZEROS, _FAR_BETTER = 0.25, 0.5
_LARGEST_COUNT = 1e15
# Beyond this, squares overflow in every member but ETS.
_HUGE = 1e150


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
        y, roster, long = batch.y, Roster(batch), _has_long_season(batch)
        # A series with no long season is too short for any but the first.
        one_season = replace(batch, periods=batch.periods[:1])
        rich = (y.min() < y.max()) & (y.count() >= FEW_VALUES) & (magnitude(y) < _HUGE)

        _enter_ets_forms(roster, one_season, ~long, rich)
        roster.enter("stl ets", Decomposed(), batch, long, _ETS_SHARE)
        if batch.regressors:
            roster.enter(REGRESSION, ARIMA(), batch, rich, _ARIMA_SHARE)
        intermittent = _enter_demand(roster, batch)
        pooled = rich & ~intermittent
        _enter_theta(roster, batch, pooled, long)
        if not batch.regressors:
            roster.enter("arima", ARIMA(), one_season, pooled & ~long, _ARIMA_SHARE)
            roster.enter("stl arima", Decomposed(ARIMA()), batch, pooled & long, _ARIMA_SHARE)
        return roster.pooled(_notes(roster, batch, long, intermittent))


def _has_long_season(batch: Batch) -> Bools:
    """Whether a series is long enough for a season that ETS and ARIMA cannot hold themselves."""
    found = np.zeros(len(batch), dtype=bool)
    for place, period in enumerate(batch.periods):
        if place or period % 1 or period >= _LONG_PERIOD:
            found |= long_enough(batch.y, period)
    return found


def _enter_ets_forms(roster: Roster, batch: Batch, wanted: Bools, several: Bools) -> None:
    """The best few forms divide ETS's share by their AICc."""
    names, rows = ETS_FORMS, np.flatnonzero(wanted)
    outcomes = [Outcome(None, texts(len(batch), UNUSED)) for _ in names]
    weights = np.zeros((len(names), len(batch)))
    if len(rows):
        found = fit_candidates(ETS(), batch.take(rows), margin=2 * FORM_TEMPERATURE)
        outcomes[0].reasons[rows], weights[0, rows] = found.reasons, 1
        ranks = np.arange(len(found.series)) - found.series.searchsorted(found.series)
        owners, fitted = rows[found.series], replace(found.fitted, search=None)
        for rank, outcome in enumerate(outcomes):
            if len(mine := np.flatnonzero((ranks == rank) & (several[owners] | (rank == 0)))):
                outcome.reasons[owners[mine]] = ""
                outcomes[rank] = Outcome(fitted.take(mine), outcome.reasons)
                weights[rank, owners[mine]] = np.exp(-found.behind[mine] / FORM_TEMPERATURE)
    weights *= _ETS_SHARE / np.maximum(weights.sum(axis=0), 1)
    for name, outcome, weight in zip(names, outcomes, weights, strict=True):
        roster.add(name, outcome, weight)


def _enter_theta(roster: Roster, batch: Batch, wanted: Bools, long: Bools) -> None:
    """Theta's season is fixed, unless one that moves has done clearly better of late."""
    seasonal = long_enough(batch.y, min(batch.periods, default=np.inf))
    fixed = roster.enter("theta", Theta(), batch, wanted & ~long, _THETA_SHARE)
    moving = roster.enter("stl theta", Decomposed(Theta()), batch, wanted & seasonal, _THETA_SHARE)
    roster.withdraw(["theta"], moving.error < _CLEARLY_BETTER * fixed.error)
    roster.withdraw(["stl theta"], moving.error >= _CLEARLY_BETTER * fixed.error)


def _enter_demand(roster: Roster, batch: Batch) -> Bools:
    """Give intermittent series to a demand model alone, and say which they are."""
    y = batch.y
    last_zero = y.with_values(np.where(y.values == 0, y.steps(), np.nan)).max()
    since = y.with_values(np.where(y.steps() > y.spread(last_zero), y.values, np.nan)).count()
    # A product that has sold in every step for a while is past its launch.
    sparse = (y.min() >= 0) & (since < HALF_LIFE)
    sparse &= recent_mean(roster.recency, y.values == 0) >= _INTERMITTENT_ZEROS
    whole = (y.with_values(y.values % 1).max() == 0) & (y.max() <= _LARGEST_COUNT)

    others = list(roster.trials)
    best = np.fmin.reduce([trial.error for trial in roster.trials.values()])
    count = roster.enter("count", Count(), batch, sparse & whole, 1)
    tsb = roster.enter("tsb", TSB(), batch, sparse & ~whole, 1)
    beaten = (best**2 < _FAR_BETTER * np.fmin(count.error, tsb.error) ** 2) & (y.max() > 0)
    chosen = (count.outcome.ok | tsb.outcome.ok) & ~beaten
    roster.withdraw(others, chosen)
    roster.withdraw(["count", "tsb"], ~chosen)
    return chosen


def _notes(roster: Roster, batch: Batch, long: Bools, intermittent: Bools) -> Texts:
    """One member speaks for a series, as the others would say the same in other words."""
    notes, demand = roster.notes("ets", "stl ets"), roster.notes("count", "tsb")
    for period in batch.periods[1:]:
        short = f"It is too short for a season of {period:g} steps to be modelled."
        notes = join_texts(notes, text_where(~long, short))
    if batch.regressors:
        unused = "The explanatory columns are not used, as it is {}."
        untried = roster.trials[REGRESSION].outcome.reasons == UNUSED
        own = roster.notes(REGRESSION)
        own[untried] = unused.format("constant, very short or of enormous size")
        notes = join_texts(notes, _unsaid(own, notes))
        demand = join_texts(demand, texts(len(batch), unused.format("intermittent")))
    return np.where(intermittent, demand, notes)


def _unsaid(notes: Texts, said: Texts) -> Texts:
    """The sentences of each note that have not been said."""
    fresh = texts(len(notes))
    for row in np.flatnonzero(notes != ""):
        sentences = re.split(r"(?<=\.) ", notes[row])
        fresh[row] = " ".join(one for one in sentences if one not in said[row])
    return fresh
