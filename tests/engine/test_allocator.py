import os
import platform
import subprocess
import sys

import pytest

COUNT_PAGE_FAULTS = """
import resource
import numpy as np
from fancast.engine.allocator import reusing_memory

def faults(arrays):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(arrays):
        np.ones(100_000)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

print(faults(100), reusing_memory(faults, 100), faults(100))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these thresholds")
def test_a_dask_worker_reuses_memory_for_our_tasks_alone():
    as_dask = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    printed = subprocess.check_output([sys.executable, "-c", COUNT_PAGE_FAULTS], env=as_dask)
    before, ours, after = map(int, printed.split())
    assert ours < before / 10
    assert after > before / 2
