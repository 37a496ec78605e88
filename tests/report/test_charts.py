import io
import subprocess
import sys
from datetime import date, datetime, timedelta
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from matplotlib.dates import date2num
from matplotlib.text import Text
from statsmodels.tsa.stattools import acf as reference_acf

import fancast as fc
from fancast import charts
from fancast.report.drawing import draw_fan
from fancast.report.style import new_figure
from tests.report.panels import AWKWARD_NAMES, quarterly, seasonal, shops

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::fancast.FancastWarning")

Z80 = 1.2815515655446004


def draw(figure):
    """Once only, as it takes most of these tests' time."""
    if figure.get_gid() is None:
        figure.draw_without_rendering()
        figure.set_gid("drawn")


def texts(figure):
    draw(figure)
    return [one.get_text() for one in figure.findobj(Text) if one.get_visible() and one.get_text()]


def heights(band):
    return band.get_paths()[0].vertices[:, 1]


def assert_tidy(figure):
    """No label runs off the figure or into another."""
    draw(figure)
    labels = [*figure.texts, *(text for box in figure.legends for text in box.get_texts())]
    for axes in (one for one in figure.axes if one.axison):
        labels += [axes._left_title, axes.xaxis.label, axes.yaxis.label]
        for axis in (axes.xaxis, axes.yaxis):
            labels += [tick.label1 for tick in axis._update_ticks()]
    boxes = [
        (one.get_text(), one.get_window_extent())
        for one in labels
        if one.get_visible() and one.get_text()
    ]
    for text, box in boxes:
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
    for (first, one), (second, other) in combinations(boxes, 2):
        assert not one.overlaps(other), (first, second)


@pytest.fixture(scope="module")
def fit():
    return fc.fit(shops(["North", "South"]), ["snaive", "naive"])


def test_fan_draws_the_naive_forecast_as_worked_by_hand():
    panel = quarterly({"A": [10, 12, 10, 12, 10, 12]})
    (axes,) = fc.forecast(panel, 4, "naive").plot(levels=80).axes
    history, median = axes.lines
    assert history.get_ydata().tolist() == [10, 12, 10, 12, 10, 12]
    assert median.get_xdata()[0] == date2num(date(2011, 7, 1))
    assert median.get_ydata() == pytest.approx([12] * 4)
    # Every step is 2 up or down, so four steps have a standard deviation of 4.
    assert heights(axes.collections[0]).max() == pytest.approx(12 + Z80 * 4)
    assert {"Sales: A", "2011 Q3", "80% interval"} <= set(texts(axes.figure))


def test_gaps_stay_gaps_and_a_lone_value_gets_a_dot():
    (line,) = quarterly({"A": [1, 2, None, 4, None, 6, 7]}).plot().axes[0].lines
    assert np.isnan(line.get_ydata()).nonzero()[0].tolist() == [2, 4]
    assert np.nonzero(line.get_markevery())[0].tolist() == [3]


def test_history_and_actual_values():
    train, test = shops(["A"]).split(last=4)
    forecast = fc.forecast(train, 6, "snaive")
    history, _, actual = forecast.plot(history="2 years", actual=test).axes[0].lines
    assert history.get_ydata() == pytest.approx(seasonal()[-12:-4])
    assert actual.get_ydata() == pytest.approx([*seasonal()[-4:], np.nan, np.nan], nan_ok=True)
    with pytest.raises(fc.InputError, match="in common"):
        forecast.plot(actual=train)


def test_running_totals_are_drawn_without_the_history(fit):
    figure = fit.forecast(4).cumulative().plot("North", model="snaive")
    (median,) = figure.axes[0].lines
    assert median.get_ydata() == pytest.approx(np.cumsum(seasonal()[-4:]))
    assert "Sales, running total: North" in texts(figure)
    assert "Observed" not in texts(figure)


