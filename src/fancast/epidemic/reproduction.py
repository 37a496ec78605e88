"""The effective reproduction number, from the renewal equation.

A day's local cases are negative binomial around R times the infectiousness of earlier cases.
log R takes a damped random walk. Its posterior is worked out exactly on a grid, together with
three things that change only rarely: how fast it moves, how noisy the counts are, and how many
cases a day arrive from elsewhere without being recorded as imported.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fancast._arrays import Floats
from fancast.epidemic.cases import Cases, log_chance
from fancast.epidemic.disease import Disease

_SPACING = 0.025
LOG_R = np.arange(-100, 101) * _SPACING
PACES = np.array([0.5, 1.5])
DISPERSIONS = np.array([1.5, 5.0, 15.0, 50.0, 300.0])
BACKGROUNDS = np.array([0.03, 0.3, 1.0, 2.5, 6.0])

PRIOR_SD = 0.5
_SWITCH = 0.02
# Now and then R jumps, as at a lockdown.
_JUMP_CHANCE, _JUMP_SD = 0.005, 0.4
_FILTERED_DAYS = 56


@dataclass(frozen=True, eq=False)
class Renewal:
    """The model for one region. A belief is shaped (paces, dispersions, backgrounds, log R)."""

    cases: Cases
    disease: Disease

    def latest(self) -> tuple[Floats, Floats]:
        """The belief on the last day, and each day's expected count given the days before it."""
        expected = np.full(len(self.cases), np.nan)
        for day, belief, mean in self._filter(max(len(self.cases) - _FILTERED_DAYS, 0)):
            expected[day], last = mean, belief
        return last, expected

    def history(self, first: int = 0) -> Floats:
        """The chances of each `LOG_R` on each day from `first`, given all the days."""
        beliefs = [belief.astype(np.float32) for _, belief, _ in self._filter(first)]
        moves = _moves(self.disease)
        chances = np.empty((len(beliefs), len(LOG_R)))
        later = beliefs[-1].astype(np.float64)
        chances[-1] = later.sum(axis=(0, 1, 2))
        for day in range(len(beliefs) - 2, -1, -1):
            ratio = later / np.maximum(_advanced(beliefs[day].astype(np.float64), moves), 1e-200)
            later = beliefs[day] * _switched(_moved(ratio, moves.transpose(0, 2, 1)))
            later /= later.sum()
            chances[day] = later.sum(axis=(0, 1, 2))
        return chances

    def _filter(self, first: int) -> Iterator[tuple[int, Floats, float]]:
        cases, moves = self.cases, _moves(self.disease)
        local = cases.local
        own, brought = (
            infectiousness(cases.underlying(one), self.disease) for one in (local, cases.imported)
        )
        background = backgrounds(cases)[:, None]
        relative = self.disease.imported_infectiousness
        belief = np.tile(
            np.exp(-0.5 * (LOG_R / PRIOR_SD) ** 2),
            (len(PACES), len(DISPERSIONS), len(BACKGROUNDS), 1),
        )
        belief /= belief.sum()
        r = np.exp(LOG_R)
        for day in range(first, len(cases)):
            belief = _advanced(belief, moves)
            force = own[day] + (relative - 1) * np.minimum(background, own[day])
            mean = cases.seen[day] * (r * (force + relative * brought[day]) + background)
            expected = float((belief.sum(axis=(0, 1)) * mean).sum()) + cases.recorded_imports[day]
            if day and not np.isnan(local[day]) and cases.share[day] > 0:
                dispersion = 1 / (1 / DISPERSIONS + cases.doubt[day])
                fit = log_chance(local[day], mean, dispersion[:, None, None])
                belief = belief * np.exp(np.maximum(fit - fit.max(), -60))
                belief /= belief.sum()
            yield day, belief, expected


def backgrounds(cases: Cases) -> Floats:
    """The possible daily numbers of unrecorded imports, which are few if imports are recorded."""
    return BACKGROUNDS if cases.imported is None else BACKGROUNDS / 20


def infectiousness(counts: Floats, disease: Disease) -> Floats:
    """Earlier cases, weighted by the generation interval. Before the first day they were level."""
    weights = disease._weights
    padded = np.r_[np.full(len(weights), counts[:3].mean()), counts[:-1]]
    return np.convolve(padded, weights, "valid")


def quantiles_of(chances: Floats, probabilities: list[float]) -> Floats:
    """Quantiles of R, shaped (probabilities, days)."""
    edges = np.r_[LOG_R[0] - _SPACING, LOG_R] + _SPACING / 2
    below = np.pad(np.cumsum(chances, axis=1), ((0, 0), (1, 0)))
    return np.exp([np.interp(probabilities, row, edges) for row in below]).T


def chance_above_one(chances: Floats) -> Floats:
    return np.clip(chances @ np.heaviside(LOG_R, 0.5), 0, 1)


def walk(log_r: Floats, shock: Floats, given: float, disease: Disease) -> Floats:
    """log R a day later, or the log of the user's value if there is one."""
    if not np.isnan(given):
        return np.full(len(log_r), np.log(max(given, 1e-9)))
    moved = disease.reproduction_damping * log_r + disease.reproduction_step * shock
    return np.minimum(moved, LOG_R[-1])


@lru_cache(maxsize=4)
def _moves(disease: Disease) -> Floats:
    """The chance of going from each log R to each other, shaped (paces, from, to)."""
    distance = LOG_R - disease.reproduction_damping * LOG_R[:, None]

    def bell(sd: float) -> Floats:
        height = np.exp(-0.5 * np.minimum((distance / max(sd, 0.6 * _SPACING)) ** 2, 200))
        return height / height.sum(axis=1, keepdims=True)

    steps = np.array([bell(pace * disease.reproduction_step) for pace in PACES])
    return (1 - _JUMP_CHANCE) * steps + _JUMP_CHANCE * bell(_JUMP_SD)


def _advanced(belief: Floats, moves: Floats) -> Floats:
    return _moved(_switched(belief), moves)


def _moved(belief: Floats, moves: Floats) -> Floats:
    return (belief.reshape(len(PACES), -1, len(LOG_R)) @ moves).reshape(belief.shape)


def _switched(belief: Floats) -> Floats:
    for axis in range(3):
        belief = (1 - _SWITCH) * belief + _SWITCH * belief.mean(axis=axis, keepdims=True)
    return belief
