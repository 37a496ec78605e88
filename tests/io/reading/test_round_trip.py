import io
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fancast as fc
from tests.io.reading.dialects import FORMATS, LAYOUTS, NUMBERS, TIMES, Dialect, written

NAMES = ["North", "Zürich", "007", "São Paulo", "Smith, J.", "a;b", 'The "Bell"', "NA", "Store 12"]

dialects = st.builds(
    Dialect,
    layout=st.sampled_from(LAYOUTS),
    format=st.sampled_from(FORMATS),
    times=st.sampled_from(list(TIMES)),
    numbers=st.sampled_from(list(NUMBERS)),
    missing=st.sampled_from(["", "NA", "..", ":", "#N/A", "-"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    titled=st.booleans(),
    newest_first=st.booleans(),
    gzipped=st.booleans(),
)


def random_values(names, seed):
    """Monthly series with their own starts, ends, gaps and sizes."""
    random = np.random.default_rng(seed)
    origin, values = random.integers(1985 * 12, 2022 * 12), {}
    for name in names:
        first, length = origin + random.integers(3), random.integers(15, 30)
        numbers = random.normal(1, 0.7, length) * 10.0 ** random.integers(7)
        values[name] = {
            date((first + step) // 12, (first + step) % 12 + 1, 1): round(float(number), 2)
            for step, number in enumerate(numbers)
            if step in (0, length - 1) or random.random() > 0.1
        }
    return values


@settings(max_examples=50)
@given(
    st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True), st.integers(0), dialects
)
def test_random_panels_in_random_dialects_come_back(names, seed, dialect):
    values = random_values(names, seed)
    panel = fc.read(io.BytesIO(written(values, dialect)))
    found = {}
    for name, month, value in panel.to_frame().drop_nulls().rows():
        found.setdefault(name, {})[month] = value
    assert found == values
    assert list(found) == names
    assert panel.period == 12


@pytest.mark.parametrize(
    "dialect",
    [
        Dialect("wide", ";", "dotted", "continental", encoding="cp1252", titled=True),
        Dialect("across", "xlsx", "short", newest_first=True),
        Dialect("months across", "aligned", missing=".", gzipped=True),
        Dialect("year and month", "ods"),
    ],
    ids=lambda dialect: dialect.layout,
)
def test_a_file_saved_another_way_gives_the_same_forecasts(dialect):
    def forecast(dialect):
        panel = fc.read(io.BytesIO(written(random_values(NAMES[:3], 1), dialect)))
        return fc.fit(panel, fc.Naive()).forecast(3, bootstrap=True).to_frame().rows()

    assert forecast(dialect) == forecast(Dialect())


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
def test_what_we_write_is_read_back_with_its_keys(tmp_path, suffix):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "'e", "<script>", "\x1b[31m", "$5"]
    months = [date(2020, month, 1) for month in (1, 2, 3)]
    frame = pl.DataFrame(
        [(name, month, 0.1 + 0.2) for name in names for month in months],
        schema=["=shop", "month", "@sales"],
        orient="row",
    )
    fc.write(frame, tmp_path / f"table.{suffix}")
    assert fc.read(tmp_path / f"table.{suffix}").to_frame().equals(frame)
