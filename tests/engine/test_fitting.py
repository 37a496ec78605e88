from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import fancast as fc
from tests.panels import assert_sane, monthly, monthly_frame, numbers, seasonal_values, shop


def test_tables_have_the_documented_columns_and_order():
    frame = monthly_frame({"b": seasonal_values(0), "a": seasonal_values(1)})
    fit = fc.fit(frame, {"smooth": fc.ETS(), "last": "naive"})
    table = fit.forecast(2).to_frame(quantiles=[0.99])
    assert table.columns == [
        *["item", "month", "model", "mean", "median", "lo80", "hi80", "lo95", "hi95", "q0.99"]
    ]
    assert table.select("item", "model").unique(maintain_order=True).rows() == [
        *[("b", "smooth"), ("b", "last"), ("a", "smooth"), ("a", "last")]
    ]
    assert fit.summary().columns == [
        *["item", "model", "form", "status", "message", "n", "sigma2", "log_likelihood"],
        *["aic", "aicc", "bic"],
    ]
    assert fit.parameters().columns == ["item", "model", "term", "estimate"]
    assert "smooth" in repr(fit) and "2021" in repr(fit.forecast(2))


@pytest.mark.parametrize(("convert", "kind"), [("to_pandas", pd.DataFrame), ("to_arrow", pa.Table)])
def test_tables_come_back_in_the_kind_that_went_in(convert, kind):
    fit = fc.fit(getattr(monthly_frame({"a": seasonal_values()}), convert)(), "snaive")
    forecast = fit.forecast(2)
    tables = fit.summary(), fit.diagnostics(), forecast.to_frame(), forecast.paths(2)
    assert all(isinstance(table, kind) for table in tables)


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from([1, 2, 7]))
def test_row_order_and_jobs_change_nothing(seed, jobs):
    frame = monthly_frame({f"item {n}": seasonal_values(n, 400 - 9 * n) for n in range(6)})
    shuffled = frame.sample(fraction=1, shuffle=True, seed=seed)

    def run(table, jobs):
        forecast = fc.forecast(table, 3, "ets(A,N,N)", jobs=jobs, bootstrap=True, paths=50)
        return forecast.to_frame().sort("item", "month")

    assert run(shuffled, jobs).equals(run(frame, 1))


def test_bad_series_fail_and_the_others_go_on():
    frame = monthly_frame({f"s{n}": seasonal_values(n, 30) for n in range(200)})
    text = pl.col("sales").cast(pl.String)
    frame = frame.with_columns(
        sales=pl.when(item="s7").then(None).when(item="s9", month=date(2015, 3, 1))
        .then(pl.lit("lots")).otherwise(text)
    )  # fmt: skip
    with pytest.warns(fc.FancastWarning, match="2 of 200 series failed"):
        fit = fc.fit(frame, "ets(A,N,N)")
    failed = fit.summary().filter(status="failed")
    assert failed["item"].to_list() == ["s7", "s9"]
    assert "no values" in failed["message"][0] and "'lots' at 2015 Mar" in failed["message"][1]
    assert fit.forecast(1).to_frame()["item"].n_unique() == 198
    with pytest.warns(fc.FancastWarning, match="2 of 200 series failed"):
        result = fc.backtest(frame, "naive", horizon=2, origins=2)
    assert result.to_frame()["item"].n_unique() == 198
    assert set(result.summary().filter(status="failed")["item"]) == {"s7", "s9"}


def test_a_model_that_raises_fails_only_the_series_at_fault():
    @dataclass(frozen=True)
    class Fussy(fc.contract.Model):
        name = "fussy"

        def fit(self, batch):
            if (batch.y.values == 13).any():
                raise ZeroDivisionError("unlucky")
            return fc.Naive().fit(batch)

    with pytest.warns(fc.FancastWarning, match="ZeroDivisionError: unlucky"):
        fit = fc.fit(monthly({str(n): np.arange(12) * n for n in (1, 13, 2, 3)}), Fussy())
    assert fit.summary()["status"].to_list() == ["ok", "failed", "ok", "ok"]


