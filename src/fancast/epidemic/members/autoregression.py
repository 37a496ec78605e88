"""`GlobalAR` on repaired counts, as the ensemble's third member."""

from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats, texts
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.epidemic.cases import EVERYBODY, Cases
from fancast.epidemic.cleaning import WEEK
from fancast.epidemic.members.base import CaseFit, in_cells, screen
from fancast.models.contract import Description, Model, Outcome
from fancast.models.global_ar import OFFSET, GlobalAR, GlobalARFit, from_scale, known_by, run_on

_LAGS = 21
# A reference region with fewer recent cases than this shows counting noise, not an epidemic.
_FEWEST_REFERENCE_CASES = 500
# The range of the spread that the errors add to the log of the level after four weeks. The rest
# of a region's error is the noise of small counts, which does not last.
_LASTING, _LASTING_DAYS = (0.7, 1.1), 28
# The log of each path's error spread varies by this much, since that spread is an estimate.
_SPREAD_ERROR = 0.3


@dataclass(frozen=True)
class CaseAR(Model):
    """It learns from the recent days of all regions, and of the reference's up to the same day."""

    name = "global_ar"

    reference: Batch | None = None

    @property
    def learns_across_series(self) -> bool:
        return True

    def fit(self, batch: Batch) -> Outcome:
        regions, notes, reasons = screen(batch)
        rows = np.flatnonzero(reasons == "")
        if not len(rows):
            return Outcome(None, reasons)
        batch, regions = batch.take(rows), [regions[row] for row in rows]
        teachers = None
        if self.reference is not None:
            known = known_by(self.reference, batch)
            known = known.take(np.flatnonzero(known.y.count() > 0))
            others = [Cases.of(known, row) for row in range(len(known))]
            busy = np.flatnonzero(
                [np.nansum(one.counts) >= _FEWEST_REFERENCE_CASES for one in others]
            )
            teachers = _as_days(known.take(busy), [others[row] for row in busy])
        inner = GlobalAR(_LAGS, reference=teachers).fit(_as_days(batch, regions)).fitted
        assert isinstance(inner, GlobalARFit)
        return Outcome(_wrapped(batch, notes[rows], regions, inner), reasons)


@dataclass(frozen=True, eq=False)
class CaseARFit(CaseFit):
    inner: GlobalARFit

    def describe(self) -> Description:
        return self.inner.describe()

    def parameters(self) -> dict[str, Floats]:
        return self.inner.parameters()

    def update(self, history: Batch) -> Outcome:
        regions, notes, reasons = screen(history)
        inner = replace(self.inner, history=_as_days(history, regions))
        return Outcome.of(_wrapped(history, notes, regions, inner), reasons)

    def _days_ahead(
        self, row: int, cases: Cases, shocks: Floats, given: Floats, random: np.random.Generator
    ) -> Floats:
        coefficients, sigma = self.inner.coefficients[[row]], self.inner.sigma[row]
        paths, gap, lags = shocks.shape[1], len(cases) - cases.firm, coefficients.shape[1]
        recent = np.log(cases.nowcast(lags + 1, paths, random, stop=cases.firm) + OFFSET)
        impulse = np.eye(_LASTING_DAYS, 1)[None]
        reach = np.linalg.norm(run_on(coefficients, np.zeros((1, lags + 1, 1)), impulse))
        lasting = np.clip(sigma * reach, *_LASTING) / reach
        spread = lasting * np.exp(_SPREAD_ERROR * random.standard_normal(paths))
        errors = spread * np.concatenate([random.standard_normal((gap, paths)), shocks])
        logs = run_on(coefficients, recent[None], errors[None])[0, gap:]
        logs += np.sqrt(max(sigma**2 - lasting**2, 0)) * random.standard_normal(logs.shape)
        totals = np.cumsum(np.round(from_scale(logs, True)), axis=0)
        # The autoregression knows no limit. This turns its exponential growth into a logistic.
        totals = np.round(totals / (1 + totals / cases.population))
        return np.diff(np.maximum.accumulate(totals), axis=0, prepend=0.0)


def _as_days(batch: Batch, regions: list[Cases]) -> Batch:
    """The completed counts, all ending on one day."""
    series = []
    for cases, random in zip(regions, batch.streams.child("shared").generators(), strict=True):
        counts = cases.complete.copy()
        # Counts that were shared among days are smoother than any that could be observed.
        shared = cases.shared & ~np.isnan(counts)
        counts[shared] = random.poisson(np.minimum(counts[shared], EVERYBODY))
        series.append(counts)
    y = Ragged.of(series)
    return Batch(y, -y.lengths, (float(WEEK),), batch.streams)


def _wrapped(
    batch: Batch, notes: np.ndarray, regions: list[Cases], inner: GlobalARFit
) -> CaseARFit:
    fitted = inner.history.y.with_values(inner.residuals().fitted)
    expected = in_cells(batch, (fitted[row] * cases.share for row, cases in enumerate(regions)))
    return CaseARFit(batch, notes, expected, replace(inner, notes=texts(len(batch))))
