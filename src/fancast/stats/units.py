"""Units in which squares neither overflow nor vanish, however large or small the data."""

import numpy as np
from numpy.typing import ArrayLike

from fancast._arrays import Bools, Floats
from fancast.data.ragged import Ragged

_LARGEST_ORDINARY = 1e100


def magnitude(y: Ragged) -> Floats:
    """Each series' largest absolute value, or 1 if it has none above 0."""
    size = np.fmax(np.abs(y.min()), np.abs(y.max()))
    return np.where(size > 0, size, 1.0)


def is_extreme(size: Floats) -> Bools:
    return (size > _LARGEST_ORDINARY) | (size < 1 / _LARGEST_ORDINARY)


def safe_unit(y: Ragged) -> Floats:
    """The magnitude of a series of extreme size. For any other it is 1, which rounds nothing."""
    size = magnitude(y)
    return np.where(is_extreme(size) & np.isfinite(size), size, 1.0)


def in_safe_unit(y: Ragged) -> Ragged:
    return y.with_values(y.values / y.spread(safe_unit(y)))


def root_mean_square(values: Floats) -> float:
    """Of one series with no gaps."""
    unit = safe_unit(Ragged.of([values]))[0]
    return float(unit * np.sqrt(np.mean((values / unit) ** 2)))


def squared(x: ArrayLike) -> Floats:
    """For a variance that is only reported: infinite, with no warning, if no float holds it."""
    with np.errstate(over="ignore"):
        return np.square(x, dtype=np.float64)
