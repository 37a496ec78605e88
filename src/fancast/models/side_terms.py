"""Calendar terms and explanatory columns, for the models that take one series at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fancast._arrays import Floats
from fancast._records import Saveable
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.models.contract import Model
from fancast.models.regression import Regression
from fancast.models.separate import Unfit, sentences
from fancast.models.terms import Design, least_squares, plan_terms


@dataclass(frozen=True, kw_only=True)
class WithRegressors(Model):
    regressors: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "regressors", Regression(regressors=self.regressors).regressors)

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        return tuple(available if self.regressors is None else self.regressors)


@dataclass(frozen=True, eq=False)
class SideTerms(Saveable):
    """Columns, less their `centre` and in their `unit`. The design is that of one series."""

    design: Design
    centre: Floats
    unit: Floats

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.design.terms]

    def past(self, series: Batch) -> Floats:
        """Shaped (cells, terms), with NaN where a value is missing."""
        return self._standard(self.design.past(series))

    def ahead(self, series: Batch, future: Future) -> Floats:
        """Shaped (horizon, terms)."""
        return self._standard(self.design.future(series, future)[0])

    def check(self, series: Batch) -> None:
        if reason := self.design.refusals(series)[0]:
            raise Unfit(reason)

    def _standard(self, x: Floats) -> Floats:
        return (x - self.centre) / self.unit


def plan_side_terms(
    batch: Batch, asked: Regression, *, dummies: bool = False
) -> tuple[SideTerms, str]:
    """The terms that are not redundant over the whole batch, and a note on any others."""
    plan = plan_terms(asked, batch, dummies=dummies)
    if (plan.reasons != "").all():
        raise Unfit(plan.reasons[0])
    known = ~np.isnan(plan.y.values) & plan.y.spread(plan.reasons == "")
    x = plan.x[known]
    kept = used = plan.design.used.sum(axis=0) > 0
    if used.any():
        columns = np.column_stack([np.ones(len(x)), x])
        joined = Ragged.of([np.zeros(len(x))])
        kept = least_squares(joined, columns, np.array([[True, *used]])).kept[0, 1:]
    first = replace(plan.design.take(np.arange(1)), used=used[None])
    dropped = plan._replace(design=first).dropped_notes(
        kept[None], "constant, or a combination of other terms"
    )
    terms = tuple(term for term, keep in zip(first.terms, kept, strict=True) if keep)
    design = replace(first, terms=terms, used=np.ones((1, len(terms)), dtype=bool))
    side = SideTerms(design, x[:, kept].mean(axis=0), x[:, kept].std(axis=0))
    return side, sentences(plan.notes[0] if len(batch) == 1 else "", dropped[0])
