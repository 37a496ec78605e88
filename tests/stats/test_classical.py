import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.seasonal import seasonal_decompose

from fancast.data.ragged import Ragged
from fancast.stats.classical import seasonal_pattern


@pytest.mark.parametrize("period", [4, 7])
def test_agrees_with_statsmodels(period):
    y = np.random.default_rng(0).uniform(5, 10, 45)
    effects = seasonal_pattern(Ragged.of([y, y]), period, np.array([False, True])).effects
    assert_allclose(effects[0], seasonal_decompose(y, period=period).seasonal[:period])
    assert_allclose(1 + effects[1], seasonal_decompose(y, "mul", period=period).seasonal[:period])


def test_a_gap_in_every_cycle_leaves_the_pattern():
    y = 20 + np.tile([3.0, -1, -4, 2], 12)
    y[::3] = np.nan
    pattern = seasonal_pattern(Ragged.of([y]), 4, np.array([False]))
    assert_allclose(pattern.effects[0], [3, -1, -4, 2], atol=1e-9)


def test_noise_has_an_f_ratio_near_one():
    y = Ragged.of(np.random.default_rng(0).normal(size=(300, 120)))
    ratios = seasonal_pattern(y, 12, np.zeros(300, dtype=bool)).f_ratio
    assert ratios.mean() == pytest.approx(1, abs=0.1)
