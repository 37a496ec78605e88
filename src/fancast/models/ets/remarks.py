"""What users are told about a fit, or about why there is none."""

from typing import TYPE_CHECKING

import numpy as np

from fancast._arrays import Bools, Ints, Texts, join_texts, text_where, texts
from fancast.models.ets.forms import NONE, Forms
from fancast.models.ets.plan import LONGEST_OPTIMISED
from fancast.models.spread import CONSTANT_NOTE

if TYPE_CHECKING:
    from fancast.models.ets.model import ETS

# With fewer values than this, even an exact fit may be chance.
FEW = 10


def refusal(model: "ETS", forms: Forms, period: int) -> str:
    """Why the model suits no series of this period, or ""."""
    if period == 1 and (forms[:, 2] != NONE).all():
        return "The model is seasonal but the data has no period. Give one, or drop the season."
    if model.initial_season is not None and len(model.initial_season) != period:
        return (
            f"initial_season has {len(model.initial_season)} values but the period is {period}. "
            "Give one for each season."
        )
    return ""


def reasons(
    label: str, refused: str, *, failed: Bools, suits: Bools, tried: Bools, needed: Ints
) -> Texts:
    if refused:
        return text_where(failed, refused)
    result = text_where(
        failed,
        f"No parameters of {label} keep it stable, and positive where it must be, on these "
        "values. Fix fewer settings, or use an additive model.",
    )
    short = failed & ~tried
    for count in set(needed[short].tolist()):
        result[short & (needed == count)] = (
            f"It is too short for {label}, which needs at least {count} values. Supply more "
            "history, or choose a simpler model."
        )
    result[~suits] = (
        "It has a zero or negative value, which a multiplicative model cannot take. Use additive "
        "components, or let ETS choose them."
    )
    return result


def about_fit(
    *, observed: Ints, constant: Bools, exact: Bools, guessed: Bools, runaway: Bools
) -> Texts:
    notes = text_where(
        observed < FEW, "It has very few values, so even the intervals are uncertain."
    )
    notes[exact] = "The model fits it exactly, so the forecast has no spread."
    notes[constant] = CONSTANT_NOTE
    notes[guessed] = (
        "It has too few values to measure how they vary, so the intervals are a wide guess."
    )
    notes[guessed & constant & (observed > 1)] = (
        "It has no variation, but too few values to rely on that, so the intervals are a guess."
    )
    unstable = "Its multiplicative model is unstable, so distant forecasts may run away."
    return join_texts(notes, text_where(runaway, unstable))


def about_seasons(
    periods: tuple[float, ...], *, seasonal: Bools, untried: Bools, observed: Ints, patchy: Bools
) -> Texts:
    result = texts(len(seasonal))
    if not periods:
        return result
    period = round(periods[0])
    if period > LONGEST_OPTIMISED:
        result[~seasonal] = f"A season of {period} steps was tried, but did not improve the fit."
    # With under two cycles a season may be tried, but can hardly pay for its estimates.
    result[(untried | (observed < 2 * period)) & ~seasonal & (period > 1)] = (
        f"It is too short for a season of {period} steps to be modelled."
    )
    if period != periods[0]:
        result[seasonal | (period == 1)] = (
            f"ETS rounds the period {periods[0]:g} to {period}, so its season slowly drifts."
        )
    unseen = "Some of its seasons have too few values, so their forecasts are a guess."
    result = join_texts(result, text_where(seasonal & patchy, unseen))
    if len(periods) == 1:
        return result
    others = " and ".join(f"{one:g}" for one in periods[1:])
    left_out = f"ETS has one season, so the period of {others} is not modelled."
    return join_texts(result, text_where(np.ones_like(seasonal), left_out))
