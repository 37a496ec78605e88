import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fancast as fc
from tests.panels import assert_sane, numbers, path_array, quietly

WALK = np.exp(3 + np.cumsum(np.random.default_rng(1).normal(0, 0.3, 40)))


@pytest.mark.parametrize(
    ("transform", "forward", "back"),
    [
        (fc.Log(), np.log, np.exp),
        (fc.Log1p(), np.log1p, np.expm1),
        (fc.Sqrt(), np.sqrt, lambda w: np.maximum(w, 0) ** 2),
        (
            fc.BoxCox(0.3),
            lambda y: (y**0.3 - 1) / 0.3,
            lambda w: np.maximum(0.3 * w + 1, 0) ** (1 / 0.3),
        ),
        (
            fc.Logit(1, 900),
            lambda y: np.log((y - 1) / (900 - y)),
            lambda w: 1 + 899 / (1 + np.exp(-w)),
        ),
    ],
)
def test_quantiles_carry_back_and_the_mean_is_the_true_mean(transform, forward, back):
    w = forward(WALK)
    normal = stats.norm(w[-1], np.sqrt(3 * np.mean(np.diff(w) ** 2)))
    forecast = fc.forecast(WALK, 3, fc.Transformed(fc.Naive(), transform))
    row = forecast.to_frame().row(2, named=True)
    assert_allclose([row["lo95"], row["median"], row["hi80"]], back(normal.ppf([0.025, 0.5, 0.9])))
    mean, _ = integrate.quad(lambda x: back(x) * normal.pdf(x), *normal.ppf([1e-14, 1 - 1e-14]))
    assert row["mean"] == pytest.approx(mean, rel=1e-4)
    assert forecast.probability(above=row["hi80"])["probability"][2] == pytest.approx(0.1)


@pytest.mark.parametrize("transform", [fc.Log(), fc.BoxCox(0.5), fc.Sqrt(), fc.Logit(-1, 10)])
def test_an_explicit_transformation_refuses_values_outside_its_domain(transform):
    with pytest.warns(fc.FancastWarning, match="holds the value -2"):
        fit = fc.fit([5, 0, 9, -2, 7], fc.Transformed(fc.Naive(), transform))
    assert fit.summary()["status"].item() == "failed"


def test_a_chosen_power_is_always_valid():
    with pytest.warns(fc.FancastWarning, match="not transformed"):
        fit = fc.fit([5, 0, 9, -2, 7], fc.Transformed(fc.Naive()))
    with quietly():
        plain = fc.forecast([5, 0, 9, -2, 7], 3, fc.Naive()).to_frame()
        with_zeros = fc.fit(
            [0, 1, 9, 30, 100, 700, 900, 9000, 1e4, 3e5], fc.Transformed(fc.Naive())
        )
    assert_allclose(numbers(fit.forecast(3).to_frame()), numbers(plain))
    assert with_zeros.parameters().filter(term="lambda")["estimate"].item() > 0
    assert_sane(with_zeros.forecast(3).to_frame())


def test_a_negative_power_flags_a_mean_that_does_not_exist():
    forecast = fc.forecast(WALK, 60, fc.Transformed(fc.Naive(), fc.BoxCox(-0.4)))
    with pytest.warns(fc.FancastWarning, match="mean does not exist"):
        table = forecast.to_frame()
    assert not np.isnan(numbers(table)).any()
    assert not np.isnan(path_array(forecast.cumulative(), 200)).any()
    assert_allclose(table["median"], WALK[-1])
    assert table["mean"][-1] == np.inf


def test_a_negative_power_has_a_mean_while_infinity_is_out_of_reach():
    forecast = fc.forecast(WALK**0.1, 1, fc.Transformed(fc.Naive(), fc.BoxCox(-0.4)))
    row = forecast.to_frame().row(0, named=True)
    assert row["mean"] > row["median"]
    assert row["mean"] == pytest.approx(path_array(forecast, 400_000).mean(), rel=2e-4)


@pytest.mark.parametrize(("power", "factor"), [(2, 1e-9), (-1, 1e14)])
def test_extreme_units_lose_no_precision(power, factor):
    model = fc.Transformed(fc.Naive(), fc.BoxCox(power))
    plain, scaled = (fc.forecast(WALK**0.1 * one, 2, model).to_frame() for one in (1, factor))
    assert_allclose(numbers(scaled) / factor, numbers(plain), rtol=1e-7)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_guerrero_finds_the_power_that_steadies_the_spread(power):
    level = np.repeat(np.linspace(100, 3000, 200), 12)
    y = level + 10 * (level / 100) ** (1 - power) * np.random.default_rng(0).normal(size=2400)
    fit = fc.fit(fc.Panel(y, period=12), fc.Transformed(fc.Naive()))
    assert fit.parameters().filter(term="lambda")["estimate"].item() == pytest.approx(
        power, abs=0.06
    )


def test_published_guerrero_power_of_gas(shared):
    fit = fc.fit(fc.read(shared / "aus_production.csv", value="Gas"), fc.Transformed(fc.Naive()))
    assert fit.parameters().filter(term="lambda")["estimate"].item() == pytest.approx(
        0.1095, abs=2e-4
    )


def test_published_box_cox_forecast_of_cafes(shared):
    cafes = fc.read(shared / "aus_retail.parquet").select(
        State="Victoria", Industry="Cafes, restaurants and catering services"
    )
    # The published forecast is that of a local optimum, with γ near 0.065.
    fit = fc.fit(cafes, fc.Transformed(fc.ETS("A", "A", "A", gamma=0.065), fc.BoxCox(0.2)))
    table = fit.forecast(5).to_frame()
    assert_allclose(table["mean"], [608, 563, 629, 615, 613], rtol=0.003)
    scale = table.select((pl.col("hi95") ** 0.2 - pl.col("median") ** 0.2) / 0.2 / 1.959964)
    assert_allclose(scale.to_series() ** 2, [0.020, 0.028, 0.036, 0.044, 0.052], rtol=0.06)
    resampled = fit.forecast(10, bootstrap=True).to_frame()
    assert_allclose(
        resampled["mean"], [608, 563, 628, 615, 613, 594, 624, 640, 631, 642], rtol=0.003
    )

    automatic = fc.fit(cafes, fc.Transformed(fc.ETS(), fc.BoxCox(0.2))).summary()
    assert automatic["form"].item() == "ETS(A,A,A) of box-cox:0.2"
    assert automatic["log_likelihood"].item() >= fit.summary()["log_likelihood"].item()


@pytest.mark.parametrize("wrapper", ["transformed({}, log1p)", "stl({})", "calibrated({})"])
def test_a_wrapper_passes_on_what_an_update_has_to_say(wrapper):
    y = 50 + np.random.default_rng(0).normal(size=40)
    with quietly():
        fit = fc.fit(y, wrapper.format("pool(naive, transformed(drift, log))"))
        before, after = (one.summary()["message"][0] for one in (fit, fit.update([-0.5])))
    assert "drift is left out" in after and before in after and "left out" not in before
