"""The spread of a model's errors, where a series is too short or too plain to show it."""

import numpy as np

from fancast._arrays import Floats, Ints, Texts, text_where
from fancast.data.ragged import Ragged

# With fewer spare errors than this, their size says little about the next one.
_FEWEST_ERRORS = 3
_SHORT = 10

CONSTANT_NOTE = "It has no variation, so the forecast is that constant, with no spread."


def guessed_spread(y: Ragged) -> Floats:
    """A deliberately wide standard deviation: half the largest value, or 1 if all are zero."""
    size = np.maximum(np.abs(y.min()), np.abs(y.max()))
    return np.where(size > 0, size / 2, 1.0)


def error_spread(y: Ragged, errors: Floats, estimated: int | Ints) -> tuple[Floats, Texts]:
    """The errors' standard deviation after estimating so many parameters, and any warning."""
    spare = y.with_values(errors).count() - estimated
    # In the series' own unit, the squares neither overflow nor vanish.
    unit = guessed_spread(y)
    squares = y.with_values((errors / y.spread(unit)) ** 2).sum()
    sigma = unit * np.sqrt(squares / np.maximum(spare, 1))
    guessed = (spare < _FEWEST_ERRORS) & (sigma < unit)
    notes = text_where(
        y.count() < _SHORT, "It has very few values, so even the intervals are uncertain."
    )
    notes[y.min() == y.max()] = CONSTANT_NOTE
    notes[guessed] = (
        "It has too few values to measure how they vary, so the intervals are a wide guess."
    )
    return np.where(guessed, unit, sigma), notes


def to_shocks(y: Ragged, errors: Floats, sigma: Floats) -> Floats:
    """Errors in units of their series' standard deviation; NaN where that is 0."""
    return errors / y.spread(np.where(sigma > 0, sigma, np.nan))
