"""The settings of a vector autoregression, and its fit to each group of variables."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from fancast._arrays import Floats
from fancast._checks import check_choice, check_whole
from fancast.data.batch import Batch
from fancast.models.contract import Outcome
from fancast.models.regression import Regression
from fancast.models.separate import Noted, Unfit, each_series, gather, sentences
from fancast.models.side_terms import WithRegressors, plan_side_terms
from fancast.models.stand_ins import TooShort, too_short, without_noise
from fancast.models.terms.settings import check_flag, check_switch
from fancast.models.var.fitted import (
    VARFit,
    VariableFit,
    aligned,
    groups,
    variable_names,
    with_ones,
)
from fancast.models.var.process import CRITERIA, choose_order, estimate, usable_rows

_FEWEST = 10
_FEWEST_SPARE = 3
_MOST_VARIABLES = 50
_HIGHEST_ORDER = 60
_LONGEST_DUMMY_SEASON = 24
_EXPLOSIVE = 1.01


@dataclass(frozen=True)
class VAR(WithRegressors):
    """Vector autoregression: each variable follows the recent values of them all.

    Series that differ only in the key `variable`, as several value columns do, are fitted
    together, and their paths with the same number keep the correlation between them. A series
    that has no such companion gets an autoregression.

    Args:
        order: The number of lags; if None, the one that is best by `criterion`.
        criterion: "aic", "bic" or "hqic".
        max_order: The highest order to try, as far as the length of the data allows.
        trend: Whether each equation has a straight line in time, besides its intercept.
        seasonal: Whether to have seasonal terms; if None, given two cycles of values.
        regressors: The panel's explanatory columns to use; None means all.
    """

    name = "var"

    order: int | None = None
    _: KW_ONLY
    criterion: str = "bic"
    max_order: int = 10
    trend: bool = False
    seasonal: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None:
            check_whole(self.order, "order", high=_HIGHEST_ORDER)
        check_whole(self.max_order, "max_order", high=_HIGHEST_ORDER)
        check_choice(self.criterion, "criterion", CRITERIA)
        check_flag(self.trend, "trend")
        check_switch(self.seasonal, "seasonal")

    @property
    def learns_across_series(self) -> bool:
        return True

    def fit(self, batch: Batch) -> Outcome:
        results: dict[int, Noted | str] = {}
        for row, series in enumerate(each_series(batch)):
            if plain := without_noise(series):
                results[row] = plain
            elif series.y.count()[0] <= _FEWEST:
                results[row] = too_short(series, f"over {_FEWEST} values")
        for group in groups(batch):
            if rows := [row for row in group.tolist() if row not in results]:
                results.update(zip(rows, self._fit_group(batch.take(np.array(rows))), strict=True))
        return gather(batch, [results[row] for row in range(len(batch))], VARFit)

    def _fit_group(self, group: Batch) -> Sequence[Noted | str]:
        try:
            return self._estimate(group)
        except TooShort as shortage:
            return [too_short(series, str(shortage)) for series in each_series(group)]
        except Unfit as reason:
            return [str(reason)] * len(group)

    def _estimate(self, group: Batch) -> list[Noted]:
        if len(group) > _MOST_VARIABLES:
            raise Unfit(
                f"It is one of {len(group):,} variables, and a VAR takes {_MOST_VARIABLES} at "
                "most. Pick fewer, or use another model."
            )
        stops = group.starts + group.y.lengths
        start = int(group.starts.max())
        overlap = max(int(stops.min()) - start, 0)
        table = aligned(group, start, int(stops.max()))
        if len(usable_rows(table, np.ones((len(table), 1)), 1)) < _FEWEST:
            raise TooShort(f"{_FEWEST} pairs of consecutive times with a value for every variable")
        common = group.window(start - group.starts, start - group.starts + overlap)
        whole = group.periods[:1] == (group.season,) and group.season <= _LONGEST_DUMMY_SEASON
        asked = Regression(regressors=self.regressors, trend=self.trend, seasonal=self.seasonal)
        side, note = plan_side_terms(common.take(np.arange(1)), asked, dummies=whole)
        x, *others = (with_ones(side.past(series)) for series in each_series(common))
        if not all(np.array_equal(x, other, equal_nan=True) for other in others):
            raise Unfit(
                "Its explanatory values differ from those of the variables that go with it. "
                "Give them all the same, or use another model."
            )
        centre, unit = group.y.mean(), group.y.max() - group.y.min()
        table = (table - centre) / unit
        order = self._order(table[:overlap], x)
        process = estimate(table[:overlap], x, order, usable_rows(table[:overlap], x, order))
        if np.abs(np.linalg.eigvals(process.transition())).max() > _EXPLOSIVE:
            note = sentences(note, "The fit is explosive, so trust only the first few steps.")
        names = tuple(variable_names(group))
        return [
            (VariableFit(process, side, names, centre, unit, start, table, place), note)
            for place in range(len(group))
        ]

    def _order(self, table: Floats, x: Floats) -> int:
        variables = table.shape[1]

        def size(order: int) -> int:
            return order * variables + x.shape[1]

        def spare(order: int) -> int:
            return len(usable_rows(table, x, order)) - size(order)

        least = self.order or 1
        if spare(least) < max(variables, _FEWEST_SPARE):
            raise Unfit(
                f"Its {spare(least) + size(least)} complete times are too few for {size(least)} "
                "coefficients in each equation. Supply more history, or use fewer variables, "
                "lags or terms."
            )
        if self.order is not None:
            return self.order
        # Near saturation the errors vanish, and every criterion would pick the highest order.
        roomy = [one for one in range(2, self.max_order + 1) if spare(one) >= size(one) + variables]
        return choose_order(table, x, max(roomy, default=1), self.criterion)
