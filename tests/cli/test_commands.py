import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fancast as fc
from tests.panels import monthly_frame, seasonal_values, shop


@pytest.fixture
def terminal(capsys, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda self: self is sys.stdout)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")


def test_a_piped_forecast_is_the_python_one_at_full_precision(fancast):
    run = fancast("forecast", "shop.csv", "--model", "ets", "--horizon", "1 year")
    assert run.table.equals(fc.forecast(shop(), 12, "ets").to_frame())
    assert "3 series of 'sales'" in run.err and "in doubt" in run.err.lower()


def test_options_reach_the_forecast(fancast):
    run = fancast(
        *["forecast", "shop.csv", "--model", "naive", "--model", "ets(A,N,N)", "--horizon", 3],
        *["--transform", "box-cox:0.5", "--level", 50, "--quantile", 0.99, "--cumulative"],
        *["--bootstrap", "--seed", 4, "--paths", 100, "--jobs", 1, "--lower", 0],
    )
    models = {name: fc.Transformed(name, fc.BoxCox(0.5)) for name in ("naive", "ets(A,N,N)")}
    expected = fc.forecast(shop(lower=0), 3, models, bootstrap=True, seed=4, paths=100)
    assert run.table.equals(expected.cumulative().to_frame([50], [0.99]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--level", "0.95"], "give the level 95"),
        (["--level", "nan"], "level must be"),
        (["--value", "sale"], "'sales'"),
        (["--model", "etz"], "Did you mean ets"),
        (["--transform", "cube"], "not a transformation"),
        (["--horizon", "soon"], "soon"),
        (["--horizon", "999999999"], "100,000"),
        (["--output", "shop.csv"], "is an input"),
        (["--output", "nowhere/out.csv"], "Cannot write nowhere/out.csv"),
        (["--output", "out.doc"], ".parquet"),
        (["--output", "a.csv", "--summary", "a.csv"], "two outputs"),
        (["--jobs", "many"], "--jobs"),
    ],
)
def test_bad_usage_exits_with_2_and_names_the_cause(fancast, arguments, message):
    run = fancast("forecast", "shop.csv", *arguments)
    assert (run.status, run.out) == (2, "") and message in run.err
    assert [path.name for path in Path().iterdir()] == ["shop.csv"]


def test_failed_series_decide_the_exit_status(fancast):
    monthly_frame({"good": seasonal_values(), "none": [np.nan] * 9}).write_csv("some.csv")
    run = fancast("forecast", "some.csv", "--model", "naive", "--summary", "summary.csv")
    assert set(run.table["item"]) == {"good"} and "none: It has no values" in run.err
    assert pl.read_csv("summary.csv")["status"].to_list() == ["ok", "failed"]
    assert fancast("forecast", "some.csv", "--model", "naive", "--strict").status == 1
    run = fancast("forecast", "some.csv", "--model", "naive", "--transform", "logit")
    assert (run.status, run.out) == (1, "")


def test_output_formats_hold_the_same_table(fancast):
    for suffix in ("csv", "parquet", "json"):
        arguments = "shop.csv", "--model", "drift", "--output", f"out.{suffix}", "--save", "fit"
        assert fancast("forecast", *arguments).out == ""
    table = pl.read_parquet("out.parquet")
    assert pl.read_csv("out.csv", try_parse_dates=True).equals(table)
    assert [row["hi95"] for row in json.loads(Path("out.json").read_text())] == list(table["hi95"])
    assert fc.load("fit").forecast().to_frame().equals(table)


def test_future_values_come_from_a_file(fancast):
    price = np.random.default_rng(0).normal(size=42)
    frame = monthly_frame({"a": 5 + 2 * price}).with_columns(price=price)
    frame[:40].write_csv("past.csv")
    frame[40:].drop("sales").write_csv("future.csv")
    common = "forecast", "past.csv", "--regressor", "price", "--model", "regression"
    run = fancast(*common, "--future", "future.csv", "--horizon", 2)
    assert_allclose(run.table["mean"], frame["sales"][40:])
    run = fancast(*common, "--future", "future.csv", "--horizon", 3)
    assert run.status == 2 and "'price'" in run.err and "2018 Jul" in run.err


def test_backtest_names_the_best_model(fancast):
    run = fancast("backtest", "shop.csv", "--horizon", 4, "--model", "mean", "--model", "ets")
    expected = fc.backtest(shop(), ["mean", "ets"], horizon=4).accuracy()
    assert_allclose(run.table["crps"], expected["crps"])
    assert "ets did best" in run.err


def test_formulas_are_guarded_and_score_still_matches_the_keys(fancast):
    names = ["=1+1", "-5", "@x", "'=a"]
    frame = monthly_frame({name: seasonal_values(n) for n, name in enumerate(names)})
    frame.write_parquet("all.parquet")
    train, test = fc.Panel(frame).split(last=6)
    train.to_frame().write_parquet("train.parquet")
    fancast("forecast", "train.parquet", "--model", "drift", "--horizon", 6, "--output", "out.csv")
    assert {line[0] for line in Path("out.csv").read_text().splitlines()[1:]} == {"'"}
    expected = fc.accuracy(fc.forecast(train, 6, "drift"), test)
    assert_allclose(fancast("score", "out.csv", "all.parquet").table["mase"], expected["mase"])


def test_assess_gives_a_row_for_each_series(fancast):
    run = fancast("assess", "shop.csv", "--model", "ets", "--tolerance", 0.01)
    assert run.table["verdict"].to_list() == ["give-up"] * 3
    assert "In doubt: 3 of 3 series" in run.err


def test_a_terminal_gets_a_readable_table_and_no_escapes(fancast, terminal):
    monthly_frame({"[red]\x1b[2Jx": 1000 * seasonal_values()}).write_csv("odd.csv")
    run = fancast("forecast", "odd.csv", "--model", "naive", "--horizon", 1)
    title, header, row = run.out.splitlines()
    assert title == r"[red]\x1b[2Jx"
    assert header.split() == ["month", "model", "mean", "median", "lo80", "hi80", "lo95", "hi95"]
    assert row.split()[:4] == ["2021", "Jan", "naive", f"{1000 * seasonal_values()[-1]:,.0f}"]
    for command in ("backtest", "assess", "read"):
        run = fancast(command, "odd.csv", *([] if command == "read" else ["--model", "naive"]))
        assert run.status == 0 and "\x1b" not in run.out + run.err
        assert max(map(len, run.out.splitlines())) <= 80


@pytest.mark.parametrize("arguments", [["--help"], ["forecast", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(arguments):
    script = (
        f"import sys; from fancast.cli.main import main; assert main({arguments}) == 0;"
        "assert not {'numba', 'polars', 'numpy', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "fancast" in done.stdout, done.stderr


def test_prescriptions_are_forecast_with_no_flag_but_the_value(fancast, shared):
    table = fancast("forecast", shared / "pbs.parquet", "--value", "Cost", "--model", "ets").table
    assert table.columns[:5] == ["Concession", "Type", "ATC1", "ATC2", "Month"]
    assert len(table) == 336 * 24 and table["hi95"].is_finite().all()
