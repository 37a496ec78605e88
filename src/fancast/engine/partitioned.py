"""Forecasts of a Dask DataFrame, which is never gathered in one place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from fancast._errors import InputError
from fancast.data.layout import SAMPLE_ROWS, CannotSplitError, Layout, naming_columns, survey
from fancast.data.native import from_native
from fancast.data.request import Request
from fancast.engine.fit import Fit
from fancast.engine.fitting import Job, check_regressors
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, quantile_columns


@dataclass(frozen=True, eq=False, repr=False)
class PartitionedForecast:
    """What `fancast.forecast` gives for a Dask DataFrame. Its tables are lazy Dask DataFrames.

    Each table fits the models anew, and its series come in no set order.
    """

    _partitions: Any
    _layout: Layout
    _job: Job
    _one_series: pl.DataFrame

    def to_frame(self, levels: Numbers = DEFAULT_LEVELS, quantiles: Numbers = ()) -> Any:
        """As `Forecast.to_frame`."""
        quantile_columns(levels, quantiles)
        job = self._job
        return self._table(lambda fit: job.forecast(fit)._frame(levels, quantiles))

    def probability(self, *, above: float | None = None, below: float | None = None) -> Any:
        """As `Forecast.probability`."""
        job = self._job
        return self._table(lambda fit: job.forecast(fit).probability(above=above, below=below))

    def summary(self) -> Any:
        """As `Fit.summary`, which lists the series that failed."""
        return self._table(Fit._summary)

    def __repr__(self) -> str:
        models, count = ", ".join(self._job.models), self._partitions.npartitions
        return f"Lazy forecast by {models} of a Dask DataFrame in {count:,} partitions"

    def _table(self, tabulate: Callable[[Fit], pl.DataFrame]) -> Any:
        example = tabulate(self._job.fit(self._layout.series(self._one_series)))
        empty = example.clear().to_pandas()
        work = partial(_tabulate_partition, self._layout, self._job, tabulate, empty)
        return self._partitions.map_partitions(work, meta=empty)


def forecast_partitions(
    frame: Any, job: Job, options: Mapping[str, Any], client: Any
) -> PartitionedForecast:
    for name, model in job.models.items():
        if model.learns_across_series:
            raise InputError(
                f"{name} learns across all series, but a Dask DataFrame is never gathered in one "
                "place. Gather it with compute(), or choose another model."
            )
    request, where = Request(**options), {} if client is None else {"scheduler": client}
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    try:
        sample = _sample(frame, request, where)
        layout = survey(
            sample, request, lambda name: _polars(frame[[name]].drop_duplicates(), where)[name]
        )
    except CannotSplitError as reason:
        raise InputError(
            f"The Dask DataFrame cannot be forecast in partitions: {reason}. "
            "Give it one time column, and name its keys in keys=[...]."
        ) from None
    sample = sample.select(layout.columns)
    one_series = sample.join(sample.select(layout.keys).head(1), layout.keys, nulls_equal=True)
    series = layout.series(one_series)
    series.steps(job.horizon)
    check_regressors(series, job.models)
    partitions = frame[layout.columns].shuffle(on=layout.keys, ignore_index=True)
    return PartitionedForecast(partitions, layout, job, one_series)


def _sample(frame: Any, request: Request, where: dict[str, Any]) -> pl.DataFrame:
    """All the rows of some of the series."""
    from pandas.util import hash_pandas_object

    head = frame.head(1000, npartitions=-1, compute=False).compute(**where)
    if not len(head):
        raise InputError("The table has no rows.")
    naming = naming_columns(from_native(head.reset_index(drop=True))[0], request)
    parts = int(frame.shape[0].compute(**where)) // SAMPLE_ROWS + 1
    if parts == 1:
        return _polars(frame, where)
    if not naming:
        raise CannotSplitError("no key column was found")
    chosen = hash_pandas_object(head[naming], index=False).iloc[0] % parts

    def some_series(partition: Any) -> Any:
        return partition[hash_pandas_object(partition[naming], index=False) % parts == chosen]

    return _polars(frame.map_partitions(some_series, meta=head.iloc[:0]), where)


def _polars(small: Any, where: dict[str, Any]) -> pl.DataFrame:
    return from_native(small.compute(**where).reset_index(drop=True))[0]


def _tabulate_partition(
    layout: Layout, job: Job, tabulate: Callable[[Fit], pl.DataFrame], empty: Any, partition: Any
) -> Any:
    if not len(partition):
        return empty
    piece = from_native(partition.reset_index(drop=True))[0]
    return tabulate(job.fit(layout.series(piece))).to_pandas()
