import numpy as np
import pytest

import fancast as fc
from fancast.report.population_charts import pyramid
from tests.browser import visit
from tests.population.country import forecast


def test_the_pyramid_has_males_on_the_left_within_their_intervals():
    rows = forecast().by_age(2027)
    axes = pyramid(rows, forecast().by_age(2015)).axes[0]
    widest = axes.patches[0].get_data()
    males = rows.filter(sex="male")
    assert -widest.values == pytest.approx(males["hi95"].to_numpy())
    assert -widest.baseline == pytest.approx(males["lo95"].to_numpy())
    assert np.allclose(axes.patches[-1].get_data().values, rows.filter(sex="female")["median"])


def test_the_report_of_a_scenario(tmp_path):
    title = "<script>alert(1)</script>"
    scenario = forecast().scenario(pension_age=67)
    fc.write_population_report(scenario, tmp_path / "page.html", baseline=forecast(), title=title)
    with visit(tmp_path / "page.html") as seen:
        seen.assert_clean()
        assert seen.page.inner_text("h1") == title
        assert "a pension age of 67" in seen.page.inner_text(".note")
        median = scenario.to_frame().filter(quantity="old_age_dependency")["median"][-1]
        assert f"{median:.3f}" in seen.page.locator(".big").all_inner_texts()
        names = [one.get_attribute("aria-label") for one in seen.page.locator("svg").all()]
    assert [name for name in names if "difference" in name] == [
        "Old-age dependency ratio: the difference"
    ]
    for part in (
        "pyramid for 2027",
        "Male death rates",
        "Births per woman",
        "Sex gap 1",
        "Median age",
    ):
        assert any(part in name for name in names)
