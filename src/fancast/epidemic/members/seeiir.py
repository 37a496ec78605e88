"""A stochastic compartmental model, fitted by a bootstrap particle filter."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats, join_texts, texts
from fancast._checks import check_whole
from fancast.data.batch import Batch
from fancast.epidemic.cases import EVERYBODY, Cases, log_chance, noisy_counts
from fancast.epidemic.cleaning import WEEK
from fancast.epidemic.disease import Disease, as_disease
from fancast.epidemic.members.base import CaseFit, in_cells, resample, screen
from fancast.epidemic.members.branching import IMPORT_STEP, import_rates
from fancast.epidemic.reproduction import BACKGROUNDS, PRIOR_SD, backgrounds, walk
from fancast.models.contract import Description, Model, Outcome

# A particle is a column of these. The first four rows are the compartments E1, E2, I1 and I2.
_STAGES = 4
_INFECTED, _LOG_R, _LOG_ARRIVALS, _LOG_DISPERSION = range(_STAGES, _STAGES + 4)

_FILTERED_DAYS = 42
_RESAMPLE_BELOW = 0.25
# The filter has collapsed when fewer than this share of its particles carry the weight.
_COLLAPSED_BELOW = 0.005
_DISPERSIONS, _DISPERSION_JITTER = (2.0, 100.0), 0.2
# Transmission varies from day to day around R, by this much.
_DAILY_NOISE = 0.2
_MOST_PARTICLES = 100_000

COLLAPSE_NOTE = (
    "The particle filter collapsed, as no particle could explain the counts, and was started "
    "again from the counts of that day."
)


@dataclass(frozen=True)
class SEEIIR(Model):
    """Susceptible, two exposed and two infectious stages, and removed, in whole people.

    Each particle carries its own reproduction number, which takes a damped random walk, and its
    own rate of imported cases. Cases are negative binomial around the detected share of those
    who enter the second infectious stage. The series are daily or weekly counts of new cases.

    Args:
        disease: If None, COVID-19.
        particles: The size of the filter.
    """

    name = "seeiir"

    disease: Disease | None = None
    _: KW_ONLY
    particles: int = 2000

    def __post_init__(self) -> None:
        as_disease(self.disease)
        check_whole(self.particles, "particles", low=100, high=_MOST_PARTICLES)

    def fit(self, batch: Batch) -> Outcome:
        disease = as_disease(self.disease)
        regions, notes, reasons = screen(batch)
        particles = np.zeros((len(batch), _LOG_DISPERSION + 1, self.particles))
        expected, collapses = [np.zeros(0)] * len(batch), texts(len(batch))
        for row, random in enumerate(batch.streams.child(self.name).generators()):
            if not reasons[row]:
                dynamics = _Dynamics.of(disease, regions[row], random)
                particles[row], expected[row], collapsed = _filter(dynamics, self.particles)
                collapses[row] = COLLAPSE_NOTE if collapsed else ""
        notes = join_texts(notes, collapses)
        fitted = SEEIIRFit(batch, notes, in_cells(batch, expected), disease, particles)
        return Outcome.of(fitted, reasons)


@dataclass(frozen=True, eq=False)
class SEEIIRFit(CaseFit):
    """`particles` are equally likely states on the last day, shaped (series, state, particles)."""

    disease: Disease
    particles: Floats

    def describe(self) -> Description:
        return Description(texts(len(self), "SEEIIR"))

    def parameters(self) -> dict[str, Floats]:
        state = np.median(self.particles, axis=2).T
        return {
            "reproduction": np.exp(state[_LOG_R]),
            "dispersion": np.exp(state[_LOG_DISPERSION]),
            "background": np.exp(state[_LOG_ARRIVALS]),
        }

    def update(self, history: Batch) -> Outcome:
        return SEEIIR(self.disease, particles=self.particles.shape[2]).fit(history)

    def _days_ahead(
        self, row: int, cases: Cases, shocks: Floats, given: Floats, random: np.random.Generator
    ) -> Floats:
        dynamics, paths = _Dynamics.of(self.disease, cases, random), shocks.shape[1]
        picks = random.permutation(resample(np.ones(self.particles.shape[2]), paths, random))
        state = self.particles[row][:, picks]
        if cases.imported is not None:
            arrivals = np.exp(state[_LOG_ARRIVALS]) + import_rates(cases, paths, random)
            state[_LOG_ARRIVALS] = np.log(arrivals)
        counts = np.empty(shocks.shape)
        for ahead, shock in enumerate(shocks):
            # R is already net of the immunity so far: only further infections deplete it.
            mean = dynamics.advance(state, shock, given[ahead], depleting=True)
            mean *= cases.weekdays[(len(cases) + ahead) % WEEK]
            counts[ahead] = noisy_counts(mean, np.exp(state[_LOG_DISPERSION]), random)
        return counts


def stage_lengths(disease: Disease, step: float) -> tuple[float, float]:
    """The mean days exposed and infectious that give the disease's generation interval.

    With a and b for the two, and steps of this many days, the interval has mean a + 3b/4 and
    variance a²/2 + 7b²/16 - mean × step. The mean is always met, the variance as far as it can be.
    """
    mean = disease.generation_mean
    variance = disease.generation_sd**2 + mean * step
    root = math.sqrt(max((0.75 * mean) ** 2 - 23 / 8 * (mean**2 / 2 - variance), 0))
    infectious = min((0.75 * mean + root) * 16 / 23, (mean - 2 * step) / 0.75)
    return mean - 0.75 * infectious, infectious


@dataclass(frozen=True, eq=False)
class _Dynamics:
    """`stays` is the mean time in each of the four stages."""

    disease: Disease
    cases: Cases
    random: np.random.Generator
    steps_a_day: int
    stays: Floats
    susceptible: float

    @classmethod
    def of(cls, disease: Disease, cases: Cases, random: np.random.Generator) -> Self:
        steps = math.ceil(9 / disease.generation_mean)
        stays = np.repeat(stage_lengths(disease, 1 / steps), 2) / 2
        return cls(disease, cases, random, steps, stays, cases.susceptible(disease._detection))

    def start(self, level: float, count: int) -> Floats:
        """Particles that would give about so many cases a day."""
        random, state = self.random, np.zeros((_LOG_DISPERSION + 1, count))
        fewest, most = np.log(backgrounds(self.cases)[[0, -1]])
        noisiest, calmest = np.log(_DISPERSIONS)
        state[_LOG_ARRIVALS] = random.uniform(fewest, most, count)
        state[_LOG_DISPERSION] = random.uniform(noisiest, calmest, count)
        state[_LOG_R] = 0.7 * PRIOR_SD * random.standard_normal(count)
        cases = (level + 0.1) * np.exp(0.4 * random.standard_normal(count))
        local = np.maximum(cases - np.exp(state[_LOG_ARRIVALS]), 0) / self.disease._detection
        state[:_STAGES] = random.poisson(np.minimum(self.stays[:, None] * local, EVERYBODY))
        return state

    def advance(
        self,
        state: Floats,
        shock: Floats,
        given: float,
        *,
        imported: float = 0.0,
        depleting: bool = False,
    ) -> Floats:
        """Move the particles on by a day, and give the cases that each expects on it."""
        disease, random, count = self.disease, self.random, state.shape[1]
        step, noise = 1 / self.steps_a_day, random.standard_normal((2, count))
        state[_LOG_R] = walk(state[_LOG_R], shock, given, disease)
        state[_LOG_ARRIVALS] += IMPORT_STEP * noise[0]
        arrivals = np.exp(state[_LOG_ARRIVALS])
        contacts = np.exp(state[_LOG_R] + _DAILY_NOISE * noise[1] - _DAILY_NOISE**2 / 2) * step
        visitors = (arrivals + imported) * disease.imported_infectiousness / disease._detection

        stages, onsets = state[:_STAGES].astype(np.int64), np.zeros(count)
        leaving = np.minimum(step / self.stays, 1)[:, None]
        for _ in range(self.steps_a_day):
            force = contacts * ((stages[2] + stages[3]) / self.stays[2:].sum() + visitors)
            if depleting:
                left = (self.susceptible - state[_INFECTED]).astype(np.int64)
                infected = random.binomial(left, -np.expm1(-force / self.susceptible))
                state[_INFECTED] += infected
            else:
                infected = random.poisson(np.minimum(force, self.cases.population))
            moved = random.binomial(stages, leaving)
            stages -= moved
            stages[0] += infected
            stages[1:] += moved[:-1]
            onsets += moved[2]
        state[:_STAGES] = stages
        return disease._detection * onsets + arrivals


def _filter(dynamics: _Dynamics, count: int) -> tuple[Floats, Floats, bool]:
    """The last day's particles, the one-step forecasts, and whether it collapsed of late."""
    cases, random = dynamics.cases, dynamics.random
    local, visitors = cases.local, cases.underlying(cases.imported)
    levels = cases.underlying(local)
    first = max(cases.firm - _FILTERED_DAYS, 0)
    state = dynamics.start(levels[max(first - 3, 0) : first + 3].mean(), count)
    weights, expected = np.full(count, 1 / count), np.full(len(cases), np.nan)
    collapsed = False
    for day in range(first, len(cases)):
        shock = random.standard_normal(count)
        mean = dynamics.advance(state, shock, cases.given[day], imported=visitors[day])
        np.minimum(state[_LOG_ARRIVALS], np.log(2 * BACKGROUNDS[-1]), out=state[_LOG_ARRIVALS])
        mean *= cases.seen[day]
        expected[day] = weights @ mean + cases.recorded_imports[day]
        if np.isnan(local[day]) or not cases.share[day]:
            continue
        dispersion = 1 / (np.exp(-state[_LOG_DISPERSION]) + cases.doubt[day])
        fit = log_chance(local[day], mean, dispersion)
        updated = weights * np.exp(np.maximum(fit - fit.max(), -600))
        updated /= updated.sum()
        effective = 1 / (updated @ updated) / count
        if effective < max(_COLLAPSED_BELOW, 2 / count):
            state, weights = dynamics.start(levels[day], count), np.full(count, 1 / count)
            collapsed |= day >= len(cases) - 2 * WEEK
        elif effective < _RESAMPLE_BELOW:
            state, weights = state[:, resample(updated, count, random)], np.full(count, 1 / count)
            jittered = state[_LOG_DISPERSION] + _DISPERSION_JITTER * random.standard_normal(count)
            state[_LOG_DISPERSION] = np.clip(jittered, *np.log(_DISPERSIONS))
        else:
            weights = updated
    return state[:, resample(weights, count, random)], expected, collapsed
