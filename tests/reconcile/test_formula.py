import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fancast as fc
from fancast.reconcile.formula import parse_formula


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("A", " A"),
        ("a / b/C", " A AB ABC"),
        ("A*B", " A B AB"),
        ("A/B * C", " A AB C AC ABC"),
        ("A/(B*C)", " A AB AC ABC"),
        ("(A*B)/C", " A B AB ABC"),
    ],
)
def test_levels(text, levels):
    assert ["".join(one) for one in parse_formula(text, ["A", "B", "C"]).levels] == levels.split(
        " "
    )


def test_names_with_spaces_and_operators():
    assert parse_formula("Sales area/`Town (new)`", ["Sales area", "Town (new)"]).keys == (
        "Sales area",
        "Town (new)",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "formula such as"),
        (["A"], "formula such as"),
        ("A/", "ends where"),
        ("A**B", "'\\*' where a key"),
        ("(A*B", "not closed"),
        ("A)", "where / or \\*"),
        ("A/A", "twice"),
        ("A + B", "no key 'A \\+ B'"),
        ("(" * 5000, "too many brackets"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(fc.InputError, match=message):
        parse_formula(text, ["A", "B"])


def test_too_many_levels():
    names = [f"k{number}" for number in range(40)]
    with pytest.raises(fc.InputError, match="levels"):
        parse_formula("*".join(names), names)


@settings(max_examples=300)
@given(st.text("ABC*/()` ", max_size=10))
def test_any_text_parses_or_is_refused(text):
    try:
        formula = parse_formula(text, ["A", "B", "C"])
    except fc.InputError:
        return
    assert (formula.levels[0], formula.levels[-1]) == ((), formula.keys)


def test_a_column_that_was_not_read_as_a_key_is_not_called_absent():
    rows = [
        {"year": 2000 + year, "region": "North", "shop": shop, "sales": 10.5 + year}
        for shop in "AB"
        for year in range(12)
    ]
    rows[0]["region"] = "NORTH"
    table = pl.DataFrame(rows)
    with pytest.raises(fc.InputError, match=r"no key 'region'.*keys are 'shop'.*--key"):
        fc.Panel(table).aggregate("region/shop")
    with pytest.raises(fc.InputError, match="'A' is under 'NORTH', 'North'"):
        fc.Panel(table, keys=["region", "shop"]).aggregate("region/shop")
