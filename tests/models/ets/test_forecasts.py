from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fancast.data.batch import Batch
from fancast.distributions.normal import Normal
from fancast.models.ets import ETS
from tests.models.ets import reference as ref

DAMPED_MEANS = [111.8, 98.42, 89.878, 116.1902, 117.3712, 103.4341]
every_form = pytest.mark.parametrize("form", ref.FORMS, ids="".join)


def sigma_for(form):
    return 0.03 if form[0] == "M" else 3


@pytest.mark.parametrize(
    ("form", "sigma", "means", "variances"),
    [
        (("A", "Ad", "A"), 5, DAMPED_MEANS, [25, 28.8025, 34.3485, 41.7442, 58.1269, 69.3011]),
        (
            ("M", "Ad", "A"),
            0.05,
            DAMPED_MEANS,
            [31.2481, 28.9810, 30.8389, 51.4892, 71.8037, 75.4434],
        ),
        (
            ("M", "A", "M"),
            0.05,
            [112.2, 98.8, 90.1, 118.8, 121.0393, 106.4346],
            [31.4721, 28.1688, 28.1397, 60.3022, 89.1194, 84.0777],
        ),
        (
            ("M", "Ad", "M"),
            0.05,
            [111.98, 98.249, 89.1463, 116.8092, 118.1424, 103.0423],
            [31.3488, 27.6975, 26.9775, 55.6842, 78.2880, 70.2970],
        ),
    ],
)
def test_moments_equal_the_check_values(form, sigma, means, variances):
    forecast = ref.forecast(ref.known(form, sigma), 6)
    assert isinstance(forecast, Normal)
    assert_allclose(forecast.mean()[0], means, atol=1e-4)
    assert_allclose(forecast.variance()[0], variances, atol=1e-4)


def test_multiplicative_season_moments_equal_the_kronecker_formula_over_many_cycles():
    v, kron = 0.2**2, np.kron
    w, f1 = np.array([1, 0.9]), np.array([[1, 0.9], [0, 0.9]])
    g1, f2, g2 = np.outer([0.3, 0.1], w), np.roll(np.eye(4), 1, axis=0), np.zeros((4, 4))
    g2[0, 3] = 0.2
    a, k, d = kron(f2, f1), kron(g2, f1) + kron(f2, g1), kron(g2, g1)
    r, z = kron([0, 0, 0, 1], w), kron([1.1, 0.85, 0.95, 1.1], [100, 2])
    q = np.outer(z, z)
    forecast = ref.forecast(ref.known(("M", "Ad", "M"), 0.2), 19)
    for mean, variance in zip(forecast.mean()[0], forecast.variance()[0], strict=True):
        assert mean == pytest.approx(r @ z, rel=1e-10)
        assert variance == pytest.approx((1 + v) * r @ q @ r - (r @ z) ** 2, rel=1e-9)
        z = (a + v * d) @ z
        q = a @ q @ a.T + v * (k @ q @ k.T + a @ q @ d.T + d @ q @ a.T + 3 * v * d @ q @ d.T)


@pytest.mark.parametrize(
    ("error", "sigma", "totals"),
    [
        ("A", 5, [25, 73.3025, 159.8855, 304.4741, 562.7849, 939.7211]),
        ("M", 0.05, [31.2481, 84.6026, 175.2550, 337.4995, 632.8552, 1049.0612]),
    ],
)
def test_covariances_add_up_to_the_lead_time_variances(error, sigma, totals):
    fitted = ref.known((error, "Ad", "A"), sigma)
    covariance = fitted.covariance(ref.future(fitted, 6))[0]
    assert_allclose([covariance[:lead, :lead].sum() for lead in range(1, 7)], totals, atol=1e-4)


@pytest.mark.parametrize("form", [("M", "A", "M"), ("M", "M", "N")])
def test_nonlinear_forms_have_no_covariance(form):
    fitted = ref.known(form, 0.05)
    assert np.isnan(fitted.covariance(ref.future(fitted, 3))).all()


@every_form
def test_paths_follow_the_textbook_recursion(form):
    fitted, sigma = ref.known(form, sigma_for(form)), sigma_for(form)
    shocks = np.random.default_rng(0).standard_normal((1, 11, 1))

    def observe(t, mean):
        return mean + sigma * shocks[0, t, 0] * (mean if form[0] == "M" else 1)

    expected = [row[0] for row in ref.walk(form, ref.true_terms(form), 4, observe, 11)]
    assert_allclose(fitted.simulate(ref.future(fitted, 11), shocks)[0, :, 0], expected)


@every_form
def test_paths_agree_with_the_stated_mean_and_variance(form):
    fitted = ref.known(form, sigma_for(form))
    stated = fitted.forecast(ref.future(fitted, 10, paths=40_000))
    paths = fitted.paths(ref.future(fitted, 10, paths=40_000).child("other"))
    assert (np.abs(paths.mean(axis=2) - stated.mean()) < 0.03 * paths.std(axis=2)).all()
    assert_allclose(paths.var(axis=2), stated.variance(), rtol=0.05)


