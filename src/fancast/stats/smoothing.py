"""Smoothers for many series at once. They pass over missing values."""

import numpy as np

from fancast._arrays import Floats, Ints
from fancast.data.ragged import Ragged


def loess(
    y: Ragged,
    window: int | Ints,
    *,
    degree: int = 1,
    weights: Floats | None = None,
    exact: bool = True,
    stride: float = 1,
    margin: int = 0,
) -> Ragged:
    """Local regression on time, with a value for missing cells too.

    Args:
        y: The series.
        window: How many of the nearest observed values each fit uses; one number, or one a series.
        degree: 0 for a local mean, 1 for a local line.
        weights: How far to trust each cell, from 0 to 1.
        exact: If not, fit every tenth of a window and join the fits by straight lines.
        stride: Use only values that are a multiple of this many steps away, such as the same
            month of other years. A place between two cells is interpolated.
        margin: Extend each series by this many cells at both ends.
    """
    from fancast.stats import smoothing_kernels

    windows = np.full(len(y), window, dtype=np.int64)
    offsets = y.offsets + 2 * margin * np.arange(len(y) + 1)
    smooth = np.full(offsets[-1], np.nan)
    smoothing_kernels.loess(
        y.values,
        np.ones(len(y.values)) if weights is None else weights,
        y.offsets,
        windows,
        np.ones_like(windows) if exact else -(-windows // 10),
        float(stride),
        degree == 1,
        margin,
        smooth,
        np.empty((3, min(windows.max(initial=0), y.lengths.max(initial=0) + 1))),
    )
    return Ragged(smooth, offsets)


def moving_average(y: Ragged, width: int, span: float) -> Ragged:
    """The mean over `span` steps, from `width` cells of which the outer two count in part.

    An even width stands half a step early. NaN where any of the cells is missing.
    """
    from fancast.stats import smoothing_kernels

    means = np.full(len(y.values), np.nan)
    smoothing_kernels.moving_average(y.values, y.offsets, width, float(span), means)
    return y.with_values(means)


def exponential(
    y: Ragged, alpha: float | Floats, initial: float | Floats = np.nan
) -> tuple[Floats, Floats]:
    """Simple exponential smoothing: the level ahead of each cell, and each series' last level.

    Without an `initial` level it starts from the first observed value, and is NaN until then.
    """
    from fancast.stats import smoothing_kernels

    before, levels = np.empty_like(y.values), np.full(len(y), initial, dtype=np.float64)
    alphas = np.full(len(y), alpha, dtype=np.float64)
    smoothing_kernels.exponential(y.values, y.offsets, alphas, levels, before)
    return before, levels


def odd_from(number: float) -> int:
    """The first odd whole number that is not below `number`."""
    return int(np.ceil(number)) | 1
