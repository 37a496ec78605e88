import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run in parallel already; more threads than cores only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# With so many libraries loaded, each full collection takes long.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data sets that may stand beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets in ../shared/data are not here")
    return folder
