"""The scale on which a series is regressed on its own past, and the way back from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._records import Saveable
from fancast.models.separate import rounded
from fancast.models.stand_ins import TooShort

FEWEST_CASES = 15
NEEDS = f"{FEWEST_CASES} values that have all their lags"


@dataclass(frozen=True)
class WorkingScale(Saveable):
    """Values less the one `lag` steps before, unless that is 0; then less `centre`, in `unit`.

    What a path feeds back stays from `low` to `high`, since a rule is not to be trusted far from
    what it has seen: `reach` is how many ranges of the values these lie beyond them.
    """

    lag: int
    centre: float
    unit: float
    low: float
    high: float

    @classmethod
    def of(cls, y: Floats, lag: int, reach: float = 0) -> Self:
        values = y - _base(y, lag)
        values = values[~np.isnan(values)]
        if len(values) < FEWEST_CASES:
            raise TooShort(NEEDS)
        centre, size = float(values.mean()), float(np.nanmax(np.abs(y))) or 1.0
        unit = size * max(float((values / size).std()), 1e-7)
        low, high = rounded((np.array([values.min(), values.max()]) - centre) / unit).tolist()
        return cls(lag, centre, unit, low - reach * (high - low), high + reach * (high - low))

    @property
    def suffix(self) -> str:
        """For the model's form."""
        return ("", " of changes")[self.lag] if self.lag < 2 else f" of changes over {self.lag}"

    def targets(self, y: Floats) -> Floats:
        """NaN wherever a value that is needed is missing."""
        return rounded((y - _base(y, self.lag) - self.centre) / self.unit)

    def inputs(self, y: Floats) -> Floats:
        """As `targets`, but with gaps filled from earlier values."""
        return self.targets(self.filled(y))

    def filled(self, y: Floats) -> Floats:
        return carried_forward(carried_forward(y, max(self.lag, 1)))

    def one_step(self, y: Floats, working: Floats) -> Floats:
        """One-step forecasts of each cell, on the data's scale."""
        return _base(self.filled(y), self.lag) + self.centre + self.unit * working

    def restored(self, latest: Floats, working: Floats) -> Floats:
        """Paths on the data's scale. Both are shaped (times, paths); `latest` has `lag` times."""
        paths = self.centre + self.unit * working
        for step in range(len(paths) if self.lag else 0):
            paths[step] += latest[step] if step < self.lag else paths[step - self.lag]
        return paths

    def roll(
        self, recent: Floats, lags: Ints, steps: int, advance: Callable[[int, Floats], Floats]
    ) -> Floats:
        """Feed back `advance(step, lagged)`, where `lagged` is shaped (paths, lags).

        `recent` and the result are shaped (times, paths).
        """
        paths = np.empty((steps, recent.shape[1]))
        values = np.vstack([recent, paths])
        for step in range(steps):
            paths[step] = advance(step, values[len(recent) + step - lags].T)
            values[len(recent) + step] = np.clip(paths[step], self.low, self.high)
        return paths


def carried_forward(values: Floats, stride: int = 1) -> Floats:
    """Each gap takes the last value a multiple of `stride` rows before it, if there is one."""
    if not np.isnan(values).any():
        return values
    padding = np.full((-len(values) % stride, *values.shape[1:]), np.nan)
    cycles = np.concatenate([values, padding]).reshape(-1, stride * values[0].size)
    latest = np.where(np.isnan(cycles), 0, np.arange(len(cycles))[:, None])
    filled = np.take_along_axis(cycles, np.maximum.accumulate(latest, axis=0), axis=0)
    return filled.reshape(-1, *values.shape[1:])[: len(values)]


def lagged(values: Floats, lags: Ints) -> Floats:
    """Shaped (times, lags), with NaN before the start."""
    places = np.arange(len(values))[:, None] - lags
    return np.where(places >= 0, values[np.maximum(places, 0)], np.nan)


def before(values: Floats, origins: Ints, count: int) -> Floats:
    """The `count` values before each origin, shaped (count, origins), with 0 for any missing."""
    places = origins + np.arange(-count, 0)[:, None]
    return np.nan_to_num(np.where(places >= 0, values[np.maximum(places, 0)], 0.0))


def _base(y: Floats, lag: int) -> Floats | float:
    return lagged(y, np.array([lag]))[:, 0] if lag else 0.0
