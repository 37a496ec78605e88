"""The contract between the engine and every model: specification, fitted batch, outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, text_where, texts
from fancast._errors import FancastError, InputError
from fancast._records import PerSeries, Saveable
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.sample import Simulated
from fancast.models.bootstrap import resampled
from fancast.stats.units import is_extreme, magnitude


class Model(Saveable, ABC):
    """A frozen dataclass of settings. One left as None is chosen from the data.

    A subclass sets the class attribute `name`, which labels its results, and defines `fit`.
    Settings are checked in `__post_init__`, which raises `InputError`.
    """

    name: ClassVar[str]

    @abstractmethod
    def fit(self, batch: Batch) -> "Outcome":
        """Fit every series. Each has at least one observed value and no infinite one.

        A series that cannot be fitted gets a reason, not an exception. A model that wraps
        another calls `attempt`, never that model's `fit`.
        """

    @property
    def label(self) -> str:
        """The `model` column's entry when the user gave no name."""
        return self.name

    @property
    def learns_across_series(self) -> bool:
        """Whether one series' result depends on the others. If so, `fit` gets them all at once."""
        return False

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        """The explanatory columns that the model reads, given those that the panel has."""
        return ()

    @classmethod
    def _from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
        """Build from a name such as `garch(1,1)`: one list of values for each bracket."""
        values = [value for group in positional for value in group]
        allowed = [one.name for one in fields(cls) if not one.kw_only]
        if len(values) > len(allowed):
            first = f"{' and '.join(allowed)}, and then " if allowed else ""
            raise InputError(
                f"The model {cls.name} takes {first}only named settings, as name=value."
            )
        if twice := [name for name in allowed[: len(values)] if name in named]:
            raise InputError(f"The model {cls.name} is given {twice[0]} twice. Give it once.")
        return cls(*values, **named)


@dataclass(frozen=True, eq=False)
class Description:
    """The columns of `Fit.summary()`, with an entry for each series. None or NaN is undefined.

    Attributes:
        form: What was fitted, such as "ETS(A,Ad,N)", in an array of dtype object.
        sigma2: The variance of the innovations.
        log_likelihood: Its maximum. `aic`, `aicc` and `bic` are the information criteria.
    """

    form: Texts
    sigma2: Floats | None = None
    _: KW_ONLY
    log_likelihood: Floats | None = None
    aic: Floats | None = None
    aicc: Floats | None = None
    bic: Floats | None = None


@dataclass(frozen=True, eq=False)
class Residuals:
    """One entry for each cell of the history, NaN where there is none.

    Attributes:
        fitted: One-step forecasts on the data's scale.
        innovations: The errors as the model sees them, such as relative or transformed.
        shocks: The innovations as `Fitted.simulate` takes them: divided by their spread.
    """

    fitted: Floats
    innovations: Floats
    shocks: Floats


@dataclass(frozen=True, eq=False)
class Fitted(PerSeries, ABC):
    """What a model learned about a batch, as plain arrays with one row a series.

    A subclass is a frozen dataclass. It can be cut, chunked and saved with no code of its own if
    each field is such an array, a `Ragged`, another `Fitted`, a number, text or a tuple of these.

    Attributes:
        history: The series that the model has seen.
        notes: For each series, "" or any warning, repair or fallback, in whole sentences that do
            not name it. The array's dtype is object.
    """

    history: Batch
    notes: Texts

    def __len__(self) -> int:
        return len(self.history)

    @abstractmethod
    def describe(self) -> Description:
        """Each series' form and measures of fit, for `Fit.summary()`."""

    @abstractmethod
    def parameters(self) -> dict[str, Floats]:
        """Each term's estimates, NaN for a series whose model lacks the term."""

    @abstractmethod
    def residuals(self) -> Residuals:
        """The one-step forecasts and errors through `history`."""

    @abstractmethod
    def simulate(self, future: Future, shocks: Floats) -> Floats:
        """Turn shocks into paths, both shaped (series, horizon, paths). Leave `shocks` intact.

        Shocks have mean 0 and variance 1. They are normal, resampled from `Residuals.shocks` or
        correlated between series, as the caller chooses. Any other randomness comes from a child
        of `future.streams`, drawn so that a step does not depend on the horizon.
        """

    @abstractmethod
    def update(self, history: Batch) -> "Outcome":
        """Move the states through a longer history with the same start, keeping all parameters.

        Return a new fit and leave this one intact. A series whose new values the model cannot
        take gets a reason.
        """

    def forecast(self, future: Future) -> Distribution:
        """Each step's distribution: by default, that of `paths`. Override it with a formula."""
        return self._simulated(future)

    def covariance(self, future: Future) -> Floats | None:
        """The covariance between steps, shaped (series, horizon, horizon), for exact totals.

        Only for series whose totals are taken as normal; NaN for the others, or None for all.
        """
        return None

    def components(self) -> dict[str, Floats]:
        """States or parts of the series, one entry a cell; NaN where a model lacks the part."""
        return {}

    def candidates(self) -> tuple[Ints, Description] | None:
        """For `Fit.candidates()`, the forms that a search tried; None if there was no search.

        The description has an entry for each form, and the array says whose row each is, rising.
        """
        return None

    def lost_degrees_of_freedom(self) -> Ints:
        """For each series, what the Ljung-Box and Box-Pierce tests take from their lags."""
        return np.zeros(len(self), dtype=np.int64)

    def paths(self, future: Future, *, bootstrap: bool = False) -> Floats:
        """Random futures shaped (series, horizon, `future.paths`), from `simulate`.

        The shocks are normal or, with `bootstrap`, resampled from those of `residuals`.
        """
        streams = future.streams.child("shocks")
        if not bootstrap:
            return self.simulate(future, streams.normal(future.horizon, future.paths))
        uniform = streams.uniform(future.horizon, future.paths)
        seen = self.history.y.with_values(self.residuals().shocks)
        return self.simulate(future, resampled(seen, uniform))

    def _simulated(self, future: Future, *, bootstrap: bool = False) -> Distribution:
        """The distribution of `paths`."""

        def draw(rows: Ints) -> Floats:
            return self.take(rows).paths(future.take(rows), bootstrap=bootstrap)

        return Simulated(draw, len(self), future.horizon, future.paths)

    def _linked(self) -> Bools:
        """The series whose `paths` move with others', in a way that given shocks would lose."""
        return np.zeros(len(self), dtype=bool)

    def _usable_covariance(self, future: Future) -> Floats | None:
        """As `covariance`, but NaN where the data's size would overflow or vanish in it."""
        extreme = is_extreme(magnitude(self.history.y))
        if not extreme.any():
            return self.covariance(future)
        with np.errstate(over="ignore", invalid="ignore"):
            covariance = self.covariance(future)
        return None if covariance is None else np.where(extreme[:, None, None], np.nan, covariance)


