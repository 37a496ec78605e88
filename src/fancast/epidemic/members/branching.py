"""A branching process of imported, symptomatic and asymptomatic infections."""

from dataclasses import dataclass, field

import numpy as np

from fancast._arrays import Floats, texts
from fancast.data.batch import Batch
from fancast.epidemic.cases import EVERYBODY, Cases
from fancast.epidemic.disease import Disease, as_disease
from fancast.epidemic.members.base import CaseFit, in_cells, resample, screen
from fancast.epidemic.reproduction import DISPERSIONS, LOG_R, PACES, Renewal, backgrounds, walk
from fancast.models.contract import Description, Model, Outcome

_DRAWS = 2000
# The weight of each new day in the rate of recorded imports, and the daily drift of its log.
_IMPORT_WEIGHT, IMPORT_STEP = 0.1, 0.1


@dataclass(frozen=True)
class Branching(Model):
    """Each infection causes a negative binomial number of others, of which some are detected.

    Paths start from the recent cases and those that went undetected beside them, with a
    reproduction number drawn from its estimate by the renewal equation. The series are daily or
    weekly counts of new cases.

    Args:
        disease: If None, COVID-19.
    """

    name = "branching"

    disease: Disease | None = None

    def __post_init__(self) -> None:
        as_disease(self.disease)

    def fit(self, batch: Batch) -> Outcome:
        disease = as_disease(self.disease)
        regions, notes, reasons = screen(batch)
        draws = np.ones((len(batch), 4, _DRAWS))
        expected = [np.zeros(0)] * len(batch)
        for row, random in enumerate(batch.streams.child(self.name).generators()):
            if not reasons[row]:
                belief, expected[row] = Renewal(regions[row], disease).latest()
                picks = resample(belief.ravel(), _DRAWS, random)
                grids = PACES, DISPERSIONS, backgrounds(regions[row]), LOG_R
                places = np.unravel_index(picks, belief.shape)
                draws[row] = [grid[place] for grid, place in zip(grids, places, strict=True)]
        fitted = BranchingFit(batch, notes, in_cells(batch, expected), disease, draws)
        return Outcome.of(fitted, reasons)


@dataclass(frozen=True, eq=False)
class BranchingFit(CaseFit):
    """`draws` holds the pace of R, the counts' dispersion, the background and log R."""

    disease: Disease
    draws: Floats

    def describe(self) -> Description:
        return Description(texts(len(self), "Branching process"))

    def parameters(self) -> dict[str, Floats]:
        _, dispersion, background, log_r = np.median(self.draws, axis=2).T
        return {"reproduction": np.exp(log_r), "dispersion": dispersion, "background": background}

    def update(self, history: Batch) -> Outcome:
        return Branching(self.disease).fit(history)

    def _days_ahead(
        self, row: int, cases: Cases, shocks: Floats, given: Floats, random: np.random.Generator
    ) -> Floats:
        disease, paths = self.disease, shocks.shape[1]
        picks = random.permutation(resample(np.ones(self.draws.shape[2]), paths, random))
        pace, dispersion, arrivals, log_r = self.draws[row][:, picks]
        process = _Process(disease, random, cases.susceptible(disease._detection))
        process.start(cases, arrivals)
        if cases.imported is not None:
            arrivals = arrivals + import_rates(cases, paths, random)

        # Infections are dated by the day on which they would be counted, so a given R acts late.
        lag = round(disease.incubation)
        given = np.r_[np.full(lag, np.nan), cases.given, given]
        counts = np.empty(shocks.shape)
        for day in range(cases.firm, len(cases) + len(shocks)):
            ahead = day - len(cases)
            if ahead >= 0 or not np.isnan(given[day]):
                log_r = walk(log_r, pace * shocks[max(ahead, 0)], given[day], disease)
                arrivals = arrivals * np.exp(IMPORT_STEP * random.standard_normal(paths))
            detected = process.advance(np.exp(log_r), arrivals)
            if ahead >= 0:
                noise = random.standard_gamma(dispersion) / dispersion
                scaled = detected * cases.weekdays[day % 7] * noise
                counts[ahead] = np.floor(scaled + random.random(paths))
        return counts


def import_rates(cases: Cases, paths: int, random: np.random.Generator) -> Floats:
    """Draws of the daily rate of recorded imports, from their exponential average."""
    imported = cases.underlying(cases.imported)[: cases.firm]
    weights = (1 - _IMPORT_WEIGHT) ** np.arange(len(imported))[::-1]
    return random.standard_gamma(0.5 + weights @ imported, paths) / weights.sum()


@dataclass
class _Process:
    """Daily totals rather than people: n parents' infectiousness is one gamma draw, which makes
    their offspring negative binomial. `cohorts` holds it for the latest days, oldest first.
    """

    disease: Disease
    random: np.random.Generator
    susceptible: float
    cohorts: Floats = field(init=False)
    infected: Floats = field(init=False)

    def start(self, cases: Cases, background: Floats) -> None:
        disease, random, paths = self.disease, self.random, len(background)
        length = len(disease._weights)
        days = np.arange(cases.firm - length, cases.firm)
        counts = cases.nowcast(length, paths, random, stop=cases.firm)
        counts /= cases.weekdays[days % 7, None]
        recorded = cases.underlying(cases.imported)[np.maximum(days, 0), None]
        level = disease._weights[::-1] @ counts
        unrecorded = counts * np.minimum(background / np.maximum(level, 1e-9), 1)
        imported = np.minimum(recorded + unrecorded, counts)
        # Undetected infections are the failures before so many successes.
        detected, detection = counts - imported, disease._detection
        hidden = random.standard_gamma(detected) * (1 - detection) / detection
        found = disease.symptomatic_share * disease.symptomatic_detection / detection
        missed = (disease.symptomatic_share - found * detection) / max(1 - detection, 1e-12)
        symptomatic = found * detected + np.clip(missed, 0, 1) * hidden
        asymptomatic = np.maximum(detected + hidden - symptomatic, 0)
        self.cohorts = self._infectiousness(symptomatic, asymptomatic, imported)
        self.infected = np.zeros(paths)

    def advance(self, reproduction: Floats, arrivals: Floats) -> Floats:
        """A day's infections; gives those that are detected."""
        disease, random = self.disease, self.random
        left = self.susceptible - self.infected
        force = reproduction * (disease._weights[::-1] @ self.cohorts) * left / self.susceptible
        local = np.minimum(random.poisson(np.minimum(force, EVERYBODY)), left).astype(np.int64)
        imported = random.poisson(np.minimum(arrivals, EVERYBODY))
        symptomatic = random.binomial(local, disease.symptomatic_share)
        asymptomatic = local - symptomatic
        self.infected += local
        self.cohorts[:-1] = self.cohorts[1:]
        self.cohorts[-1] = self._infectiousness(symptomatic, asymptomatic, imported)
        return (
            random.binomial(symptomatic, disease.symptomatic_detection)
            + random.binomial(asymptomatic, disease.asymptomatic_detection)
            + imported
        ).astype(np.float64)

    def _infectiousness(
        self, symptomatic: np.ndarray, asymptomatic: np.ndarray, imported: np.ndarray
    ) -> Floats:
        """In units of an average local infection's."""
        disease, k = self.disease, self.disease.offspring_dispersion
        share, milder = disease.symptomatic_share, disease.asymptomatic_infectiousness
        gamma = self.random.standard_gamma
        local = gamma(k * symptomatic) + milder * gamma(k * asymptomatic)
        brought = disease.imported_infectiousness * gamma(k * imported / disease._detection)
        return (local / (share + milder * (1 - share)) + brought) / k
