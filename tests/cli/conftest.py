import io
from dataclasses import dataclass

import polars as pl
import pytest

from fancast.cli.main import main
from tests.panels import shop


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return pl.read_csv(io.StringIO(self.out), try_parse_dates=True)


@pytest.fixture
def fancast(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds shop.csv."""
    monkeypatch.chdir(tmp_path)
    shop().to_frame().write_csv("shop.csv")

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run
