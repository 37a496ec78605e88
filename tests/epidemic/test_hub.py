from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import fancast as fc
from fancast.epidemic import pool_quantiles, score_quantiles
from fancast.epidemic.hub.table import LEVELS
from fancast.io.hubverse import read_hub_table, read_hubverse, write_hubverse
from tests.epidemic.outbreaks import growing, table

END = date(2024, 1, 6)


def quantiles(model, values, levels=LEVELS, location="06"):
    task = {"model_id": model, "location": location, "target_end_date": END}
    values = np.asarray(values, dtype=float)
    return pl.DataFrame(
        task | {"output_type": "quantile", "output_type_id": levels, "value": values}
    )


def outcome(value):
    return pl.DataFrame({"location": ["06", "07"], "date": str(END), "observation": value})


def test_the_score_and_its_parts_by_hand():
    # (|20 - 10| / 2 + 0.25 * (6 + 4 * 6)) / 1.5
    row = score_quantiles(quantiles("a", [8, 10, 14], [0.25, 0.5, 0.75]), outcome(20)).row(0)
    assert row[:2] == ("a", 1) and row[-3:] == (10, 0, None)
    assert_allclose(row[2:6], [12.5 / 1.5, 1, 0, 11 / 1.5])


def test_the_pool_averages_distribution_functions_not_quantiles():
    low, high = norm(100, 10), norm(150, 20)
    alone = quantiles("a", low.ppf(LEVELS), location="07")
    forecasts = pl.concat(
        [quantiles("a", low.ppf(LEVELS)), quantiles("b", high.ppf(LEVELS)), alone]
    )
    both, one = (
        pool_quantiles(forecasts, weights={"a": 1, "b": 3})["value"].to_numpy().reshape(2, -1)
    )
    assert_allclose(0.25 * low.cdf(both) + 0.75 * high.cdf(both), LEVELS, atol=1e-8)
    assert_allclose(one, alone["value"])
    with pytest.warns(fc.FancastWarning, match="1 tasks are left out"):
        assert score_quantiles(forecasts, outcome(100))["n"].to_list() == [1, 1]


def test_a_pool_of_counts_stays_at_zero_or_above():
    forecasts = pl.concat([quantiles("a", np.arange(23) * 9), quantiles("b", np.zeros(23))])
    assert pool_quantiles(forecasts)["value"].min() == 0


@pytest.mark.parametrize(
    ("values", "levels", "words"),
    [
        ([2, 1], [0.1, 0.9], "fall"),
        ([1, 2], [10, 90], "between 0 and 1"),
        ([1, 1], [0.5, 0.5], "twice"),
        ([1, np.nan], [0.1, 0.9], "missing"),
    ],
)
def test_bad_quantiles_are_refused(values, levels, words):
    with pytest.raises(fc.InputError, match=f"'a' for location 06.*{words}"):
        pool_quantiles(quantiles("a", values, levels))


def test_other_output_types_are_passed_over_but_a_misspelt_one_is_refused():
    def typed(kind):
        frame = quantiles("a", [8, 10, 14], [0.25, 0.5, 0.75])
        return frame.with_columns(output_type=pl.Series(["Quantile", kind, "quantile"]))

    assert pool_quantiles(typed("mean"))["value"].to_list() == [8, 14]
    with pytest.raises(fc.InputError, match="quantil'"):
        pool_quantiles(typed("quantil"))


def test_weekly_totals_are_written_and_read_back(tmp_path):
    # The counts end on Saturday 2 March 2024.
    forecast = fc.forecast(table(**{"06": growing(days=62)}), 14, ["mean", "naive"])
    files = write_hubverse(forecast, tmp_path / "model-output")
    assert files[0].parts[-2:] == ("fancast-mean", "2024-03-09-fancast-mean.csv")
    medians = read_hubverse(tmp_path).filter(model_id="fancast-mean", output_type_id=0.5)
    assert medians.select("location", "horizon", "target_end_date").rows() == [
        ("06", 0, date(2024, 3, 9)),
        ("06", 1, date(2024, 3, 16)),
    ]
    assert_allclose(medians["value"], 7 * growing(days=62).mean())
    with pytest.raises(fc.InputError, match="plain daily or weekly"):
        write_hubverse(forecast.cumulative(), tmp_path / "totals.csv")


def test_each_observation_is_that_of_its_latest_release():
    days = ["2024-03-09", "2024-03-16"]
    forecasts = pl.DataFrame(
        {"target_end_date": days, "output_type": "quantile", "output_type_id": 0.5, "value": 10}
    )
    observed = {
        "target_end_date": [days[0], days[0], days[1]],
        "as_of": ["2024-03-10", "2024-03-13", "2024-03-17"],
        "observation": [11, 12, 15],
    }
    assert score_quantiles(forecasts, observed, by="target_end_date")["mae"].to_list() == [2, 5]
    with pytest.warns(fc.FancastWarning, match="1 of 2 tasks.*target_end_date 2024-03-16"):
        score_quantiles(forecasts, pl.DataFrame(observed).head(2))


def test_the_example_hub(shared):
    hub = shared / "covid" / "hub"
    forecasts, observed = (
        read_hubverse(hub),
        read_hub_table(hub / "target-data" / "time-series.csv"),
    )
    scores = score_quantiles(forecasts, observed, all_tasks=True)
    assert scores["n"].to_list() == [68, 80, 80]
    assert_allclose(scores["wis"], [821.095, 851.390, 1667.750], atol=1e-3)
    one = forecasts.filter(
        model_id="Flusight-baseline", location="US", reference_date=date(2022, 11, 19), horizon=0
    )
    assert score_quantiles(one, observed)["wis"][0] == pytest.approx(2250.54, abs=0.01)
