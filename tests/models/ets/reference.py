"""ETS written out plainly, one series at a time, to check the kernels against."""

import itertools
import math
from dataclasses import replace

import numpy as np

from fancast.data.batch import Batch, Future
from fancast.models.contract import attempt
from fancast.models.ets import ETS

FORMS = list(itertools.product("AM", ("N", "A", "Ad", "M", "Md"), "NAM"))
USUAL_FORMS = [
    (error, trend, season)
    for error, trend, season in FORMS
    if trend in ("N", "A", "Ad") and (error, season) != ("A", "M")
]


def walk(form, terms, period, observe, steps):
    """Run the textbook's component form. `observe(t, mean)` gives y; yields y, mean, states."""
    _, trend, season = form
    alpha, beta, gamma = terms["alpha"], terms.get("beta", 0), terms.get("gamma", 0)
    phi, level, slope = terms.get("phi", 1), terms["l0"], terms.get("b0", 0)
    seasons = [terms.get(f"s{slot + 1}", 0) for slot in range(period)]
    for t in range(steps):
        old, index = level, seasons[t % period]
        slope = slope**phi if trend[0] == "M" else slope * phi
        carried = old * slope if trend[0] == "M" else old + slope
        mean = carried * index if season == "M" else carried + index
        y = observe(t, mean)
        taken = mean if math.isnan(y) else y
        level = alpha * (taken / index if season == "M" else taken - index) + (1 - alpha) * carried
        change = level / old if trend[0] == "M" else level - old
        slope += beta / alpha * (change - slope)
        latest = taken / carried if season == "M" else taken - carried
        seasons[t % period] = gamma * latest + (1 - gamma) * index
        yield y, mean, level, slope, seasons[t % period]


def filtered(form, terms, period, y):
    """Columns: y, mean, level, slope, season."""
    return np.array(list(walk(form, terms, period, lambda t, _: y[t], len(y))))


def innovations(form, terms, period, y):
    means = filtered(form, terms, period, y)[:, 1]
    return (y - means) / (means if form[0] == "M" else 1)


def deviance(form, terms, period, y):
    seen = ~np.isnan(y)
    value = seen.sum() * math.log(np.nansum(innovations(form, terms, period, y) ** 2))
    if form[0] == "M":
        value += 2 * np.log(np.abs(filtered(form, terms, period, y)[seen, 1])).sum()
    return value


def aicc(form, terms, period, y):
    n, k = (~np.isnan(y)).sum(), len(terms) + (form[2] == "N")
    return deviance(form, terms, period, y) + 2 * k + 2 * k * (k + 1) / (n - k - 1)


def true_terms(form):
    _, trend, season = form
    terms = {"alpha": 0.3, "l0": 100.0}
    if trend != "N":
        terms |= {"beta": 0.1, "b0": 1.01 if trend[0] == "M" else 2.0}
    if trend.endswith("d"):
        terms["phi"] = 0.9
    if season != "N":
        states = (10, -5, -15, 10) if season == "A" else (1.1, 0.95, 0.85, 1.1)
        terms |= {"gamma": 0.2} | {f"s{slot + 1}": state for slot, state in enumerate(states)}
    return terms


def generate(form, steps, seed=0, noise=0.02, **changes):
    """Quarterly data from `true_terms`."""
    shocks = noise * np.random.default_rng(seed).standard_normal(steps)

    def observe(t, mean):
        return mean + shocks[t] * (mean if form[0] == "M" else 100)

    return np.array([row[0] for row in walk(form, true_terms(form) | changes, 4, observe, steps)])


def fixed_model(form, terms):
    return ETS(
        *form,
        **{name: terms.get(name) for name in ("alpha", "beta", "gamma", "phi")},
        initial_level=terms["l0"],
        initial_slope=terms.get("b0"),
        initial_season=[value for name, value in terms.items() if name[0] == "s"] or None,
    )


def known(form, sigma, series=None):
    """A fit at `true_terms`: after the given series, or with those states as its final ones."""
    terms = true_terms(form)
    if series is None:
        # Step the states back, so that one value equal to its forecast brings them forward.
        phi, earlier = terms.get("phi", 1), dict(terms)
        if form[1] != "N":
            grows, slope = form[1][0] == "M", terms["b0"]
            earlier["l0"] = 100 / slope if grows else 100 - slope
            earlier["b0"] = slope ** (1 / phi) if grows else slope / phi
        if form[2] != "N":
            earlier |= {f"s{slot + 1}": terms[f"s{(slot - 1) % 4 + 1}"] for slot in range(4)}
        terms, series = earlier, [filtered(form, earlier, 4, [math.nan])[:, 1]]
    fitted = fit(series, 4, fixed_model(form, terms))
    return replace(fitted, sigma=np.full(len(fitted), float(sigma)))


def fit(series, period=1, model=None):
    outcome = attempt(model or ETS(), Batch.of(series, period))
    assert outcome.ok.all(), outcome.reasons
    return outcome.fitted


def future(fitted, horizon, paths=5000):
    return Future(horizon, fitted.history.streams, paths=paths)


def forecast(fitted, horizon):
    return fitted.forecast(future(fitted, horizon))


def terms_of(fitted, row=0):
    return {name: all[row] for name, all in fitted.parameters().items() if not np.isnan(all[row])}


def form_of(fitted, row=0):
    return tuple(fitted.describe().form[row][4:-1].split(","))
