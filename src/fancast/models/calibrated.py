"""Any model, with its spread rescaled to match its own backtest errors."""

from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from fancast._arrays import Floats, Ints, join_texts, texts
from fancast._checks import check_whole
from fancast._records import SHARED
from fancast.data.batch import DEFAULT_PATHS, Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.normal import standard_quantile
from fancast.distributions.stretched import Stretched
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals, attempt
from fancast.models.wrapping import Wrapper, WrapperFit

# The intervals whose coverage is matched. Each asks for a factor; their geometric mean is used.
_LEVELS = np.array([0.8, 0.95])
_FEWEST_STEPS, _MOST_CHOSEN_STEPS, _MOST_STEPS = 6, 52, 1000
# Unless told, there are enough origins for so many forecasts of each step, within these limits.
_FORECASTS, _FEWEST_ORIGINS, _MOST_CHOSEN_ORIGINS, _MOST_ORIGINS = 200, 4, 40, 1000
# From this many independent errors, the factor of all steps is trusted half way. A step's own
# departure from it is usually smaller, and so takes more.
_ERRORS_FOR_ALL, _ERRORS_FOR_STEP = 10, 50
_LARGEST_FACTOR = 100
_BACKTEST_PATHS = 1000
# An outcome with more than this probability of its own is one of a few that can happen.
_LUMP = 0.01


