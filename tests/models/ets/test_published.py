"""Output of R's fable, from Rob J Hyndman's teaching material.

fable's optimiser can stop short. Where our numbers differ, a plain likelihood shows ours better.
"""

import polars as pl
import pytest
from numpy.testing import assert_allclose

from fancast.models.ets import ETS
from tests.models.ets import reference as ref


@pytest.fixture(scope="module")
def population(shared):
    table = pl.read_csv(shared / "global_economy.csv", columns=["Country", "Population"])
    return lambda country: table.filter(Country=country)["Population"].to_numpy() / 1e6


@pytest.fixture(scope="module")
def holidays(shared):
    table = pl.read_csv(shared / "tourism.csv").filter(Purpose="Holiday")
    return lambda region: table.filter(Region=region)["Trips"].to_numpy()


def plain_aicc(fitted, period):
    return ref.aicc(ref.form_of(fitted), ref.terms_of(fitted), period, fitted.history.y[0])


def test_australian_population(population):
    fitted = ref.fit([population("Australia")])
    described = fitted.describe()
    assert described.form[0] == "ETS(A,A,N)"
    published = {"alpha": 0.9999, "beta": 0.3266, "l0": 10.0541, "b0": 0.2225}
    assert ref.terms_of(fitted) == pytest.approx(published, abs=0.003)
    assert described.sigma2[0] == pytest.approx(0.004133, abs=1e-6)
    criteria = [described.aic[0], described.aicc[0], described.bic[0]]
    assert_allclose(criteria, [-76.986, -75.832, -66.683], atol=0.005)


@pytest.mark.parametrize(
    ("form", "countries"),
    [
        ("AAN", ["Afghanistan", "Argentina"]),
        ("MAN", ["Albania", "Algeria", "American Samoa", "Andorra", "Angola"]),
        ("MAN", ["Arab World", "Armenia"]),
    ],
)
def test_forms_for_populations(population, form, countries):
    assert set(ref.fit(map(population, countries)).describe().form) == {f"ETS({','.join(form)})"}


@pytest.mark.parametrize(
    ("country", "means", "variances"),
    [
        ("Afghanistan", [36.4, 37.3, 38.2, 39.0, 39.9], [0.012, 0.059, 0.16, 0.35, 0.64]),
        ("Albania", [2.87, 2.87, 2.87, 2.86, 2.86], [0.00012, 0.0006, 0.0017, 0.0036, 0.0066]),
    ],
)
def test_population_forecasts(population, country, means, variances):
    forecast = ref.forecast(ref.fit([population(country)]), 5)
    assert_allclose(forecast.mean()[0], means, rtol=0.002)
    # Two digits are printed, and a better optimum has a slightly smaller variance.
    assert_allclose(forecast.variance()[0], variances, rtol=0.06)


@pytest.mark.parametrize(
    ("region", "form"),
    [
        ("Adelaide", "ANA"),
        ("Adelaide Hills", "AAN"),
        ("Alice Springs", "MNA"),
        ("Barkly", "ANA"),
        ("Barossa", "ANN"),
        ("Bendigo Loddon", "MNN"),
        ("Blue Mountains", "MNM"),
        ("Brisbane", "AAN"),
        ("Bundaberg", "ANA"),
    ],
)
def test_forms_for_holidays(holidays, region, form):
    assert ref.form_of(ref.fit([holidays(region)], 4)) == tuple(form)


def test_where_the_form_differs_ours_has_the_lower_aicc(population, holidays):
    antigua = [population("Antigua and Barbuda")]
    assert plain_aicc(ref.fit(antigua), 1) < plain_aicc(ref.fit(antigua, 1, ETS(*"MAN")), 1) - 5
    # With a level that never moves, an additive and a multiplicative season are the same model.
    ballarat = [holidays("Ballarat")]
    ours, theirs = ref.fit(ballarat, 4), ref.fit(ballarat, 4, ETS(*"MNA"))
    assert plain_aicc(ours, 4) <= plain_aicc(theirs, 4) + 1e-6


def test_adelaide_holiday_forecasts(holidays):
    forecast = ref.forecast(ref.fit([holidays("Adelaide")], 4), 8)
    assert_allclose(forecast.mean()[0], [210, 173, 169, 186] * 2, atol=1)
    assert_allclose(forecast.variance()[0], [457, 473, 489, 505, 521, 537, 553, 569], rtol=0.015)


def test_snowy_mountains_holidays(holidays):
    y = holidays("Snowy Mountains")
    published = {"alpha": 0.1571, "gamma": 1e-4, "l0": 142}
    published |= {"s1": -27.7, "s2": -42.2, "s3": 131, "s4": -61.0}
    assert ref.aicc("MNA", published, 4, y) == pytest.approx(853.601, abs=0.05)
    fitted = ref.fit([y], 4)
    assert ref.form_of(fitted) == ("M", "N", "A")
    assert ref.terms_of(fitted) == pytest.approx(published, rel=0.04)
    assert 853 < plain_aicc(fitted, 4) < 853.601
    described = fitted.describe()
    assert described.sigma2[0] == pytest.approx(0.0388, rel=0.01)
    criteria = [described.aic[0], described.aicc[0], described.bic[0]]
    gain = 853.601 - plain_aicc(fitted, 4)
    assert_allclose(criteria, [value - gain for value in (852.045, 853.601, 868.719)], atol=0.002)
