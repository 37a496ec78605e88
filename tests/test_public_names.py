"""What programs may rely on. Lines are added to public_names.txt, and never changed or removed."""

import subprocess
import sys
from pathlib import Path

import pytest

from docs import reference

HERE = Path(__file__).parent
PINNED = set((HERE / "public_names.txt").read_text(encoding="utf-8").splitlines())


def test_no_name_argument_default_or_flag_has_gone():
    assert sorted(PINNED - set(reference.pinned_names())) == []


def test_nothing_has_become_public_unnoticed():
    assert sorted(set(reference.pinned_names()) - PINNED) == []


@pytest.mark.parametrize("page", reference.PAGES)
def test_the_reference_is_current(page):
    written = (HERE.parent / "docs" / page).read_text(encoding="utf-8")
    assert written == reference.PAGES[page](), "run `make format`"


def test_importing_fancast_loads_no_heavy_library():
    heavy = {"numpy", "numba", "polars", "scipy", "sklearn", "statsmodels", "arch", "dask"}
    script = f"import sys, fancast; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
