"""The contract between the engine and every model: specification, fitted batch, outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from fancast._arrays import Bools, Floats, Ints, Texts, text_where, texts
from fancast._errors import FancastError, InputError
from fancast._records import PerSeries, Saveable
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.sample import Simulated


class Model(Saveable, ABC):
    """A frozen dataclass of settings. One left as None is chosen from the data.

    Settings are checked in `__post_init__`, which raises `InputError`.
    """

    name: ClassVar[str]
    """What the command line calls the model."""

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
        """If so, the engine gives the model all series at once."""
        return False

    def regressors_used(self, available: Sequence[str]) -> tuple[str, ...]:
        """The explanatory columns that the model reads, given those that the panel has."""
        return ()

    @classmethod
    def _from_arguments(cls, positional: Sequence[Sequence[Any]], named: Mapping[str, Any]) -> Self:
        """Build from a name such as `arima(1,1,1)(0,1,1)`: one list of values for each bracket."""
        if any(positional):
            raise InputError(f"The model {cls.name} takes only named settings, as name=value.")
        return cls(**named)


@dataclass(frozen=True, eq=False)
class Description:
    """A row of `Fit.summary()` for each series. None or NaN means that it is not defined."""

    form: Texts
    sigma2: Floats | None = None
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

    Being `PerSeries`, a subclass can be cut, chunked and saved with no code of its own.

    Attributes:
        history: The series that the model has seen.
        notes: Any warning, repair or fallback, in whole sentences that do not name the series.
    """

    history: Batch
    notes: Texts

    def __len__(self) -> int:
        return len(self.history)

    @abstractmethod
    def describe(self) -> Description: ...

    @abstractmethod
    def parameters(self) -> dict[str, Floats]:
        """Each term's estimates, NaN for a series whose model lacks the term."""

    @abstractmethod
    def residuals(self) -> Residuals: ...

    @abstractmethod
    def simulate(self, future: Future, shocks: Floats) -> Floats:
        """Turn shocks into paths, both shaped (series, horizon, paths). Leave `shocks` intact.

        Shocks have mean 0 and variance 1. They are normal, resampled from `Residuals.shocks` or
        correlated between series, as the caller chooses. Any other randomness comes from a child
        of `future.streams`, drawn so that a step does not depend on the horizon.
        """

    @abstractmethod
    def update(self, history: Batch) -> "Outcome":
        """Move the states through a longer history with the same start, keeping all parameters."""

    def forecast(self, future: Future) -> Distribution:
        """Each step's distribution. Models with a formula for it override this."""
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
        """The forms that an automatic search tried, and the series that each row is about."""
        return None

    def lost_degrees_of_freedom(self) -> Ints:
        """What the Ljung-Box and Box-Pierce tests subtract from their number of lags."""
        return np.zeros(len(self), dtype=np.int64)

    def paths(self, future: Future, *, bootstrap: bool = False) -> Floats:
        """`future.paths` random futures, from normal shocks or resampled ones."""
        streams = future.streams.child("shocks")
        if not bootstrap:
            return self.simulate(future, streams.normal(future.horizon, future.paths))
        uniform = streams.uniform(future.horizon, future.paths)
        return self.simulate(future, self._resampled_shocks(uniform))

    def _simulated(self, future: Future, *, bootstrap: bool = False) -> Distribution:
        """The distribution of `paths`."""

        def draw(rows: Ints) -> Floats:
            return self.take(rows).paths(future.take(rows), bootstrap=bootstrap)

        return Simulated(draw, len(self), future.horizon, future.paths)

    def _resampled_shocks(self, uniform: Floats) -> Floats:
        from fancast.distributions.normal import standard_quantile

        seen = self.history.y.with_values(self.residuals().shocks)
        for row in range(len(self)):
            pool = seen[row][np.isfinite(seen[row])]
            if len(pool) < FEWEST_TO_RESAMPLE:
                uniform[row] = standard_quantile(np.maximum(uniform[row], 1e-16))
            else:
                # Centred, since a mean in the errors would build up into a trend.
                uniform[row] = (pool - pool.mean())[(uniform[row] * len(pool)).astype(np.int64)]
        return uniform


# Fewer errors than this say too little about their shape, so normal shocks stand in for them.
FEWEST_TO_RESAMPLE = 5


@dataclass(frozen=True, eq=False)
class Outcome(PerSeries):
    """For each series of a batch, a fit or the reason why there is none.

    Attributes:
        fitted: The series that have no reason, in order; None if there is no such series.
        reasons: Whole sentences with the cause and the remedy, that do not name the series.
    """

    fitted: Fitted | None
    reasons: Texts

    @classmethod
    def of(cls, fitted: Fitted, reasons: Texts | None = None) -> Self:
        """From arrays that cover every series. Rows with a reason may hold anything."""
        if reasons is None or (reasons == "").all():
            return cls(fitted, texts(len(fitted)))
        rows = np.flatnonzero(reasons == "")
        return cls(fitted.take(rows) if len(rows) else None, reasons)

    @property
    def ok(self) -> Bools:
        return self.reasons == ""

    def take(self, rows: Ints) -> Self:
        kept = (np.cumsum(self.ok) - 1)[rows[self.ok[rows]]]
        fitted = self.fitted.take(kept) if self.fitted is not None and len(kept) else None
        return type(self)(fitted, self.reasons[rows])

    def wrap(self, build: Callable[[Fitted, Ints], Fitted]) -> Self:
        """Replace the fit by `build(fit, rows)`, where `rows` are the series that it covers."""
        if self.fitted is None:
            return self
        return replace(self, fitted=build(self.fitted, np.flatnonzero(self.ok)))

    def update(self, history: Batch, refused: Texts | None = None) -> "Outcome":
        """`Fitted.update` for the series that have a fit, are usable and are not `refused`."""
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


def attempt(model: Model, batch: Batch, refused: Texts | None = None) -> Outcome:
    """Fit the series that are usable and not already `refused` with a reason.

    Should the model raise, the series that make it do so fail and the others go on.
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
    return attempt(model, batch, reasons)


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
