"""One model's fit of a whole panel, held in the chunks in which it was made."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fancast._arrays import Ints, Texts, texts
from fancast._records import Saveable
from fancast.data.ragged import offsets_of
from fancast.models.contract import Fitted, Model, Outcome


@dataclass(frozen=True, eq=False)
class ChunkedFit(Saveable):
    """`outcomes` cover the panel's series in order."""

    name: str
    model: Model
    outcomes: tuple[Outcome, ...]

    @cached_property
    def _offsets(self) -> Ints:
        return offsets_of([len(outcome.reasons) for outcome in self.outcomes])

    def take(self, rows: Ints) -> Self:
        """The fit of the given series, in the given order."""
        chunks = np.searchsorted(self._offsets, rows, side="right") - 1
        runs = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(chunks)) + 1)
        outcomes = (
            self.outcomes[chunks[run[0]]].take(rows[run] - self._offsets[chunks[run]])
            for run in runs
            if len(run)
        )
        return replace(self, outcomes=tuple(outcomes))

    def chunks(self) -> Iterator[tuple[Ints, Outcome]]:
        for first, outcome in zip(self._offsets, self.outcomes, strict=False):
            yield first + np.arange(len(outcome.reasons)), outcome

    def fits(self) -> Iterator[tuple[Ints, Fitted]]:
        """The fitted batches, each with the rows of its series."""
        for rows, outcome in self.chunks():
            if outcome.fitted is not None:
                yield rows[outcome.ok], outcome.fitted

    def reasons(self) -> Texts:
        return np.concatenate([outcome.reasons for outcome in self.outcomes])

    def notes(self) -> Texts:
        notes = texts(self._offsets[-1])
        for rows, fitted in self.fits():
            notes[rows] = fitted.notes
        return notes
