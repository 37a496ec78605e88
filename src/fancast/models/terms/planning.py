"""From a model's settings and a batch to the terms that each series will use."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fancast._arrays import Bools, Floats, Texts, join_texts, text_where, texts
from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.data.ragged import Ragged
from fancast.models.terms.design import Design, Term, column_number
from fancast.models.terms.harmonics import choose_harmonics
from fancast.models.terms.settings import Explanatory, as_pairs

MOST_TERMS = 1000
_MOST_CHOSEN_PAIRS = 26
_NAMES_SHOWN = 8


class Plan(NamedTuple):
    """Terms, ready to be fitted.

    Attributes:
        x: The design's columns, a row a cell, with 0 in place of anything missing.
        y: The values, with NaN also where an explanatory value is missing.
        asked: For each term, whether the user asked for it, and so must hear if it is dropped.
    """

    design: Design
    x: Floats
    y: Ragged
    asked: Bools
    notes: Texts
    reasons: Texts

    def dropped_notes(self, kept: Bools, why: str) -> Texts:
        dropped = self.design.used & self.asked & ~kept
        notes = texts(len(kept))
        for row in np.flatnonzero(dropped.any(axis=1)):
            names = [repr(self.design.terms[place].name) for place in np.flatnonzero(dropped[row])]
            more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
            notes[row] = f"Dropped {', '.join(names[:_NAMES_SHOWN])}{more}: {why}."
        return notes


@dataclass
class _Draft:
    batch: Batch
    notes: Texts
    terms: list[Term] = field(default_factory=list)
    users: list[Bools] = field(default_factory=list)
    asked: list[bool] = field(default_factory=list)
    knots: list[Floats] = field(default_factory=list)

    def add(self, terms: list[Term], users: Bools | None = None) -> None:
        """Terms that the user asked for are for all series."""
        if len(self.terms) + len(terms) > MOST_TERMS:
            raise InputError(
                f"With {terms[-1].name!r} the model has over {MOST_TERMS:,} terms. Use fewer lags "
                "or categories, or Fourier terms in place of seasonal dummies."
            )
        self.terms += terms
        self.users += [np.ones(len(self.batch), bool) if users is None else users] * len(terms)
        self.asked += [users is None] * len(terms)

    def note(self, series: Bools | bool, text: str) -> None:
        everywhere = np.broadcast_to(series, len(self.batch))
        self.notes = join_texts(self.notes, text_where(everywhere, text))

    def long_enough(self, period: float) -> Bools:
        enough = self.batch.y.count() >= 2 * period
        self.note(~enough, short_season_note(period))
        return enough


def short_season_note(period: float) -> str:
    return f"The season of {period:g} steps is not modelled, as there are too few cycles of it."


def plan_terms(
    model: Explanatory,
    batch: Batch,
    *,
    trend: Bools | None = None,
    dummies: bool = False,
    own_season: bool = False,
    choose_fourier: bool = True,
) -> Plan:
    """The terms that the settings ask for. The keywords say what to do where a setting is None.

    Args:
        trend: The series that get a trend.
        dummies: Whether the shortest season gets dummies, unless it has Fourier terms.
        own_season: Whether the model deals with the shortest season itself.
        choose_fourier: Whether other seasons get as many Fourier terms as the data supports.
    """
    draft = _Draft(batch, texts(len(batch)))
    if model.trend or (model.trend is None and trend is not None):
        draft.add([Term("trend", "trend")], None if model.trend else trend)
    left = _add_seasons(draft, model, dummies)
    _add_columns(draft, model)
    first_chosen = len(draft.terms)
    for period in left:
        if own_season and period == batch.periods[0]:
            continue
        if choose_fourier and model.fourier is None:
            shorter = [one for one in batch.periods if one < period]
            draft.add(_waves(period, _MOST_CHOSEN_PAIRS, shorter), draft.long_enough(period))
        else:
            draft.note(True, f"The season of {period:g} steps is not modelled; fourier adds it.")

    used = np.array(draft.users, dtype=bool).reshape(len(draft.terms), len(batch)).T
    design = Design(tuple(draft.terms), used, _stack_knots(draft.knots, len(batch)))
    reasons = design.refusals(batch)
    design = replace(design, used=used & (reasons == "")[:, None])
    x = design.past(batch)
    y = _where_known(draft, design, x, reasons)
    x[np.isnan(x)] = 0.0
    if first_chosen < len(draft.terms):
        design = replace(design, used=choose_harmonics(design, y, x, first_chosen))
        x *= y.spread(design.used)
    return Plan(design, x, y, np.array(draft.asked, dtype=bool), draft.notes, reasons)


def _add_seasons(draft: _Draft, model: Explanatory, dummies: bool) -> list[float]:
    """Add dummies and the Fourier terms that were asked for; return the periods left over."""
    periods, season = draft.batch.periods, draft.batch.season
    if not periods and (model.seasonal or (model.fourier and isinstance(model.fourier, int))):
        draft.note(True, "The data has no seasonal period, so no seasonal terms were added.")
    pairs: dict[float, int] = dict(as_pairs(model.fourier) or ())
    if isinstance(model.fourier, int):
        pairs = dict.fromkeys(periods[1:] if model.seasonal else periods, model.fourier)

    def pairs_for(period: float) -> int | None:
        return next((count for key, count in pairs.items() if abs(key - period) < 0.5), None)

    left = [period for period in periods if pairs_for(period) is None]
    covered: list[float] = []
    by_default = dummies and model.seasonal is None and season > 1 and not pairs_for(periods[0])
    if season > 1 and (model.seasonal or by_default):
        terms = [Term(f"season_{k + 1}", "dummy", season, k) for k in range(1, season)]
        draft.add(terms, draft.long_enough(season) if by_default else None)
        covered.append(season)
        left = [period for period in left if period != periods[0]]
    for period, count in pairs.items():
        draft.add(_waves(period, count, covered))
        if 2 * count + 1 >= period:
            covered.append(period)
    return [] if model.seasonal is False else left


def _waves(period: float, pairs: int, covered: list[float]) -> list[Term]:
    """Fourier terms, less those that are always 0 or that repeat within a `covered` period."""
    return [
        Term(f"{kind}{k}_{period:g}", kind, period, k)
        for k in range(1, min(pairs, int(period / 2)) + 1)
        for kind in ("sin", "cos")
        if (kind == "cos" or 2 * k != period) and all(k * other % period for other in covered)
    ]


def _add_columns(draft: _Draft, model: Explanatory) -> None:
    batch = draft.batch
    lags_by_name, splines = as_pairs(model.lags), dict(as_pairs(model.splines) or ())
    names = model.regressors_used([regressor.name for regressor in batch.regressors])
    if not names and model.lags != (0,):
        raise InputError(
            "lags apply to explanatory columns, and there are none. Name some as regressors, or "
            "use ARIMA for lags of the series itself."
        )
    for name in names:
        column = column_number(batch, name)
        levels = batch.regressors[column].levels
        if name in splines:
            if levels is not None:
                raise InputError(f"A spline needs numbers, but {name!r} holds categories.")
            assert batch.x is not None
            draft.knots.append(
                _knots(batch.x.with_values(batch.x.values[:, column]), splines[name])
            )
        lags: Any = model.lags if lags_by_name is None else dict(lags_by_name).get(name, (0,))
        for lag in lags:
            label = f"{name}_lag{lag}" if lag else name
            value = Term(label, "value", column=name, lag=lag)
            if levels is not None and len(levels) > 1:
                level = replace(value, kind="level")
                draft.add([replace(level, name=f"{label}={one}", level=one) for one in levels[1:]])
                continue
            bend = replace(value, kind="spline", spline=len(draft.knots) - 1)
            bends = range(splines.get(name, 1) - 1)
            draft.add([value, *(replace(bend, name=f"{label}_s{k + 1}", number=k) for k in bends)])


def _knots(x: Ragged, columns: int) -> Floats:
    """Each series' quantiles at equal steps from its least value to its greatest."""
    finite = x.with_values(np.where(np.isfinite(x.values), x.values, np.nan))
    ordered = np.nan_to_num(finite.values[np.lexsort((finite.values, x.owners()))])
    places = np.maximum(finite.count() - 1, 0)[:, None] * np.arange(columns + 1) / columns
    low, high = (
        ordered[x.offsets[:-1, None] + side(places).astype(np.int64)]
        for side in (np.floor, np.ceil)
    )
    return low + (high - low) * (places % 1)


