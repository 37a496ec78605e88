import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fancast.report.numbers import number, number_rows, percent, round_stride, tick_labels


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,234,568"),
        (12.345, "12.3"),
        (-0.012345, "−0.0123"),
        (3.0, "3"),
        (1.234e-9, "1.23e−09"),
        (2e20, "2e+20"),
        (math.inf, "∞"),
        (math.nan, "–"),
        (None, "–"),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_what_rounds_to_zero_has_no_sign():
    assert number(-0.001, 1) == "0.0"
    assert [percent(share, signed=True) for share in (-1e-5, 0.031, -0.25)] == [
        "0.0%",
        "+3.1%",
        "−25%",
    ]


def test_tick_labels():
    assert tick_labels([0, 5e5, 1e6]) == ["0", "0.5M", "1.0M"]
    assert tick_labels([1e6, 1e6 + 1]) == ["1,000,000", "1,000,001"]
    assert tick_labels([-0.1, 1e-17, 0.1]) == ["−0.1", "0", "0.1"]


@given(st.integers(-12, 15), st.integers(-(10**7), 10**7), st.floats(1, 10))
def test_ticks_never_share_a_label(power, first, width):
    stride = round_stride(0, width * 10.0**power)
    assert len(set(tick_labels(stride * (first + step) for step in range(5)))) == 5


@pytest.mark.parametrize(("last", "shown"), [(-0.001, "0.00"), (np.nan, "–"), (1e20, "1e+20")])
def test_rows_of_numbers(last, shown):
    assert number_rows(np.array([[-1234.6, last]]), [0, 2], "|") == [f"−1,235|{shown}"]
