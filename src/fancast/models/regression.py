"""Linear regression on trend, seasons and explanatory columns."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fancast._arrays import Floats, Ints, join_texts, texts
from fancast.data.batch import Batch, Future
from fancast.distributions.base import Distribution
from fancast.distributions.student import StudentT
from fancast.models.contract import Description, Fitted, Outcome, Residuals
from fancast.models.criteria import with_criteria
from fancast.models.spread import to_shocks
from fancast.models.terms import Design, Explanatory, combine, least_squares, plan_terms
from fancast.models.terms.summary import gaussian_likelihood, residual_spread
from fancast.stats.units import safe_unit, squared

_FEWEST_FOR_TREND = 5
_LONGEST_DUMMY_SEASON = 48
# Below this, Student's t has no finite variance.
_LEAST_FREEDOM = 3


@dataclass(frozen=True, kw_only=True)
class Regression(Explanatory):
    """Linear regression, with intervals that include the uncertainty of its coefficients.

    With no arguments it has a trend, the data's seasons and all of the panel's explanatory
    columns. Errors are taken as independent; `ARIMA` takes the same terms and does not.

    Args:
        regressors: The panel's explanatory columns to use; None means all. One with categories
            gets a dummy for each but the first.
        trend: Whether to have a straight line in time; by default, given five values.
        seasonal: True gives the shortest season a dummy for each step but the first. None does so
            for a whole period up to 48 that has no Fourier terms. False adds no season unasked.
        fourier: The number of sine and cosine pairs for each season, or `{period: pairs}`.
            None chooses it for each season that has no dummies.
        lags: The lags at which columns enter: 2 means 0, 1 and 2; a list means just those; and
            `{column: lags}` sets them for some columns.
        splines: Columns whose effect is a smooth curve (a natural cubic spline with four
            coefficients), or `{column: coefficients}`.
    """

    name: ClassVar[str] = "regression"

    def fit(self, batch: Batch) -> Outcome:
        whole = batch.periods[:1] == (batch.season,)
        plan = plan_terms(
            self,
            batch,
            trend=batch.y.count() >= _FEWEST_FOR_TREND,
            dummies=whole and batch.season <= _LONGEST_DUMMY_SEASON,
        )
        y, x = plan.y, _with_intercept(plan.x)
        # Measured from its least value, a constant series is fitted with no rounding at all.
        floor = np.nan_to_num(y.min())
        above = y.with_values(y.values - y.spread(floor))
        wanted = np.pad(plan.design.used, ((0, 0), (1, 0)), constant_values=True)
        kept, coefficients, _, root = least_squares(above, x, wanted)
        errors = above.values - combine(y, x, coefficients)
        coefficients[:, 0] += floor
        count, size = y.count(), kept.sum(axis=1)
        sigma, squares, remarks = residual_spread(y, errors, size)

        reasons = plan.reasons.copy()
        for row in np.flatnonzero((count <= size) & (size > 1) & (reasons == "")):
            reasons[row] = (
                f"Its {count[row]} values are too few for {wanted[row].sum()} coefficients. "
                "Supply more history, or use fewer terms."
            )
        dropped = plan.dropped_notes(kept[:, 1:], "constant, or a combination of other terms")
        fitted = RegressionFit(
            history=batch,
            notes=join_texts(plan.notes, dropped, remarks),
            design=replace(plan.design, used=kept[:, 1:]),
            coefficients=coefficients,
            root=root,
            sigma=sigma,
            squares=squares,
            count=count,
            unit=safe_unit(y),
        )
        return Outcome.of(fitted, reasons)


def _with_intercept(x: Floats) -> Floats:
    return np.concatenate([np.ones((*x.shape[:-1], 1)), x], axis=-1)


@dataclass(frozen=True, eq=False)
class RegressionFit(Fitted):
    """Least-squares estimates.

    Attributes:
        coefficients: The intercept's, then the terms'.
        root: Times its transpose and `sigma` squared, the coefficients' covariance.
        squares: The sum of the squared errors, in `unit`, of the `count` values that were fitted.
    """

    design: Design
    coefficients: Floats
    root: Floats
    sigma: Floats
    squares: Floats
    count: Ints
    unit: Floats | float = 1.0

    def describe(self) -> Description:
        form = texts(len(self))
        patterns, which = np.unique(self.design.used, axis=0, return_inverse=True)
        for number, used in enumerate(patterns):
            parts = dict.fromkeys(self.design.terms[place].part for place in np.flatnonzero(used))
            form[which.ravel() == number] = f"Regression({' + '.join(parts) or 'mean'})"
        likelihood = gaussian_likelihood(self.squares, self.count, self.unit)
        return with_criteria(form, squared(self.sigma), likelihood, self._size(), self.count)

    def parameters(self) -> dict[str, Floats]:
        intercept = {"intercept": self.coefficients[:, 0]}
        return self.design.parameters(self.coefficients[:, 1:], intercept)

    def components(self) -> dict[str, Floats]:
        y, x = self.history.y, self.design.past(self.history)
        parts = {"intercept": y.spread(self.coefficients[:, 0])}
        for part in dict.fromkeys(term.part for term in self.design.terms):
            mine = self.design.used & [term.part == part for term in self.design.terms]
            effect = combine(y, x, self.coefficients[:, 1:] * mine)
            parts[f"{part}_effect"] = np.where(y.spread(mine.sum(axis=1) > 0), effect, np.nan)
        return parts

    def residuals(self) -> Residuals:
        y = self.history.y
        fitted = combine(y, _with_intercept(self.design.past(self.history)), self.coefficients)
        errors = y.values - fitted
        return Residuals(fitted, errors, to_shocks(y, errors, self.sigma))

    def forecast(self, future: Future) -> Distribution:
        mean, loadings = self._ahead(future)
        scale = self.sigma[:, None] * np.sqrt(1 + (loadings**2).sum(axis=2))
        return StudentT(mean, scale, np.broadcast_to(self._freedom()[:, None], mean.shape))

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        """Each path has its own coefficients and its own error variance."""
        mean, loadings = self._ahead(future)
        count = shocks.shape[2]
        paths = np.empty(shocks.shape)
        generators = future.streams.child("coefficients").generators()
        for row, (generator, freedom) in enumerate(zip(generators, self._freedom(), strict=True)):
            sigma = self.sigma[row] * np.sqrt(freedom / generator.chisquare(freedom, count))
            draws = generator.standard_normal((loadings.shape[2], count))
            # Unlike a matrix product, this rounds a step alike whatever the horizon.
            shifts = np.einsum("hk,kp->hp", loadings[row], draws)
            paths[row] = mean[row, :, None] + sigma * (shocks[row] + shifts)
        return paths

    def update(self, history: Batch) -> Outcome:
        return Outcome.of(replace(self, history=history), self.design.refusals(history))

    def _size(self) -> Ints:
        return self.design.used.sum(axis=1) + 1

    def _freedom(self) -> Floats:
        return np.maximum(self.count - self._size(), _LEAST_FREEDOM).astype(np.float64)

    def _ahead(self, future: Future) -> tuple[Floats, Floats]:
        """The mean, and how independent errors in the coefficients would move it."""
        x = _with_intercept(self.design.future(self.history, future))
        mean = (x * self.coefficients[:, None, :]).sum(axis=2)
        return mean, np.einsum("shj,sjk->shk", x, self.root)