@dataclass(frozen=True)
class Calibrated(Wrapper):
    """Widen or narrow a model's forecasts so that its intervals would have held in a backtest.

    There is one factor a step, shared by all series, so a series' forecast depends on the others.
    Medians do not move.

    Args:
        model: Any model; ETS if None.
        steps: How many steps get a factor of their own; later ones take the last. If None, the
            shortest period, but from 6 to 52.
        origins: How many times the model is refitted. If None, 4, or up to 40 for few series.
    """

    name = "calibrated"

    _: KW_ONLY
    steps: int | None = None
    origins: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for setting, most in (("steps", _MOST_STEPS), ("origins", _MOST_ORIGINS)):
            if (given := getattr(self, setting)) is not None:
                object.__setattr__(self, setting, check_whole(given, setting, high=most))

    @property
    def label(self) -> str:
        return self.name if self.model is None else f"{self.name}({self.model.label})"

    @property
    def learns_across_series(self) -> bool:
        return True

    def fit(self, batch: Batch) -> Outcome:
        def build(inner: Fitted, rows: Ints) -> Fitted:
            history = batch.take(rows)
            factors, note = self._factors(history)
            notes = join_texts(inner.notes, texts(len(rows), note))
            return CalibratedFit(history, notes, inner, factors)

        return attempt(self._inner, batch).wrap(build)

    def _factors(self, batch: Batch) -> tuple[Floats, str]:
        """A factor for each step that the backtest reaches, and any warning."""
        steps = self.steps or min(max(batch.season, _FEWEST_STEPS), _MOST_CHOSEN_STEPS)
        enough = -(-_FORECASTS // len(batch))
        origins = self.origins or min(max(enough, _FEWEST_ORIGINS), _MOST_CHOSEN_ORIGINS)
        # Half of every series is always kept for training, or the errors would be too large.
        reach = int(batch.y.lengths.max()) // 2
        apart = max(min(steps // 2, reach // _FEWEST_ORIGINS), 1)
        backs = list(range(apart, min(origins * apart, reach) + 1, apart))
        if backs:
            backs[-1] = max(backs[-1], min(steps, reach))
        found = [_backtest(self._inner, batch, back, steps) for back in backs]
        needed = np.concatenate([np.empty((0, steps, len(_LEVELS))), *found])
        return _pooled(needed, apart)


def _backtest(model: Model, batch: Batch, back: int, steps: int) -> Floats:
    """The factors that forecasts from `back` steps ago needed, shaped (series, steps, levels)."""
    batch = batch.take(np.flatnonzero(batch.y.lengths >= 2 * back))
    stops, horizon = batch.y.lengths - back, min(back, steps)
    outcome = attempt(model, batch.window(np.zeros_like(stops), stops))
    needed = np.full((int(outcome.ok.sum()), steps, len(_LEVELS)), np.nan)
    if outcome.fitted is None:
        return needed
    cells = (batch.y.offsets[1:] - back)[outcome.ok, None] + np.arange(horizon)
    streams = outcome.fitted.history.streams.child(f"calibration {back}")
    x = None if batch.x is None else batch.x.values[cells]
    forecast = outcome.fitted.forecast(Future(horizon, streams, x=x, paths=_BACKTEST_PATHS))
    ties = streams.child("ties").uniform(horizon, 1)[..., 0]
    for rows, block in forecast._blocks():
        needed[rows, :horizon] = _needed(block, batch.y.values[cells[rows]], ties[rows])
    return needed


def _needed(forecast: Distribution, y: Floats, ties: Floats) -> Floats:
    """The factor at which each interval would just have held the outcome; NaN if none can."""
    quantiles = forecast.quantile([*(1 - _LEVELS) / 2, 0.5, *(1 + _LEVELS) / 2])
    low, median, high = np.split(quantiles, [len(_LEVELS), len(_LEVELS) + 1], axis=-1)
    miss = y[..., None] - median
    with np.errstate(all="ignore"):
        needed = np.abs(miss / (np.where(miss > 0, high, low) - median))
        # A count often lies on an interval's very end. Its place within its own probability is
        # drawn at random, and measured as if the forecast were normal.
        below, at_most = forecast.below(y), forecast.cdf(y)
        place = np.clip(below + ties * (at_most - below), 1e-12, 1 - 1e-12)
        scores = np.abs(standard_quantile(place))[..., None] / standard_quantile((1 + _LEVELS) / 2)
        lumpy = (at_most - below > _LUMP)[..., None] | ~np.isfinite(needed)
        no_spread = ~(high > low).any(axis=-1, keepdims=True)
    return np.where(no_spread | np.isnan(miss), np.nan, np.where(lumpy, scores, needed))


def _pooled(needed: Floats, apart: int) -> tuple[Floats, str]:
    """Each step's factor is drawn towards that of all steps, and that one towards 1."""
    known = ~np.isnan(needed.sum(axis=-1))
    if not known.any():
        return np.ones(1), "A backtest gave no errors to learn from, so the spread is not rescaled."
    steps = np.flatnonzero(known.any(axis=0))[-1] + 1
    # Forecasts that overlap share their errors.
    independent = known.sum(axis=0)[:steps] * np.minimum(apart / np.arange(1, steps + 1), 1)
    overall = _log_factor(needed[known]) * _trust(independent.max(), _ERRORS_FOR_ALL)
    own = np.array([_log_factor(needed[known[:, step], step]) for step in range(steps)])
    few = "The backtest gave few errors to learn from, so the spread is only partly rescaled."
    note = few if independent.max() < 2 * _ERRORS_FOR_ALL else ""
    return np.exp(overall + _trust(independent, _ERRORS_FOR_STEP) * (own - overall)), note


def _log_factor(needed: Floats) -> float:
    if not len(needed):
        return 0.0
    # With this method a new error is below the p quantile with probability p.
    factors = np.diag(np.quantile(needed, _LEVELS, axis=0, method="weibull"))
    return np.log(np.clip(factors, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)).mean()


def _trust(errors: Floats, half_way: int) -> Floats:
    return errors / (errors + half_way)


@dataclass(frozen=True, eq=False)
class CalibratedFit(WrapperFit):
    """`factors` has one entry a step; later steps take the last."""

    factors: Floats = field(metadata=SHARED)

    def describe(self) -> Description:
        inner = self.inner.describe()
        return replace(inner, form="Calibrated " + inner.form)

    def parameters(self) -> dict[str, Floats]:
        steps = enumerate(self.factors, start=1)
        own = {f"spread_factor{step}": np.full(len(self), factor) for step, factor in steps}
        return self.inner.parameters() | own

    def residuals(self) -> Residuals:
        return self.inner.residuals()

    def forecast(self, future: Future) -> Distribution:
        return self._stretched(future)

    def covariance(self, future: Future) -> Floats | None:
        covariance, factors = self.inner.covariance(future), self._factors(future)
        return None if covariance is None else covariance * np.outer(factors, factors)

    def update(self, history: Batch) -> Outcome:
        return self._updated(history, history)

    def _from_inner(self, future: Future, paths: Floats) -> Floats:
        return self._stretched(replace(future, paths=DEFAULT_PATHS)).move(paths)

    def _factors(self, future: Future) -> Floats:
        return self.factors[np.minimum(np.arange(future.horizon), len(self.factors) - 1)]

    def _stretched(self, future: Future) -> Stretched:
        base, y = self.inner.forecast(future), self.history.y
        factors = np.broadcast_to(self._factors(future), base.shape)
        return Stretched.of(base, factors, y.min() >= 0, y.with_values(y.values % 1).max() == 0)
