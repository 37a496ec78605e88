import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fancast as fc
from fancast.epidemic import SEEIIR, Branching, Disease, Outbreak, ensemble
from fancast.epidemic.members.seeiir import stage_lengths
from tests.epidemic.outbreaks import day, growing, quick, table
from tests.panels import assert_sane, monthly, numbers, path_array

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

MEMBERS = [SEEIIR(particles=300), Branching()]


def test_stage_lengths_give_the_generation_interval():
    assert_allclose(stage_lengths(Disease(), 0), (1.71, 3.98), atol=0.02)


@pytest.mark.parametrize(
    "disease", [Disease(), Disease(generation_mean=3, generation_sd=1.7, incubation=2)]
)
def test_a_given_reproduction_number_sets_the_growth_of_both_mechanistic_members(disease):
    weights = disease.generation_weights()
    number = 1 / (weights @ np.exp(-0.06 * np.arange(1, len(weights) + 1)))
    path = pl.DataFrame({"date": [day(0), day(99)], "R": number})
    result = quick(Outbreak(table(a=growing(0.06)), reproduction=path, disease=disease), 28)
    for model in ("seeiir", "branching"):
        median = result.filter(model=model)["median"]
        assert np.log(median[27] / median[7]) / 20 == pytest.approx(0.06, abs=0.008)
        assert median[0] == pytest.approx(100 * np.exp(0.06 * 60), rel=0.2)


def test_forecasts_follow_the_trend_and_the_weekday_pattern():
    weekend = np.resize([1.2, 1.2, 1.2, 1.2, 1.2, 0.5, 0.5], 63)
    frame = table(
        up=growing(0.05, 63), down=growing(-0.05, 63, 3000), week=growing(0, 63, 500) * weekend
    )
    result = quick(Outbreak(frame))
    for model in ("seeiir", "branching", "ensemble"):
        up, down, week = result.filter(model=model)["median"].to_numpy().reshape(3, 7)
        assert_allclose([up[6], down[6]], [100 * np.exp(3.45), 3000 * np.exp(-3.45)], rtol=0.25)
        assert_allclose(week, 500 * weekend[:7], rtol=0.25)


def test_the_ensemble_is_the_equal_pool_of_its_members():
    frame = table(a=growing(0.03))
    result = Outbreak(frame).forecast(3, paths=1500)
    chances = result.probability(above=620)["probability"].to_numpy().reshape(4, 3)
    assert_allclose(chances[3], chances[:3].mean(axis=0), atol=0.03)
    plain = fc.forecast(frame, 3, ensemble(), paths=1500).to_frame()
    assert_array_equal(numbers(plain), numbers(result.to_frame().filter(model="ensemble")))


def test_the_nowcast_and_its_doubt_are_carried_forward():
    counts = growing(start=60)
    late = np.r_[counts[:-4], np.round(counts[-4:] * [0.6, 0.3, 0.1, 0.02])]
    whole = quick(Outbreak(table(a=counts)), 1)
    corrected = quick(Outbreak(table(a=late), delay=[0.02, 0.08, 0.2, 0.3, 0.4]), 1)
    assert_allclose(corrected["median"], 60, rtol=0.2)
    assert (corrected["hi95"] - corrected["lo95"]).sum() > (whole["hi95"] - whole["lo95"]).sum()


def test_recorded_imports_go_on_arriving():
    frame = table(a=growing(start=40)).with_columns(abroad=pl.col("cases"))
    assert_allclose(quick(Outbreak(frame, imported="abroad"))["median"], 40, rtol=0.3)


def test_neither_a_day_nor_the_total_passes_the_population():
    outbreak = Outbreak(table(a=growing(0.2, 30, 2)), population=5000, counts="new")
    paths = path_array(outbreak.forecast(40), 200)
    assert paths.min() >= 0 and 2000 < paths.sum(axis=2).max() <= 5000
    assert_array_equal(paths, paths.round())


def test_awkward_regions_get_a_forecast_or_a_reason():
    frame = table(
        zeros=[0] * 30,
        first=[0] * 29 + [1],
        burst=[0] * 29 + [900],
        one=[np.nan] * 29 + [5],
        negative=[-1] * 30,
        silent=[4] + [np.nan] * 29,
        crowd=[2e6] * 30,
    )
    with pytest.warns(fc.FancastWarning) as caught:
        result = quick(Outbreak(frame, population=1e6, counts="new"))
    said = " ".join(str(one.message) for one in caught)
    for words in ("burst: The particle filter collapsed", "one: It has under two weeks"):
        assert words in said
    for words in ("negative: None of", "silent: It has no usable count", "crowd: It has 2,000,000"):
        assert words in said
    assert set(result["region"]) == {"zeros", "first", "burst", "one"}
    assert_sane(result)
    assert result["lo95"].min() == result.filter(region="zeros")["median"].max() == 0
    assert result.filter(region="burst", model="seeiir")["median"][0] > 300


def test_sparse_weekly_cases_give_a_sane_weekly_forecast():
    result = quick(Outbreak(table(every=7, a=[0, 0, 1, 0, 3, 8, 0, 21])), None)
    assert_sane(result)
    assert result["date"][:4].to_list() == [day(56), day(63), day(70), day(77)]
    assert result["lo95"].min() >= 0 and result["median"].is_between(2, 200).all()


@pytest.mark.parametrize("model", MEMBERS, ids=lambda model: model.name)
def test_a_member_is_an_ordinary_model(model, tmp_path):
    frame = table(a=growing(days=30), b=growing(days=30, seed=1))
    fit = fc.fit(frame, model, jobs=2)
    paths = path_array(fit.forecast(6), 20)
    assert_array_equal(path_array(fit.forecast(2), 20), paths[..., :2])
    assert_array_equal(path_array(fc.forecast(frame.filter(region="b"), 6, model), 20)[0], paths[1])
    assert not np.array_equal(path_array(fit.forecast(6, seed=1), 20), paths)
    fit.save(tmp_path / "fit.fancast")
    assert_array_equal(path_array(fc.load(tmp_path / "fit.fancast").forecast(6), 20), paths)
    assert_allclose(fit.parameters().filter(term="reproduction")["estimate"], 1, atol=0.15)
    assert_allclose(fit.residuals()["fitted"][10:30], 100, rtol=0.3)
    later = fit.update(table(a=growing(days=33))[30:]).forecast(1, paths=50, bootstrap=True)
    assert later.to_frame()["date"].to_list() == [day(33), day(30)]
    assert "daily" in fc.fit(monthly({"a": [1] * 30}), model).summary()["message"][0]


def test_bad_settings_are_refused():
    for build in (
        lambda: Disease(generation_mean=0),
        lambda: Disease(generation_mean=1.5),
        lambda: SEEIIR(particles=1),
        lambda: Branching("flu"),
        lambda: Outbreak([1, 2]).forecast(1000),
    ):
        with pytest.raises(fc.InputError):
            build()