@pytest.mark.parametrize("form", ["ANN", "AAA", "MAN", "MNA", "MAM", "AAM", "MMM"])
def test_intervals_at_the_true_parameters_cover_at_their_nominal_rate(form):
    data = np.array([ref.generate(form, 16, seed) for seed in range(1500)])
    fitted = ref.known(form, 0.02 if form[0] == "M" else 2, data[:, :10])
    forecast = fitted.forecast(ref.future(fitted, 6, paths=500))
    for level in (0.8, 0.95):
        bounds = forecast.quantile([(1 - level) / 2, (1 + level) / 2])
        covered = (bounds[..., 0] <= data[:, 10:]) & (data[:, 10:] <= bounds[..., 1])
        assert_allclose(covered.mean(axis=0), level, atol=4 * np.sqrt(level * (1 - level) / 1500))


@pytest.mark.parametrize("form", ["AAA", "MAA", "MAM", "MMM"])
def test_a_step_does_not_depend_on_the_horizon(form):
    fitted = ref.fit([[*ref.generate(form, 40), np.nan]], 4, ETS(*form))
    short, long = (ref.forecast(fitted, steps).quantile([0.1, 0.9]) for steps in (3, 40))
    assert_array_equal(short, long[:, :3])


@pytest.mark.parametrize("form", ["AAA", "MAA", "MAM"])
def test_missing_last_values_make_the_forecast_more_distant(form):
    y = ref.generate(form, 40)
    both = ref.fit([y, [*y, np.nan, np.nan, np.nan]], 4, ETS(*form))
    forecast = ref.forecast(both, 8)
    assert_allclose(forecast.mean()[1, :5], forecast.mean()[0, 3:])
    assert_allclose(forecast.variance()[1, :5], forecast.variance()[0, 3:])
    paths = both.paths(ref.future(both, 8, paths=20_000))
    assert_allclose(paths.var(axis=2), forecast.variance(), rtol=0.05)
    covariance = both.covariance(ref.future(both, 8))
    assert_allclose(covariance[1, :5, :5], covariance[0, 3:, 3:])


@every_form
def test_update_equals_filtering_the_joined_series(form):
    y = ref.generate(form, 54)
    y[[7, 50]] = np.nan
    fitted = ref.fit([y[:48]], 4, ETS(*form))
    updated = fitted.update(Batch.of([y], 4)).fitted
    terms = ref.terms_of(fitted)
    assert ref.terms_of(updated) == terms
    expected = ref.filtered(form, terms, 4, [*y, np.nan])
    assert_allclose(updated.residuals().fitted, expected[:-1, 1])
    assert_allclose(updated.residuals().innovations, ref.innovations(form, terms, 4, y), atol=1e-9)
    calm = updated.simulate(ref.future(updated, 1), np.zeros((1, 1, 1)))
    assert calm.item() == pytest.approx(expected[-1, 1])
    parts = updated.components()
    assert_allclose(parts["level"], expected[:-1, 2])
    assert_allclose(parts["slope"], np.nan if form[1] == "N" else expected[:-1, 3], atol=1e-9)
    assert_allclose(parts["season"], np.nan if form[2] == "N" else expected[:-1, 4], atol=1e-9)


def test_update_refuses_values_that_a_multiplicative_model_cannot_take():
    y = ref.generate("MAN", 30)
    fitted = ref.fit([y] * 3, 1, ETS("M", "A", "N", alpha=0.9, beta=0.8))
    outcome = fitted.update(Batch.of([[*y, 0], [*y, y[-1]], [*y, 1, 1]]))
    assert "zero or negative" in outcome.reasons[0]
    assert outcome.reasons[1] == ""
    assert "zero or below" in outcome.reasons[2]
    assert fitted.history.y.lengths.tolist() == [30] * 3


def test_update_says_once_that_an_exact_pattern_has_broken():
    fitted = ref.fit([[5.0] * 20])
    assert "break" not in fitted.update(Batch.of([[5.0] * 21])).fitted.notes[0]
    for new in ([6], [6, 7]):
        fitted = fitted.update(Batch.of([[5.0] * 20 + new])).fitted
        assert fitted.notes[0].count("break its exact pattern") == 1


def test_seasonal_states_are_named_by_the_calendar():
    y = 50 + np.resize([3.0, -1, -4, 2], 41) + np.random.default_rng(0).normal(0, 0.01, 41)
    from_third_quarter = replace(Batch.of([[np.nan, *y[3:]]], 4), starts=np.array([8002]))
    fitted = ETS("A", "N", "A").fit(from_third_quarter).fitted
    assert_allclose([ref.terms_of(fitted)[f"s{k}"] for k in range(1, 5)], [3, -1, -4, 2], atol=0.05)
    assert_allclose(ref.forecast(fitted, 4).mean()[0], [49, 46, 52, 53], atol=0.05)
