"""Letting a Dask worker reuse the memory of temporary arrays while it runs our tasks.

Dask starts its workers with `MALLOC_TRIM_THRESHOLD_`, under which glibc gets every array of over
128 kB from the system and hands it straight back. That costs us a quarter of a task's time.
"""

import ctypes
import os
import platform
import threading
from collections.abc import Callable
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# From glibc's malloc.h: mallopt's parameters, and its default for the second.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_DEFAULT_MAPPED_BYTES = 128 << 10
# The most that glibc would itself raise them to, were it left alone.
_KEPT_BYTES, _MAPPED_BYTES = 64 << 20, 32 << 20

_lock = threading.Lock()
_running = 0


def reusing_memory(job: Callable[[Task], Result], task: Task) -> Result:
    """`job(task)`. When the last such call ends, the worker has its own thresholds again."""
    global _running
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if (
        not trim.isdecimal()
        or "MALLOC_MMAP_THRESHOLD_" in os.environ
        or platform.libc_ver()[0] != "glibc"
    ):
        return job(task)
    with _lock:
        _running += 1
        _set_thresholds(_KEPT_BYTES, _MAPPED_BYTES)
    try:
        return job(task)
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _set_thresholds(int(trim), _DEFAULT_MAPPED_BYTES)


def _set_thresholds(kept: int, mapped: int) -> None:
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_TRIM_THRESHOLD, kept)
    mallopt(_MMAP_THRESHOLD, mapped)
