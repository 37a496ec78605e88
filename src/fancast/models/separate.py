"""For models that take one series at a time: each series has a record, and this makes a batch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fancast._arrays import Floats, Ints, texts
from fancast._errors import FancastError
from fancast._records import Saveable
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal
from fancast.distributions.stacked import stack
from fancast.models.contract import Description, Fitted, Outcome, Residuals
from fancast.models.criteria import with_criteria


class Unfit(FancastError):
    """The reason why one series has no fit."""


class Facts(NamedTuple):
    """One series' row of the summary. `coefficients` does not count the variance."""

    form: str
    sigma2: float
    log_likelihood: float = math.nan
    coefficients: int = 0
    observed: int = 1


class SeriesFit(Saveable, ABC):
    """What was learned about one series. `series` and `future` are batches of that one."""

    @abstractmethod
    def facts(self) -> Facts: ...

    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @abstractmethod
    def residuals(self, series: Batch) -> Residuals: ...

    @abstractmethod
    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        """As `Fitted.simulate`, with shocks and paths shaped (horizon, paths)."""

    def moments(self, series: Batch, future: Future) -> tuple[Floats, Floats] | None:
        """Each step's mean and standard deviation, if it is normal."""
        return None

    def components(self, series: Batch) -> dict[str, Floats]:
        return {}

    def moved(self, series: Batch) -> Self:
        """The record for a longer history. Raises `Unfit` if the model cannot take it."""
        return self


Noted = tuple[SeriesFit, str]


@dataclass(frozen=True, eq=False)
class SeparateFit(Fitted):
    records: tuple[SeriesFit, ...]

    def take(self, rows: Ints) -> Self:
        records = tuple(self.records[row] for row in rows)
        return type(self)(self.history.take(rows), self.notes[rows], records)

    def describe(self) -> Description:
        form, *numbers = zip(*(record.facts() for record in self.records), strict=True)
        sigma2, likelihood, coefficients, count = map(np.array, numbers)
        forms = np.array(form, dtype=object)
        return with_criteria(forms, sigma2, likelihood, coefficients, count)

    def parameters(self) -> dict[str, Floats]:
        found = [record.parameters() for record in self.records]
        terms = dict.fromkeys(term for own in found for term in own)
        return {term: np.array([own.get(term, np.nan) for own in found]) for term in terms}

    def residuals(self) -> Residuals:
        found = [record.residuals(series) for record, series, _ in self._each()]
        return Residuals(
            np.concatenate([own.fitted for own in found]),
            np.concatenate([own.innovations for own in found]),
            np.concatenate([own.shocks for own in found]),
        )

    def components(self) -> dict[str, Floats]:
        y = self.history.y
        parts: dict[str, Floats] = {}
        for record, series, row in self._each():
            for name, values in record.components(series).items():
                if name not in parts:
                    parts[name] = np.full(len(y.values), np.nan)
                y.with_values(parts[name])[row[0]][:] = values
        return parts

    def forecast(self, future: Future) -> Distribution:
        found = [record.moments(series, future.take(row)) for record, series, row in self._each()]
        normal = np.array([own is not None for own in found])
        parts: list[tuple[Ints, Distribution]] = []
        if normal.any():
            means, sds = zip(*(own for own in found if own is not None), strict=True)
            parts.append((np.flatnonzero(normal), Normal(np.array(means), np.array(sds))))
        if len(rest := np.flatnonzero(~normal)):
            parts.append((rest, self.take(rest)._simulated(future.take(rest))))
        return stack(parts)

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        paths = np.empty(shocks.shape)
        for record, series, row in self._each():
            paths[row] = record.simulate(series, future.take(row), shocks[row[0]])
        return paths

    def update(self, history: Batch) -> Outcome:
        results: list[Noted | str] = []
        for record, series, note in zip(
            self.records, each_series(history), self.notes, strict=True
        ):
            try:
                results.append((record.moved(series), note))
            except Unfit as reason:
                results.append(str(reason))
        return gather(history, results, type(self))

    def _each(self) -> Iterator[tuple[SeriesFit, Batch, Ints]]:
        for row, series in enumerate(each_series(self.history)):
            yield self.records[row], series, np.array([row])


def each_series(batch: Batch) -> Iterator[Batch]:
    return (batch.take(np.array([row])) for row in range(len(batch)))


def gather(
    batch: Batch, results: Sequence[Noted | str], kind: type[SeparateFit] = SeparateFit
) -> Outcome:
    """From each series' record and note, or its reason."""
    reasons = texts(len(batch))
    reasons[:] = [one if isinstance(one, str) else "" for one in results]
    kept = [one for one in results if not isinstance(one, str)]
    if not kept:
        return Outcome(None, reasons)
    records, notes = zip(*kept, strict=True)
    history = batch.take(np.flatnonzero(reasons == ""))
    return Outcome(kind(history, np.array(notes, dtype=object), records), reasons)


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def through_final_gap(y: Floats, future: Future, shocks: Floats) -> tuple[int, Floats]:
    """The cells up to the last observed one, and shocks for every step from there on."""
    known = int(np.flatnonzero(~np.isnan(y))[-1]) + 1
    if known == len(y):
        return known, shocks
    hidden = future.streams.child("gap").normal(len(y) - known, shocks.shape[1])[0]
    return known, np.vstack([hidden, shocks])


def rounded(standard: Floats) -> Floats:
    """Standardised values without their last bits, so that a search goes alike in any unit."""
    return np.round(standard, 8)
