import pytest
from numpy.testing import assert_allclose

import fancast as fc
from tests.reconcile.made_up import STRUCTURE, assert_adds_up, panel, sales

FORECAST = ["forecast", "sales.csv", "--model", "naive", "--horizon", 14]
HIERARCHY = ["--hierarchy", STRUCTURE]


@pytest.fixture
def base(fancast):
    sales().write_csv("sales.csv")
    return fc.forecast(panel(sales()).aggregate(STRUCTURE), 14, "naive")


def test_a_hierarchy_is_reconciled_as_in_python(fancast, base):
    middle = ["--reconcile", "middle-out", "--middle-level", "State"]
    for flags, expected in [
        ([], base.reconcile()),
        (["--reconcile", "none"], base),
        (middle, base.reconcile("middle-out", middle_level="State")),
        (["--non-negative", "--paths", 5000], base.reconcile(non_negative=True)),
    ]:
        assert_allclose(
            fancast(*FORECAST, *HIERARCHY, *flags).table["hi80"], expected.to_frame()["hi80"]
        )


def test_assess_judges_the_totals_too(fancast, base):
    table = fancast("assess", *FORECAST[1:], *HIERARCHY).table
    expected = fc.assess(panel(sales()).aggregate(STRUCTURE), 14, "naive")
    assert "(all)" in table["State"]
    assert table["reason"].to_list() == expected["reason"].to_list()


def test_a_budget(fancast, base):
    year = base.reconcile().totals("year", start="July")
    budget = year.to_frame()["hi80"][1]
    flags = ["--totals", "year", "--year-start", "July", "--above", budget]
    table = fancast(*FORECAST, *HIERARCHY, *flags).table
    assert_adds_up(table)
    assert table["probability"][1] == pytest.approx(0.1)


def test_a_backtest_by_level(fancast, base):
    flags = ["--model", "naive", "--horizon", 3, "--origins", 2, "--totals", "quarter"]
    table = fancast("backtest", "sales.csv", *HIERARCHY, *flags, "--by", "level").table
    assert table["n_series"].to_list() == [1, 2, 4, 2, 4, 8]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--reconcile", "ols"], "not a hierarchy"),
        ([*HIERARCHY, "--reconcile", "best"], "must be one of"),
        ([*HIERARCHY, "--reconcile", "middle-out"], "--middle-level"),
        (["--hierarchy", "State/Twon"], "Did you mean 'Town'"),
        (["--non-negative"], "--lower 0"),
        (["--year-start", "July"], "goes with --totals"),
        (["--totals", "year", "--week-start", "Sunday"], "goes with --totals week"),
        (["--totals", "week"], "do not add up"),
        (["--above", 2, "--below", 1], "Nothing is both"),
        (["--above", "nan"], "finite number"),
    ],
)
def test_bad_options_are_refused_before_fitting(fancast, base, monkeypatch, flags, message):
    monkeypatch.setattr(fc.Naive, "fit", lambda *_: pytest.fail("It was fitted."))
    run = fancast(*FORECAST, *flags)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
