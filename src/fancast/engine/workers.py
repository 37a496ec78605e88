"""Running a job over chunks of series, on threads or a Dask cluster, with a progress bar."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fancast._arrays import Ints
from fancast._checks import check_whole
from fancast.engine import cluster
from fancast.engine.allocator import reusing_memory
from fancast.engine.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

# A chunk is large enough to hide Python's overhead, and small enough to share out and to stop.
_MOST_CELLS = 40_000
_FEWEST_CELLS = 1_000
_CHUNKS_TO_SHARE = 24
_QUEUED_PER_THREAD = 4
_MOST_JOBS = 1024
_PATIENCE_SECONDS = 0.2


@dataclass(frozen=True)
class Workers:
    """By default every core is used, and progress is shown if standard error is a terminal."""

    jobs: int | None = None
    progress: bool | None = None
    client: Any = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_whole(self.jobs, "jobs", high=_MOST_JOBS)
        if self.client is not None:
            cluster.check_client(self.client)

    @property
    def local(self) -> "Workers":
        """For work that costs less than sending it away would."""
        return replace(self, client=None)

    @property
    def threads(self) -> int:
        if self.client is not None:
            return cluster.cluster_threads(self.client)
        if self.jobs is not None:
            return self.jobs
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    def chunks(self, lengths: Ints) -> list[Ints]:
        """Consecutive rows, for series of the given lengths."""
        cells = _MOST_CELLS
        if self.threads > 1 or Progress.is_shown(self.progress):
            share = int(lengths.sum()) // max(_CHUNKS_TO_SHARE, 4 * self.threads)
            cells = min(cells, max(_FEWEST_CELLS, share))
        chunk_of_row = (np.cumsum(lengths) - lengths) // cells
        return np.split(np.arange(len(lengths)), np.flatnonzero(np.diff(chunk_of_row)) + 1)

    def map(
        self,
        job: Callable[[Task], Result],
        tasks: Iterable[Task],
        sizes: Sequence[int],
        activity: str,
    ) -> Iterator[Result]:
        """The results in the tasks' order. `sizes` are the tasks' shares of the work.

        For a cluster, `job` is sent with every task, so it must not hold the whole panel.
        """
        with Progress(activity, sum(sizes), self.progress) as progress:
            for size, result in zip(sizes, self._results(job, tasks, len(sizes)), strict=True):
                progress.advance(size)
                yield result

    def _results(
        self, job: Callable[[Task], Result], tasks: Iterable[Task], count: int
    ) -> Iterator[Result]:
        threads = self.threads
        # Even one job runs on a thread of its own: a kernel cannot be interrupted, but waiting can.
        pool = ThreadPoolExecutor(max(1, min(threads, count)), "fancast")
        submit: Callable[..., Any] = pool.submit
        result: Callable[[Any], Result] = _result
        if self.client is not None:
            submit = partial(self.client.submit, reusing_memory, pure=False)
            result = cluster.cluster_result
        running: deque[Any] = deque()
        try:
            for task in tasks:
                running.append(submit(job, task))
                if len(running) > _QUEUED_PER_THREAD * threads:
                    yield result(running.popleft())
            while running:
                yield result(running.popleft())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _result(future: Future[Result]) -> Result:
    # Windows delivers Ctrl-C only between waits.
    while not wait([future], _PATIENCE_SECONDS).done:
        pass
    return future.result()
