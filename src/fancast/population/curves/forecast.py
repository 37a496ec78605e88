"""`CurveForecast`: intervals and paths of the coming curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.streams import Streams, stable_hash
from fancast.distributions.normal import Normal
from fancast.distributions.sample import Sample
from fancast.engine.display import Shown
from fancast.engine.forecasts import check_paths
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns
from fancast.engine.tables import free_name
from fancast.population.curves.fit import CurveFit


@dataclass(frozen=True, eq=False, repr=False)
class CurveForecast(Shown):
    """A distribution for each point of each coming curve. `CurveFit.forecast` makes one.

    Its variance is that of the scores' forecasts, of what the components leave out, of the mean
    curve's estimate and, for observed values, of the noise around a smooth curve.
    """

    _fit: CurveFit
    _horizon: int
    _observed: bool
    _seed: int

    def to_frame(self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()) -> Any:
        """The group, the time, the point, `mean`, `median`, and the ends of each interval.

        Args:
            levels: Central intervals in percent; 80 gives the columns `lo80` and `hi80`.
            quantiles: Probabilities; 0.99 gives the column `q0.99`.
        """
        return self._fit._data.surface.native(self._frame(levels, quantiles))

    def paths(self, count: int = 1000) -> Any:
        """Random futures: the group, the time, the point, `path` (from 1) and the value."""
        data, surface = self._fit._data, self._fit._data.surface
        # Each number takes a row of five columns.
        count = check_paths(count, 5 * self._horizon * self._fit._origin.size)
        curves = np.array([seen for _, seen in self._steps(count)])
        values = data.scale.inverse(curves).transpose(2, 0, 3, 1)
        columns: dict[str, Any] = {"path": np.broadcast_to(np.arange(1, count + 1), values.shape)}
        columns[free_name(surface.name, ["path"])] = values
        times = surface.clock.times_ahead(self._horizon)
        return surface.native(surface.table(times, columns, count))

    def _frame(self, levels: Numbers, quantiles: Numbers) -> pl.DataFrame:
        wanted, data = quantile_columns(levels, quantiles), self._fit._data
        moments, p = self._fit._moments(self._horizon, self._seed), list(wanted.values())
        centre, inverse = moments.centre, data.scale.inverse
        # Noise leaves the mean where it is.
        if moments.normal:
            noise = data.noise_variance(centre) if self._observed else 0.0
            smooth, seen = (
                Normal(centre.reshape(1, -1), np.sqrt(variance).reshape(1, -1))
                for variance in (moments.variance, moments.variance + noise)
            )
            mean, ends = smooth.expect(inverse), seen.quantile(p)
        else:
            mean, ends = np.empty_like(centre), np.empty((*centre.shape, len(p)))
            for step, (curves, noisy) in enumerate(self._steps(DEFAULT_PATHS)):
                mean[:, step] = inverse(curves).mean(axis=0)
                ends[:, step] = Sample(np.ascontiguousarray(noisy.transpose(1, 2, 0))).quantile(p)
        columns = {name: inverse(ends[..., place]) for place, name in enumerate(wanted)}
        times = data.surface.clock.times_ahead(self._horizon)
        return data.surface.table(times, {"mean": mean} | columns)

    def _steps(self, count: int) -> Iterator[tuple[Floats, Floats]]:
        """Each step's paths on the model's scale: the smooth ones, and those with any noise."""
        sampler = CurvePaths(self._fit, self._horizon, count, self._seed)
        spread = np.sqrt(self._fit._data.noise_variance(sampler.moments.centre))
        generator = next(sampler.streams.child("noise").generators())
        for step in range(self._horizon):
            curves = sampler.smooth(step, slice(None))
            noise = generator.standard_normal(curves.shape) if self._observed else 0.0
            yield curves, curves + spread[:, step] * noise

    def _headline(self) -> str:
        return f"Forecast of {self._horizon:,} curves of {self._fit._data.surface.name}"

    def _preview(self) -> pl.DataFrame:
        return self._frame(DEFAULT_LEVELS, ())


class CurvePaths:
    """Random future curves, made a step and a block of paths at a time to spare memory."""

    def __init__(self, fit: CurveFit, horizon: int, count: int, seed: int) -> None:
        self.scale = fit._data.scale
        key = np.array([stable_hash(fit._data.surface.kind)], dtype=np.uint64)
        self.streams = Streams(key).child(seed)
        self.moments = fit._moments(horizon, seed)
        scores = [one.fitted.paths(one.future(horizon, seed, count))[0] for one in fit._components]
        self._scores = np.stack(scores, axis=-1) - self.moments.scores.T[:, None]
        self._loadings = fit._loadings.reshape(len(scores), -1)

        self._leftovers = fit._leftovers.swapaxes(0, 1)
        self._noise = np.nan_to_num(fit._data.noise).swapaxes(0, 1)
        times = len(self._noise)
        # One past time for all groups and points keeps the correlation between them.
        self._picks = (self.streams.child("times").uniform(horizon, count)[0] * times).astype(int)
        shapes = fit._data.mean_errors
        mix = self.streams.child("mean").normal(len(shapes) * count, shapes.shape[1])
        errors = mix.reshape(len(shapes), count, -1) @ shapes
        self._mean_error = np.ascontiguousarray(errors.swapaxes(0, 1))

    def smooth(self, step: int, paths: slice) -> Floats:
        """On the model's scale, shaped (paths, groups, points)."""
        curves = self._leftovers[self._picks[step, paths]]
        curves += (self._scores[step, paths] @ self._loadings).reshape(curves.shape)
        curves *= self.moments.stretch[:, step]
        curves += self._mean_error[paths]
        curves += self.moments.centre[:, step]
        return curves

    def rough(self, step: int, paths: slice) -> Floats:
        """`smooth`, with the noise of a past time."""
        return self.smooth(step, paths) + self._noise[self._picks[step, paths]]
