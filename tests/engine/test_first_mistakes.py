"""What a newcomer, or someone used to another library, is likely to try first."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.evaluate.verdicts import judge

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


def monthly(count, **columns):
    months = [date(2020 + month // 12, month % 12 + 1, 1) for month in range(count)]
    sales = 100 + np.random.default_rng(0).normal(0, 5, count)
    return pl.DataFrame({"month": months, "sales": sales, **columns})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda frame: fc.forecast(frame, h=12), "no argument 'h'. Give horizon="),
        (lambda frame: fc.forecast(frame, 12, models=["ets"]), "Give model="),
        (lambda frame: fc.forecast(frame, 12, colour=1), "about the data are time, value"),
        (lambda frame: fc.forecast(frame, fc.ETS()), "horizon comes before the model"),
        (lambda frame: fc.forecast_file("a.csv", "b.csv", level=80), "by levels="),
        (lambda frame: fc.backtest(frame, "naive").accuracy(measures="coverage90"), r"levels=\[90"),
        (lambda frame: fc.ETS("AAN"), r'ETS\("A", "A", "N"\)'),
    ],
)
def test_a_likely_mistake_gets_its_remedy(call, message):
    with pytest.raises(fc.InputError, match=message):
        call(monthly(30))


def test_future_rows_left_in_the_data_are_pointed_out():
    frame = monthly(30, price=np.arange(30.0) % 7).with_columns(
        pl.col("sales").shift(3).shift(-3).alias("sales")
    )
    with pytest.raises(fc.InputError, match="last rows have no 'sales'"):
        fc.forecast(frame, 3, fc.Regression(), value="sales", regressors=["price"])


@pytest.mark.parametrize("count", range(4, 10))
def test_a_short_straight_line_is_not_taken_as_certain(count):
    forecast = fc.forecast(list(range(1, count + 1)), 2)
    for row in forecast.to_frame().iter_rows(named=True):
        assert row["lo80"] + 0.2 < row["mean"] < row["hi80"] - 0.2
    last = forecast.paths(4000).filter(pl.col(forecast.fit.panel.time) == count + 2)["value"]
    assert last.is_between(row["lo80"], row["hi80"]).mean() == pytest.approx(0.8, abs=0.04)


def test_under_two_years_of_months_get_a_note_on_the_season():
    assert "too short for a season" in fc.forecast(monthly(20)).fit.summary()["message"][0]


def test_a_short_file_can_be_backtested_with_the_defaults():
    tested = fc.backtest(monthly(18), "naive")
    assert tested.forecasts[0].horizon == 4
    assert "observed" in repr(tested)
    assert tested.accuracy(measures=["MAPE"]).columns[-1] == "mape"


def test_a_lead_time_in_words():
    forecast = fc.forecast(monthly(30), 6, "naive")
    assert forecast.cumulative("1 quarter").to_frame().equals(forecast.cumulative(3).to_frame())
    assert "1 total ahead" in repr(forecast.cumulative(3))


def test_every_member_of_a_pool_is_chosen():
    assert fc.fit(monthly(30), fc.Pool(["naive", "mean"])).candidates()["chosen"].all()


def test_a_key_named_like_a_grouping_can_be_grouped_by():
    frame = pl.concat([monthly(20, model=name, shop=shop) for name in "ab" for shop in "xy"])
    scores = fc.backtest(frame, "naive").accuracy(by="model_")
    assert scores["model_"].to_list() == ["a", "b"]


def test_verdicts_are_the_same_from_a_table_that_is_at_hand():
    scales = {"calm": 1.0, "empty": np.nan, "wild": 30.0}
    frame = pl.concat(
        monthly(30, shop=shop).with_columns(sales=100 + (pl.col("sales") - 100) * scale)
        for shop, scale in scales.items()
    )
    forecast = fc.forecast(frame, 5, ["mean", "naive"])
    fresh, reused = (judge(forecast.fit, forecast, None, one) for one in (None, forecast._frame()))
    assert fresh["verdict"].tolist()[1:] == ["give-up", "give-up"]
    assert all(fresh[name].tolist() == reused[name].tolist() for name in fresh)
