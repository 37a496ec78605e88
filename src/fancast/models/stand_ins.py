"""Fitting series by series, with a benchmark method for one that is too short or too plain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from fancast._arrays import Floats
from fancast.data.batch import Batch, Future
from fancast.models.baselines import Drift, Naive, SeasonalNaive
from fancast.models.contract import Fitted, Model, Outcome, Residuals
from fancast.models.regression import Regression
from fancast.models.separate import Facts, Noted, SeriesFit, Unfit, each_series, gather, sentences
from fancast.models.terms.planning import MOST_TERMS
from fancast.stats.unit_root import ROUNDING

Result = TypeVar("Result")

_FEWEST_FOR_A_PATTERN = 5


class TooShort(Exception):
    """The series is left to a simpler model."""


@dataclass(frozen=True, eq=False)
class StandIn(SeriesFit):
    """A benchmark method, for a series that gives the chosen model nothing to learn from."""

    fitted: Fitted

    def facts(self) -> Facts:
        described = self.fitted.describe()
        assert described.sigma2 is not None
        return Facts(described.form[0], described.sigma2[0])

    def parameters(self) -> dict[str, float]:
        return {term: values[0] for term, values in self.fitted.parameters().items()}

    def residuals(self, series: Batch) -> Residuals:
        found = self.fitted.residuals()
        if series.y.min()[0] < series.y.max()[0]:
            return found
        return replace(found, fitted=series.y.spread(series.y.min()))

    def moments(self, series: Batch, future: Future) -> tuple[Floats, Floats]:
        normal = self.fitted.forecast(future)
        return normal.mean()[0], np.sqrt(normal.variance()[0])

    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        return self.fitted.simulate(future, shocks[None])[0]

    def moved(self, series: Batch) -> Self:
        return type(self)(replace(self.fitted, history=series))


def fit_each(
    batch: Batch, fit_one: Callable[[Batch], Noted], simpler: Model | None = None
) -> Outcome:
    """Fit series by series. `fit_one` may raise `Unfit`, or `TooShort` to have `simpler` used."""
    results = [
        without_noise(series) or tried(fit_one, series, simpler) for series in each_series(batch)
    ]
    return gather(batch, results)


def tried(
    job: Callable[[Batch], Result], series: Batch, simpler: Model | None = None
) -> Result | Noted | str:
    """The job's result, a stand-in, or the reason why there is neither."""
    try:
        return job(series)
    except TooShort as shortage:
        return too_short(series, str(shortage), simpler)
    except Unfit as reason:
        return str(reason)


def too_short(series: Batch, needs: str, simpler: Model | None = None) -> Noted:
    simpler = simpler or Naive()
    note = f"It is too short for this model, which needs {needs}, so {simpler.name} is used."
    return _stand_in(simpler, series, note)


def without_noise(series: Batch) -> Noted | None:
    """A stand-in for a constant, or a straight line, a season or both with no noise."""
    y, season = series.y.values, series.season
    steps = np.flatnonzero(~np.isnan(y))
    if len(steps) < _FEWEST_FOR_A_PATTERN:
        return None
    tolerance = ROUNDING * np.abs(y[steps]).max()
    if np.ptp(y[steps]) == 0:
        return _stand_in(Naive(), series, "")
    if np.ptp(np.diff(y[steps]) / np.diff(steps)) <= tolerance:
        return _stand_in(Drift(), series, "It is a straight line, so drift continues it.")
    changes = y[season:] - y[:-season]
    changes = changes[~np.isnan(changes)]
    if season == 1 or len(changes) < season + 2 or np.ptp(changes) > tolerance:
        return None
    if np.abs(changes).max() <= tolerance:
        return _stand_in(SeasonalNaive(), series, "It repeats exactly, so snaive continues it.")
    if season >= MOST_TERMS:
        return None
    exact = Regression(regressors=(), trend=True, seasonal=True, fourier=0)
    return _stand_in(exact, series, "It is a line plus a season, so regression continues it.")


def _stand_in(model: Model, series: Batch, note: str) -> Noted:
    fitted = model.fit(series).fitted
    assert fitted is not None
    return StandIn(fitted), sentences(note, fitted.notes[0])
