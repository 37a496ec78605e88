"""The self-exciting threshold autoregression, with two regimes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._checks import check_number, check_whole
from fancast.data.batch import Batch, Future
from fancast.models.contract import Model, Outcome, Residuals
from fancast.models.nonlinear.scale import WorkingScale, before, lagged
from fancast.models.separate import Facts, Noted, SeriesFit, Unfit, through_final_gap
from fancast.models.stand_ins import TooShort, fit_each
from fancast.models.terms.settings import check_switch
from fancast.models.wandering import strongly_seasonal, wanders
from fancast.stats.units import squared

_HIGHEST_ORDER = 30
_HIGHEST_CHOSEN = 8
_CASES_PER_LAG = 20
_FEWEST_CASES = 24
_LEAST_SHARE = 0.15
_FEWEST_SPARE = 6
_MOST_THRESHOLDS = 200
_LEAST_VARIANCE = 1e-16
_REGIMES = ("low", "high")


@dataclass(frozen=True)
class ThresholdAR(Model):
    """One autoregression for when an earlier value is at or below a threshold, and one for above.

    Each regime has its own variance. Whatever is None is chosen together, by BIC.

    Args:
        order: The lags in each regime; if None, each has its own number, up to 8.
        delay: How many steps back the value is that decides the regime.
        threshold: In the data's units, or in those of its changes if it is differenced.
        difference: Whether to model changes: over a season if that is strong, else over a step.
            If None, for a series that is strongly seasonal or strays from any one level, unless
            a threshold is given.
    """

    name = "threshold_ar"

    order: int | None = None
    _: KW_ONLY
    delay: int | None = None
    threshold: float | None = None
    difference: bool | None = None

    def __post_init__(self) -> None:
        for setting in ("order", "delay"):
            if getattr(self, setting) is not None:
                check_whole(getattr(self, setting), setting, high=_HIGHEST_ORDER)
        if self.threshold is not None:
            check_number(self.threshold, "threshold")
        check_switch(self.difference, "difference")

    def fit(self, batch: Batch) -> Outcome:
        return fit_each(batch, self._fit_one)

    def _fit_one(self, series: Batch) -> Noted:
        y, season = series.y.values, series.season
        seasonal, difference = strongly_seasonal(y, season), self.difference
        if difference is None:
            difference = self.threshold is None and (seasonal or wanders(y, season))
        scale = WorkingScale.of(y, (season if seasonal else 1) * difference, reach=2)
        targets = scale.targets(y)
        roomy = int(np.clip(np.isfinite(targets).sum() // _CASES_PER_LAG, 1, _HIGHEST_CHOSEN))
        orders = [self.order] if self.order else range(1, roomy + 1)
        delays = [self.delay] if self.delay else range(1, max(orders) + 1)
        past = lagged(scale.inputs(y), np.arange(1, max(*orders, *delays) + 1))
        usable = ~np.isnan(targets) & ~np.isnan(past).any(axis=1)
        if usable.sum() < _FEWEST_CASES:
            raise TooShort(f"{_FEWEST_CASES} values that have all their lags")
        given = None if self.threshold is None else (self.threshold - scale.centre) / scale.unit
        splits = [_best_split(past[usable], targets[usable], orders, one, given) for one in delays]
        best = min(splits)
        if np.isinf(best.score):
            raise Unfit(
                "No threshold leaves enough values in both regimes. Use a lower order or another "
                "threshold, or a linear model such as arima."
            )
        seasons = series.periods if seasonal and scale.lag < 2 else series.periods[1:]
        notes = [f"The season of {period:g} steps is not modelled." for period in seasons]
        return _estimate(scale, past[usable], targets[usable], best), " ".join(notes)


class _Split(NamedTuple):
    score: float
    delay: int = 0
    threshold: float = 0.0
    orders: tuple[int, ...] = ()


def _best_split(
    past: Floats, targets: Floats, orders: Sequence[int], delay: int, given: float | None
) -> _Split:
    """Sorted by the deciding value, every threshold's sums of products are running totals."""
    ranked = np.argsort(past[:, delay - 1], kind="stable")
    deciding, count = past[ranked, delay - 1], len(targets)
    if given is None:
        cuts = np.flatnonzero(np.diff(deciding) > 0) + 1
        cuts = cuts[np.minimum(cuts, count - cuts) >= _LEAST_SHARE * count]
        cuts = cuts[:: len(cuts) // _MOST_THRESHOLDS + 1]
    else:
        # The values are rounded, and one that equals the threshold belongs below it.
        cuts = np.searchsorted(deciding, [given := given + 1e-8], side="right")
    if not len(cuts):
        return _Split(np.inf)
    table = np.column_stack([np.ones(count), past[:, : max(orders)], targets])[ranked]
    totals = np.cumsum([part.T @ part for part in np.split(table, cuts)], axis=0)
    scores = np.array(
        [
            [_bic(products, cases, order, count) for order in orders]
            for products, cases in ((totals[:-1], cuts), (totals[-1] - totals[:-1], count - cuts))
        ]
    )
    total = scores.min(axis=1).sum(axis=0)
    best = int(np.argmin(total))
    threshold = deciding[cuts[best] - 1 : cuts[best] + 1].mean() if given is None else given
    chosen = tuple(orders[place] for place in scores[:, :, best].argmin(axis=1))
    return _Split(float(total[best]), delay, float(threshold), chosen)


def _bic(products: Floats, cases: Ints, order: int, count: int) -> Floats:
    size = order + 1
    cross = products[:, :size, -1:]
    solution = np.linalg.solve(products[:, :size, :size] + 1e-9 * np.eye(size), cross)
    squares = products[:, -1, -1] - (solution * cross).sum(axis=(1, 2))
    # The unbiased variance keeps a small regime from winning by fitting its noise.
    variance = np.maximum(squares / np.maximum(cases - size, 1), 1e-9)
    enough = cases >= size + max(_FEWEST_SPARE, size)
    return np.where(enough, cases * np.log(variance) + size * (np.log(count) - 1), np.inf)


def _estimate(scale: WorkingScale, past: Floats, targets: Floats, split: _Split) -> "ThresholdFit":
    above = past[:, split.delay - 1] > split.threshold
    weights = np.zeros((2, 1 + max(*split.orders, split.delay)))
    sigmas, likelihood = np.empty(2), 0.0
    for regime, order in enumerate(split.orders):
        mine = above == regime
        count = int(mine.sum())
        columns = np.column_stack([np.ones(count), past[mine, :order]])
        weights[regime, : order + 1] = solution = np.linalg.lstsq(columns, targets[mine], 1e-7)[0]
        squares = max(np.sum((targets[mine] - columns @ solution) ** 2), _LEAST_VARIANCE)
        sigmas[regime] = np.sqrt(squares / (count - order - 1))
        likelihood -= count * (np.log(2 * np.pi * squares / count) / 2 + 0.5 + np.log(scale.unit))
    return ThresholdFit(
        *(scale, split.delay, split.threshold, split.orders, weights, sigmas),
        *(float(above.mean()), float(likelihood), len(targets)),
    )


@dataclass(frozen=True, eq=False)
class ThresholdFit(SeriesFit):
    """On the working scale. `weights` has each regime's intercept, and then its lags' weights."""

    scale: WorkingScale
    delay: int
    threshold: float
    orders: tuple[int, ...]
    weights: Floats
    sigmas: Floats
    share_above: float
    log_likelihood: float
    observed: int

    def facts(self) -> Facts:
        low, high = self.orders
        form = f"SETAR({low},{high}) with delay {self.delay}{self.scale.suffix}"
        sigma2 = squared(self.scale.unit * self.sigmas) @ [1 - self.share_above, self.share_above]
        return Facts(form, float(sigma2), self.log_likelihood, low + high + 4, self.observed)

    def parameters(self) -> dict[str, float]:
        centre, unit = self.scale.centre, self.scale.unit
        terms = {"threshold": centre + unit * self.threshold, "delay": float(self.delay)}
        for regime, name in enumerate(_REGIMES):
            intercept, *weights = self.weights[regime, : self.orders[regime] + 1]
            terms[f"{name}_intercept"] = unit * intercept + centre * (1 - sum(weights))
            terms |= {f"{name}_lag{lag}": weight for lag, weight in enumerate(weights, 1)}
            terms[f"{name}_sigma"] = unit * self.sigmas[regime]
        return terms

    def components(self, series: Batch) -> dict[str, Floats]:
        deciding = lagged(self.scale.inputs(series.y.values), np.array([self.delay]))[:, 0]
        return {"regime": np.where(np.isnan(deciding), np.nan, deciding > self.threshold)}

    def residuals(self, series: Batch) -> Residuals:
        y = series.y.values
        mean, sigma = self._next(lagged(self.scale.inputs(y), self._lags))
        errors = self.scale.targets(y) - mean
        return Residuals(self.scale.one_step(y, mean), self.scale.unit * errors, errors / sigma)

    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        y, scale = series.y.values, self.scale
        known, driving = through_final_gap(y, future, shocks)
        origins = np.full(shocks.shape[1], known)

        def advance(step: int, past: Floats) -> Floats:
            mean, sigma = self._next(past)
            return mean + sigma * driving[step]

        recent = before(scale.inputs(y), origins, len(self._lags))
        working = scale.roll(recent, self._lags, len(driving), advance)
        latest = before(scale.filled(y), origins[:1], scale.lag)
        return scale.restored(latest, working)[-future.horizon :]

    @property
    def _lags(self) -> Ints:
        return np.arange(1, self.weights.shape[1])

    def _next(self, past: Floats) -> tuple[Floats, Floats]:
        above = past[:, self.delay - 1] > self.threshold
        low, high = self.weights[:, :1] + self.weights[:, 1:] @ past.T
        return np.where(above, high, low), np.where(above, self.sigmas[1], self.sigmas[0])
