"""The fixed seasonal pattern that Theta takes out first and puts back last."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, join_texts, text_where, texts
from fancast._records import PerSeries
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.stats.classical import seasonal_pattern
from fancast.stats.stl import long_enough

# Above this F ratio, Akaike's criterion prefers a model with the season to one without.
_LEAST_F_RATIO = 2.0
# Dividing by a smaller seasonal factor would blow up the noise.
_LEAST_FACTOR = 0.01


@dataclass(frozen=True, eq=False)
class ThetaSeason(PerSeries):
    """`effects` are shaped (series, period): differences, or shares where `multiplicative`."""

    effects: Floats
    multiplicative: Bools

    @property
    def present(self) -> Bools:
        return (self.effects != 0).any(axis=1)

    @property
    def estimated(self) -> Ints:
        """How many free numbers each series' pattern holds."""
        return np.maximum((self.effects != 0).sum(axis=1) - 1, 0)

    def at(self, rows: Ints, steps: Ints) -> tuple[Floats, Floats]:
        """The factor and the term that turn an adjusted value into data."""
        effects = self.effects[rows, steps % self.effects.shape[1]]
        shares = effects * self.multiplicative[rows]
        return 1 + shares, effects - shares

    def adjust(self, y: Ragged) -> Ragged:
        factor, term = self.at(y.owners(), y.steps())
        return y.with_values((y.values - term) / factor)


def choose_season(batch: Batch, wanted: str | None) -> tuple[ThetaSeason, Texts, Texts]:
    """The season, with notes and with reasons why the wanted kind is impossible."""
    y, period = batch.y, batch.season
    notes, reasons = texts(len(y)), texts(len(y))
    season = ThetaSeason(np.zeros((len(y), 1)), np.zeros(len(y), dtype=np.bool_))
    if wanted == "N":
        return season, notes, reasons
    if period == 1:
        if wanted is not None:
            reasons[:] = "A season needs a period. Give the data one, or leave season unset."
        return season, notes, reasons

    enough, positive = long_enough(y, period), y.min() > 0
    too_short = f"A season of {period} steps needs more than {2 * period} values"
    if wanted is None:
        notes[~enough] = f"{too_short}, so it is left out."
    else:
        reasons[~enough] = f"{too_short}. Supply more history, or leave season unset."
    if wanted == "M":
        reasons[~positive] = "A multiplicative season needs positive values. Use season='A'."
    if not enough.any():
        return season, notes, reasons

    multiplicative = positive & (wanted != "A")
    pattern = seasonal_pattern(y, period, multiplicative)
    extreme = multiplicative & (pattern.effects.min(axis=1) < _LEAST_FACTOR - 1)
    if wanted is None and extreme.any():
        multiplicative = multiplicative & ~extreme
        pattern = seasonal_pattern(y, period, multiplicative)
    kept = enough.astype(np.float64)
    if wanted is None:
        # The James-Stein factor: the share of the pattern's variance that is not noise.
        clear = pattern.f_ratio > _LEAST_F_RATIO
        kept *= np.where(clear, 1 - 1 / np.maximum(pattern.f_ratio, 1), 0.0)
    season = ThetaSeason(pattern.effects * kept[:, None], multiplicative & (kept > 0))
    if batch.periods != (period,):
        given = " and ".join(f"{one:g}" for one in batch.periods)
        only = f"Theta takes one season, of {period} steps; for {given}, use the model stl."
        notes = join_texts(notes, text_where(enough, only))
    return season, notes, reasons
