"""The reproduction number, the delay and the nowcast, against outbreaks whose truth is known."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from fancast.epidemic import Disease, Outbreak, simulate_line_list
from fancast.epidemic.delays import Delay
from tests.epidemic.outbreaks import day, growing, table


def test_generation_weights_and_the_reproduction_number_of_steady_growth():
    mean = np.exp(1.3757 + 0.5665**2 / 2)
    disease = Disease(generation_mean=mean, generation_sd=mean * np.sqrt(np.expm1(0.5665**2)))
    assert_allclose(disease.generation_weights()[:4], [0.0435, 0.1656, 0.2058, 0.1759], atol=5e-5)
    outbreak = Outbreak(100 * np.exp(0.1 * np.arange(60)), counts="new", disease=disease)
    assert outbreak.reproduction()["median"][40] == pytest.approx(1.5344, abs=0.01)


def test_intervals_hold_the_truth_at_about_their_nominal_rates():
    held = {"R": [], "nowcast": []}
    for seed in range(20):
        random, logs = np.random.default_rng(seed), np.zeros(50)
        for step in range(1, 50):
            logs[step] = 0.97 * logs[step - 1] + 0.04 * random.normal()
        cases = simulate_line_list(np.exp(logs), initial=80, seed=seed)
        outbreak = Outbreak(cases, as_of=day(49))
        nowcast = outbreak.nowcast().tail(6)
        eventual = np.array([(cases["onset"] == one).sum() for one in nowcast["onset"]])
        for name, found, truth in (
            ("R", outbreak.reproduction().tail(40), np.exp(logs[-40:])),
            ("nowcast", nowcast, eventual),
        ):
            low, high = (
                found.select("lo80", "lo95").to_numpy().T,
                found.select("hi80", "hi95").to_numpy().T,
            )
            held[name].append(((low <= truth) & (truth <= high)).mean(axis=1))
    for name, shares in held.items():
        at_80, at_95 = np.mean(shares, axis=0)
        assert 0.72 < at_80 < 0.91 and 0.9 < at_95 < 0.999, name


def test_the_delay_is_not_shortened_by_growth():
    chances = [0.1, 0.2, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1]
    cases = simulate_line_list([2.0] * 30, delay=chances)
    seen = cases.filter(pl.col("reported") <= day(29))
    assert (seen["reported"] - seen["onset"]).dt.total_days().mean() < 2.6  # it is 3.1
    assert_allclose(Outbreak(seen).delays()["probability"], chances, atol=0.02)


def test_a_given_delay_scales_up_the_last_days_with_more_doubt_the_less_is_in():
    counts = np.r_[np.full(30, 1000), 750, 250]
    nowcast = Outbreak(table(a=counts), delay=[0.25, 0.5, 0.25]).nowcast()
    assert nowcast["date"].to_list() == [day(30), day(31)]
    assert_allclose(nowcast["mean"], 1000, rtol=0.01)
    # The unreported part is negative binomial, with variance y (1 - share) / share².
    assert_allclose(nowcast["hi95"] - nowcast["lo95"], 3.92 * np.sqrt([333, 3000]), rtol=0.1)
    assert Delay.given(3.5).mean == pytest.approx(3.5, abs=0.03)


def test_imported_cases_are_not_taken_for_transmission():
    frame = table(a=growing(start=100)).with_columns(abroad=pl.col("cases") // 2)
    disease = Disease(imported_infectiousness=1)
    estimate = Outbreak(frame, imported="abroad", disease=disease).reproduction()
    assert estimate["median"][40] == pytest.approx(0.5, abs=0.05)


def test_there_is_no_reproduction_number_without_cases():
    estimate = Outbreak(table(a=np.r_[0, 0, 3, 2, np.zeros(40)], b=np.zeros(44))).reproduction()
    assert estimate["date"][0] == day(2) and set(estimate["region"]) == {"a"}
    assert estimate["median"][1] > 0 and estimate["median"][-1] is None


@pytest.mark.parametrize("delay", [[0.5, 0.2], -1, [1.5, -0.5], "soon", []])
def test_a_bad_delay_is_refused(delay):
    with pytest.raises(fc.InputError, match="delay"):
        Outbreak([1, 2, 3], delay=delay)
