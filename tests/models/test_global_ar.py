import numpy as np
import polars as pl
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fancast as fc
from fancast.models.global_ar import GlobalAR
from tests.panels import monthly, numbers, quietly


def walks(count, length, seed=0):
    """Negative series of unlike sizes, whose changes are AR(2) with 0.5 and -0.3."""
    shocks = np.random.default_rng(seed).normal(size=(count, length))
    levels = np.cumsum(lfilter([1], [1, -0.5, 0.3], shocks), axis=1) - 500
    return {f"item {n}": one * 10 ** (n % 4) for n, one in enumerate(levels)}


def coefficients(series, **options):
    with quietly():
        return fc.fit(monthly(series), GlobalAR(2, **options)).parameters()["estimate"][:2]


def test_short_series_together_give_the_coefficients():
    assert_allclose(coefficients(walks(100, 40)), [0.5, -0.3], atol=0.05)


def test_the_forecast_by_hand():
    series = walks(20, 60)
    fit = fc.fit(monthly(series), GlobalAR(2))
    (first, second), y = fit.parameters()["estimate"][:2], series["item 0"]
    result, sigma = fit.forecast(2).to_frame(), np.sqrt(fit.summary()["sigma2"][0])
    assert_allclose(result["mean"][0], y[-1] + first * (y[-1] - y[-2]) + second * (y[-2] - y[-3]))
    spread = (result["hi95"] - result["mean"])[:2] / 1.959964
    assert_allclose(spread, sigma * np.array([1, np.hypot(1, 1 + first)]), rtol=1e-6)


def test_an_anomalous_series_is_forecast_but_not_learned_from():
    series = walks(10, 80)
    odd = series["item 0"] + 1e4 * (np.arange(80) == 40)
    assert coefficients(series | {"odd": odd}).equals(coefficients(series))
    with quietly():
        summary = fc.fit(monthly(series | {"odd": odd}), GlobalAR()).summary()
    assert summary["status"][-1] == "ok" and "extreme jump" in summary["message"][-1]


def test_a_reference_teaches_only_with_what_was_known():
    mine, others = walks(1, 30, seed=1), walks(100, 60)
    earlier = {name: values[:30] for name, values in others.items()}
    learned = coefficients(mine, reference=monthly(others))
    assert_allclose(learned, coefficients(mine, reference=monthly(earlier)))
    assert_allclose(learned, [0.5, -0.3], atol=0.06)


def test_one_series_of_a_fit_stands_alone_and_counts_stay_at_zero_or_above():
    with quietly():
        fit = fc.fit(monthly(walks(3, 40) | {"rare": [0, 0, 1, 0, 3, 8, 0, 21]}), GlobalAR())
    whole = fit.forecast(5).to_frame().filter(pl.col("item") == "rare")
    assert_allclose(numbers(fit._take(np.array([3])).forecast(5).to_frame()), numbers(whole))
    assert numbers(whole).min() >= 0
