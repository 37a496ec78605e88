"""Returns whose variance follows their recent size: ARCH, GARCH and GJR, estimated by `arch`."""

from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from fancast._arrays import Floats
from fancast._checks import check_choice, check_whole
from fancast.data.batch import Batch, Future
from fancast.distributions.normal import standard_cdf
from fancast.models.baselines import Mean
from fancast.models.contract import Outcome, Residuals
from fancast.models.libraries import Adapter, check_installed, library_call
from fancast.models.separate import Facts, Noted, SeriesFit, Unfit, rounded, through_final_gap
from fancast.models.stand_ins import TooShort, fit_each
from fancast.models.terms.settings import check_flag, check_switch
from fancast.stats.units import root_mean_square, squared

_FEWEST = 30
_HIGHEST_ORDER = 20
_MOST_ITERATIONS = 200
_PERSISTENT = 0.999
# Returns hardly follow the one before, and prices do.
_PRICE_CORRELATION = 0.5
# Student's t is tabulated against the normal score, since its inverse is slow.
_SCORES = np.linspace(-6, 6, 481)


@dataclass(frozen=True)
class GARCH(Adapter):
    """Returns with a constant mean and a variance that clusters. Needs the extra `econometrics`.

    Args:
        p: How many past squared errors the variance follows.
        q: How many of its own past values it follows; 0 gives ARCH.
        asymmetric: Whether falls may raise the variance more than rises do (GJR).
        errors: "t" (Student's) or "normal".
        prices: True if the values are prices, and False if they are returns already. If None,
            they are prices when their first autocorrelation is above 0.5. The returns of prices
            are relative changes, or plain differences unless all prices are positive.
    """

    name = "garch"
    _library = "arch"

    p: int = 1
    q: int = 1
    _: KW_ONLY
    asymmetric: bool = False
    errors: str = "t"
    prices: bool | None = None

    def __post_init__(self) -> None:
        check_whole(self.p, "p", high=_HIGHEST_ORDER)
        check_whole(self.q, "q", low=0, high=_HIGHEST_ORDER)
        check_choice(self.errors, "errors", ("t", "normal"))
        check_switch(self.prices, "prices")
        check_flag(self.asymmetric, "asymmetric")

    def fit(self, batch: Batch) -> Outcome:
        check_installed(self)
        return fit_each(batch, self._fit_one, Mean() if self.prices is False else None)

    def _fit_one(self, series: Batch) -> Noted:
        y = series.y.values
        seen = y[~np.isnan(y)]
        if len(seen) < (needed := max(_FEWEST, 5 * (self.p + self.q))):
            raise TooShort(f"{needed} values")
        kind = "values"
        if self.prices or (self.prices is None and _look_like_prices(seen)):
            kind = "returns" if seen.min() > 0 else "changes"
        returns = _returns(y, kind)[0]
        returns = returns[~np.isnan(returns)]
        unit = root_mean_square(returns - returns.mean())
        if unit <= 1e-12 * np.abs(returns).max():
            raise Unfit("Its returns never vary, so it has no variance to model. Use drift.")
        falls = self.p * self.asymmetric
        with library_call():
            from arch import arch_model

            library = arch_model(
                rounded(returns / unit),
                p=self.p,
                o=falls,
                q=self.q,
                dist=self.errors,
                rescale=False,
            )
            options = {"maxiter": _MOST_ITERATIONS}
            result = library.fit(disp="off", show_warning=False, options=options)
            estimates = result.params.to_numpy(copy=True)
            backcast = library.volatility.backcast(library.resids(library.starting_values()))
        if result.convergence_flag or not np.isfinite(estimates).all():
            raise Unfit(
                f"The fit did not converge ({result.optimization_result.message}). Try lower "
                "orders or normal errors, and check whether the values are prices or returns."
            )
        (mean, omega), *weights, shape = np.split(estimates, np.cumsum([2, self.p, falls, self.q]))
        alpha, gamma, beta = weights
        fit = GARCHFit(
            *(kind, unit, float(mean), float(omega), alpha, gamma, beta),
            freedom=float(shape[0]) if len(shape) else None,
            backcast=float(backcast),
            log_likelihood=float(result.loglikelihood - len(returns) * np.log(unit)),
            observed=len(returns),
        )
        lasting = alpha.sum() + gamma.sum() / 2 + beta.sum() > _PERSISTENT
        note = "Its variance has no level to return to, so trust only the first steps."
        return fit, note if lasting else ""


def _look_like_prices(seen: Floats) -> bool:
    centred = (seen - seen.mean()) / np.ptp(seen)
    return bool(centred[1:] @ centred[:-1] > _PRICE_CORRELATION * (centred @ centred))


def _returns(y: Floats, kind: str) -> tuple[Floats, Floats, Floats]:
    """Each cell's return r, and the base and factor for which its value is base + factor * r.

    The return over a gap is scaled to that of one step.
    """
    if kind == "values":
        return y, np.zeros(len(y)), np.ones(len(y))
    steps = np.arange(len(y))
    latest = np.maximum.accumulate(np.where(np.isnan(y), -1, steps))
    before = np.concatenate([[-1], latest[:-1]])
    base = np.where(before >= 0, y[before], np.nan)
    factor = np.sqrt(steps - before) * (base if kind == "returns" else 1.0)
    return (y - base) / factor, base, factor


