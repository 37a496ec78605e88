"""What the members share: the checks on counts, and the way from simulated days to steps."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats, Texts, texts
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.epidemic.cases import CONTEXT, RECENT_DAYS, REPRODUCTION, Cases, days_per_step
from fancast.epidemic.cleaning import WEEK, Repair
from fancast.models.contract import Fitted, Residuals

_LONGEST_SILENCE = 28
_FEW_DAYS = 14


def screen(batch: Batch) -> tuple[list[Cases], Texts, Texts]:
    """Each series' recent cases, any note on them, and any reason not to forecast them."""
    regions = [Cases.of(batch, row) for row in range(len(batch))]
    notes, reasons = texts(len(batch)), texts(len(batch))
    for row, cases in enumerate(regions):
        reasons[row] = _reason(cases, batch)
        notes[row] = _note(cases, batch)
    return regions, notes, reasons


def _reason(cases: Cases, batch: Batch) -> str:
    if days_per_step(batch) is None:
        return f"Its period is {batch.season}, but cases must be daily (period 7) or weekly."
    if not cases.firm:
        return (
            f"None of its last {RECENT_DAYS} days has a usable count: each is missing, negative "
            "or mostly still to be reported. Give more days."
        )
    if len(cases) - cases.firm > _LONGEST_SILENCE:
        return (
            f"It has no usable count in its last {len(cases) - cases.firm} days. Give later "
            "counts, or forecast from an earlier date."
        )
    if (most := np.nanmax(cases.counts)) > cases.population:
        return (
            f"It has {most:,.0f} cases in a day, which is more than a population of "
            f"{cases.population:,.0f}. Correct the count or the population."
        )
    return ""


def _note(cases: Cases, batch: Batch) -> str:
    sentences = []
    # An `Outbreak` reports the repairs itself, with their dates.
    if batch.regressors != CONTEXT and days_per_step(batch) == 1:
        if (cases.repairs[-2 * WEEK :] == Repair.WEEKLY).any():
            sentences.append("Its reports have turned weekly, and were shared among their days.")
        elif cases.repairs.any():
            sentences.append("Negative counts, backlogs or days without a report were repaired.")
    if np.count_nonzero(~np.isnan(cases.counts)) < _FEW_DAYS:
        sentences.append("It has under two weeks of counts, so even the intervals are uncertain.")
    return " ".join(sentences)


def in_cells(batch: Batch, daily: Iterable[Floats]) -> Ragged:
    """Numbers for each series' last days, added up by step; NaN in the cells before them."""
    step = days_per_step(batch) or 1
    cells = np.full(len(batch.y.values), np.nan)
    for stop, days in zip(batch.y.offsets[1:], daily, strict=True):
        cells[stop - len(days) // step : stop] = days.reshape(-1, step).sum(axis=1)
    return batch.y.with_values(cells)


@dataclass(frozen=True, eq=False)
class CaseFit(Fitted):
    """A fit that simulates one region at a time, day by day.

    Attributes:
        expected: The one-step forecasts of the recent cells.
    """

    expected: Ragged

    @abstractmethod
    def _days_ahead(
        self, row: int, cases: Cases, shocks: Floats, given: Floats, random: np.random.Generator
    ) -> Floats:
        """Counts shaped (days, paths), like `shocks`. `given` is the user's R on those days."""

    def residuals(self) -> Residuals:
        errors = self.history.y.values - self.expected.values
        return Residuals(self.expected.values, errors, np.full(len(errors), np.nan))

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        step = days_per_step(self.history) or 1
        given = np.full((len(self), future.horizon), np.nan)
        if future.x is not None and self.history.regressors == CONTEXT:
            given = future.x[..., REPRODUCTION]
        if step > 1:
            shocks = _by_day(shocks, future, step)
        paths = np.empty((len(self), future.horizon, shocks.shape[2]))
        for row, random in enumerate(future.streams.child("cases").generators()):
            cases = Cases.of(self.history, row)
            days = self._days_ahead(row, cases, shocks[row], np.repeat(given[row], step), random)
            # Not even the total over the horizon may pass the population.
            totals = np.minimum(np.cumsum(days, axis=0), np.floor(cases.population))
            paths[row] = np.diff(totals[step - 1 :: step], axis=0, prepend=0.0)
        return paths


def _by_day(shocks: Floats, future: Future, step: int) -> Floats:
    """Independent daily shocks that add up to each step's."""
    count, steps, paths = shocks.shape
    days = future.streams.child("days").normal(steps * step, paths)
    days = days.reshape(count, steps, step, paths)
    days += shocks[:, :, None] / np.sqrt(step) - days.mean(axis=2, keepdims=True)
    return days.reshape(count, -1, paths)


def resample(weights: Floats, count: int, random: np.random.Generator) -> np.ndarray:
    """Places in `weights`, each picked as often as its weight says, to within one."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges, (np.arange(count) + random.random()) / count * edges[-1])
