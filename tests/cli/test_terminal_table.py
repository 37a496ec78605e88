import polars as pl
import pytest

from fancast.cli.terminal_table import print_table


@pytest.mark.parametrize(
    ("high", "expected"),
    [(7.0, "2.500 2 7 0.125"), (7.5, "2.500 2.000 7.500 0.125")],
)
def test_the_quantiles_of_counts_have_no_decimals(capsys, high, expected):
    print_table(pl.DataFrame({"mean": 2.5, "median": 2.0, "hi80": high, "share": 0.125}), None)
    assert capsys.readouterr().out.splitlines()[1].split() == expected.split()
