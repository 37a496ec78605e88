"""A fitted batch of ARIMA models."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fancast._arrays import Floats, Ints, Texts, texts
from fancast.data.batch import Batch, Future
from fancast.data.ragged import Ragged
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal
from fancast.models.arima.layout import CONSTANT, FORM_SIZE, POLYNOMIALS, is_seasonal
from fancast.models.arima.limits import constant_column, total_differences
from fancast.models.contract import Description, Fitted, Outcome, Residuals
from fancast.models.criteria import with_criteria
from fancast.models.spread import to_shocks
from fancast.models.terms import Design, combine
from fancast.stats.units import squared

if TYPE_CHECKING:
    from fancast.models.arima.projection import Projection

TRIED_SIZE = FORM_SIZE + 3


@dataclass(frozen=True, eq=False)
class ArimaFit(Fitted):
    """Parameters only: the state comes from filtering the history, which is quick.

    Attributes:
        lag: The period of the seasonal polynomials; 1 if there are none.
        forms: Rows of p, q, P, Q, whether there is a constant, d and D.
        partials: The partial autocorrelations of the four polynomials, in equal blocks.
        coefficients: Those of the design's terms.
        count: The values behind the likelihood, after differencing.
        tried: A row for each form that a search tried: its entries, its log-likelihood, and its
            numbers of coefficients and values.
    """

    design: Design
    lag: int
    forms: Ints
    partials: Floats
    coefficients: Floats
    constant: Floats
    sigma: Floats
    log_likelihood: Floats
    count: Ints
    tried: Ragged

    def describe(self) -> Description:
        form = self._names(self.forms, np.arange(len(self)))
        variance = squared(self.sigma)
        return with_criteria(form, variance, self.log_likelihood, self.size(), self.count)

    def candidates(self) -> tuple[Ints, Description] | None:
        owners, tried = self.tried.owners(), self.tried.values
        if not len(tried):
            return None
        form = self._names(tried[:, :FORM_SIZE].astype(np.int64), owners)
        size, count = tried[:, -2:].T.astype(np.int64)
        return owners, with_criteria(form, None, tried[:, FORM_SIZE], size, count)

    def parameters(self) -> dict[str, Floats]:
        own = {}
        blocks = np.hsplit(self.partials, POLYNOMIALS)
        for part, (name, sign) in enumerate((("ar", 1), ("ma", -1), ("sar", 1), ("sma", -1))):
            for k, values in enumerate(_autoregression(blocks[part]).T):
                own[f"{name}{k + 1}"] = np.where(self.forms[:, part] > k, sign * values, np.nan)
        for differences, name in enumerate(("intercept", "drift")):
            has = (self.forms[:, CONSTANT] == 1) & (total_differences(self.forms) == differences)
            own[name] = np.where(has, self.constant, np.nan)
        named = self.design.parameters(self.coefficients, own)
        return {name: values for name, values in named.items() if not np.isnan(values).all()}

    def residuals(self) -> Residuals:
        y, filtered = self.history.y, self.filtered()
        innovations = filtered.errors * filtered.spreads
        return Residuals(
            y.values - innovations, innovations, to_shocks(y, filtered.errors, self.sigma)
        )

    def lost_degrees_of_freedom(self) -> Ints:
        return self.forms[:, :POLYNOMIALS].sum(axis=1)

    def forecast(self, future: Future) -> Distribution:
        ahead = self.filtered(future.horizon)
        sd = self.sigma[:, None] * np.sqrt(ahead.variance)
        return Normal(self._explained(future) + ahead.mean, sd)

    def covariance(self, future: Future) -> Floats:
        steps = future.horizon
        impulses = np.broadcast_to(np.eye(steps), (len(self), steps, steps))
        loadings = self.filtered(steps, impulses).deviations * self.sigma[:, None, None]
        return loadings @ loadings.transpose(0, 2, 1)

    def simulate(self, future: Future, shocks: Floats) -> Floats:
        ahead = self.filtered(future.horizon, shocks)
        paths = ahead.deviations
        paths *= self.sigma[:, None, None]
        paths += (self._explained(future) + ahead.mean)[:, :, None]
        return paths

    def update(self, history: Batch) -> Outcome:
        return Outcome.of(replace(self, history=history), self.design.refusals(history))

    def size(self) -> Ints:
        """The number of coefficients."""
        return self.forms[:, : CONSTANT + 1].sum(axis=1) + self.design.used.sum(axis=1)

    def filtered(self, horizon: int = 0, shocks: Floats | None = None) -> "Projection":
        """The history less the constant and the terms, filtered and carried on."""
        from fancast.models.arima.projection import project

        y = self.history.y
        unit = constant_column(y.steps(), y.spread(total_differences(self.forms)))
        x = self.design.past(self.history)
        errors = y.values - unit * y.spread(self.constant) - combine(y, x, self.coefficients)
        errors[np.isnan(x).any(axis=1)] = np.nan
        return project(y.with_values(errors), self.forms, self.partials, self.lag, horizon, shocks)

    def _explained(self, future: Future) -> Floats:
        steps = self.history.y.lengths[:, None] + np.arange(future.horizon)
        unit = constant_column(steps, total_differences(self.forms)[:, None])
        terms = self.design.future(self.history, future) * self.coefficients[:, None, :]
        return unit * self.constant[:, None] + terms.sum(axis=2)

    def _names(self, forms: Ints, owners: Ints) -> Texts:
        described = np.column_stack([forms, is_seasonal(forms), self.design.used[owners].any(1)])
        distinct, which = np.unique(described, axis=0, return_inverse=True)
        names = texts(len(distinct))
        for number, row in enumerate(distinct.tolist()):
            p, q, seasonal_p, seasonal_q, constant, d, seasonal_d, seasonal, terms = row
            name = f"ARIMA({p},{d},{q})"
            if seasonal:
                name += f"({seasonal_p},{seasonal_d},{seasonal_q})[{self.lag}]"
            if terms:
                name = f"Regression with {name} errors"
            if constant:
                name += f" {'and' if terms else 'with'} {'drift' if d + seasonal_d else 'mean'}"
            names[number] = name
        return names[which.ravel()]


def _autoregression(partials: Floats) -> Floats:
    """The coefficients that have these partial autocorrelations, by Levinson's recursion."""
    coefficients = partials.copy()
    for k in range(1, partials.shape[1]):
        coefficients[:, :k] -= partials[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients
