"""What the flexible learners share: their settings, and the choice of features."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.models.contract import Outcome
from fancast.models.nonlinear.learned import Features, Rule
from fancast.models.nonlinear.scale import FEWEST_CASES, NEEDS, WorkingScale, lagged
from fancast.models.nonlinear.training import Cases, learn
from fancast.models.regression import Regression
from fancast.models.separate import Noted, Unfit, each_series, gather, sentences
from fancast.models.side_terms import SideTerms, WithRegressors, plan_side_terms
from fancast.models.stand_ins import TooShort, fit_each, tried, without_noise
from fancast.models.terms.planning import short_season_note
from fancast.models.terms.settings import LONGEST_LAG, check_switch
from fancast.models.wandering import strongly_seasonal, wanders

_MOST_FOLDS = 50
_CASES_PER_LAG = 12


@dataclass(frozen=True, kw_only=True)
class Learning(WithRegressors):
    """A model that learns the next value from lags and other terms. `Learner` has the settings."""

    lags: int | Sequence[int] | None = None
    difference: bool | None = None
    seasonal: bool | None = None
    folds: int = 3

    _most_chosen_lags: ClassVar[int] = 10
    _fourier_pairs: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.lags, Iterable) and not isinstance(self.lags, str):
            lags = sorted({check_whole(lag, "A lag", high=LONGEST_LAG) for lag in self.lags})
            if not lags:
                raise InputError("lags may not be empty. Leave it out to have them chosen.")
            object.__setattr__(self, "lags", tuple(lags))
        elif self.lags is not None:
            check_whole(self.lags, "lags", high=LONGEST_LAG)
        check_switch(self.difference, "difference")
        check_switch(self.seasonal, "seasonal")
        check_whole(self.folds, "folds", high=_MOST_FOLDS)

    @abstractmethod
    def _train(self, features: Floats, targets: Floats, seed: int) -> Rule:
        """Learn from cases that come oldest first. May raise `Unfit`."""

    def fit(self, batch: Batch) -> Outcome:
        if not self.learns_across_series:
            return fit_each(batch, self._fit_one)
        results: dict[int, Noted | str] = {}
        for row, series in enumerate(each_series(batch)):
            if settled := without_noise(series) or tried(self._check, series):
                results[row] = settled
        if rows := [row for row in range(len(batch)) if row not in results]:
            results.update(zip(rows, self._fit_together(batch.take(np.array(rows))), strict=True))
        return gather(batch, [results[row] for row in range(len(batch))])

    def _check(self, series: Batch) -> None:
        if series.y.count()[0] <= FEWEST_CASES:
            raise TooShort(NEEDS)
        plan_side_terms(series, Regression(regressors=self.regressors, seasonal=False))

    def _fit_one(self, series: Batch) -> Noted:
        if series.y.count()[0] <= FEWEST_CASES:
            raise TooShort(NEEDS)
        lag, lags, side, note = self._plan(series)
        train = partial(self._train, seed=_seed(series))
        return learn([_cases(series, lag, lags, side)], train, self.folds)[0], note

    def _fit_together(self, batch: Batch) -> list[Noted | str]:
        try:
            lag, lags, side, note = self._plan(batch)
            prepare = partial(_cases, lag=lag, lags=lags, side=side)
            found = [tried(prepare, series) for series in each_series(batch)]
            members = [one for one in found if isinstance(one, Cases)]
            train = partial(self._train, seed=_seed(batch))
            fits = iter(learn(members, train, self.folds) if members else ())
        except Unfit as reason:
            return [str(reason)] * len(batch)
        return [(next(fits), note) if isinstance(one, Cases) else one for one in found]

    def _plan(self, batch: Batch) -> tuple[int, Ints, SideTerms, str]:
        """The lag to difference at, the lags to learn from, the other terms and a note.

        For several series, each choice is the one that suits most of them.
        """
        everyone, season = [batch.y[row] for row in range(len(batch))], batch.season
        count = np.median(batch.y.count())
        offered = () if self.seasonal is False else batch.periods
        periods = [period for period in offered if count >= 2 * period]
        notes = [short_season_note(period) for period in offered if period not in periods]
        if self.seasonal and not offered:
            notes.append("The data has no seasonal period, so no seasonal terms were added.")

        difference = self.difference
        if difference is None:
            difference = bool(np.mean([wanders(y, season) for y in everyone]) >= 0.5)
        lag = int(difference)
        if difference and periods[:1] == [season] and count >= 2 * season + FEWEST_CASES:
            lag = season if np.mean([strongly_seasonal(y, season) for y in everyone]) >= 0.5 else 1

        if self.lags is None:
            orders = [_linear_order(y, lag, self._most_chosen_lags) for y in everyone]
            # A seasonal lag costs a cycle of cases, and adds less to changes over that season.
            cycles = [one for one in periods if count >= (7 if one == lag else 4) * one]
            lags = {*range(1, int(np.median(orders)) + 1), *map(round, cycles)}
        else:
            lags = set(self.lags if isinstance(self.lags, Sequence) else range(1, self.lags + 1))

        waves = {period: self._fourier_pairs for period in periods if period != lag and period >= 2}
        asked = Regression(regressors=self.regressors, trend=False, seasonal=False, fourier=waves)
        side, note = plan_side_terms(batch, asked)
        return lag, np.array(sorted(lags)), side, sentences(*notes, note)


def _cases(series: Batch, lag: int, lags: Ints, side: SideTerms) -> Cases:
    cases = Cases(series, Features(WorkingScale.of(series.y.values, lag), lags, side))
    if cases.usable.sum() < FEWEST_CASES:
        raise TooShort(NEEDS)
    return cases


def _seed(batch: Batch) -> int:
    return int(batch.streams.child("training").seeds.sum() >> np.uint64(33))


def _linear_order(y: Floats, lag: int, most: int) -> int:
    """The order of the linear autoregression with the least AIC, but at least 2.

    A second lag can matter in ways that a linear model cannot see.
    """
    try:
        scale = WorkingScale.of(y, lag)
    except TooShort:
        return 1
    targets = scale.targets(y)
    most = int(np.clip(np.isfinite(targets).sum() // _CASES_PER_LAG, 1, most))
    past = lagged(scale.inputs(y), np.arange(1, most + 1))
    table = np.column_stack([np.ones(len(y)), past, targets])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < most + 2:
        return 1
    # The last column of R says how much each lag takes from the sum of squares.
    squares = np.cumsum(np.linalg.qr(table).R[::-1, -1] ** 2)[::-1][2:]
    aic = len(table) * np.log(np.maximum(squares, 1e-9)) + 2 * np.arange(1, most + 1)
    return max(int(np.argmin(aic)) + 1, min(2, most))
