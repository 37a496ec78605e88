"""`CurveFit`: what a model learned about curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl

from fancast._arrays import Floats
from fancast._checks import check_whole
from fancast.data.batch import DEFAULT_PATHS
from fancast.distributions.normal import Normal
from fancast.engine.display import Shown
from fancast.engine.forecasts import check_seed
from fancast.engine.tables import free_name
from fancast.population.curves.components import Component
from fancast.population.curves.smoothed import Smoothed

if TYPE_CHECKING:
    from fancast.population.curves.forecast import CurveForecast

MOST_STEPS = 1000
_FEWEST_TO_CALIBRATE = 10


class Moments(NamedTuple):
    """Of the coming smooth curves on the model's scale, shaped (groups, steps, points).

    Attributes:
        scores: The scores' means, shaped (components, steps).
        stretch: What the calibration multiplies a path's distance from the centre by.
        normal: Whether all the scores have normal distributions.
    """

    scores: Floats
    centre: Floats
    variance: Floats
    stretch: Floats
    normal: bool


@dataclass(frozen=True, eq=False, repr=False)
class CurveFit(Shown):
    """A mean curve, components, and a model of each one's scores. A model's `fit` makes one."""

    _name: str
    _data: Smoothed
    _components: tuple[Component, ...]
    # The curve that the components are added to, shaped (groups, points).
    _origin: Floats
    # What the components leave of each smooth curve, shaped (groups, observed times, points).
    _leftovers: Floats
    # The variance of the one-step errors seen at each point, less that which the model claims.
    _shortfall: Floats

    def forecast(
        self, horizon: int = 10, *, observed: bool = True, seed: int = 0
    ) -> "CurveForecast":
        """The distribution of the next curves.

        Args:
            horizon: The number of steps.
            observed: Whether to forecast values as they will be observed, with their noise, or
                the smooth curves beneath them.
            seed: Decides all random numbers.
        """
        from fancast.population.curves.forecast import CurveForecast

        steps = check_whole(horizon, "horizon", high=MOST_STEPS)
        return CurveForecast(self, steps, bool(observed), check_seed(seed))

    def summary(self) -> Any:
        """Each component's `part`, number, `share` of its part's variance, `form` and `message`."""
        return self._data.surface.native(self._preview())

    def components(self) -> Any:
        """The `mean` curve and each component's shape in a column, on the transformed scale."""
        surface = self._data.surface
        columns = {"mean": self._data.curves.mean(axis=1)}
        columns |= {f"{one.part}_{one.number}": one.loading for one in self._components}
        frame = surface.table(surface.clock.times()[:1], columns)
        return surface.native(frame.drop(free_name(surface.clock.time_name, list(columns))))

    def scores(self) -> Any:
        """The time, and each component's score in a column."""
        surface = self._data.surface
        columns = {f"{one.part}_{one.number}": one.scores for one in self._components}
        time = surface.clock.times().gather(surface.observed)
        name = free_name(surface.clock.time_name, list(columns))
        return surface.native(pl.DataFrame({name: time, **columns}))

    def smoothed(self) -> Any:
        """Each point's `observed` and `smoothed` value, and what the components make of it."""
        data, surface = self._data, self._data.surface
        columns = {
            "observed": surface.values[:, surface.observed],
            "smoothed": data.scale.inverse(data.curves),
            "fitted": data.scale.inverse(data.curves - self._leftovers),
        }
        times = surface.clock.times().gather(surface.observed)
        return surface.native(surface.table(times, columns))

    @property
    def _loadings(self) -> Floats:
        """Shaped (components, groups, points)."""
        return np.array([one.loading for one in self._components])

    def _moments(self, horizon: int, seed: int) -> Moments:
        futures = [one.future(horizon, seed, DEFAULT_PATHS) for one in self._components]
        ahead = [one.fitted.forecast(f) for one, f in zip(self._components, futures, strict=True)]
        means = np.array([one.mean()[0] for one in ahead])
        variances = np.array([one.variance()[0] for one in ahead])
        centre = self._origin[:, None] + np.einsum("kh,kgx->ghx", means, self._loadings)
        steady = (self._leftovers**2).mean(axis=1)
        claimed = steady[:, None] + np.einsum("kh,kgx->ghx", variances, self._loadings**2)
        # Added, not multiplied: one-step errors say nothing about how fast the variance grows.
        variance = np.maximum(claimed + self._shortfall[:, None], 0)
        ratio = np.divide(variance, claimed, out=np.ones_like(claimed), where=claimed > 0)
        normal = all(isinstance(one, Normal) for one in ahead)
        # No one-step error shows that of the mean curve, so it comes after the calibration.
        variance += (self._data.mean_errors**2).sum(axis=1, keepdims=True)
        return Moments(means, centre, variance, np.sqrt(ratio), normal)

    def _headline(self) -> str:
        surface = self._data.surface
        return f"{self._name} fit to {len(surface.observed):,} curves of {surface.name}"

    def _preview(self) -> pl.DataFrame:
        rows = [
            (one.part, one.number, one.share, one.fitted.describe().form[0], one.fitted.notes[0])
            for one in self._components
        ]
        return pl.DataFrame(rows, ["part", "component", "share", "form", "message"], orient="row")


def assemble(
    name: str,
    data: Smoothed,
    components: Sequence[Component],
    *,
    calibrate: bool = True,
    from_last: bool = False,
) -> CurveFit:
    """With `from_last`, forecasts go on from the last curve itself and not from its fit."""
    mean, loadings = data.curves.mean(axis=1), np.array([one.loading for one in components])

    def missed_by(scores: Sequence[Floats]) -> Floats:
        return data.curves - mean[:, None] - np.einsum("kt,kgx->gtx", np.array(scores), loadings)

    leftovers = missed_by([one.scores for one in components])
    origin = mean + leftovers[:, -1] if from_last else mean
    fit = CurveFit(name, data, tuple(components), origin, leftovers, np.zeros_like(mean))
    if not calibrate:
        return fit
    # The first curve has no past to be forecast from.
    errors = missed_by([one.fitted.residuals().fitted[data.surface.observed] for one in components])
    errors = errors[:, 1:][:, np.isfinite(errors[:, 1:]).all(axis=(0, 2))]
    if errors.shape[1] < _FEWEST_TO_CALIBRATE:
        return fit
    claimed = fit._moments(1, 0).variance[:, 0] - (data.mean_errors**2).sum(axis=1)
    return replace(fit, _shortfall=(errors**2).mean(axis=1) - claimed)
