"""The decomposition model and its fit."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from fancast._arrays import Floats, Ints, Texts, join_texts, text_where, texts
from fancast._checks import check_whole
from fancast._errors import InputError
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.distributions.affine import affine
from fancast.distributions.base import Distribution
from fancast.models.contract import Description, Fitted, Outcome, Residuals, attempt
from fancast.models.decomposed.seasons import Season
from fancast.models.terms.settings import check_flag
from fancast.models.wrapping import Wrapper, WrapperFit
from fancast.stats.stl import Smoothing, long_enough, named_parts
from fancast.stats.units import safe_unit

_WIDEST_WINDOW = 9999


@dataclass(frozen=True)
class Decomposed(Wrapper):
    """Take out every season, forecast the rest with another model, and put the seasons back.

    It takes several periods at once, and long or fractional ones.

    Args:
        model: Any model; it sees data with no period. If None, ETS with additive errors.
        window: The odd number of cycles over which STL smooths a season, or one for each period.
            A larger one lets the season change more slowly. If None, `components` uses 11, 15,
            19, ..., and how fast a season changes in forecasts is chosen for each series.
        robust: Whether to keep outliers out of the trend and the seasons.
    """

    name = "stl"
    _default_inner = "ets(A,Z,N)"

    _: KW_ONLY
    window: int | Sequence[int] | None = None
    robust: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.window, list | tuple | np.ndarray):
            object.__setattr__(self, "window", tuple(map(_checked_window, self.window)))
        elif self.window is not None:
            object.__setattr__(self, "window", _checked_window(self.window))
        check_flag(self.robust, "robust")

    def fit(self, batch: Batch) -> Outcome:
        windows = self._windows(batch.periods)
        longest = np.ones(len(batch))
        for period in batch.periods:
            longest[long_enough(batch.y, period)] = period
        left, seasons = batch.y, []
        for number, period in enumerate(batch.periods):
            window = None if windows is None else windows[number]
            seasons.append(Season.of(left, period, window, self.robust, longest))
            left = seasons[-1].taken_from(left)
        notes = _notes(batch, seasons)

        def build(inner: Fitted, rows: Ints) -> Fitted:
            y, unit = inner.history.y, safe_unit(inner.history.y)
            errors = y.with_values(((y.values - inner.residuals().fitted) / y.spread(unit)) ** 2)
            return DecomposedFit(
                history=batch.take(rows),
                notes=join_texts(notes[rows], inner.notes),
                inner=inner,
                seasons=tuple(season.take(rows) for season in seasons),
                one_step_variance=np.nan_to_num(errors.mean()),
                windows=windows,
                robust=self.robust,
                unit=unit,
            )

        return attempt(self._inner, _without_periods(batch, left)).wrap(build)

    def _windows(self, periods: tuple[float, ...]) -> tuple[int, ...] | None:
        if self.window is None:
            return None
        if isinstance(self.window, int):
            return (self.window,) * len(periods)
        if len(self.window) != len(periods):
            raise InputError(
                f"window has {len(self.window)} entries, but the data's periods number "
                f"{len(periods)}. Give one for each period, shortest first, or one number for all."
            )
        return tuple(self.window)


def _checked_window(given: object) -> int:
    window = check_whole(given, "window", low=3, high=_WIDEST_WINDOW)
    if window % 2 == 0:
        raise InputError(f"window must be odd, such as {window - 1} or {window + 1}.")
    return window


def _without_periods(batch: Batch, adjusted: Ragged) -> Batch:
    return replace(batch.with_values(adjusted.values), periods=())


def _notes(batch: Batch, seasons: Sequence[Season]) -> Texts:
    y = batch.y
    if not batch.periods:
        return texts(len(y), "The data have no period, so there is no season to take out.")
    notes = texts(len(y))
    for rule in (season.rule for season in seasons):
        named, enough = f"season of {rule.period:g} steps", long_enough(y, rule.period)
        short = f"A {named} needs more than {int(2 * rule.period)} values, so it is left out."
        absent = f"The {named} does not repeat from cycle to cycle, so it is left out."
        notes = join_texts(
            notes,
            text_where(~enough, short),
            text_where(enough & (rule.share == 0) & (y.min() < y.max()), absent),
        )
    return notes


@dataclass(frozen=True, eq=False)
class DecomposedFit(WrapperFit):
    """`one_step_variance` is that of the errors in `unit`."""

    seasons: tuple[Season, ...]
    one_step_variance: Floats
    windows: tuple[int, ...] | None
    robust: bool
    unit: Floats | float = 1.0

    def describe(self) -> Description:
        """The variance and the criteria are those of the adjusted series."""
        listed = texts(len(self))
        for rule in (season.rule for season in self.seasons):
            listed = join_texts(listed, text_where(rule.share > 0, f"{rule.period:g}"))
        prefix = [f"STL[{periods.replace(' ', ',')}] + " if periods else "" for periods in listed]
        inner = self.inner.describe()
        return replace(inner, form=np.array(prefix, dtype=object) + inner.form)

    def parameters(self) -> dict[str, Floats]:
        terms = dict(self.inner.parameters())
        for rule in (season.rule for season in self.seasons):
            own = {"share": rule.share, "decay": rule.decay, "width": rule.width}
            for name, estimates in own.items():
                terms[f"season_{rule.period:g}_{name}"] = np.where(
                    rule.share > 0, estimates, np.nan
                )
        return terms

    def residuals(self) -> Residuals:
        inner = self.inner.residuals()
        return replace(
            inner, fitted=inner.fitted + sum(season.values.values for season in self.seasons)
        )

    def components(self) -> dict[str, Floats]:
        """The STL decomposition of the history, in which each season draws on all cycles."""
        smoothing = Smoothing(self.windows, robust=self.robust)
        return named_parts(self.history.y, self.history.periods, smoothing)

    def forecast(self, future: Future) -> Distribution:
        return affine(self.inner.forecast(future), *self._scale_and_shift(future))

    def covariance(self, future: Future) -> Floats | None:
        covariance = self.inner.covariance(future)
        if covariance is None:
            return None
        scale, _ = self._scale_and_shift(future)
        return covariance * scale[:, :, None] * scale[:, None, :]

    def update(self, history: Batch) -> Outcome:
        left, seasons = history.y, []
        for season in self.seasons:
            seasons.append(season.extended(left))
            left = seasons[-1].taken_from(left)
        moved = replace(self, seasons=tuple(seasons))
        return moved._updated(history, _without_periods(history, left))

    def _from_inner(self, future: Future, paths: Floats) -> Floats:
        scale, shift = self._scale_and_shift(future)
        return scale[..., None] * paths + shift[..., None]

    def _scale_and_shift(self, future: Future) -> tuple[Floats, Floats]:
        """What adds the seasons to the adjusted forecast, and widens it for their movement."""
        shift, extra = np.zeros((2, len(self), future.horizon))
        for season in self.seasons:
            shift += season.ahead(future.horizon)
            extra += season.wander(future.horizon) * self.one_step_variance[:, None]
        scale = np.ones_like(shift)
        if extra.any():
            for rows, part in self.inner.forecast(future)._blocks():
                mean = part.mean()
                variance = _variance_in(np.broadcast_to(self.unit, len(self))[rows], part, mean)
                known = np.isfinite(variance) & (variance > 0)
                scale[rows] = np.sqrt(1 + extra[rows] / np.where(known, variance, np.inf))
                shift[rows] += (1 - scale[rows]) * np.where(known, mean, 0.0)
        return scale, shift


def _variance_in(unit: Floats, forecast: Distribution, mean: Floats) -> Floats:
    if (unit == 1).all():
        return forecast.variance()
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = forecast.expect(lambda x: ((x - mean[..., None]) / unit[:, None, None]) ** 2)
        return np.where(unit[:, None] == 1, forecast.variance(), scaled)