@dataclass(frozen=True, eq=False)
class GARCHFit(SeriesFit):
    """The estimates are those of the returns divided by `unit`.

    Attributes:
        kind: What is modelled: "values", their "changes", or their relative changes, "returns".
        backcast: The variance before the first return.
    """

    kind: str
    unit: float
    mean: float
    omega: float
    alpha: Floats
    gamma: Floats
    beta: Floats
    freedom: float | None
    backcast: float
    log_likelihood: float
    observed: int

    def facts(self) -> Facts:
        """The variance and the criteria are those of the returns."""
        p, q = len(self.alpha), len(self.beta)
        form = "GJR-" * bool(len(self.gamma)) + (f"GARCH({p},{q})" if q else f"ARCH({p})")
        form += f" of {self.kind}, {'normal' if self.freedom is None else 't'} errors"
        size = len(self.parameters()) - 1
        return Facts(form, float(squared(self.unit)), self.log_likelihood, size, self.observed)

    def parameters(self) -> dict[str, float]:
        terms = {"mean": self.mean * self.unit, "omega": self.omega * float(squared(self.unit))}
        for name, weights in (("alpha", self.alpha), ("gamma", self.gamma), ("beta", self.beta)):
            terms |= {f"{name}{lag}": weight for lag, weight in enumerate(weights, 1)}
        return terms if self.freedom is None else terms | {"freedom": self.freedom}

    def components(self, series: Batch) -> dict[str, Floats]:
        return {"volatility": self.unit * np.sqrt(self._filter(series.y.values)[1])}

    def residuals(self, series: Batch) -> Residuals:
        """The innovations are in units of their own standard deviation."""
        _, base, factor = _returns(series.y.values, self.kind)
        errors, variances = self._filter(series.y.values)
        standard = errors / np.sqrt(variances)
        shocks = np.interp(standard, self._standard_errors(), _SCORES)
        return Residuals(base + factor * self.mean * self.unit, standard, shocks)

    def simulate(self, series: Batch, future: Future, shocks: Floats) -> Floats:
        known, shocks = through_final_gap(series.y.values, future, shocks)
        y = series.y.values[:known]
        errors, variances = (cells[~np.isnan(cells)].tolist() for cells in self._filter(y))
        returns = shocks.copy() if self.freedom is None else self._from_scores(shocks)
        for row in returns:
            variance = self.omega + sum(
                weight * errors[-lag] ** 2 for lag, weight in enumerate(self.alpha, 1)
            )
            for lag, weight in enumerate(self.gamma, 1):
                variance += weight * np.minimum(errors[-lag], 0) ** 2
            for lag, weight in enumerate(self.beta, 1):
                variance += weight * variances[-lag]
            row *= np.sqrt(np.maximum(variance, 0))
            errors.append(row)
            variances.append(variance)
        paths = self.unit * (self.mean + returns)
        if self.kind == "changes":
            paths = y[-1] + np.cumsum(paths, axis=0)
        elif self.kind == "returns":
            with np.errstate(over="ignore"):
                paths = y[-1] * np.cumprod(np.maximum(1 + paths, 0), axis=0)
        return paths[-future.horizon :]

    def moved(self, series: Batch) -> Self:
        if self.kind == "returns" and (least := series.y.min()[0]) <= 0:
            raise Unfit(f"It holds the price {least:g}, which has no return. Fit it anew.")
        return self

    def _filter(self, y: Floats) -> tuple[Floats, Floats]:
        """Each cell's error and its variance; NaN where there is no return."""
        from scipy.signal import lfilter, lfiltic

        errors = _returns(y, self.kind)[0] / self.unit - self.mean
        seen = errors[~np.isnan(errors)]
        drive = np.full(len(seen), self.omega)
        for weights, squares, before in (
            (self.alpha, seen**2, self.backcast),
            (self.gamma, np.minimum(seen, 0) ** 2, self.backcast / 2),
        ):
            if len(weights):
                padded = np.concatenate([np.full(len(weights), before), squares[:-1]])
                drive += np.convolve(padded, weights, "valid")
        if len(self.beta):
            memory = np.concatenate([[1], -self.beta])
            start = lfiltic([1], memory, np.full(len(self.beta), self.backcast))
            drive = lfilter([1], memory, drive, zi=start)[0]
        variances = np.full(len(y), np.nan)
        variances[~np.isnan(errors)] = np.maximum(drive, 1e-12)
        return errors, variances

    def _standard_errors(self) -> Floats:
        """The errors with variance 1 that are as likely as the normal `_SCORES`."""
        if self.freedom is None:
            return _SCORES
        from scipy.special import stdtrit

        return stdtrit(self.freedom, standard_cdf(_SCORES)) * np.sqrt(1 - 2 / self.freedom)

    def _from_scores(self, shocks: Floats) -> Floats:
        return np.interp(shocks, _SCORES, self._standard_errors())
