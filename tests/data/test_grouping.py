import numpy as np
import polars as pl
import pytest

from fancast.data.grouping import factorize, group_rows

ROWS = np.arange(30_000)
PATTERNS = {
    "runs": ROWS // 70,
    "cycles": ROWS % 70,
    "broken cycles": np.where(ROWS % 997 == 5, 99, ROWS % 70 + (ROWS > 20_000)),
    "random": np.random.default_rng(0).integers(500, size=len(ROWS)),
    "crowded": np.random.default_rng(0).integers(6000, size=len(ROWS)),
    "all different": ROWS[::-1],
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("dtype", [pl.String, pl.Int16, pl.UInt64, pl.Float64, pl.Categorical])
@pytest.mark.parametrize("nulls", [False, True])
def test_long_columns_are_numbered_as_a_dict_would(pattern, dtype, nulls):
    column = pl.Series("key", PATTERNS[pattern]).cast(pl.String).cast(dtype)
    if nulls:
        column = column.scatter([0, 17], None)
    values, seen = column.to_list(), {}
    expected = [seen.setdefault(value, len(seen)) for value in values]

    groups = group_rows(column.to_frame(), len(column))
    assert groups.codes.tolist() == expected
    assert column.gather(groups.firsts).to_list() == list(seen)
    codes, distinct = factorize(column)
    assert distinct.gather(codes).to_list() == values
    assert distinct.drop_nulls().to_list() == sorted(set(values) - {None})
