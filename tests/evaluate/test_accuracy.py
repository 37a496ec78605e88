from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fancast as fc
from tests.panels import monthly, quietly, seasonal_values, shop

scores = fc.scores


@pytest.fixture(scope="module")
def held_out():
    train, test = shop(3).split(last=8)
    return fc.forecast(train, 8, ["drift", "snaive"]), test


def test_every_measure_is_what_its_definition_gives(held_out):
    forecast, test = held_out
    row = fc.accuracy(forecast, test, quantiles=[0.9]).row(2, named=True)
    table = forecast.to_frame().filter(item="item 1", model="drift")
    history, y = np.split(seasonal_values(1), [64])
    mean, sd = table["mean"].to_numpy(), (table["hi80"] - table["mean"]).to_numpy() / 1.2815515655
    error, seasonal = y - mean, history[12:] - history[:-12]
    crps = scores.crps_normal(y, mean, sd).mean()
    benchmark = scores.crps_normal(y, history[-12:-4], np.sqrt(np.mean(seasonal**2))).mean()
    expected = {
        "n": 8,
        "me": error.mean(),
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "mape": np.mean(100 * np.abs(error / y)),
        "smape": np.mean(200 * np.abs(error) / (y + mean)),
        "mase": np.abs(error).mean() / np.abs(seasonal).mean(),
        "rmsse": np.sqrt(np.mean(error**2) / np.mean(seasonal**2)),
        "acf1": scores.acf1(y, mean),
        "crps": crps,
        "scaled_crps": crps / np.abs(seasonal).mean(),
        "quantile_score0.9": scores.quantile_score(y, table["hi80"], 0.9).mean(),
        "winkler80": scores.winkler_score(y, table["lo80"], table["hi80"], level=80).mean(),
        "msis": scores.msis(y, table["lo95"], table["hi95"], history, period=12),
        "coverage80": scores.coverage(y, table["lo80"], table["hi80"]),
        "pit": stats.norm.cdf(y, mean, sd).mean(),
        "skill": 1 - crps / benchmark,
    }
    assert (row["item"], row["model"]) == ("item 1", "drift")
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_grouping(held_out):
    each = fc.accuracy(*held_out)
    by_model = fc.accuracy(*held_out, by="model", benchmark="drift")
    assert by_model["model"].to_list() == ["drift", "snaive"]
    assert by_model["mase"][1] == pytest.approx(each.filter(model="snaive")["mase"].mean())
    assert_allclose(by_model["skill"], 1 - by_model["crps"] / by_model["crps"][0], atol=1e-12)
    by_step = fc.accuracy(*held_out, by="step", measures=["mae"])
    assert by_step["step"].to_list() == sorted([*range(1, 9)] * 2)
    assert by_step.filter(model="drift")["mae"].mean() == pytest.approx(by_model["mae"][0])
    assert len(fc.accuracy(*held_out, by=["series", "time"])) == 3 * 8 * 2
    with pytest.raises(fc.InputError, match="by must be one of"):
        fc.accuracy(*held_out, by="colour")


def test_totals_are_scored_against_totals(held_out):
    forecast, test = held_out
    total = fc.accuracy(forecast.cumulative(8), test)
    assert_allclose(total["me"], 8 * fc.accuracy(forecast, test)["me"])


def test_an_undefined_measure_is_null_and_left_out_of_averages():
    panel = monthly({"flat": [4, 4, 4, 4, 5, 0], "other": [1, 3, 2, 4, 6, 8]}, period=1)
    train, test = panel.split(last=2)
    with quietly():
        forecast = fc.forecast(train, 2, "naive")
    with pytest.warns(fc.FancastWarning, match=r"mape, for 1 of 2(.|\n)*mase.* for 1 of 2 series"):
        each, overall = fc.accuracy(forecast, test), fc.accuracy(forecast, test, by="model")
    assert each["mase"].to_list() == [None, pytest.approx(1.8)]
    assert each["mape"][0] is None
    assert overall.select("mase", "n_series", "n_scaled").row(0) == (pytest.approx(1.8), 2, 1)