def _stack_knots(knots: list[Floats], series: int) -> Floats:
    width = max((one.shape[1] for one in knots), default=0)
    padded = [np.pad(one, ((0, 0), (0, width - one.shape[1])), mode="edge") for one in knots]
    return np.stack(padded, axis=1) if knots else np.zeros((series, 0, 0))


def _where_known(draft: _Draft, design: Design, x: Floats, reasons: Texts) -> Ragged:
    """The values whose explanatory values are known; adds to the notes and `reasons`."""
    y = draft.batch.y
    known = y.with_values(np.where(np.isnan(x).any(axis=1), np.nan, y.values))
    # That the first values have no lags needs no saying.
    counted = ~np.isnan(y.values) & (y.steps() >= max((t.lag for t in design.terms), default=0))
    for name in dict.fromkeys(term.column for term in design.terms if term.column):
        missing = np.isnan(x[:, [term.column == name for term in design.terms]]).any(axis=1)
        affected = y.with_values((missing & counted).astype(np.float64)).sum() > 0
        draft.note(affected, f"Times at which {name!r} is missing were left out.")
        reasons[affected & (known.count() == 0)] = (
            f"No value is left once the times at which {name!r} is missing are left out. "
            "Fill that column in, or do without it."
        )
    reasons[(known.count() == 0) & (reasons == "")] = (
        "It is no longer than the lags. Supply more history, or use shorter lags."
    )
    return known