def test_calendar_totals_follow_the_totals_of_complete_past_periods():
    values = np.arange(1.0, 21)
    values[7] = np.nan
    forecast = fc.forecast(quarterly({"A": values}), 6, "naive").totals(start="July")
    figure = forecast.plot()
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx([18, np.nan, 50, 66], nan_ok=True)
    assert {"Sales, total per year: A", "2014-15"} <= set(texts(figure))


def test_paths_are_those_of_the_forecast(fit):
    forecast = fit.forecast(3)
    table = forecast.paths(5, seed=2).filter(Shop="South", model="naive")
    lines = charts.paths(forecast, "South", model="naive", count=5, seed=2).axes[0].lines[1:]
    assert np.ravel([line.get_ydata() for line in lines]) == pytest.approx(
        table["Sales"].to_numpy()
    )


def test_compare_has_a_median_for_each_model(fit):
    figure = charts.compare(fit.forecast(4), "North")
    _, snaive, naive = figure.axes[0].lines
    assert snaive.get_ydata() == pytest.approx(seasonal()[-4:])
    assert naive.get_ydata() == pytest.approx([seasonal()[-1]] * 4)
    assert (
        snaive.get_color() != naive.get_color() and snaive.get_linestyle() != naive.get_linestyle()
    )


def test_components_are_those_of_the_fit():
    fit = fc.fit(shops(["A"]), "ets(A,N,A)")
    figure, table = fit.plot(), fit.components()
    assert [axes.get_ylabel() for axes in figure.axes] == ["Sales", "level", "season", "remainder"]
    assert figure.axes[2].lines[0].get_ydata() == pytest.approx(table["season"].to_numpy())
    assert_tidy(figure)


def test_residuals(fit):
    over_time, correlations, histogram = charts.residuals(fit, "North", model="naive", lags=5).axes
    changes = np.diff(seasonal())
    assert over_time.lines[1].get_ydata()[1:] == pytest.approx(changes)
    drawn = [segment[1, 1] for segment in correlations.collections[0].get_segments()]
    assert drawn == pytest.approx(reference_acf(changes, nlags=5)[1:])
    assert sum(bar.get_height() for bar in histogram.patches) == 31


def test_calibration_tells_honest_intervals_from_narrow_ones():
    walks = np.random.default_rng(0).normal(size=(1500, 61)).cumsum(axis=1)
    table = pl.DataFrame({"id": np.repeat(np.arange(1500), 61), "t": np.tile(np.arange(61), 1500)})

    def coverage_at_80(values):
        panel = fc.Panel(table.with_columns(y=values.ravel()), time="t", value="y", keys="id")
        line = fc.backtest(panel, "naive", horizon=1, origins=1).plot().axes[0].lines[1]
        return dict(line.get_xydata())[80]

    assert coverage_at_80(walks) == pytest.approx(80, abs=3)
    walks[:, -1] += 2 * (walks[:, -1] - walks[:, -2])
    # Steps three times as large lie within ±1.28 a third of the time.
    assert coverage_at_80(walks) == pytest.approx(33, abs=3)


def test_seasons_are_placed_by_the_calendar():
    panel = quarterly({"A": np.arange(12.0)}).split(last=10)[1]
    axes = charts.seasonal(panel).axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[2, 2], [3, 3]]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["Q1", "Q2", "Q3", "Q4"]
    means = [line.get_ydata()[0] for line in charts.subseries(panel).axes[0].lines[1::2]]
    assert means == [6, 7, 6, 7]


def dated(start, step, count, **options):
    times = [start + step * at for at in range(count)]
    if options.get("calendar"):
        times = [time for time in times if time.weekday() < 5]
    values = 1e6 + np.random.default_rng(1).normal(size=len(times)).cumsum()
    return fc.Panel(pl.DataFrame({"t": times, "y": values}), time="t", value="y", **options)


