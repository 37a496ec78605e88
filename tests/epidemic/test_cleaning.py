import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fancast.epidemic.cleaning import Repair, clean, from_weeks, weekday_factors
from tests.epidemic.outbreaks import growing


@pytest.mark.parametrize(
    "counts",
    [growing(0.15, start=2), growing(-0.1, start=400), growing(start=0.4), np.r_[np.zeros(30), 80]],
)
def test_ordinary_counts_are_left_alone(counts):
    assert_array_equal(clean(counts).counts, counts)


def test_a_revision_and_a_backlog_are_left_out():
    counts = growing()
    counts[[20, 40]] = -300, 2000
    cleaned = clean(counts)
    assert np.flatnonzero(np.isnan(cleaned.counts)).tolist() == [20, 40]
    assert cleaned.repairs[[20, 40]].tolist() == [Repair.REVISION, Repair.BACKLOG]


def test_mondays_report_is_shared_with_the_weekend():
    cleaned = clean(np.tile([100.0, 100, 100, 100, 0, 0, 300], 6))
    assert_allclose(cleaned.counts[7:], 100, rtol=0.01)


def test_reports_that_turn_weekly_keep_their_totals_and_the_days_since_are_unknown():
    counts = np.r_[np.full(30, 4.0), np.tile([0, 0, 0, 0, 0, 0, 28], 3), 0, 0]
    cleaned = clean(counts)
    assert_allclose(cleaned.counts[:-2], 4)
    assert cleaned.repairs[30:].tolist() == [Repair.WEEKLY] * 21 + [Repair.UNREPORTED] * 2


def test_weekday_factors_find_a_pattern_and_ignore_noise():
    pattern = np.array([1.3, 1.2, 1.1, 1.1, 1.0, 0.7, 0.6])
    counts = np.random.default_rng(0).poisson(300 * np.resize(pattern, 80) * 1.02 ** np.arange(80))
    assert_allclose(weekday_factors(counts.astype(float)), pattern, atol=0.05)
    assert_array_equal(weekday_factors(growing(start=5)), np.ones(7))


@given(st.lists(st.sampled_from([0, 0, 0, 1, 9, 150, 1e6, -4, np.nan]), min_size=1, max_size=60))
def test_repairs_invent_no_cases(values):
    counts = np.array(values, dtype=float)
    cleaned = clean(counts)
    assert not (cleaned.counts < 0).any()
    assert np.nansum(cleaned.counts) <= counts[counts > 0].sum() * (1 + 1e-9)
    weeks = from_weeks(counts).counts.reshape(-1, 7).sum(axis=1)
    assert_allclose(weeks, np.where(counts < 0, np.nan, counts))
