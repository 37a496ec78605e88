"""A block of series made ready for the search: their units, and the forms that each can take."""

from typing import TYPE_CHECKING

import numpy as np

from fancast._arrays import Bools, Floats, Texts
from fancast.data.batch import Batch
from fancast.models.criteria import penalty
from fancast.models.ets import remarks
from fancast.models.ets.fitted import observed_spans
from fancast.models.ets.forms import NONE, multiplies
from fancast.models.ets.plan import LONGEST_OPTIMISED, Series, plan_for
from fancast.models.ets.seasons import starting_seasons

if TYPE_CHECKING:
    from fancast.models.ets.model import ETS


class Block:
    """Arrays with one row a series and, where there is a second axis, one column a form.

    Attributes:
        scale: What the search's values were divided by.
        estimated: The number of estimates, sigma aside.
        comparable: Whether the form suits the series and leaves enough values to be judged by.
        simplest: The suitable form with the fewest estimates.
        walks: Whether the series is too short even for alpha, and gets a random walk.
    """

    def __init__(self, model: "ETS", batch: Batch, period: int) -> None:
        self.model, self.batch, self.period = model, batch, period
        self.forms, problems = plan_for(model, period)
        self.problems = problems.copy()
        self.seasonal = self.forms[:, 2] != NONE
        least, most, observed = batch.y.min(), batch.y.max(), batch.y.count()
        self.constant = least == most
        self.scale = np.maximum(np.abs(least), np.abs(most))
        self.scale[self.scale == 0] = 1
        values = batch.y.values / batch.y.spread(self.scale)
        spans = observed_spans(batch, period)

        seasons, spent, self.patchy = starting_seasons(values, spans, period)
        self._shortest_seasonal = 2 * period if period > LONGEST_OPTIMISED else period + 1
        if model.initial_season is not None:
            spent[:], self.patchy[:], self._shortest_seasonal = 0, False, 1
        self.estimated = problems["unknowns"] + spent[:, self.forms[:, 2]]
        long_enough = spans[:, 1] - spans[:, 0] >= self._shortest_seasonal

        self._refusal = remarks.refusal(model, self.forms, period)
        suits = ((least > 0)[:, None] | ~multiplies(self.forms).any(axis=1)) & (not self._refusal)
        self._has_suitable = suits.sum(axis=1) > 0
        spare = np.where(suits, observed[:, None] - self.estimated, -np.inf)
        self.simplest = spare.argmax(axis=1)
        spare[~long_enough[:, None] & self.seasonal] = -np.inf
        self.comparable = spare > 2
        penalties = penalty(model.criterion, self.estimated, observed[:, None])
        penalties = np.where(self.comparable, penalties, np.inf)

        # With too few values to compare forms, the simplest stands alone.
        few = self._has_suitable & ~self.comparable.any(axis=1)
        self.walks: Bools = few & ~self.forms[self.simplest, 1:].any(axis=1)
        alone = few & ~self.walks & (spare[np.arange(len(batch)), self.simplest] > 0)
        penalties[alone, self.simplest[alone]] = 0
        given = self._fix_states(seasons)
        self.series = Series(values, spans, observed, seasons, given, penalties)

    def reasons(self, scores: Floats) -> Texts:
        """Why a series has no fit."""
        simplest = self.estimated[np.arange(len(self.batch)), self.simplest]
        return remarks.reasons(
            self.model.label,
            self._refusal,
            failed=scores.min(axis=1) == np.inf,
            suits=self._has_suitable,
            tried=self.series.penalties.min(axis=1) < np.inf,
            needed=np.maximum(simplest + 1, self._shortest_seasonal * self.seasonal[self.simplest]),
        )

    def _fix_states(self, seasons: Floats) -> Floats:
        """The fixed initial states in the search's units. Fixed seasons go into `seasons`."""
        model, scale = self.model, self.scale
        given = np.full((len(scale), 3), np.nan)
        if model.initial_level is not None:
            given[:, 0] = model.initial_level / scale
        if model.initial_slope is not None:
            given[:, 1] = model.initial_slope / (1.0 if model.trend in ("M", "Md") else scale)
        if model.initial_season is not None and not self._refusal:
            units = 1.0 if model.season == "M" else scale[:, None, None]
            seasons[:, :, self.forms[0, 2]] = np.array(model.initial_season) / units
            given[:, 2] = model.initial_season[0]
        return given