@pytest.mark.parametrize(
    ("panel", "season"),
    [
        (lambda: fc.Panel(1e-9 * seasonal(), period=4), "2"),
        (lambda: dated(1850, 1, 60, period=11), "2"),
        (lambda: dated(date(1700, 1, 3), timedelta(7), 160), "Jan"),
        (lambda: dated(date(2020, 1, 1), timedelta(1), 60, calendar="business"), "Fri"),
        (lambda: dated(date(2020, 1, 1), timedelta(1), 60, calendar="trading", period=5), "2"),
        (
            lambda: dated(datetime(2021, 10, 28), timedelta(hours=1), 70, timezone="Europe/Berlin"),
            "12:00",
        ),
    ],
)
def test_every_calendar(panel, season):
    panel = panel()
    assert_tidy(fc.forecast(panel, 12, "snaive").plot())
    assert season in texts(charts.seasonal(panel))


@pytest.mark.parametrize("chart", ["fan", "components", "residuals", "subseries", "acf"])
def test_awkward_series_get_a_panel_each(chart):
    panel = quarterly({"none": [None] * 9, "one": [5], "flat": [0] * 9})
    fit = fc.fit(panel, "drift")
    subject = {"fan": fit.forecast(1), "components": fit, "residuals": fit}.get(chart, panel)
    figure = getattr(charts, chart)(subject, [0, 1, 2])
    titles = {axes.get_title("left").partition(":")[0] for axes in figure.axes}
    assert {"none", "one", "flat"} <= titles
    assert_tidy(figure)


def test_names_stay_text():
    names = [" ".join(AWKWARD_NAMES[:2]), *AWKWARD_NAMES[2:4], "_a very long name " * 20]
    forecast = fc.forecast(shops(names), 4, {"_$a^$": "naive", "b": "snaive"})
    figure = charts.compare(forecast, title="$\\oops$")
    assert {names[0], "$x$ and $\\frac{$", "\\x1b[31mred", "_$a^$"} <= set(texts(figure))
    assert_tidy(figure)
    figure.set_layout_engine(None)
    figure.savefig(io.BytesIO(), format="pdf")


def test_an_endless_interval_runs_off_the_chart():
    _, (axes,) = new_figure()
    draw_fan(axes, [1, 2, 3], [5, 6, 7], {95: ([4, 4, 4], [8, 9, np.inf])})
    assert 9 < axes.get_ylim()[1] < 10 < heights(axes.collections[0]).max()


def test_many_series():
    panel = shops([f"shop {number}" for number in range(50)])
    figure = panel.plot()
    assert len(figure.axes) == 12
    assert figure.get_suptitle() == "Sales (the first 12 of 50 series)"
    with pytest.raises(fc.InputError, match="limit of 48"):
        panel.plot(range(50))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: charts.fan(fit), "needs a Forecast"),
        (lambda fit: charts.residuals(fit.forecast(2)), "needs a Fit"),
        (lambda fit: charts.fan(fit.forecast(2), "East"), "No series"),
        (lambda fit: charts.fan(fit.forecast(2), model="ets"), "snaive, naive"),
        (lambda fit: charts.fan(fit.forecast(2), size=8), "inches"),
        (lambda fit: charts.fan(fit.forecast(2), history=-1), "history"),
        (lambda fit: charts.calibration(fit.forecast(2)), "outcomes"),
        (lambda fit: charts.seasonal([1.0, 2, 3]), "no season"),
    ],
)
def test_bad_arguments(fit, call, message):
    with pytest.raises(fc.InputError, match=message):
        call(fit)


def test_a_chart_leaves_matplotlib_alone_until_it_is_shown():
    script = """
import sys, matplotlib, fancast
before = dict(dict.items(matplotlib.rcParams))
figure = fancast.Panel([1.0, 2, 3]).plot(size=(3, 2))
image, _ = figure._repr_png_()
assert image.startswith(b"\\x89PNG")
assert dict(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
matplotlib.use("agg")
figure.show()
assert matplotlib.pyplot.gcf() is figure
"""
    subprocess.run([sys.executable, "-c", script], check=True)
