import numpy as np
import pytest

from fancast.report.population_charts import pyramid
from tests.population.country import forecast


def test_the_pyramid_has_males_on_the_left_within_their_intervals():
    rows = forecast().by_age(2027)
    axes = pyramid(rows, forecast().by_age(2015)).axes[0]
    widest = axes.patches[0].get_data()
    males = rows.filter(sex="male")
    assert -widest.values == pytest.approx(males["hi95"].to_numpy())
    assert -widest.baseline == pytest.approx(males["lo95"].to_numpy())
    assert np.allclose(axes.patches[-1].get_data().values, rows.filter(sex="female")["median"])
