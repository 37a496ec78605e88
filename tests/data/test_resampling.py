from datetime import date, datetime

import polars as pl
import pytest

import fancast as fc

ORDERS = pl.DataFrame(
    [
        (101, datetime(2024, 1, 3, 9, 12), "tea", 10),
        (102, datetime(2024, 1, 17, 14, 1), "tea", 5),
        (103, datetime(2024, 1, 20, 8, 40), "jam", 2),
        (104, datetime(2024, 2, 9, 11, 5), "jam", 3),
        (105, datetime(2024, 3, 4, 16, 31), "tea", 7),
        (106, datetime(2024, 3, 28, 10, 2), "tea", 1),
    ],
    schema=["order_id", "sold", "product", "amount"],
    orient="row",
)


def test_transactions_ask_for_a_step():
    with pytest.raises(fc.InputError, match="--every month --aggregate sum"):
        fc.Panel(ORDERS)


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("sum", [15, 0, 8, 2, 3, 0]),
        ("count", [2, 0, 2, 1, 1, 0]),
        ("mean", [7.5, None, 4, 2, 3]),
        ("last", [5, None, 1, 2, 3]),
    ],
)
def test_a_month_without_transactions_sums_to_zero_but_has_no_mean(how, expected):
    panel = fc.Panel(ORDERS, every="month", aggregate=how)
    assert (panel.keys, panel.period) == (("product",), 12)
    assert panel.to_frame()[panel.value].to_list() == expected


def test_an_incomplete_last_step_is_pointed_out_or_dropped():
    days = pl.date_range(date(2024, 1, 1), date(2024, 3, 10), eager=True)
    frame = pl.DataFrame({"day": days, "y": 1.0})
    with pytest.warns(fc.FancastWarning, match="2024 Mar, is incomplete"):
        assert fc.Panel(frame, every="month", aggregate="sum").to_frame()["y"].to_list() == [
            31,
            29,
            10,
        ]
    whole = fc.Panel(frame[1:], every="month", aggregate="sum", drop_incomplete=True)
    assert whole.to_frame().rows() == [(date(2024, 2, 1), 29)]
    weeks = fc.Panel(frame, every="week", aggregate="sum")
    assert weeks.to_frame()["y"].to_list() == [7] * 10
    assert "incomplete" not in " ".join(weeks.notes)


def test_a_gap_in_regular_data_is_not_a_zero():
    months = [f"2020-{month:02}" for month in (1, 2, 3, 7, 8, 9, 10, 11, 12)] + [
        f"2021-{month:02}" for month in range(1, 13)
    ]
    panel = fc.Panel({"month": months, "y": [1] * 21}, every="quarter", aggregate="sum")
    assert panel.to_frame()["y"].to_list() == [3, None, 3, 3, 3, 3, 3, 3]


def test_two_incomplete_ends_share_one_remedy():
    days = pl.date_range(date(2024, 1, 15), date(2024, 4, 10), eager=True)
    with pytest.warns(fc.FancastWarning):
        panel = fc.Panel(pl.DataFrame({"day": days, "sold": 1}), every="month", aggregate="sum")
    said = " ".join(panel.notes)
    assert said.count("incomplete:") == 2 and said.count("--drop-incomplete") == 1


def test_sparse_series_by_inferred_keys_get_a_hint():
    days = [f"2024-{month:02}-{day}" for month in (1, 2, 12) for day in (11, 12, 14, 15)]
    orders = pl.DataFrame({"sold": days * 2, "buyer": ["a"] * 12 + ["b"] * 12, "amount": 5})
    assert "--no-keys" in " ".join(fc.Panel(orders, every="month", aggregate="sum").notes)
    told = fc.Panel(orders, every="month", aggregate="sum", keys="buyer")
    assert "--no-keys" not in " ".join(told.notes)
