import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fancast as fc
from fancast.epidemic import simulate_line_list
from tests.browser import visit
from tests.epidemic.outbreaks import day, growing, table

QUICK = ["--paths", 100, "--horizon", 7]
MODELS = ["seeiir", "branching", "global_ar", "ensemble"]


def johns_hopkins(name, days):
    totals = {"Mexico": np.cumsum(growing()), "Peru": np.cumsum(growing(0.02))}
    dates = ",".join(f"{one.month}/{one.day}/24" for one in map(day, range(days)))
    rows = [
        f",{place},1.5,-70.2,{','.join(f'{n:.0f}' for n in counts[:days])}"
        for place, counts in totals.items()
    ]
    Path(name).write_text("\n".join([f"Province/State,Country/Region,Lat,Long,{dates}", *rows]))
    return name


def test_the_wide_layout_as_file_and_reference_is_cut_at_the_date(fancast):
    def run(file):
        options = ["--reference", file, "--series", "Peru", "--as-of", day(39), *QUICK]
        return fancast("epidemic", file, *options)

    whole, cut = run(johns_hopkins("whole.csv", 60)), run(johns_hopkins("cut.csv", 40))
    assert whole.out == cut.out and "cumulative" in whole.err
    assert whole.table["model"].unique(maintain_order=True).to_list() == MODELS
    assert whole.table["time"][0] == day(40)
    assert whole.table["median"][0] == pytest.approx(100 * np.exp(0.8), rel=0.2)


def test_a_line_list_needs_no_options(fancast):
    cases = simulate_line_list([1.0] * 40, initial=50).filter(pl.col("reported") <= day(39))
    cases.write_csv("list.csv")
    assert fancast("epidemic", "list.csv", *QUICK).table["median"].is_between(25, 90).all()
    for name, column in [
        ("nowcast", "share"),
        ("reproduction", "above_one"),
        ("delays", "delay"),
        ("repairs", "used"),
    ]:
        assert column in fancast("epidemic", "list.csv", "--table", name).table.columns


def test_the_report_and_the_hub_files(fancast):
    name = "<script>alert(1)</script> $x$"
    table(**{name: growing(days=62), "none": [-1] * 62}).write_csv("cases.csv")
    pl.DataFrame({"region": [name, "none"], "population": 1e6}).write_csv("people.csv")
    options = [
        "--population",
        "people.csv",
        "--above",
        120,
        "--report",
        "r.html",
        "--hubverse",
        "hub",
    ]
    run = fancast("epidemic", "cases.csv", *options, *QUICK, "--strict")
    assert run.status == 1 and "probability" in run.out and "1 of 2 regions failed" in run.err

    observed = {"location": [name], "target_end_date": [day(68)], "observation": [700]}
    pl.DataFrame(observed).write_csv("observed.csv")
    scores = fancast("hub", "hub", "--pool", "--observed", "observed.csv").table
    assert set(scores["model_id"]) == {"hub-ensemble", *(f"fancast-{one}" for one in MODELS)}
    assert scores["wis"].max() < 100

    with visit("r.html") as seen:
        seen.assert_clean()
        text = seen.page.inner_text("main")
        assert seen.page.locator("svg.figure").count() == 4
    assert name in text and "More than 120 cases" in text and "none has no forecast" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "daily or weekly"),
        (["--delay", "long"], "--delay is a mean"),
        (["--disease", "r0=2"], "generation_mean"),
        (["--population", "absent.csv"], "In the population file"),
        (["--output", "shop.csv"], "is an input"),
        (["--hubverse", "hub.txt"], ".csv, .parquet"),
    ],
)
def test_bad_input_is_refused(fancast, options, words):
    run = fancast("epidemic", "shop.csv", *options)
    assert run.status == 2 and words in run.err


@pytest.mark.parametrize(
    ("text", "arguments", "remedy"),
    [
        ("date,cases\n2024-01-01,1\n2024-01-01,2\n2024-01-02,3", ["epidemic"], "--aggregate sum"),
        (
            "date,cases\n2024-01-01,1\n2024-01-01,2\n2024-01-02,3",
            ["epidemic", "cases.csv", "--reference"],
            "one row for each",
        ),
        (
            "target_end_date,output_type,output_type_id,value\n01/02/2024,quantile,0.5,3",
            ["hub"],
            "like 2024-05-31",
        ),
    ],
)
def test_remedies_name_only_flags_that_apply(fancast, text, arguments, remedy):
    table(a=growing(days=9)).write_csv("cases.csv")
    Path("bad.csv").write_text(text)
    run = fancast(*arguments, "bad.csv")
    assert run.status == 2 and remedy in run.err
    assert "--" not in run.err.replace(remedy, "")


def test_what_was_assumed_about_a_file_is_said(fancast):
    text = table(Zürich=growing(days=9), Genève=growing(days=9)).write_csv()
    Path("cases.csv").write_text(text, encoding="cp1252")
    said = fancast("epidemic", "cases.csv", "--reference", "cases.csv", "--table", "repairs").err
    assert said.count("not UTF-8") == 2 and said.count("--encoding") == 1


def test_a_terminal_gets_a_line_for_each_model_of_a_hub(fancast, monkeypatch):
    fc.write_hubverse(fc.forecast(table(a=growing(days=62)), 14, "mean"), "hub")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert fancast("hub", "hub").out.splitlines()[1].split() == ["fancast-mean", "2", "46"]


def test_the_australian_states(fancast, shared):
    file = shared / "covid" / "COVID_AU_state.csv"
    columns = ["--time", "date", "--value", "confirmed", "--key", "state_abbrev", "--series", "NSW"]
    result = fancast("epidemic", file, *columns, "--as-of", "2021-08-01", "--paths", 200).table
    assert len(result) == 4 * 28 and 150 < result.filter(model="ensemble")["median"][0] < 300
    latest = fancast("epidemic", file, *columns, "--table", "repairs")
    assert "turned weekly in 'NSW' after 2022-09-09" in latest.err