@dataclass(frozen=True, eq=False)
class Outcome(PerSeries):
    """For each series of a batch, a fit or the reason why there is none.

    Attributes:
        fitted: The series that have no reason, in order; None if there is no such series.
        reasons: For each series, "" or whole sentences with the cause and the remedy, that do
            not name it. The array's dtype is object.
    """

    fitted: Fitted | None
    reasons: Texts

    @classmethod
    def of(cls, fitted: Fitted, reasons: Texts | None = None) -> Self:
        """From a fit that has a row for every series. A row with a reason may hold anything."""
        if reasons is None or (reasons == "").all():
            return cls(fitted, texts(len(fitted)))
        rows = np.flatnonzero(reasons == "")
        return cls(fitted.take(rows) if len(rows) else None, reasons)

    @property
    def ok(self) -> Bools:
        """For each series, whether it has a fit."""
        return self.reasons == ""

    def take(self, rows: Ints) -> Self:
        """The outcome of the given series, which are counted with those that failed."""
        kept = (np.cumsum(self.ok) - 1)[rows[self.ok[rows]]]
        fitted = self.fitted.take(kept) if self.fitted is not None and len(kept) else None
        return type(self)(fitted, self.reasons[rows])

    def wrap(self, build: Callable[[Fitted, Ints], Fitted]) -> Self:
        """Replace the fit by `build(fit, rows)`, where `rows` are the series that it covers."""
        if self.fitted is None:
            return self
        return replace(self, fitted=build(self.fitted, np.flatnonzero(self.ok)))

    def update(self, history: Batch, *, refused: Texts | None = None) -> "Outcome":
        """`Fitted.update` for the series that have a fit; `history` covers the others too.

        `refused` is as for `attempt`.
        """
        reasons = np.where(self.ok, unusable(history, refused), self.reasons)
        rows = np.flatnonzero(reasons == "")
        fitted = self.take(rows).fitted
        if fitted is None:
            return Outcome(None, reasons)
        return fitted.update(history.take(rows))._within(reasons)

    def _within(self, reasons: Texts) -> Self:
        """Put back the series that had a reason before this outcome's series were tried."""
        merged = reasons.copy()
        merged[reasons == ""] = self.reasons
        return replace(self, reasons=merged)


def unusable(batch: Batch, refused: Texts | None = None) -> Texts:
    """Why no model can take a series. A reason in `refused` comes first."""
    reasons = text_where(batch.y.count() == 0, "It has no values. Supply some, or leave it out.")
    infinite = np.isinf(batch.y.min()) | np.isinf(batch.y.max())
    reasons[infinite] = "It holds an infinite value. Correct it, or leave that value empty."
    return reasons if refused is None else np.where(refused != "", refused, reasons)


def attempt(model: Model, batch: Batch, *, refused: Texts | None = None) -> Outcome:
    """Fit a model as the engine does. This is how one model calls another.

    A series that is empty or holds an infinity fails. Should the model raise, the series that make
    it do so fail and the others go on.

    Args:
        model: Any model.
        batch: The series.
        refused: For each series, "" or a reason for which it fails without being tried.
    """
    reasons = unusable(batch, refused)
    rows = np.flatnonzero(reasons == "")
    if not len(rows):
        return Outcome(None, reasons)
    try:
        return model.fit(batch.take(rows))._within(reasons)
    except (FancastError, MemoryError):
        raise
    except Exception:
        crashes = _crashes(model, batch, rows)
        if not crashes:
            raise
    for row, error in crashes.items():
        reasons[row] = f"The model stopped with {type(error).__name__}: {error}"
    return attempt(model, batch, refused=reasons)


def _crashes(model: Model, batch: Batch, rows: Ints) -> dict[int, Exception]:
    """The series on which the model raises, found by halving."""
    try:
        model.fit(batch.take(rows))
    except Exception as error:
        if len(rows) == 1:
            return {int(rows[0]): error}
        first, second = np.array_split(rows, 2)
        return _crashes(model, batch, first) | _crashes(model, batch, second)
    return {}