def test_when_every_series_fails_the_tables_are_empty():
    with pytest.warns(fc.FancastWarning, match="1 of 1 series failed"):
        fit = fc.fit([3, 0, -1, 2, 5, 4, 6, 8], fc.ETS(error="M"))
    assert fit.forecast(2).to_frame().is_empty() and fit.parameters().is_empty()
    assert "failed" in fit.report() and "Forecast of 1 series" in repr(fit.forecast(2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": fc.ETS}, r"ETS\(\), not ETS"),
        ({"models": 3}, "not a model"),
        ({"models": []}, "No model"),
        ({"models": [fc.Naive(), fc.Transformed(fc.Naive())]}, "both called 'naive'"),
        ({"models": fc.ARIMA(regressors=["price"])}, "'price', which the panel lacks"),
        ({"jobs": 0}, "jobs must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(fc.InputError, match=message):
        fc.fit(shop(1), **arguments)


def test_explanatory_columns_are_never_ignored_silently():
    frame = monthly_frame({"a": seasonal_values()}).with_columns(price=np.cos(np.arange(72)))
    panel = fc.Panel(frame, value="sales", regressors=["price"])
    with pytest.warns(fc.FancastWarning, match=r"does not use the explanatory columns \(price\)"):
        fc.fit(panel, "naive")
    with pytest.raises(fc.InputError, match="price from 2021 Jan to 2021 Mar"):
        fc.forecast(panel, 3, "regression")


@pytest.mark.parametrize("model", ["ets", "snaive", "stl"])
@pytest.mark.parametrize("end", [datetime(2024, 10, 26, 12), datetime(2025, 3, 29, 12)])
def test_the_morning_peak_stays_at_eight_over_clock_changes(model, end):
    start, end = datetime(2024, 10, 1, tzinfo=UTC), end.replace(tzinfo=UTC)
    times = pl.datetime_range(start, end, "1h", eager=True).dt.convert_time_zone("Europe/Berlin")
    load = (
        50
        + 40 * (times.dt.hour() == 8).to_numpy()
        + np.random.default_rng(0).normal(size=len(times))
    )
    fit = fc.fit(fc.Panel(pl.DataFrame({"time": times, "load": load}), period=24), model)
    forecast = fit.forecast(72)
    table = forecast.to_frame()
    assert fit.summary()["n"].item() == len(fit.residuals()) == len(times)
    assert table["time"].dtype == times.dtype
    assert table["time"].diff().drop_nulls().dt.total_hours().unique().to_list() == [1]
    assert table.filter(pl.col("mean") > 70)["time"].dt.hour().to_list() == [8, 8, 8]
    assert forecast.cumulative(72).to_frame()["mean"].item() == pytest.approx(table["mean"].sum())
    assert_sane(table)


def test_diagnostics_agree_with_statsmodels():
    fit = fc.fit(shop(1, length=130), "ets")
    theirs = acorr_ljungbox(fit.residuals()["innovation"].to_numpy(), [24], boxpierce=True)
    ours = fit.diagnostics()
    assert ours["lags"].item() == len(ours["acf"].item()) == 24
    assert_allclose(
        ours.select("ljung_box", "ljung_box_p", "box_pierce", "box_pierce_p").to_numpy(),
        theirs.to_numpy(),
    )


def test_published_residual_tests(shared):
    close = fc.read(shared / "gafa_stock.csv", value="Close", calendar="trading").select("FB")
    row = fc.fit(close, fc.Naive()).diagnostics().row(0, named=True)
    assert (row["lags"], round(row["ljung_box"], 1), round(row["ljung_box_p"], 3)) == (
        10,
        12.1,
        0.276,
    )
    snowy = fc.read(shared / "tourism.csv").select(Region="Snowy Mountains", Purpose="Holiday")
    row = fc.fit(snowy, fc.Mean()).diagnostics().row(0, named=True)
    assert_allclose([row["ljung_box"], row["box_pierce"]], [168.894, 153.821], atol=1e-3)


def test_update_equals_filtering_the_joined_series():
    y = seasonal_values(0, 54)
    updated = fc.fit(y[:48], fc.ETS("A", "N", "N")).update(y[48:])
    terms = dict(updated.parameters().select("term", "estimate").rows())
    level = terms["l0"]
    for value in y:
        level += terms["alpha"] * (value - level)
    assert updated.forecast(1).to_frame().select("time", "mean").row(0) == (
        55,
        pytest.approx(level),
    )


def test_update_takes_a_gap_and_a_repeat_but_not_a_revision():
    frame = monthly_frame({"a": seasonal_values(0, 54)})
    fit = fc.fit(frame[:48], "ets")
    assert (
        fit.update(frame[40:])
        .forecast(1)
        .to_frame()
        .equals(fit.update(frame[48:]).forecast(1).to_frame())
    )
    assert fit.update(frame[50:]).panel.to_frame()["sales"].null_count() == 2
    with pytest.raises(fc.InputError, match="only add later values"):
        fit.update(frame[40:].with_columns(pl.col("sales") + 1))


@pytest.mark.parametrize("model", [fc.ETS("M", "N", "M"), fc.Transformed(fc.Naive(), fc.Log())])
def test_update_refuses_values_that_the_model_cannot_take(model):
    fit = fc.fit(shop(1), model)
    before = numbers(fit.forecast(2).to_frame())
    with pytest.raises(fc.InputError, match=r"cannot take the new values of item 0.*unchanged"):
        fit.update([50, -3])
    assert (numbers(fit.forecast(2).to_frame()) == before).all()
