from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import fancast as fc

NAN = np.nan


def series(rows, names=("id", "time", "y"), **options):
    return fc.Panel(pl.DataFrame(rows, schema=names, orient="row"), value="y", **options)._series


HISTORY = series([(7, "2020 Jan", 1), (7, "2020 Feb", 2), (9, "2020 Feb", 3), (9, "2020 Mar", 4)])


def test_actuals_are_found_by_key_and_time_whatever_their_anchor_and_key_type():
    actual = series(
        [("009", "2020-05-31", 50), ("007", "2020-03-31", 30), ("008", "2020-03-31", 0)]
    )
    assert_array_equal(HISTORY.values_ahead(actual, 2), [[30, NAN], [NAN, 50]])
    one_day = series([(9, date(2020, 4, 17), 40)])
    assert_array_equal(HISTORY.values_ahead(one_day, 2), [[NAN, NAN], [40, NAN]])


@pytest.mark.parametrize(
    "times", [["2020-03-01", "2020-03-02"], ["2020 Q2", "2020 Q3", "2020 Q4"], [1, 2]]
)
def test_actuals_of_another_frequency_are_refused(times):
    with pytest.raises(fc.InputError, match="monthly"):
        HISTORY.values_ahead(series([(7, time, 1) for time in times]), 3)


def test_other_key_columns_are_refused():
    other = series([("x", "2020 Apr", 1), ("y", "2020 Apr", 1)], names=("town", "time", "y"))
    with pytest.raises(fc.InputError, match=r"keyed by 'id'.*by 'town'"):
        HISTORY.match(other)


def test_extending_keeps_gaps_overlaps_and_absent_series():
    extended = HISTORY.extend(series([(7, "2020 Feb", 2), (7, "2020 Apr", 5)]))
    assert_array_equal(extended.y[0], [1, 2, NAN, 5])
    assert_array_equal(extended.y[1], [3, 4])
    with pytest.raises(fc.InputError, match=r"has 6 for '7' at 2020 Feb, where the fit had 2"):
        HISTORY.extend(series([(7, "2020 Feb", 6)]))
    with pytest.raises(fc.InputError, match="not fitted: '8'"):
        HISTORY.extend(series([(8, "2020 Apr", 6)]))


def test_trading_days_follow_by_row_order():
    rows = [(1, date(2024, 5, day), day) for day in (2, 3, 7, 8, 10, 14)]
    history = series(rows[:3], calendar="trading")
    for later in (series(rows[1:], calendar="trading"), series(rows[3:])):
        assert_array_equal(history.values_ahead(later, 4), [[8, 10, 14, NAN]])
        assert history.extend(later).times().to_list() == [row[1] for row in rows]


def test_future_regressors():
    names = ("id", "time", "y", "price", "deal")
    rows = [(key, f"2020-0{m}", 1, 2.0, "ab"[m % 2]) for key in (7, 9) for m in (1, 2)]
    history = series(rows, names, regressors=["price", "deal"])
    future = pl.DataFrame({"Time": ["2020 Apr", "2020 Mar"], "price": [4, 3], "deal": ["a", "b"]})
    both = ("price", "deal")
    assert_array_equal(history.regressors_ahead(future, 2, both), [[[3, 1], [4, 0]]] * 2)
    keyed = pl.DataFrame({"id": ["9", "7"], "time": ["2020 Mar"] * 2, "price": [90, 70]})
    assert_array_equal(history.regressors_ahead(keyed, 1, ("price",)), [[[70, NAN]], [[90, NAN]]])
    with pytest.raises(fc.InputError, match="no 'price' for '2020 May'"):
        history.regressors_ahead(future, 3, both)
    with pytest.raises(fc.InputError, match="category 'c'"):
        history.regressors_ahead(future.with_columns(deal=pl.lit("c")), 2, both)

    update = series([(7, "2020-03", 1, 5.0, "b")], names, regressors=["deal", "price"])
    assert_array_equal(history.extend(update).x[0], [[2, 1], [2, 0], [5, 1]])
