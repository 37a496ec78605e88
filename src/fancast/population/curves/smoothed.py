"""Curves on a model's scale, parted into a smooth curve and noise."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats
from fancast._errors import InputError
from fancast.data.ragged import Ragged
from fancast.population.curves import smoothing
from fancast.population.curves.data import FEWEST_CURVES, Surface
from fancast.stats.transforms import Settings, Transform

# From this age on, smooth death rates never fall.
OLD_AGE = 65
# Death rates change fastest in the first years, so the splines are dense there.
_AGE_POWER = 0.4
_NEIGHBOURS = 9


@dataclass(frozen=True, eq=False)
class Scale:
    """A transformation with its settings chosen, or none."""

    transform: Transform | None
    settings: Settings = ()

    def forward(self, values: Floats) -> Floats:
        """NaN for a value that the transformation cannot take."""
        if self.transform is None:
            return values
        with np.errstate(all="ignore"):
            moved = self.transform._forward(values, self.settings)
        return np.where(np.isfinite(moved), moved, np.nan)

    def slope(self, values: Floats) -> Floats:
        """The change on this scale for a change in the values' logarithm."""
        return np.nan_to_num(self.forward(values * 1.0001) - self.forward(values)) / 0.0001

    def inverse(self, values: Floats) -> Floats:
        if self.transform is None:
            return values
        with np.errstate(all="ignore"):
            return self.transform._inverse(values, self.settings)


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Arrays shaped (groups, observed times, points), on the model's scale.

    Attributes:
        noise: The observed values less the smooth ones; NaN where there is none.
        mean_errors: The mean curve's error, as independent shapes in place of the times.
    """

    surface: Surface
    scale: Scale
    curves: Floats
    noise: Floats
    mean_errors: Floats

    @property
    def exposure(self) -> Floats | None:
        exposure = self.surface.exposure
        return None if exposure is None else np.nan_to_num(exposure[:, self.surface.observed])

    def noise_variance(self, centre: Floats) -> Floats:
        """The variance of observations around future curves, shaped (groups, steps, points)."""
        exposure = self.exposure
        if exposure is None or not self.noise[np.isfinite(self.noise)].any():
            return _local_mean(self.noise**2)[:, None] * np.ones_like(centre)
        smooth, rates = self.scale.inverse(self.curves), self.scale.inverse(centre)
        misses = (self.surface.values[:, self.surface.observed] - smooth) ** 2
        pearson = np.where(smooth * exposure >= 1, misses * exposure / smooth, np.nan)
        dispersion = np.maximum(_local_mean(pearson), 1)[:, None]
        # Below one expected event a rate is mostly 0, which no interval on this scale describes.
        events = np.maximum(rates * exposure[:, -1:], 1)
        return self.scale.slope(rates) ** 2 * dispersion / events


def smoothed(
    surface: Surface, transform: Transform | None, *, smooth: bool, rising_from: float | None
) -> Smoothed:
    times = surface.observed
    if len(times) < FEWEST_CURVES:
        raise InputError(
            f"{surface.source}: It has curves for {len(times)} times, and a forecast needs "
            f"{FEWEST_CURVES} or more. Supply a longer history."
        )
    values = surface.values[:, times]
    scale = _scale(surface, transform, values)
    observed, x = scale.forward(values), surface.x
    if surface.kind == "mortality":
        x = x**_AGE_POWER
    exposure = None if surface.exposure is None else surface.exposure[:, times]
    weights = _weights(surface, values, exposure)

    errors = np.zeros((len(values), 1, len(x)))
    smoothable = smooth and len(x) >= smoothing.FEWEST_POINTS
    if smoothable and exposure is not None:
        fits = [smoothing.smooth_rates(x, *pair) for pair in zip(values, exposure, strict=True)]
        logs, errors = map(np.array, zip(*fits, strict=True))
        curves = scale.forward(np.exp(logs))
        errors = errors * scale.slope(np.exp(logs.mean(axis=1, keepdims=True)))
    elif smoothable and np.isfinite(observed).any(axis=(1, 2)).all():
        fits = [smoothing.smooth_values(x, *pair) for pair in zip(observed, weights, strict=True)]
        curves, errors = map(np.array, zip(*fits, strict=True))
    else:
        curves = smoothing.interpolated(x, observed)
    if not np.isfinite(curves).all():
        raise InputError(
            f"{surface.source}: Some curves have no value that the transformation can take, as "
            "when all are 0. Give the exposure, or use another transformation."
        )
    if smooth and rising_from is not None and (old := surface.x >= rising_from).sum() > 1:
        for curve, weight in zip(curves, weights, strict=True):
            curve[:, old] = smoothing.rising(curve[:, old], weight[:, old])
    return Smoothed(surface, scale, curves, observed - curves, errors)


def _scale(surface: Surface, transform: Transform | None, values: Floats) -> Scale:
    if transform is None:
        return Scale(None)
    settings, _ = transform._choose(Ragged.of([values.swapaxes(1, 2).ravel()]), values.shape[1])
    scale = Scale(transform, settings)
    lost = np.isfinite(values) & np.isnan(scale.forward(values))
    if (lost & (values != 0 if surface.kind != "curves" else True)).any():
        raise InputError(f"{surface.source}: It holds {values[lost][0]:g}. {transform._remedy()}")
    return scale


def _weights(surface: Surface, values: Floats, exposure: Floats | None) -> Floats:
    """How far to trust each value. For a log rate, that is the number of events behind it."""
    if surface.weights is not None:
        return surface.weights[:, surface.observed]
    if surface.kind not in ("mortality", "fertility"):
        return np.ones_like(values)
    typical = smoothing.interpolated(surface.x, _mean_over_time(values))[:, None]
    if exposure is None and surface.kind == "mortality":
        # The population that these rates would sustain stands in for the real one.
        exposure = np.exp(-np.cumsum(typical * np.diff(surface.x, prepend=-1), axis=-1))
    return np.broadcast_to(typical * (1.0 if exposure is None else exposure), values.shape)


def _mean_over_time(values: Floats) -> Floats:
    count = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(count > 0, count, np.nan)


def _local_mean(values: Floats) -> Floats:
    """Over all times and neighbouring points; 0 where nothing is known."""
    points = np.arange(values.shape[-1])
    near = np.abs(points[:, None] - points) <= _NEIGHBOURS // 2
    return (np.nansum(values, axis=1) @ near) / np.maximum(np.isfinite(values).sum(1) @ near, 1)