def test_models_are_compared_on_the_same_series():
    train, test = monthly({"a": seasonal_values(0), "b": seasonal_values(1) - 70}).split(last=4)
    with quietly():
        forecast = fc.forecast(train, 4, {"plain": "naive", "log": fc.Transformed("naive", "log")})
    with pytest.warns(fc.FancastWarning, match="same cases"):
        assert fc.accuracy(forecast, test, by="model")["n_series"].to_list() == [1, 1]
    with quietly():
        assert len(fc.accuracy(forecast, test)) == 3


def test_outcomes_that_miss_the_forecast_are_an_error(held_out):
    with pytest.raises(fc.InputError, match="from 2020 May to 2020 Dec"):
        fc.accuracy(held_out[0], shop(3, length=30))


def test_published_accuracy_of_beer(shared):
    beer = fc.read(shared / "aus_production.csv", value="Beer").split(at="1992 Q1")[1]
    train, test = beer.split(at="2008 Q1")
    table = fc.accuracy(fc.forecast(train, "3 years", [fc.Mean(), fc.SeasonalNaive()]), test)
    assert table["n"].to_list() == [10, 10]
    assert_allclose(
        table.select("me", "rmse", "mae", "mpe", "mape", "mase", "rmsse", "acf1").to_numpy(),
        [
            [-13.8, 38.4, 34.8, -3.97, 8.28, 2.435, 2.291, -0.0691],
            [5.2, 14.3, 13.4, 1.15, 3.17, 0.937, 0.853, 0.132],
        ],
        rtol=4e-3,
    )


def test_published_smape_of_the_m3_theta_method(shared):
    forecasts = pl.read_parquet(shared / "competitions/m3_forecasts.parquet").filter(method="THETA")
    outcomes = pl.read_parquet(shared / "competitions/m3.parquet").filter(split="test")
    outcomes = outcomes.with_columns(h=pl.int_range(1, pl.len() + 1).over("series"))
    both = forecasts.cast({"h": pl.Int64}).join(outcomes, on=["series", "h"])
    assert scores.smape(both["value"], both["forecast"]) == pytest.approx(13.051, abs=1e-3)


def test_a_saved_table_scores_as_the_forecast_did(held_out, tmp_path):
    forecast, test = held_out
    fc.write(forecast.to_frame(), tmp_path / "forecast.csv")
    again = fc.read_forecast(tmp_path / "forecast.csv", shop(3))
    ours, theirs = (fc.accuracy(one, test).drop("item", "model") for one in (forecast, again))
    assert_allclose(theirs.to_numpy(), ours.to_numpy(), atol=1e-9)
    with quietly():
        without_history = fc.accuracy(fc.read_forecast(forecast.to_frame(), test), test)
    assert_allclose(without_history["crps"], ours["crps"])
    assert without_history["mase"].null_count() == 6


def test_a_table_of_totals_is_not_scored_against_single_steps_in_silence(held_out):
    totals = held_out[0].cumulative(3).to_frame()
    with pytest.warns(fc.FancastWarning, match=r"[23]\.\d times the actual values.*totals"):
        fc.accuracy(fc.read_forecast(totals, shop(3)), shop(3))


def test_a_skewed_table_keeps_its_quantiles():
    train, test = shop(1).split(last=4)
    forecast = fc.forecast(train, 4, fc.Transformed("naive", "log"))
    again = fc.read_forecast(forecast.to_frame(), train)
    assert again.to_frame().equals(forecast.to_frame())
    assert_allclose(*(fc.accuracy(one, test)["crps"] for one in (again, forecast)), rtol=0.03)
    with pytest.raises(fc.InputError, match="no paths or totals"):
        again.cumulative().to_frame()


def test_a_bad_forecast_table_is_named():
    table = pl.DataFrame({"item": "item 0", "month": date(2021, 1, 1), "lo80": 9.0, "hi80": 2.0})
    with pytest.raises(fc.InputError, match="do not rise"):
        fc.read_forecast(table, shop(1))
    with pytest.raises(fc.InputError, match="none of the forecast's series"):
        fc.read_forecast(table.with_columns(item=pl.lit("other")), shop(1))
    with pytest.raises(fc.InputError, match="not the actual values"):
        fc.read_forecast(shop(1).to_frame(), shop(1))
