"""What users are told about a fit, or about why there is none."""

from typing import TYPE_CHECKING

import numpy as np

from fancast._arrays import Bools, Ints, Texts, join_texts, text_where, texts
from fancast.models.ets.forms import NONE, Forms
from fancast.models.ets.plan import LONGEST_OPTIMISED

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


def notes(
    periods: tuple[float, ...],
    *,
    observed: Ints,
    constant: Bools,
    exact: Bools,
    walks: Bools,
    runaway: Bools,
    season_untried: Bools,
    seasonal: Bools,
) -> Texts:
    few = observed < FEW
    fit = text_where(few, f"With fewer than {FEW} values, its model and intervals are rough.")
    fit[exact & ~few] = "The model fits it exactly, so its intervals have no width."
    fit[constant & ~few] = "It has no variation, so its intervals have no width."
    fit[exact & few] = (
        "It has no variation around the model, but too few values to be sure of that, so its "
        "intervals are a guess in proportion to its size."
    )
    fit[walks] = (
        "It has too few values to estimate a model, so it is forecast from its latest level, with "
        "intervals widened in proportion to its size."
    )
    unstable = text_where(
        runaway, "Its multiplicative model is unstable, so distant forecasts may be far too wide."
    )
    return join_texts(fit, unstable, _about_seasons(periods, season_untried, seasonal))


def _about_seasons(periods: tuple[float, ...], untried: Bools, seasonal: Bools) -> Texts:
    result = texts(len(seasonal))
    if not periods:
        return result
    period = round(periods[0])
    if period > LONGEST_OPTIMISED:
        result[~seasonal] = f"A season of {period} steps was tried, but did not improve the fit."
    result[untried & ~seasonal] = f"It is too short for a season of {period} steps to be modelled."
    if period != periods[0]:
        result[seasonal | (period == 1)] = (
            f"ETS rounds the period {periods[0]:g} to {period}, so its season slowly drifts."
        )
    if len(periods) == 1:
        return result
    others = " and ".join(f"{one:g}" for one in periods[1:])
    left_out = f"ETS has one season, so the period of {others} is not modelled."
    return join_texts(result, text_where(np.ones_like(seasonal), left_out))
