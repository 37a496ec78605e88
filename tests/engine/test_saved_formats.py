"""Files from every format keep opening. Those in saved/ are never written again."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fancast as fc
from fancast.engine.saving import FORMAT_VERSION
from fancast.models.catalogue import MODELS

SAVED = Path(__file__).parent / "saved"
FILES = sorted(SAVED.glob("*.fancast"))


@pytest.mark.filterwarnings("ignore::fancast.FancastWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_saved_fit_forecasts_as_it_did(path):
    future = path.with_suffix(".future.parquet")
    ahead = pl.read_parquet(future) if future.exists() else None
    table = fc.load(path).forecast(4, future=ahead, paths=2000).to_frame()
    # Simulated quantiles move a little whenever NumPy changes how it draws.
    assert_frame_equal(
        table, pl.read_parquet(path.with_suffix(".parquet")), rel_tol=0.05, abs_tol=1
    )
    exact = pl.col("model").is_in(["auto", "ets", "arima", "theta", "regression", "drift"])
    assert_frame_equal(
        table.filter(exact), pl.read_parquet(path.with_suffix(".parquet")).filter(exact)
    )


def test_the_current_format_has_a_file_with_every_model_that_can_be_saved():
    assert set(fc.load(SAVED / f"format-{FORMAT_VERSION}-models.fancast").models) >= set(MODELS) - {
        "learner"
    }


def test_a_new_process_finds_every_class():
    script = "import sys, fancast; [fancast.load(path) for path in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", script, *FILES], check=True)
