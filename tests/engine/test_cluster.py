import os
from dataclasses import dataclass
from pathlib import Path

import dask.dataframe as dd
import distributed
import polars as pl
import pytest

import fancast as fc
from fancast.cli.main import main
from fancast.engine import cluster, partitioned
from tests.panels import monthly_frame, seasonal_values

FRAME = monthly_frame({f"item {n}": seasonal_values(n) for n in range(90)})
MODEL = "drift"


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        yield connected


@dataclass(frozen=True)
class Sociable(fc.Drift):
    learns_across_series = True


def test_a_cluster_gives_the_same_numbers_as_threads(client):
    def tables(**where):
        forecast = fc.forecast(FRAME, 3, MODEL, bootstrap=True, paths=50, **where)
        return forecast.to_frame(), fc.backtest(FRAME, MODEL, horizon=2, **where).to_frame()

    with distributed.get_task_stream(client) as tasks:
        remote = tables(client=client)
    assert len({task["worker"] for task in tasks.data}) == 2
    assert all(one.equals(other) for one, other in zip(remote, tables(), strict=True))


def test_the_command_line_takes_a_scheduler(client, tmp_path):
    FRAME.write_csv(tmp_path / "in.csv")
    arguments = [
        "forecast",
        tmp_path / "in.csv",
        "--model",
        MODEL,
        "--output",
        tmp_path / "out.parquet",
    ]
    with distributed.get_task_stream(client) as tasks:
        assert main([*map(str, arguments), "--scheduler", client.scheduler.address]) == 0
    assert tasks.data
    assert pl.read_parquet(tmp_path / "out.parquet").equals(
        fc.forecast(FRAME, None, MODEL).to_frame()
    )


def test_a_dask_dataframe_is_forecast_in_partitions(client, monkeypatch):
    monkeypatch.setattr(partitioned, "SAMPLE_ROWS", 1000)
    scattered = dd.from_pandas(FRAME.sort("month").to_pandas(), npartitions=4)
    table = fc.forecast(scattered, 3, MODEL, client=client).to_frame()
    assert isinstance(table, dd.DataFrame) and table.npartitions == 4
    found = pl.from_pandas(client.compute(table).result()).sort("item", "month")
    expected = fc.forecast(FRAME.to_pandas(), 3, MODEL).to_frame()
    assert found.equals(pl.from_pandas(expected).sort("item", "month"))
    with pytest.raises(fc.InputError, match="learns across all series"):
        fc.forecast(scattered, 3, Sociable(), client=client)


def test_the_numbers_are_the_same_when_a_worker_dies_part_way(client, tmp_path):
    @dataclass(frozen=True)
    class DiesOnce(fc.contract.Model):
        name = "drift"
        marker: str

        def fit(self, batch):
            if (
                seasonal_values(60)[:5].tobytes() in batch.y.values.tobytes()
                and not Path(self.marker).exists()
            ):
                Path(self.marker).touch()
                os._exit(1)
            return fc.Drift().fit(batch)

    forecast = fc.forecast(FRAME, 3, DiesOnce(str(tmp_path / "died")), client=client)
    assert (tmp_path / "died").exists()
    assert forecast.to_frame().equals(fc.forecast(FRAME, 3, MODEL).to_frame())


def test_a_cluster_with_no_worker_is_an_error_and_not_a_hang(monkeypatch):
    monkeypatch.setattr(cluster, "_NO_WORKER_SECONDS", 0.5)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as empty,
        distributed.Client(empty, set_as_default=False) as client,
        pytest.raises(fc.FancastError, match="no worker"),
    ):
        fc.fit(FRAME, MODEL, client=client)


def test_something_else_is_not_taken_for_a_client():
    with pytest.raises(fc.InputError, match=r"distributed\.Client"):
        fc.fit(FRAME, MODEL, client="cluster")
