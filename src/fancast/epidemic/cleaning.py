"""Repairs to one region's daily counts, and its weekday pattern."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fancast._arrays import Floats, Ints

WEEK = 7

# At this many cases a day, a day with none is a day with no report.
_BUSY = 10
_LONGEST_PAUSE = 14
# A backlog is this many times all but one of the counts within a week of it, and some more.
_BACKLOG_RATIO, _BACKLOG_EXCESS = 4, 30
_WEEKLY_GAPS, _FEWEST_WEEKLY_GAPS, _SMALLEST_WEEKLY_COUNT = (5, 9), 2, 5
_WEEKDAY_WEEKS = 8
# Noise alone gives so large a ratio of variances about once in fifty times.
_CAUTION = 3


class Repair(IntEnum):
    NONE = 0
    REVISION = 1
    BACKLOG = 2
    SPREAD = 3
    WEEKLY = 4
    UNREPORTED = 5


@dataclass(frozen=True, eq=False)
class Cleaned:
    """Daily counts, NaN where they say nothing of that day, and the `Repair` made to each."""

    counts: Floats
    repairs: Ints


def clean(reported: Floats, *, by_report: bool = True) -> Cleaned:
    counts, repairs = reported.copy(), np.zeros(len(reported), dtype=np.int64)
    repairs[counts < 0] = Repair.REVISION
    counts[counts < 0] = np.nan
    if by_report:
        _share_out_late_reports(counts, repairs)
        backlogs = _backlogs(counts)
        counts[backlogs], repairs[backlogs] = np.nan, Repair.BACKLOG
    return Cleaned(counts, repairs)


def from_weeks(totals: Floats) -> Cleaned:
    """Weekly totals as seven days each."""
    counts = np.repeat(np.where(totals < 0, np.nan, totals) / WEEK, WEEK)
    repairs = np.repeat(np.where(totals < 0, Repair.REVISION, Repair.WEEKLY), WEEK)
    _smooth_within(counts, np.arange(len(counts)) // WEEK)
    return Cleaned(counts, repairs)


def weekday_factors(counts: Floats) -> Floats:
    """Seven factors that average 1; the first is for the weekday of `counts[0]`.

    They compare recent days with their centred weekly means, shrunk as far as noise explains them.
    """
    days = np.arange(len(counts))[-_WEEKDAY_WEEKS * WEEK - 6 :]
    if len(days) < 3 * WEEK:
        return np.ones(WEEK)
    trend = sliding_window_view(filled(counts)[days], WEEK).mean(axis=1)
    days = days[3:-3]
    usable = (trend > 0) & ~np.isnan(counts[days])
    weekday, ratio, trend = days[usable] % WEEK, counts[days[usable]] / trend[usable], trend[usable]
    weight = 1 / (1 / trend + 0.05)
    totals = np.bincount(weekday, weight, WEEK)
    if len(ratio) < 2 * WEEK or not totals.all():
        return np.ones(WEEK)
    factors = np.bincount(weekday, weight * ratio, WEEK) / totals
    noise = (weight * (ratio - factors[weekday]) ** 2).sum() / (len(ratio) - WEEK)
    signal = (totals * (factors - 1) ** 2).sum() / (WEEK - 1)
    kept = max(1 - _CAUTION * noise / signal, 0) if signal > 0 else 0
    factors = np.maximum(1 + kept * (factors - 1), 0.05)
    return factors / factors.mean()


def filled(values: Floats) -> Floats:
    """Gaps closed by straight lines, and level at the ends; zeros if nothing is known."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _share_out_late_reports(counts: Floats, repairs: Ints) -> None:
    """A report after days without one covers those days too."""
    reports = np.flatnonzero(counts > 0)
    if not len(reports):
        return
    gaps, weekly = np.diff(reports), _weekly_gaps(counts, reports)
    so_far = np.r_[0, np.nancumsum(counts)]
    earlier = np.maximum(reports + 1 - _LONGEST_PAUSE, 0)
    busy = so_far[reports + 1] - so_far[earlier] >= _BUSY * _LONGEST_PAUSE
    has_zeros = np.diff(np.cumsum(counts == 0)[reports]) > 0
    paused = (
        has_zeros & busy[:-1] & (gaps <= _LONGEST_PAUSE) & (counts[reports[1:]] >= _BUSY / 2 * gaps)
    )

    groups = np.arange(len(counts))
    for number in np.flatnonzero(weekly | paused):
        days = slice(reports[number] + 1, reports[number + 1] + 1)
        counts[days] = counts[reports[number + 1]] / gaps[number]
        groups[days] = reports[number + 1]
        repair = Repair.WEEKLY if weekly[number] else Repair.SPREAD
        repairs[days] = np.where(repairs[days] == Repair.NONE, repair, repairs[days])

    since = slice(reports[-1] + 1, None)
    steady = np.count_nonzero(counts[earlier[-1] :] > 0) > 1
    awaited = (busy[-1] and steady and counts[reports[-1]] >= _BUSY) or weekly[-1:].any()
    if awaited and len(counts[since]) < _LONGEST_PAUSE:
        repairs[since] = np.where(counts[since] == 0, Repair.UNREPORTED, repairs[since])
        counts[since] = np.nan
    if (weekly | paused).any():
        _smooth_within(counts, groups)


def _weekly_gaps(counts: Floats, reports: Ints) -> np.ndarray:
    """Which gaps between reports belong to a run of weekly ones."""
    gaps = np.diff(reports)
    low, high = _WEEKLY_GAPS
    fits = ((gaps >= low) & (gaps <= high)) | (gaps == 2 * WEEK)
    weekly = np.zeros(len(gaps), dtype=bool)
    for first, stop in pairwise(np.r_[0, np.flatnonzero(np.diff(fits)) + 1, len(gaps)]):
        if stop - first >= _FEWEST_WEEKLY_GAPS and fits[first] and WEEK in gaps[first:stop]:
            sizes = counts[reports[first + 1 : stop + 1]]
            weekly[first:stop] = np.median(sizes) >= _SMALLEST_WEEKLY_COUNT
    return weekly


def _smooth_within(counts: Floats, groups: Ints) -> None:
    """Tilt evenly shared counts towards their neighbours', keeping each group's total."""
    known = ~np.isnan(counts)
    totals = np.bincount(groups, np.nan_to_num(counts))
    for _ in range(6):
        padded = np.pad(filled(counts), 2, mode="reflect", reflect_type="odd")
        smooth = np.maximum(np.convolve(padded, np.full(5, 0.2), "valid"), 1e-9) * known
        sums = np.bincount(groups, smooth)
        counts[known] = totals[groups[known]] * (smooth[known] / sums[groups[known]])


def _backlogs(counts: Floats) -> Ints:
    known = np.nan_to_num(counts)
    around = np.sort(sliding_window_view(np.pad(known, WEEK), 2 * WEEK + 1), axis=1)
    usual = around[:, -3]
    towers = known > _BACKLOG_RATIO * usual + _BACKLOG_EXCESS
    # After a quiet spell, the latest days' cases may be the start of an outbreak.
    towers[-3:] &= usual[-3:] >= _BUSY
    # Among mostly empty days, a count does not tower over anything.
    towers &= (around[:, WEEK + 2] > 0) | (np.arange(len(counts)) < len(counts) - 2 * WEEK)
    return np.flatnonzero(towers)
