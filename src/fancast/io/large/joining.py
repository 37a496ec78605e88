"""Finished shards joined into the output: one CSV or Parquet file, or a folder of Parquet files."""

import os
import re
import shutil
from pathlib import Path

import polars as pl

from fancast._errors import InputError
from fancast._files import PathLike, check_distinct, check_writable, replacing, writing_to
from fancast.io.writing import check_format, write_csv

STREAMED_FORMATS = (".csv", ".parquet")
_PART = re.compile(r"part-\d{6}\.parquet")


def is_folder(path: PathLike) -> bool:
    return os.fspath(path).endswith(("/", os.sep)) or Path(path).is_dir()


def is_streamable(path: PathLike) -> bool:
    return is_folder(path) or Path(path).suffix.lower() in STREAMED_FORMATS


def check_targets(inputs: list[object], targets: list[PathLike | None]) -> None:
    """Fail now if `join` could not write there, or would destroy something else by it."""
    check_distinct(inputs, targets)
    for target in filter(None, targets):
        _check_target(target)


def _check_target(path: PathLike) -> None:
    if not is_folder(path):
        check_format(path, STREAMED_FORMATS)
        check_writable(path)
        return
    folder = Path(path).resolve()
    if folder.is_file() or not all(_PART.fullmatch(one.name) for one in folder.glob("*")):
        raise InputError(f"{path} holds other files than earlier forecasts. Name a new folder.")
    check_writable(folder.with_name(f"{folder.name}.parquet"), known_as=path)


def join(shards: list[Path], path: PathLike) -> None:
    if is_folder(path):
        _fill_folder(shards, Path(path).resolve())
        return
    with replacing(path, beside=shards[0]) as draft:
        if Path(path).suffix.lower() == ".parquet":
            pl.scan_ipc(shards, glob=False).sink_parquet(draft)
            return
        with draft.open("wb") as file:
            for shard in shards:
                write_csv(pl.read_ipc(shard), file, header=shard == shards[0])


def _fill_folder(shards: list[Path], folder: Path) -> None:
    draft, earlier = shards[0].with_name("draft"), shards[0].with_name("earlier")
    with writing_to(folder):
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        for number, shard in enumerate(shards):
            pl.read_ipc(shard).write_parquet(draft / f"part-{number:06}.parquet")
        if folder.exists():
            shutil.rmtree(earlier, ignore_errors=True)
            folder.rename(earlier)
        draft.rename(folder)
