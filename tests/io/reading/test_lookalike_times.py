import io

import pytest

import fancast as fc

# As times, these would be months with a few years among them.
VALUES = [2034.6, 2037.6, 2062.2, 2061.0, 2050.0, 2056.4, 2011.1, 2012.3]
DATES = [f"2020-{month:02}-01" for month in range(1, 9)]


def read(header, *columns, **options):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return fc.read(io.BytesIO("\n".join([header, *rows]).encode()), **options).to_frame()


@pytest.mark.parametrize("times", [DATES, range(2001, 2009), range(1, 9)])
@pytest.mark.parametrize("options", [{}, {"time": "time", "value": "y"}])
def test_values_that_look_like_months_and_years_are_all_kept(times, options):
    assert read("time,y", times, VALUES, **options)["y"].to_list() == VALUES


def test_keys_that_look_like_quarters_and_years_are_all_kept():
    cohorts = [name for name in ("2018", "2019 Q1", "2019 Q2") for _ in DATES]
    table = read("cohort,date,y", cohorts, DATES * 3, range(24))
    assert table["y"].to_list() == list(range(24))
