import html
import re

import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.report import forecast_page
from fancast.report.forecast_page import write_report
from tests.browser import visit
from tests.report.panels import AWKWARD_NAMES, quarterly, seasonal, shops, verdicts_for

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def words(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2].partition("<script>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def names(path):
    return re.findall(r'<summary class="line"><b>(.*?)</b>', path.read_text(encoding="utf-8"))


def test_one_series_opens_with_its_figures_as_worked_by_hand(path):
    fit = fc.fit(quarterly({"A": [100, 120] * 8}, period=1), "naive")
    write_report(fit.forecast(4), path)
    text = words(path)
    # Four steps of 20 have a standard deviation of 40, and 1.2816 of those is 51.
    assert "What to expect 120 for 2014 Q4, against 120 for 2013 Q4 (0%)." in text
    assert "How sure that is 69 to 171" in text
    assert "2014 Q4 120 120 69 171 42 198" in text
    assert "Some pattern is left" in text and "As good as the benchmark" in text


def test_change_compares_like_seasons_and_nothing_is_summed(path):
    steps = np.arange(13)
    panel = quarterly({"up": 100 + 5 * steps, "down": 900 - 5 * steps, "level": 900 + steps / 2})
    write_report(fc.forecast(panel, 4, "drift"), path)
    text = words(path)
    assert "1 up, 1 down" in text and "in total" not in text
    assert (
        "average for 2013 Q2 to 2014 Q1 is 172, against 152 for 2012 Q2 to 2013 Q1 (+13%)" in text
    )
    assert "were not checked" not in text
    write_report(fc.read_forecast(fc.forecast(panel, 4, "drift").to_frame(), panel), path)
    assert "were not checked" in words(path)


def test_a_hierarchy_opens_with_its_total(path):
    panel = quarterly({"A": [10, 11, 10, 12], "B": [200, 210, 200, 205]}).aggregate("Shop")
    write_report(fc.forecast(panel, 2, "naive"), path)
    assert "What to expect 217 in total for 2011 Q2" in words(path)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda one: one.cumulative(), "running total"),
        (lambda one: one.cumulative(3), "total of 3 steps"),
        (lambda one: one.cumulative({2: 0.5, 4: 0.5}), "total over the lead time"),
        (lambda one: one.totals(start="July"), "total per year"),
    ],
)
def test_totals_are_never_set_beside_single_steps(path, change, expected):
    fit = fc.fit(shops(["A", "B"]), "snaive")
    write_report(change(fit.forecast(8)), path)
    text = words(path)
    assert f"Forecast of Sales, {expected}" in text
    if "year" in expected:
        assert f"against {seasonal()[-6:-2].sum():.1f} for 2016-17" in text
    else:
        assert "Observed" not in text and "expected value" not in text


@pytest.mark.parametrize(("steps", "columns"), [(1, ["last"]), (2, ["first", "last"])])
def test_the_list_gives_a_single_step_once(path, steps, columns):
    write_report(fc.forecast(shops(["A", "B"]), steps, "naive"), path)
    page = path.read_text(encoding="utf-8").partition("<body>")[2]
    assert re.findall(r'data-sort="(first|last)"', page) == columns
    assert re.findall(r'<span class="(first|last)"', page) == columns * 2


def test_counts_have_whole_quantiles_and_a_fractional_mean(path):
    write_report(fc.forecast([0, 1, 0, 0, 3, 0, 1, 0] * 4, 1, fc.Count()), path)
    assert re.search(r"95% high step 33 0 0\.\d\d 0 \d 0 \d ", words(path))


def test_failures_are_shown_with_their_reasons(path):
    panel = quarterly({"good": seasonal(), "signed": seasonal() - 100, "empty": [None] * 3})
    fit = fc.fit(panel, {"log": fc.Transformed("naive", fc.Log()), "naive": "naive"})
    write_report(fit.forecast(4), path, quantiles=[0.99])
    text = words(path)
    assert "failed 1 with no forecast" in text and "0.99 quantile naive median" in text
    assert "log failed, so this is the forecast of naive" in text
    for message in fit.summary().filter(status="failed")["message"]:
        assert message in text


