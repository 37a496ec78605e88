import io
import sys

import pytest

from fancast.cli.main import main

FILE = "Sales report\nshop;01.2020;02.2020\nNorth;1,5;2,5\n=South;3,5;-\n"


@pytest.fixture
def run(capsys, monkeypatch):
    def run(text, *flags):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        status = main(["read", "-", *flags])
        return status, *capsys.readouterr()

    return run


def test_it_prints_the_tidy_table_and_says_what_it_understood(run):
    status, out, err = run(FILE)
    assert status == 0
    assert (
        out
        == "shop,time,value\nNorth,2020-01-01,1.5\nNorth,2020-02-01,2.5\n'=South,2020-01-01,3.5\n"
    )
    summary, *notes = err.splitlines()
    assumed = " ".join(notes)
    assert summary.startswith("2 series of 'value' by 'shop'; 'time' is monthly")
    assert "decimal comma" in assumed
    assert run(out)[1] == out


@pytest.mark.parametrize("choice", ["=South", "shop==South"])
def test_choosing_series(run, choice):
    assert run(FILE, "--series", choice)[1].splitlines()[1:] == ["'=South,2020-01-01,3.5"]


def test_transactions(run):
    text = (
        "day,who,paid\n2024-01-01,a,1\n2024-01-01,a,2\n2024-01-31,b,3\n"
        "2024-02-02,a,4\n2024-02-03,b,1"
    )
    status, _, err = run(text)
    assert status == 2
    assert "--every month --aggregate sum" in err
    status, out, err = run(text, "--every", "month", "--aggregate", "sum", "--no-keys")
    assert out == "day,paid\n2024-01-01,6.0\n2024-02-01,5.0\n"


def test_text_among_numbers_is_reported(run):
    err = run("year,y\n2018,1\n2019,about 2\n2020,3")[2]
    assert "y: The value 'about 2' at 2019 is not a number" in err
