"""Terms turned into columns of numbers, for the history and for the future."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, texts
from fancast._errors import InputError
from fancast._records import PerSeries, Saveable
from fancast.data.batch import Batch, Future


@dataclass(frozen=True)
class Term(Saveable):
    """One column of a design.

    Attributes:
        kind: "trend", "dummy", "sin" or "cos"; of a user's column, "value", "level" or "spline".
        number: Which season, harmonic or knot.
        spline: Which row of `Design.knots`.
    """

    name: str
    kind: str
    period: float = 0.0
    number: int = 0
    column: str = ""
    lag: int = 0
    level: str = ""
    spline: int = 0

    @property
    def part(self) -> str:
        """The trend, season or column whose effect the term is a piece of."""
        return self.column or (f"season_{self.period:g}" if self.period else self.kind)


@dataclass(frozen=True, eq=False)
class Design(PerSeries):
    """The terms of a model. There is no intercept among them.

    Attributes:
        used: Shaped (series, terms). A term that a series does not use is 0 in its columns.
        knots: Shaped (series, splines, knots), rising; the last is repeated to fill a row.
    """

    terms: tuple[Term, ...]
    used: Bools
    knots: Floats

    def past(self, history: Batch) -> Floats:
        """A row for each cell, with NaN where an explanatory value is missing."""

        def values(column: int, lag: int) -> Floats:
            assert history.x is not None
            return history.x.with_values(history.x.values[:, column]).lagged(lag)

        return self._columns(history, history.y.owners(), history.y.steps(), values)

    def future(self, history: Batch, future: Future) -> Floats:
        """Shaped (series, horizon, terms)."""
        series, horizon = len(history), future.horizon

        def values(column: int, lag: int) -> Floats:
            if future.x is None:
                name = history.regressors[column].name
                raise InputError(f"The model needs future values of {name!r}. Give them as future.")
            known = np.hstack([_last_values(history, column, lag), future.x[:, :, column]])
            return known[:, :horizon].ravel()

        owners = np.repeat(np.arange(series), horizon)
        steps = (history.y.lengths[:, None] + np.arange(horizon)).ravel()
        columns = self._columns(history, owners, steps, values)
        return columns.reshape(series, horizon, len(self.terms))

    def refusals(self, history: Batch) -> Texts:
        """Why a series cannot be forecast from its explanatory values."""
        reasons = texts(len(history))
        readers: dict[tuple[str, int], Bools] = {}
        for term, users in zip(self.terms, self.used.T, strict=True):
            if term.column:
                readers[term.column, term.lag] = readers.get((term.column, term.lag), users) | users
        for (name, lag), users in readers.items():
            assert history.x is not None
            column = column_number(history, name)
            reasons[users & np.isnan(_last_values(history, column, lag)).any(axis=1)] = (
                f"The forecast needs the last {lag} values of {name!r}, and one is missing. "
                "Fill it in, or use shorter lags."
            )
            infinite = history.y.with_values(np.isinf(history.x.values[:, column]) * 1.0).sum() > 0
            reasons[users & infinite] = (
                f"The column {name!r} holds an infinite value. Correct it, or leave it empty."
            )
        return reasons

    def parameters(self, coefficients: Floats, own: dict[str, Floats]) -> dict[str, Floats]:
        """The model's `own` parameters, then the terms', quoted if a name is already taken."""
        named = dict(own)
        for term, users, values in zip(self.terms, self.used.T, coefficients.T, strict=True):
            name = term.name
            while name in named:
                name = f"'{name}'"
            named[name] = np.where(users, values, np.nan)
        return named

    def _columns(
        self, history: Batch, owners: Ints, steps: Ints, values: Callable[[int, int], Floats]
    ) -> Floats:
        positions = history.starts[owners] + steps
        columns = np.zeros((len(steps), len(self.terms)))
        for place in np.flatnonzero(self.used.any(axis=0)):
            term = self.terms[place]
            if term.column:
                column = column_number(history, term.column)
                x = values(column, term.lag)
                if term.kind == "level":
                    levels = history.regressors[column].levels or ()
                    code = levels.index(term.level) if term.level in levels else -1
                    x = np.where(np.isnan(x), np.nan, x == code)
                elif term.kind == "spline":
                    x = _natural_spline(x, self.knots[owners, term.spline], term.number)
            else:
                x = (
                    steps.astype(np.float64) + 1
                    if term.kind == "trend"
                    else _seasonal(term, positions)
                )
            columns[:, place] = np.where(self.used[owners, place], x, 0.0)
        return columns


def column_number(batch: Batch, name: str) -> int:
    names = [regressor.name for regressor in batch.regressors]
    if name not in names:
        has = f"only {', '.join(map(repr, names))}" if names else "none"
        raise InputError(
            f"The model uses the explanatory column {name!r}, but the data has {has}. "
            "Name it among the panel's regressors (--regressor on the command line)."
        )
    return names.index(name)


def _last_values(history: Batch, column: int, count: int) -> Floats:
    """Shaped (series, count), with NaN before a series' start."""
    assert history.x is not None
    cells = history.x.offsets[1:, None] + np.arange(-count, 0)
    inside = cells >= history.x.offsets[:-1, None]
    return np.where(inside, history.x.values[np.maximum(cells, 0), column], np.nan)


def _seasonal(term: Term, positions: Ints) -> Floats:
    if term.kind == "dummy":
        return 1.0 * (positions % round(term.period) == term.number)
    # Whole turns go first, so that a wave repeats exactly however large the position.
    angle = 2 * np.pi * (term.number * positions % term.period) / term.period
    return np.sin(angle) if term.kind == "sin" else np.cos(angle)


def _natural_spline(x: Floats, knots: Floats, number: int) -> Floats:
    """The cubic that starts to bend at one knot and is straight beyond the last; 0 if knots tie."""
    last = knots[:, -1]
    span = np.where(last > knots[:, 0], last - knots[:, 0], 1.0)
    inner = np.where(knots < last[:, None], knots, knots[:, :1]).max(axis=1)

    def ramp(knot: Floats) -> Floats:
        # ((x - knot)+^3 - (x - last)+^3) / (last - knot), in a form that does not cancel far out.
        width = np.where(last > knot, last - knot, span) / span
        beyond = np.maximum(x - last, 0.0) / span
        within = (np.clip(x, knot, last) - knot) / span
        return within**3 / width + 3 * beyond * (width + beyond)

    knot = np.minimum(knots[:, number], inner)
    return ramp(knot) - ramp(inner)