def test_a_page_for_a_fit_that_failed_throughout(path):
    fit = fc.fit(quarterly({"A": [-1] * 9, "B": [-2] * 9}), fc.Transformed("naive", fc.Log()))
    write_report(fit.forecast(4), path)
    assert "No model could be fitted" in words(path)


def test_past_the_limit_it_shows_the_largest_and_the_doubted(path, monkeypatch):
    monkeypatch.setattr(forecast_page, "MOST_SERIES", 4)
    letters = list("abcdefgh")
    verdicts = verdicts_for(letters, a="give-up", b="caution", c="caution")
    write_report(fc.forecast(shops(letters), 4, "naive"), path, verdicts=verdicts)
    assert names(path) == ["a", "c", "g", "h"]
    assert "shows 4 of the 8 series" in words(path) and "doubt 3 of 8 series" in words(path)


def test_a_page_that_would_be_too_large_gives_up_rows_and_says_so(path, monkeypatch):
    forecast = fc.forecast(shops(list("abcd")), 300, "naive")
    write_report(forecast, path)
    monkeypatch.setattr(forecast_page, "MOST_BYTES", limit := path.stat().st_size - 1)
    write_report(forecast, path)
    assert path.stat().st_size < limit and len(names(path)) == 4
    assert "shows 150 of 300 steps" in words(path)


def test_a_thousand_series_fit_in_ten_megabytes(path):
    values = 1e9 + 1e7 * np.random.default_rng(0).normal(size=(1000, 200)).cumsum(axis=1)
    table = {"id": np.repeat(np.arange(1000), 200), "t": np.tile(np.arange(200), 1000)}
    fit = fc.fit(
        fc.Panel(pl.DataFrame(table | {"y": values.ravel()}), keys="id", time="t"), "naive"
    )
    write_report(fit.forecast(60), path)
    assert len(names(path)) == 1000
    assert path.stat().st_size < 10_000_000


def test_bad_arguments_leave_an_earlier_report_alone(path):
    path.write_text("earlier")
    forecast = fc.forecast(shops(["A", "B"]), 2, "naive")
    for options, message in [
        ({"levels": []}, "at least one level"),
        ({"verdicts": verdicts_for(["B", "A"])}, "not those of this forecast"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            write_report(forecast, path, **options)
    with pytest.raises(fc.InputError, match=r"\.html"):
        write_report(forecast, path.with_suffix(".csv"))
    assert [one.read_text() for one in path.parent.iterdir()] == ["earlier"]


def test_in_a_browser(path, monkeypatch):
    monkeypatch.setattr(forecast_page, "_MOST_EAGER", 0)
    shown = ["shop 10", "shop 9", "Zürich", "x" * 200, *AWKWARD_NAMES]
    panel = fc.Panel(shops(shown).to_frame().rename({"Sales": "</title><script>oops()</script>"}))
    fit = fc.fit(panel, {"<img src=x onerror=oops()>": "snaive", "naive": "naive"})
    write_report(fit.forecast(8), path, verdicts=verdicts_for(shown, Zürich="give-up"))
    shown = [name.replace("\x1b", "\\x1b") for name in shown]
    with visit(path) as seen:
        page = seen.page

        def listed():
            return page.locator("details:not([hidden]) summary b").all_text_contents()

        assert listed() == shown
        for query, found in [("ZURICH", [2]), ("give-up", [2]), ("<script", [5]), ("9 shop", [1])]:
            page.fill("#search", query)
            assert listed() == [shown[place] for place in found]
        page.click(".doubts a")
        assert listed() == shown and page.is_visible("#s2 .fan")
        assert page.locator("tbody tr").count() == 8
        page.click("#s0 summary")
        assert page.inner_text("#s0 td") == "2018 Q1"
        page.click("#s0 summary")

        page.click("[data-sort=last]")
        assert listed() == shown[::-1]
        page.click("[data-sort=last]")
        assert listed() == shown
        page.click("[data-sort=doubt]")
        assert listed()[0] == "Zürich"
        page.click("[data-sort=name]")
        assert listed().index("shop 9") + 1 == listed().index("shop 10")

        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("details[open]").count() == len(shown)
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.locator("details[open]").count() == 1

        page.click("#expand")
        assert page.locator("details[open]").count() == len(shown)
        # Containment would clip a row that is too wide, and so hide it from the check.
        page.add_style_tag(content="details { content-visibility: visible }")
        seen.assert_clean()
