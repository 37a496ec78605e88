import numpy as np
import pytest
from numpy.testing import assert_allclose

from fancast._errors import InputError
from fancast.data.batch import Batch
from fancast.models.catalogue import parse_model
from fancast.models.contract import attempt
from fancast.models.ets import ETS
from tests.models.ets import reference as ref


def reason(model, y, period=1):
    return attempt(model, Batch.of([y], period)).reasons[0]


@pytest.mark.parametrize("value", [8.5, 0.0, -3.0])
def test_a_constant_is_continued_with_a_note(value):
    fitted = ref.fit([[value] * 30], 12)
    assert ref.form_of(fitted) == ("A", "N", "N")
    assert (ref.forecast(fitted, 5).quantile([0.025, 0.975]) == value).all()
    assert (fitted.residuals().fitted == value).all()
    assert "no variation" in fitted.notes[0]


@pytest.mark.parametrize("season", [[0], [4, -1, 0, -3]])
def test_a_noiseless_line_is_continued(season):
    y = 3 + 2.0 * np.arange(28) + np.resize(season, 28)
    fitted = ref.fit([y[:20]], 4)
    assert_allclose(ref.forecast(fitted, 8).quantile(0.975)[0], y[20:])
    assert "exactly" in fitted.notes[0]


@pytest.mark.parametrize(
    "y", [[40], [0], [40, 40], [40, 44], [3, 5, 4, 6], [5] * 7, range(7), [4, 6, 5, 7, 6, 9, 8]]
)
def test_a_few_values_give_a_simple_model_a_warning_and_doubt(y):
    fitted = ref.fit([list(y)], 12)
    forecast = ref.forecast(fitted, 3)
    assert ref.form_of(fitted)[2] == "N"
    assert "few values" in fitted.notes[0]
    assert "too short for a season of 12" in fitted.notes[0]
    assert (np.sqrt(forecast.variance()) > 0.05 * max(*y, 1)).all()
    assert np.isfinite(forecast.quantile([0.025, 0.975])).all()


def test_one_value_gives_an_interval_in_proportion_to_it():
    forecast = ref.forecast(ref.fit([[40], [4e7]]), 1)
    assert_allclose(forecast.mean()[:, 0], [40, 4e7])
    assert_allclose(forecast.variance()[:, 0], [20**2, 2e7**2])


def test_gaps_keep_the_calendar_and_are_not_zeros():
    pattern = 100 + 10 * np.sin(np.arange(72) * np.pi / 6)
    y = pattern[:60] + np.random.default_rng(1).normal(0, 0.3, 60)
    y[[0, 19, 59]] = np.nan
    assert_allclose(ref.forecast(ref.fit([y], 12), 12).mean()[0], pattern[60:], atol=0.6)


@pytest.mark.parametrize("closed", [0, 3, 6])
def test_a_season_that_is_never_observed_stays_near_the_level(closed):
    y = 100 + np.resize([9.0, 5, 0, -5, -9, 3, -3], 70) + np.random.default_rng(1).normal(size=70)
    y[closed::7] = np.nan
    fitted = ref.fit([y], 7)
    assert 90 < ref.forecast(fitted, 7).mean()[0, closed] < 110
    assert "Some of its seasons" in fitted.notes[0]


@pytest.mark.parametrize("model", [ETS(), ETS(multiplicative_trend=True)])
def test_runaway_fits_are_rejected(model):
    forecast = ref.forecast(ref.fit([[900, 400, 150, 30, 2, 0.2, 0.2, 700]], 1, model), 36)
    assert np.abs(forecast.quantile([0.025, 0.5, 0.975])).max() < 9000


def test_a_runaway_fit_that_was_asked_for_has_a_note():
    y = np.exp(np.random.default_rng(0).normal(0, 1.5, 40).cumsum())
    assert "unstable" in ref.fit([y], 1, ETS(*"MNN")).notes[0]
    assert "unstable" not in ref.fit([y]).notes[0]


