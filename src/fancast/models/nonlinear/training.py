"""Training a rule, and measuring its errors on values that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fancast._arrays import Bools, Floats, Ints
from fancast.data.batch import Batch
from fancast.models.nonlinear.learned import (
    SCORES,
    Features,
    LearnedFit,
    Rule,
    error_quantiles,
    paired_draws,
)

Train = Callable[[Floats, Floats], Rule]

# The share of the cases that only ever trains. The rest is held out, a fold at a time.
_FIRST_SHARE = 0.4
_FEWEST_OWN_ERRORS = 8
_ORIGINS = 180
_PAIRS = 4
_FEWEST_STEPS, _MOST_STEPS = 12, 60
_FEWEST_MISSES = 5
# It takes this many independent errors to go half way to what they say of the spread: many to
# narrow it, and few to widen it.
_TO_NARROW, _TO_WIDEN = 10, 2


@dataclass(frozen=True, eq=False)
class Cases:
    """A series as a table. A *case* is a cell that has its target and all its features."""

    series: Batch
    features: Features

    @cached_property
    def table(self) -> Floats:
        return self.features.table(self.series)

    @cached_property
    def targets(self) -> Floats:
        return self.features.scale.targets(self.series.y.values)

    @cached_property
    def usable(self) -> Bools:
        return ~np.isnan(self.targets) & ~np.isnan(self.table).any(axis=1)

    @cached_property
    def times(self) -> Ints:
        return self.series.starts[0] + np.arange(len(self.targets))

    def between(self, first: float, stop: float) -> Ints:
        return np.flatnonzero(self.usable & (self.times >= first) & (self.times < stop))


def learn(members: Sequence[Cases], train: Train, folds: int) -> list[LearnedFit]:
    """One rule for all members. Folds are cut by the calendar, so that none sees a later time."""
    times = np.concatenate([one.times[one.usable] for one in members])
    order = np.argsort(times, kind="stable")
    times = times[order]
    table = np.vstack([one.table[one.usable] for one in members])[order]
    targets = np.concatenate([one.targets[one.usable] for one in members])[order]

    shares = np.linspace(_FIRST_SHARE, 1, folds, endpoint=False)
    edges = np.unique(times[(shares * len(times)).astype(np.int64)])
    spans = list(pairwise([*edges[edges > times[0]], np.inf]))
    rules = [train(table[times < first], targets[times < first]) for first, _ in spans]

    held_out = [np.full(len(one.targets), np.nan) for one in members]
    for one, predicted in zip(members, held_out, strict=True):
        for rule, span in zip(rules, spans, strict=True):
            if len(cells := one.between(*span)):
                predicted[cells] = rule.predict(one.table[cells])
    errors = [
        (one.targets - predicted)[~np.isnan(predicted)]
        for one, predicted in zip(members, held_out, strict=True)
    ]
    everyone = np.concatenate(errors)
    errors = [own if len(own) >= _FEWEST_OWN_ERRORS else everyone for own in errors]
    quantiles = [error_quantiles(own) for own in errors]
    stretch = _stretch(members, quantiles, rules, spans)
    del rules
    final = train(table, targets)
    return [
        LearnedFit(one.features, final, predicted, float(np.mean(own**2)), shape, stretch)
        for one, predicted, own, shape in zip(members, held_out, errors, quantiles, strict=True)
    ]


def _stretch(
    members: Sequence[Cases],
    quantiles: Sequence[Floats],
    rules: Sequence[Rule],
    spans: Sequence[tuple[float, float]],
) -> Floats:
    """For each step ahead, the held-out errors' size over the spread that paths gave them."""
    steps = int(np.clip(2 * members[0].series.season, _FEWEST_STEPS, _MOST_STEPS))
    picked = _evenly(np.arange(len(members)), _ORIGINS // 15)
    missed, promised, counts, independent = np.zeros((4, steps))
    for number in picked:
        one = members[number]
        for fold, (rule, span) in enumerate(zip(rules, spans, strict=True)):
            cells = one.between(*span)
            if len(origins := _evenly(cells, _ORIGINS // (len(picked) * len(rules)) + 1)):
                squares, variances = _trial(one, rule, quantiles[number], origins, steps, fold)
                seen = ~np.isnan(squares)
                missed += np.nansum(squares, axis=1)
                promised += (variances * seen).sum(axis=1)
                counts += seen.sum(axis=1)
                # Forecasts from origins closer than their horizon share errors.
                apart = len(cells) / len(origins) / np.arange(1, steps + 1)
                independent += seen.sum(axis=1) * np.minimum(apart, 1)
    measured = (counts >= _FEWEST_MISSES) & (promised > 0) & (missed > 0)
    if not measured[0]:
        return np.ones(1)
    # The first step is right by construction, and dividing by it takes out the luck of the origins.
    ratio = missed[measured] / promised[measured] / (missed[0] / promised[0])
    doubt = np.where(ratio < 1, _TO_NARROW, _TO_WIDEN)
    trust = independent[measured] / (independent[measured] + doubt)
    factors = np.sqrt(1 + trust * (ratio - 1))
    return np.interp(np.arange(steps), np.flatnonzero(measured), factors)


def _trial(
    cases: Cases, rule: Rule, quantiles: Floats, origins: Ints, steps: int, fold: int
) -> tuple[Floats, Floats]:
    """The squared error of the paths' mean, and their variance; both shaped (steps, origins)."""
    series, features = cases.series, cases.features
    y = series.y.values
    draws = paired_draws(series.streams.child(f"trial {fold}"), steps, _PAIRS * len(origins))
    errors = np.interp(draws, SCORES, quantiles)
    starts = np.repeat(origins, 2 * _PAIRS)
    paths = features.paths(rule, y, features.terms(series), starts, errors)
    paths = paths.reshape(steps, len(origins), _PAIRS, 2) / features.scale.unit
    observed = np.concatenate([y, np.full(steps, np.nan)])[origins + np.arange(steps)[:, None]]
    misses = observed / features.scale.unit - paths.mean(axis=(2, 3))
    # The mean of so few paths is itself off, which adds to the misses and takes from the variance.
    luck = paths.mean(axis=3).var(axis=2, ddof=1) / _PAIRS
    return misses**2 - luck, paths.var(axis=(2, 3)) + luck


def _evenly(items: Ints, most: int) -> Ints:
    count = min(len(items), most)
    return items[np.linspace(0, len(items) - 1, count).round().astype(np.int64)]
