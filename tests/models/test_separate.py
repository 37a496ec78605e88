"""What the families that take one series at a time have in common."""

import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from fancast.models.catalogue import parse_model
from fancast.models.libraries import library_call
from tests.models.simulated import many, recursion, table
from tests.panels import numbers, seasonal_values

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")

EXPLAINED = ["var", "structural", "neural_ar(networks=2)", "kernel_ar", "learner(ridge)"]
ALL = [*EXPLAINED, "garch", "threshold_ar"]


@pytest.mark.parametrize("name", ALL)
def test_plain_series_are_continued_by_a_named_benchmark(name):
    series = [np.full(30, 8.5), np.arange(3.0, 42, 2), np.tile([1.0, 5, 2, 7], 9), [4.0, 9.0]]
    fit = fc.fit(many(series, period=4), name)
    summary, result = fit.summary(), numbers(fit.forecast(2).to_frame())
    assert summary["form"].to_list() == ["Naive", "Drift", "Seasonal naive", "Naive"]
    assert "no variation" in summary["message"][0] and "too short" in summary["message"][3]
    assert_allclose(result[:6], np.outer([8.5, 8.5, 43, 45, 1, 5], np.ones(6)))
    assert (fit.residuals()["fitted"][:30] == 8.5).all()


@pytest.mark.parametrize(
    ("name", "noise"), [("garch", 0), ("threshold_ar", 0), ("structural", 0), ("structural", 1e-7)]
)
def test_a_line_plus_a_season_with_next_to_no_noise_is_continued(name, noise):
    y = 2.0 * np.arange(64) + np.tile([1, 5, 2, 7], 16)
    panel = fc.Panel(y[:60] + noise * np.random.default_rng(0).normal(size=60), period=4)
    result = numbers(fc.forecast(panel, 4, name).to_frame())
    assert_allclose(result, np.outer(y[60:], np.ones(6)), atol=0.01)


@pytest.mark.parametrize("name", ALL)
def test_a_gap_at_the_end_counts_as_steps_ahead(name):
    y = np.cumsum(np.random.default_rng(0).normal(size=120)) + 100
    fit = fc.fit(fc.Panel(table(y=y), time="t"), name)
    later = fit.update(table(y=[*y, *[np.nan] * 3]))
    expected = numbers(fit.forecast(4, paths=3000).to_frame())[3]
    found = numbers(later.forecast(1, paths=3000).to_frame())[0]
    assert_allclose(found, expected, atol=0.08 * np.ptp(expected))


@pytest.mark.parametrize("name", [*EXPLAINED, "learner(ridge, across_series=true)"])
def test_explanatory_columns_are_used_and_redundant_ones_named(name):
    rng = np.random.default_rng(0)
    heat, kind = rng.normal(20, 5, 152), rng.choice(["open", "shut"], 152)
    truth = 3 * heat - 10 * (kind == "shut")
    y = truth + recursion(lambda y: 0.3 * y[-1], rng.normal(size=152))
    heat[40] = np.nan
    frame = table(y=y, heat=heat, double=2 * heat, three=np.full(152, 3.0), kind=kind)
    panel = fc.Panel(frame[:150], value="y", time="t", regressors=frame.columns[1:5])
    fit = fc.fit(panel, name)
    assert "Dropped 'double', 'three'" in fit.summary()["message"][0]
    mean = fit.forecast(2, future=frame[150:].drop("y"), paths=300).to_frame()["mean"]
    assert_allclose(mean, truth[150:], atol=2)
    with pytest.raises(fc.InputError, match="needs values of heat"):
        fit.forecast(2)


@pytest.mark.parametrize("name", EXPLAINED)
def test_an_almost_empty_explanatory_column_is_a_reason_or_a_note(name):
    frame = table(y=seasonal_values(), x=np.r_[1.0, np.full(71, np.nan)])
    message = fc.fit(fc.Panel(frame, time="t", regressors=["x"]), name).summary()["message"][0]
    assert message and "stopped with" not in message


@pytest.mark.parametrize(
    "text",
    [
        "var(0)",
        "var(criterion=fpe)",
        "var(1, 2)",
        "garch(0,1)",
        "garch(errors=cauchy)",
        "structural(cycle=3)",
        "threshold_ar(delay=0)",
        "neural_ar(hidden=9999)",
        "kernel_ar(bandwidth=1, neighbours=3)",
        "learner(lags=[])",
        "learner(folds=0)",
    ],
)
def test_bad_settings_are_refused(text):
    with pytest.raises(fc.InputError):
        parse_model(text)


@pytest.mark.parametrize(
    ("name", "library", "extra"),
    [
        ("garch", "arch", "econometrics"),
        ("structural", "statsmodels", "econometrics"),
        ("pool(naive, transformed(model=learner))", "sklearn", "sklearn"),
    ],
)
def test_a_missing_extra_is_refused_before_any_fit(name, library, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.setattr(fc.Mean, "fit", lambda *_: pytest.fail("a model was fitted"))
    with pytest.raises(fc.InputError, match=rf'pip install "\.\[{extra}\]"'):
        fc.fit(seasonal_values(), ["mean", name], jobs=1)


def test_importing_loading_and_forecasting_load_no_library(tmp_path):
    fit = fc.fit(seasonal_values(), ["garch", "structural", "kernel_ar", "neural_ar(networks=1)"])
    fit.save(tmp_path / "fit.fancast")
    source = """
import sys
import fancast as fc
from fancast.models.catalogue import MODELS, model_class
for name in MODELS:
    model_class(name)()
print(fc.load(sys.argv[1]).update([90, 95]).forecast(2, paths=50).to_frame()["mean"].sum())
assert not {"arch", "statsmodels", "sklearn"} & set(sys.modules)
"""
    total = subprocess.check_output([sys.executable, "-c", source, tmp_path / "fit.fancast"])
    expected = fit.update([90, 95]).forecast(2, paths=50).to_frame()["mean"].sum()
    assert float(total) == pytest.approx(expected)


def test_library_warnings_stay_in_while_ours_get_out():
    def noisy():
        for _ in range(200):
            with library_call():
                warnings.warn("theirs", RuntimeWarning, stacklevel=1)

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        filters = list(warnings.filters)
        threads = [threading.Thread(target=noisy) for _ in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        with library_call():
            warnings.warn("ours", fc.FancastWarning, stacklevel=1)
        assert warnings.filters == filters
    assert [str(one.message) for one in seen] == ["ours"]


@pytest.mark.parametrize("name", ["threshold_ar", "global_ar"])
def test_a_season_that_is_left_out_is_named(name):
    y = 50 + 8 * (np.arange(120) % 28 > 20) + np.random.default_rng(0).normal(size=120)
    message = fc.fit(fc.Panel(y, period=(4, 28)), name).summary()["message"][0]
    assert "season of 28 steps is not modelled" in message and "of 4 steps" not in message
