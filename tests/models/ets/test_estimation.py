from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from fancast.data.batch import Batch
from fancast.models.ets import ETS
from fancast.models.ets.estimate import fit_candidates
from tests.models.ets import reference as ref

SMOOTHING = ("alpha", "beta", "gamma", "phi")


def in_usual_region(terms):
    alpha, edge = terms["alpha"], 1e-4 - 1e-12
    return (
        edge <= alpha <= 1 - edge
        and edge <= terms.get("beta", 1e-4) <= alpha + 1e-12
        and edge <= terms.get("gamma", 1e-4) <= 1 - alpha + 1e-12
        and 0.8 <= terms.get("phi", 0.9) <= 0.98 + 1e-12
    )


def largest_root(terms, period):
    """Of the discount matrix F - g w', less the unit root that a constant season always has."""
    phi = terms.get("phi", 1)
    transition = np.zeros((period + 2, period + 2))
    transition[:2, :2] = [[1, phi], [0, phi]]
    transition[2:, 2:] = np.roll(np.eye(period), 1, axis=0)
    gain = np.r_[terms["alpha"], terms["beta"], terms["gamma"], np.zeros(period - 1)]
    roots = np.linalg.eigvals(transition - np.outer(gain, np.r_[1, phi, np.zeros(period - 1), 1]))
    return np.abs(np.delete(roots, np.abs(roots - 1).argmin())).max()


