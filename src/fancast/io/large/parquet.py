"""Shards of a Parquet file or folder that is too large to read whole."""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast._errors import InputError
from fancast.data.layout import SAMPLE_ROWS, CannotSplitError, Layout, naming_columns, survey
from fancast.data.ragged import offsets_of
from fancast.data.request import Request
from fancast.data.series_set import SeriesSet
from fancast.data.tables import listed
from fancast.io.large.shards import Shard, Shards, shard_numbers
from fancast.io.reading.parquet_folders import parquet_files, scan

# Rows read at a time. A file with no more than this is simply read whole.
BLOCK_ROWS = 2_000_000
_HEAD_ROWS = 1000
_ROW, _SHARD, _RANK = "__row__", "__shard__", "__rank__"


@dataclass(frozen=True, eq=False)
class ParquetShards(Shards):
    """`index` has a row for each series, in order: its keys, its rank and its shard.

    Where each series' rows are together, `offsets` says where each shard's rows begin.
    """

    files: list[Path]
    table: pl.LazyFrame
    layout: Layout
    sample: pl.DataFrame
    index: pl.DataFrame
    offsets: Ints
    in_order: bool

    @property
    def sizes(self) -> list[int]:
        return (np.bincount(self.index[_SHARD].to_numpy()) * len(self.layout.values)).tolist()

    @cached_property
    def example(self) -> SeriesSet:
        return self.layout.series(self.sample).take(np.arange(1))

    def description(self) -> str:
        series = self.example
        return (
            f"{sum(self.sizes):,} series of {listed(self.layout.values)} by "
            f"{listed(self.layout.keys)}; {series.time_name!r} is {series.calendar.name}; "
            f"period {' and '.join(f'{one:g}' for one in series.periods) or 1}. "
            f"Its {self.offsets[-1]:,} rows are read in pieces."
        )

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr(replace(self.layout.request, where=str)).encode())
        for path in self.files:
            with path.open("rb") as file:
                digest.update(
                    path.parent.name.encode() + hashlib.file_digest(file, "sha256").digest()
                )
        return digest.hexdigest()

    def read(self, numbers: list[int], scratch: Path) -> Iterator[Shard]:
        pieces = self._sliced(numbers) if self.in_order else self._sorted_out(numbers, scratch)
        return (partial(self.layout.series, piece) for piece in pieces)

    def _sliced(self, numbers: list[int]) -> Iterator[pl.DataFrame]:
        start, block = 0, pl.DataFrame()
        for number in numbers:
            first, stop = self.offsets[number : number + 2].tolist()
            if stop > start + len(block):
                start, block = (
                    first,
                    self.table.slice(first, max(BLOCK_ROWS, stop - first)).collect(),
                )
            yield block.slice(first - start, stop - first)

    def _sorted_out(self, numbers: list[int], scratch: Path) -> Iterator[pl.DataFrame]:
        """Rows in any order go, a block at a time, to a folder for their run of shards."""
        wanted = self.index.filter(pl.col(_SHARD).is_in(numbers))
        runs = pl.Series("__run__", self.offsets[:-1] // BLOCK_ROWS).gather(wanted[_SHARD])
        wanted = wanted.with_columns(runs)
        shutil.rmtree(scratch, ignore_errors=True)
        for first in range(0, int(self.offsets[-1]), BLOCK_ROWS):
            block = self.table.slice(first, BLOCK_ROWS).collect()
            block = block.join(wanted, self.layout.keys, nulls_equal=True).drop(self.layout.keys)
            for (run,), rows in block.partition_by(
                runs.name, as_dict=True, include_key=False
            ).items():
                (scratch / str(run)).mkdir(parents=True, exist_ok=True)
                rows.write_ipc(scratch / str(run) / f"{first}.arrow", compression="lz4")
        for run in runs.unique().sort():
            rows = pl.concat(map(pl.read_ipc, (scratch / str(run)).iterdir())).sort(_RANK)
            for piece in rows.partition_by(_SHARD, maintain_order=True):
                keys = self.index.select(self.layout.keys)[piece[_RANK]]
                yield keys.hstack(piece.drop(_RANK, _SHARD))


def large_parquet(source: object, request: Request) -> ParquetShards | None:
    """None if the source is something else, or small enough to read whole."""
    if not (files := parquet_files(source)):
        return None
    try:
        table = scan(files)
        rows = table.select(pl.len()).collect().item()
        return _surveyed(files, table, rows, request) if rows > BLOCK_ROWS else None
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"Cannot read {source} as Parquet: {error}") from None


def _surveyed(files: list[Path], table: pl.LazyFrame, rows: int, request: Request) -> ParquetShards:
    head = table.head(_HEAD_ROWS).collect()
    if not (naming := naming_columns(head, request)):
        raise CannotSplitError("no key column was found")
    part = pl.struct(naming).hash() % (rows // SAMPLE_ROWS + 1)
    sample = table.filter(part == head.select(part)[0, 0]).collect(engine="streaming")

    def distinct(name: str) -> pl.Series:
        return table.select(name).unique().collect(engine="streaming").to_series()

    layout = survey(sample, request, distinct)
    if not all(sample[name].dtype.is_numeric() for name in layout.values):
        raise CannotSplitError("its values are stored as text")
    index = (
        table.select(layout.keys)
        .with_row_index(_ROW)
        .group_by(layout.keys)
        .agg(__first__=pl.col(_ROW).min(), __last__=pl.col(_ROW).max(), __count__=pl.len())
        .collect(engine="streaming")
        .sort("__first__")
    )
    lengths = index["__count__"].to_numpy().astype(np.int64)
    in_order = bool((index["__last__"] - index["__first__"] + 1 == index["__count__"]).all())
    numbers = shard_numbers(lengths)
    offsets = offsets_of(np.bincount(numbers, lengths))
    index = index.select(*layout.keys, pl.Series(_SHARD, numbers)).with_row_index(_RANK)
    columns = layout.columns
    return ParquetShards(
        files, table.select(columns), layout, sample.select(columns), index, offsets, in_order
    )
