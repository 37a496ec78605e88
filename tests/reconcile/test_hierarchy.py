import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.reconcile.hierarchy import level_names
from tests.reconcile.made_up import ALL, STRUCTURE, assert_adds_up, panel, sales, towns


def values(whole, town):
    return whole.select(Town=town).to_frame()["Sales"].to_list()


def test_mixed_structure():
    frame = sales()
    whole = panel(frame).aggregate(STRUCTURE)
    assert level_names(whole._series).value_counts().sort("level").rows() == [
        ("Kind", 2),
        ("State", 2),
        ("State * Kind", 4),
        ("State/Town", 4),
        ("State/Town * Kind", 8),
        ("Total", 1),
    ]
    assert_adds_up(whole.to_frame(), "Sales")
    expected = (
        frame.filter(State="A", Kind="y").group_by("Month").agg(pl.sum("Sales")).sort("Month")
    )
    got = whole.select(State="A", Town=ALL, Kind="y").to_frame()
    np.testing.assert_allclose(got["Sales"], expected["Sales"])


def test_level_names_do_not_depend_on_the_order_of_columns():
    table = panel(sales()).aggregate(STRUCTURE).to_frame()
    again = fc.Panel(table, time="Month", value="Sales", keys=["Town", "State", "Kind"])
    assert "State/Town * Kind" in level_names(again._series)


def test_keys_left_out_are_summed_over():
    frame = sales()
    whole = panel(frame).aggregate("State")
    assert (whole.keys, len(whole)) == (("State",), 3)
    assert "'Town', 'Kind'" in whole.notes[-1]
    assert whole.select(ALL).to_frame()["Sales"].sum() == pytest.approx(frame["Sales"].sum())


def test_numbers_as_keys_and_labels():
    frame = sales().filter(Kind="x").drop("Kind")
    frame = frame.with_columns(Code=pl.col("Town").rank("dense"), Name=pl.col("State") + "!")
    whole = fc.Panel(frame, time="Month", value="Sales", keys="Code").aggregate("State/Code")
    table = whole.to_frame(labels=True).unique(["State", "Code"], maintain_order=True)
    assert table["Code"].to_list() == [ALL, ALL, ALL, "1", "2", "3", "4"]
    assert table["Name"].to_list() == [None, "A!", "C!", "A!", "A!", "A!", "C!"]


def test_a_late_start_counts_as_zero_in_totals_only():
    whole = towns({"a": [1, 2, 3, 4], "b": [10, 20]}, {"b": 2}).aggregate("Town")
    assert values(whole, ALL) == [1, 2, 13, 24]
    assert values(whole, "b") == [10, 20]


def test_an_early_end_counts_as_zero_and_is_reported():
    with pytest.warns(fc.FancastWarning, match="end before the others.*'b'"):
        whole = towns({"a": [1, 2, 3, 4, 5], "b": [10, 20]}).aggregate("Town")
    assert values(whole, ALL) == [11, 22, 3, 4, 5]
    assert values(whole, "b") == [10, 20, 0, 0, 0]


def test_a_late_report_does_not_shrink_the_total():
    with pytest.warns(fc.FancastWarning, match="missing values: 'b'"):
        whole = towns({"a": [1, 2, 3], "b": [10, 20]}).aggregate("Town")
    assert values(whole, ALL) == [11, 22, None]


@pytest.mark.parametrize("bad", [None, np.inf])
def test_a_small_gap_is_bridged_from_the_past(bad):
    with pytest.warns(fc.FancastWarning, match="missing values: 'b'"):
        whole = towns({"a": [100, 200, 300], "b": [1, bad, 5]}).aggregate("Town")
    assert values(whole, ALL) == [101, 201, 305]
    assert values(whole, "b") == [1, None, 5]


def test_a_child_under_two_parents():
    frame = sales().with_columns(pl.col("Town").replace("c1", "a2"))
    with pytest.raises(fc.InputError, match="'a2' is under 'A', 'C'"):
        panel(frame).aggregate(STRUCTURE)
    assert len(panel(frame).aggregate("State * Town * Kind")) == 30


@pytest.mark.parametrize("name", ["Total", "Whole country", None])
@pytest.mark.parametrize("structure", [STRUCTURE, "Kind"])
def test_rounded_totals_among_the_rows(name, structure):
    frame = sales()
    totals = frame.group_by("Kind", "Month").agg(pl.sum("Sales").round())
    totals = totals.with_columns(State=pl.lit(name, pl.String), Town=pl.lit(name, pl.String))
    with pytest.raises(fc.InputError, match=f"counted twice: '{name or '.blank.'}'"):
        panel(pl.concat([frame, totals], how="diagonal")).aggregate(structure)


def test_a_subtotal_among_the_rows():
    frame = sales()
    totals = frame.filter(State="A").group_by("State", "Kind", "Month").agg(pl.sum("Sales"))
    frame = pl.concat([frame, totals.with_columns(Town=pl.lit("A-wide"))], how="diagonal")
    with pytest.raises(fc.InputError, match="counted twice: 'A / A-wide'"):
        panel(frame).aggregate(STRUCTURE)


def test_twins_and_multiples_are_not_totals():
    one = np.array([3.0, 5, 4, 8, 6])
    assert len(towns({"a": one, "b": one, "c": 0 * one}).aggregate("Town")) == 4
    assert len(towns({"a": one, "b": 2 * one, "c": 3 * one}).aggregate("Town")) == 4


def test_aggregating_twice():
    with pytest.raises(fc.InputError, match="already holds"):
        panel(sales()).aggregate(STRUCTURE).aggregate(STRUCTURE)


def test_several_value_columns_are_not_added_unasked():
    frame = sales().with_columns(Cost=pl.col("Sales") ** 2)
    several = fc.Panel(frame, time="Month", value=["Sales", "Cost"])
    with pytest.raises(fc.InputError, match="several value columns"):
        several.aggregate(STRUCTURE)
    assert len(several.aggregate("variable")) == 3


def test_regressors():
    frame = sales().with_columns(
        Price=pl.when(Kind="x").then(1.0).otherwise(2.0),
        Half=pl.when(pl.col("Month").dt.month() < 7).then(pl.lit("1st")).otherwise(pl.lit("2nd")),
        Offer=pl.col("Kind") + "!",
    )
    whole = panel(frame, regressors=["Price", "Half", "Offer"]).aggregate(STRUCTURE)
    assert whole.to_frame().select("Price", "Half", "Offer").row(0) == (1.5, "1st", None)


def test_bounds():
    with pytest.warns(fc.FancastWarning, match="Bounds"):
        series = panel(sales(), lower=1, upper=300).aggregate(STRUCTURE)._series
    assert (series.lower, series.upper) == (0, None)
    assert (series.problems == "").all()


def test_tourism(shared):
    assert len(fc.read(shared / "tourism.csv").aggregate("State/Region * Purpose")) == 425