def polished(loss, terms, evaluations=400):
    """The least loss that SciPy finds from `terms`, inside the usual region."""
    names = [name for name in terms if name != "s4"]
    total = sum(value for name, value in terms.items() if name[0] == "s")

    def at(values):
        trial = dict(zip(names, values, strict=True))
        if "s4" in terms:
            trial["s4"] = total - trial["s1"] - trial["s2"] - trial["s3"]
        return loss(trial) if in_usual_region(trial) else np.inf

    start = np.array([terms[name] for name in names])
    simplex = np.vstack([start, start + np.diag(0.003 * np.maximum(np.abs(start), 1))])
    options = {"maxfev": evaluations, "initial_simplex": simplex}
    return minimize(at, start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("form", ref.FORMS, ids="".join)
def test_each_form_reaches_an_optimum_of_the_plain_likelihood(form):
    y = ref.generate(form, 48, seed=3)
    y[[5, 30]] = np.nan
    fitted = ref.fit([y], 4, ETS(*form))
    terms, described = ref.terms_of(fitted), fitted.describe()
    assert ref.form_of(fitted) == form
    assert terms.keys() == ref.true_terms(form).keys()
    assert in_usual_region(terms)
    assert described.aicc[0] == pytest.approx(ref.aicc(form, terms, 4, y))
    spare = 46 - len(terms) + (form[2] != "N")
    squares = np.nansum(ref.innovations(form, terms, 4, y) ** 2)
    assert described.sigma2[0] == pytest.approx(squares / spare)
    reached = -2 * described.log_likelihood[0]
    assert reached <= ref.deviance(form, ref.true_terms(form), 4, y)
    assert reached < polished(lambda trial: ref.deviance(form, trial, 4, y), terms) + 0.05


@pytest.mark.parametrize("form", [("A", "Ad", "A"), ("M", "N", "M")])
def test_a_long_series_gives_back_its_parameters(form):
    fitted = ref.fit([ref.generate(form, 4000, noise=0.005)], 4)
    assert ref.form_of(fitted)[1:] == form[1:]
    for name in SMOOTHING:
        assert ref.terms_of(fitted).get(name) == pytest.approx(
            ref.true_terms(form).get(name), abs=0.04
        )


@pytest.mark.parametrize("period", [2, 4, 7, 12, 52])
def test_admissibility_agrees_with_eigenvalues(period):
    rng, verdicts = np.random.default_rng(period), []
    batch = Batch.of([rng.normal(size=2 * period + 12)], period)
    for _ in range(30):
        alpha = rng.uniform(0, 1.3)
        terms = {
            "alpha": alpha,
            "beta": rng.uniform(0, 4 - 2 * alpha) * 2 / period,
            "gamma": rng.uniform(0, 2 - alpha),
            "phi": rng.choice([1, rng.uniform(0.7, 1)]),
        }
        accepted = ETS("A", "Ad", "A", **terms, bounds="admissible").fit(batch).ok[0]
        assert accepted == (largest_root(terms, period) <= 1)
        verdicts.append(accepted)
    assert 0 < sum(verdicts) < 30


def test_the_default_bounds_hold_where_the_usual_ones_alone_would_not():
    rng = np.random.default_rng(0)
    smooth = [rng.normal(size=70).cumsum().cumsum() + rng.normal(size=70) for _ in range(20)]
    roots = {}
    for bounds in ("both", "usual"):
        fitted = ref.fit(smooth, 12, ETS("A", "A", "A", gamma=0.3, bounds=bounds))
        assert all(in_usual_region(ref.terms_of(fitted, row)) for row in range(20))
        roots[bounds] = max(largest_root(ref.terms_of(fitted, row), 12) for row in range(20))
    assert roots["both"] <= 1 + 1e-9 < roots["usual"]


def test_admissible_bounds_let_alpha_pass_one():
    y = ref.generate("ANN", 1000, alpha=1.5)
    assert ref.terms_of(ref.fit([y], 1, ETS(*"ANN")))["alpha"] == pytest.approx(0.9999)
    wider = ref.fit([y], 1, ETS(*"ANN", bounds="admissible"))
    assert ref.terms_of(wider)["alpha"] == pytest.approx(1.5, abs=0.06)


@pytest.mark.parametrize(
    ("setting", "term", "value"),
    [
        ("alpha", "alpha", 1.0),
        ("alpha", "alpha", 0.0),
        ("beta", "beta", 0.0),
        ("beta", "beta", 0.2),
        ("gamma", "gamma", 0.6),
        ("phi", "phi", 0.5),
        ("initial_level", "l0", 90.0),
        ("initial_slope", "b0", -1.0),
    ],
)
def test_a_fixed_value_is_kept_and_not_counted(setting, term, value):
    fitted = ref.fit([ref.generate("AAA", 40)], 4, ETS("A", "Ad", "A", **{setting: value}))
    terms, described = ref.terms_of(fitted), fitted.describe()
    assert terms[term] == pytest.approx(value, rel=1e-14)
    assert terms["beta"] - 1e-4 <= terms["alpha"] <= 1 - terms["gamma"] + 1e-4
    assert described.aic[0] + 2 * described.log_likelihood[0] == pytest.approx(2 * 9)


def mean_squared(form, terms, y, ahead):
    by_lead = [[] for _ in range(ahead)]
    states = ref.filtered(form, terms, 4, y)[:, 2:4]
    for t, (level, slope) in enumerate([(terms["l0"], terms["b0"]), *states[:-1]]):
        for lead, value in enumerate(y[t : t + ahead]):
            by_lead[lead].append((value - level - (lead + 1) * slope) ** 2)
    return np.mean([np.mean(errors) for errors in by_lead])


@pytest.mark.parametrize("form", ["AAN", "MAN"])
@pytest.mark.parametrize("objective", ["mse", "amse", "mae"])
def test_each_objective_is_minimised(form, objective):
    y = ref.generate("MAN", 50, seed=4, noise=0.05)
    y[20] *= 1.3

    def loss(terms):
        if objective == "mae":
            return np.abs(ref.innovations(form, terms, 4, y)).mean()
        return mean_squared(form, terms, y, 4 if objective == "amse" else 1)

    fitted = ref.fit([y], 1, ETS(*form, objective=objective, objective_steps=4))
    terms, by_likelihood = ref.terms_of(fitted), ref.terms_of(ref.fit([y], 1, ETS(*form)))
    assert in_usual_region(terms)
    assert loss(terms) < 1.001 * min(polished(loss, terms), polished(loss, by_likelihood))
    assert fitted.describe().aicc[0] == pytest.approx(ref.aicc(form, terms, 4, y))


def test_another_objective_keeps_the_seasons_balanced():
    y = ref.generate("MAM", 40)
    fits = [ref.fit([y], 4, ETS(*"MAM", objective=name)) for name in ("mae", "likelihood")]
    errors = [np.abs(one.residuals().innovations).mean() for one in fits]
    assert errors[0] < 0.99 * errors[1]
    assert sum(ref.terms_of(fits[0])[f"s{k}"] for k in range(1, 5)) == pytest.approx(4)


@pytest.fixture(scope="module")
def mixed():
    return [ref.generate(form, 30 + seed, seed) for seed, form in enumerate(ref.USUAL_FORMS)]


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
def test_the_choice_is_the_best_of_the_forms_fitted_alone(mixed, criterion):
    alone = [getattr(ref.fit(mixed, 4, ETS(*f)).describe(), criterion) for f in ref.USUAL_FORMS]
    fitted = ref.fit(mixed, 4, ETS(criterion=criterion))
    chosen = getattr(fitted.describe(), criterion)
    assert_allclose(chosen, np.min(alone, axis=0), atol=0.05)
    series, tried = fitted.candidates()
    assert_allclose(getattr(tried, criterion).reshape(15, 15).min(axis=1), chosen, atol=1e-4)
    assert_array_equal(series, np.repeat(np.arange(15), 15))


@pytest.mark.parametrize(
    ("model", "period", "shift", "count"),
    [
        (ETS(), 1, 0, 6),
        (ETS(), 4, -150, 6),
        (ETS(multiplicative_trend=True), 4, 0, 19),
        (ETS(season="M"), 4, 0, 3),
        (ETS("A", season="M"), 4, 0, 3),
        (ETS(phi=0.9), 4, 0, 5),
    ],
)
def test_the_candidates(model, period, shift, count):
    _, tried = ref.fit([ref.generate("ANA", 40) + shift], period, model).candidates()
    assert len(set(tried.form)) == len(tried.form) == count


def test_all_candidates_within_a_margin_are_fits_in_their_own_right(mixed):
    found = fit_candidates(ETS(), Batch.of(mixed, 4), 10)
    alone = {form: ref.fit(mixed, 4, ETS(*form)) for form in ref.USUAL_FORMS}
    scores = np.array([one.describe().aicc for one in alone.values()])
    assert (found.behind < 10).all()
    assert len(found.series) >= 0.95 * (scores < scores.min(axis=0) + 10).sum()
    aicc = found.fitted.describe().aicc
    assert_allclose(found.behind, aicc - scores.min(axis=0)[found.series], atol=0.05)
    for row, series in enumerate(found.series):
        form, terms = ref.form_of(found.fitted, row), ref.terms_of(found.fitted, row)
        assert aicc[row] == pytest.approx(ref.aicc(form, terms, 4, mixed[series]))


@pytest.mark.parametrize("factor", [1e-9, 1e7, 1e12, 1e200])
def test_rescaling_the_data_rescales_the_forecast(mixed, factor):
    plain, scaled = ref.fit(mixed, 4), ref.fit([y * factor for y in mixed], 4)
    assert_array_equal(plain.describe().form, scaled.describe().form)
    quantiles = [ref.forecast(one, 8).quantile([0.1, 0.9]) for one in (plain, scaled)]
    assert_allclose(quantiles[1] / factor, quantiles[0], rtol=1e-6)


values = st.one_of(st.floats(-1e6, 1e6), st.floats(1e-3, 1e3), st.just(np.nan), st.just(0.0))
positive = st.floats(1e-6, 1e6)
any_series = st.one_of(st.lists(values, max_size=40), st.lists(positive, max_size=40))


@given(st.lists(any_series.map(lambda y: [*y, 1.0]), min_size=2, max_size=5), st.integers(1, 7))
def test_any_series_gets_a_sane_forecast_that_does_not_depend_on_its_neighbours(series, period):
    together = ref.forecast(ref.fit(series, period), 12).quantile([0.1, 0.9])
    assert np.isfinite(together).all()
    for y, expected in zip(series, together, strict=True):
        assert_array_equal(ref.forecast(ref.fit([y], period), 12).quantile([0.1, 0.9])[0], expected)


def test_blocks_do_not_change_the_result(mixed, monkeypatch):
    batch, model = Batch.of([*mixed[:7], [-1.0] * 9, *mixed[7:]], 4), replace(ETS(), error="M")
    whole = model.fit(batch)
    monkeypatch.setattr("fancast._arrays.BLOCK_SIZE", 1000)
    in_blocks = model.fit(batch)
    assert_array_equal(in_blocks.reasons, whole.reasons)
    assert_array_equal(in_blocks.fitted.estimates, whole.fitted.estimates)
    assert_array_equal(in_blocks.fitted.history.y.values, np.concatenate(mixed))


@pytest.mark.parametrize("seed", range(4))
def test_a_fast_moving_season_is_found(seed):
    y = ref.generate("ANA", 400, seed, alpha=0.05, gamma=0.9)
    terms = ref.terms_of(ref.fit([y], 4))
    assert terms["gamma"] > 0.75
    assert terms["alpha"] < 0.15