@pytest.mark.parametrize("form", ["MNN", "AMN", "ANM"])
@pytest.mark.parametrize("bad", [0, -2])
def test_a_multiplicative_request_refuses_only_the_series_that_is_not_positive(form, bad):
    y = ref.generate("MNM", 24)
    outcome = attempt(ETS(*form), Batch.of([[*y, bad], y], 4))
    assert "zero or negative" in outcome.reasons[0]
    assert outcome.reasons[1] == ""


def test_impossible_requests_give_reasons():
    y = ref.generate("AAA", 30)
    assert "at least 9 values" in reason(ETS(*"AAA"), y[:8], 4)
    assert reason(ETS(*"AAA"), y[:9], 4) == ""
    assert "no period" in reason(ETS(*"AAA"), y)
    assert "period is 4" in reason(ETS(season="A", initial_season=[1, -1]), y, 4)
    assert "stable" in reason(ETS(*"AAA", alpha=0.5, beta=0.5, gamma=0.5), y, 12)


@pytest.mark.parametrize(("period", "cycles"), [(48, 6), (52, 3.3), (168, 4), (365, 3.02)])
def test_long_seasons_are_modelled(period, cycles):
    n = int(period * cycles)
    angle = 2 * np.pi * np.arange(n + period) / period
    pattern = 100 + 20 * np.sin(angle) + 6 * np.cos(3 * angle)
    fitted = ref.fit([pattern[:n] + np.random.default_rng(0).normal(0, 3, n)], period)
    assert np.abs(ref.forecast(fitted, period).mean()[0] - pattern[n:]).mean() < 1.5
    assert fitted.notes[0] == ""


@pytest.mark.parametrize(
    ("periods", "steps", "amplitude", "note"),
    [
        ((24, 168), 500, 9, "period of 168 is not modelled"),
        (52.18, 170, 9, "rounds the period 52.18 to 52"),
        (365, 500, 9, "too short for a season of 365"),
        (52, 200, 0, "season of 52 steps was tried"),
    ],
)
def test_a_season_is_never_dropped_silently(periods, steps, amplitude, note):
    wave = amplitude * np.sin(2 * np.pi * np.arange(steps) / np.min(periods))
    y = 100 + wave + np.random.default_rng(3).normal(size=steps)
    assert note in ref.fit([y], periods).notes[0]


@pytest.mark.parametrize(
    ("text", "model", "label"),
    [
        ("ets", ETS(), "ets"),
        ("ets(A,Ad,N)", ETS("A", "Ad", "N"), "ets(A,Ad,N)"),
        ("ETS(m,MD,a,alpha=0.5)", ETS("M", "Md", "A", alpha=0.5), "ets(M,Md,A)"),
        ("ets(Z,auto,m)", ETS(season="M"), "ets(Z,Z,M)"),
    ],
)
def test_names(text, model, label):
    assert parse_model(text) == model
    assert model.label == label


@pytest.mark.parametrize("text", ["ets(A,N)", "ets(A,N,N)(A)", "ets(A,N,N,error=M)"])
def test_a_name_needs_three_components(text):
    with pytest.raises(InputError, match="as in ets"):
        parse_model(text)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"error": "N"}, "error must be one of"),
        ({"season": 12}, "season must be one of"),
        ({"criterion": "hqic"}, "criterion"),
        ({"alpha": "high"}, "alpha"),
        ({"alpha": np.nan}, "alpha"),
        ({"alpha": 1.2}, "admissible"),
        ({"alpha": 0.2, "beta": 0.3}, "beta ≤ alpha"),
        ({"beta": 0.6, "gamma": 0.6}, "beta=0.6, gamma=0.6"),
        ({"gamma": -0.1}, "from 0 up"),
        ({"phi": 0}, "phi"),
        ({"trend": "A", "phi": 0.9}, "damped"),
        ({"trend": "N", "beta": 0.1}, "needs a trend"),
        ({"initial_season": [1, -1]}, "season="),
        ({"season": "M", "initial_season": [2, 0]}, "above 0"),
        ({"trend": "M", "initial_slope": -1}, "growth factor"),
        ({"objective_steps": 31}, "objective_steps"),
        ({"multiplicative_trend": "no"}, "True or False"),
    ],
)
def test_bad_settings_are_refused(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        ETS(**settings)
