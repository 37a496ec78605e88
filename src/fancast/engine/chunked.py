"""One model's fit of a whole panel, held in the chunks in which it was made."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Ints, Texts, texts
from fancast._records import Saveable
from fancast.models.contract import Fitted, Model, Outcome


@dataclass(frozen=True, eq=False)
class ChunkedFit(Saveable):
    """`outcomes` cover the panel's series in order."""

    name: str
    model: Model
    outcomes: tuple[Outcome, ...]

    def chunks(self) -> Iterator[tuple[Ints, Outcome]]:
        first = 0
        for outcome in self.outcomes:
            yield np.arange(first, first + len(outcome.reasons)), outcome
            first += len(outcome.reasons)

    def fits(self) -> Iterator[tuple[Ints, Fitted]]:
        """The fitted batches, each with the rows of its series."""
        for rows, outcome in self.chunks():
            if outcome.fitted is not None:
                yield rows[outcome.ok], outcome.fitted

    def reasons(self) -> Texts:
        return np.concatenate([outcome.reasons for outcome in self.outcomes])

    def notes(self) -> Texts:
        notes = texts(sum(len(outcome.reasons) for outcome in self.outcomes))
        for rows, fitted in self.fits():
            notes[rows] = fitted.notes
        return notes
