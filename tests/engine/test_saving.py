import json
import subprocess
import sys
import zipfile

import numpy as np
import polars as pl
import pytest

import fancast as fc
from tests.panels import shop


@pytest.fixture
def saved(tmp_path):
    fc.fit(shop(2), ["ets", "drift"]).save(tmp_path / "fit.fancast")
    return tmp_path / "fit.fancast"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in change(members).items():
            archive.writestr(name, data)


def test_save_load_in_a_new_process_update_and_forecast(tmp_path):
    train, test = shop(2).split(last=6)
    fit = fc.fit(train, ["ets", "drift"])
    fit.save(tmp_path / "fit.fancast")
    fc.write(test.to_frame(), tmp_path / "new.parquet")
    script = (
        "import fancast as fc; fit = fc.load('fit.fancast').update(fc.read('new.parquet'));"
        "fc.write(fit.forecast(4, bootstrap=True).to_frame(), 'out.parquet')"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    expected = fit.update(test).forecast(4, bootstrap=True).to_frame()
    assert pl.read_parquet(tmp_path / "out.parquet").equals(expected)


def test_a_series_with_no_keys_is_saved(tmp_path):
    fit = fc.fit(np.arange(20.0) ** 1.5, "drift")
    fit.save(tmp_path / "one")
    assert fc.load(tmp_path / "one").forecast(2).to_frame().equals(fit.forecast(2).to_frame())


def test_a_truncated_file_gets_a_clear_error(saved):
    saved.write_bytes(saved.read_bytes()[:2000])
    with pytest.raises(fc.InputError, match="cut short"):
        fc.load(saved)


def test_a_foreign_or_absent_file_gets_a_clear_error(saved):
    rewrite(saved, lambda _: {"sheet.xml": b"<a/>"})
    with pytest.raises(fc.InputError, match="not a saved fit"):
        fc.load(saved)
    with pytest.raises(fc.InputError, match="No such file"):
        fc.load(saved.with_name("other"))


def test_a_newer_file_asks_for_an_upgrade(saved):
    rewrite(saved, lambda members: members | {"fancast.json": json.dumps({"format_version": 99})})
    with pytest.raises(fc.InputError, match=r"version 99.*Upgrade"):
        fc.load(saved)


def test_an_altered_array_is_noticed(saved):
    def alter(members):
        name = next(name for name in members if name.endswith(".npy"))
        return members | {name: members[name][:-1] + b"\x7f"}

    rewrite(saved, alter)
    with pytest.raises(fc.InputError, match="damaged"):
        fc.load(saved)


def test_a_zip_bomb_is_not_unpacked(saved):
    rewrite(saved, lambda members: members | {"padding": bytes(20_000_000)})
    with pytest.raises(fc.InputError, match="would unpack"):
        fc.load(saved)


def test_a_failed_save_leaves_the_earlier_file_whole(saved, monkeypatch):
    before, fit = saved.read_bytes(), fc.load(saved)

    def disk_full(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", disk_full)
    with pytest.raises(fc.InputError, match="No space left"):
        fit.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
