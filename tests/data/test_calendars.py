from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fancast as fc
from fancast.data.time_columns import read_times


def series_at(times, **options):
    frame = pl.DataFrame({"when": times, "y": np.arange(len(times), dtype=float)})
    return fc.Panel(frame, time="when", **options)._series


def dates(*texts):
    return [date.fromisoformat(text) for text in texts]


@pytest.mark.parametrize(
    ("times", "periods", "ahead"),
    [
        (["2024-11-01", "2024-12-01", "2025-01-01"], (12,), ["2025-02-01", "2025-03-01"]),
        (["2024-12-31", "2025-01-31", "2025-02-28"], (12,), ["2025-03-31", "2025-04-30"]),
        (["2024-12-30", "2025-01-30", "2025-02-28"], (12,), ["2025-03-30", "2025-04-30"]),
        (["2024-05-01", "2024-08-01", "2024-11-01"], (4,), ["2025-02-01", "2025-05-01"]),
        (["2023-06-30", "2024-06-30"], (), ["2025-06-30", "2026-06-30"]),
        (["2024-05-01"], (12,), ["2024-06-01", "2024-07-01"]),
        (["2024-05-05", "2024-05-12", "2024-05-26"], (52.18,), ["2024-06-02", "2024-06-09"]),
        (["2024-05-03", "2024-05-04", "2024-05-05"], (7, 365.25), ["2024-05-06", "2024-05-07"]),
        (
            ["2024-05-03", "2024-05-07", "2024-05-08", "2024-05-09"],
            (5,),
            ["2024-05-10", "2024-05-13"],
        ),
        # The last working day of each month.
        (
            ["2024-01-31", "2024-02-29", "2024-03-29", "2024-04-30"],
            (12,),
            ["2024-05-31", "2024-06-30"],
        ),
    ],
)
def test_the_future_keeps_the_frequency_and_the_anchor(times, periods, ahead):
    series = series_at(dates(*times))
    assert series.periods == periods
    assert series.times_ahead(2).to_list() == dates(*ahead)


@pytest.mark.parametrize(
    ("minutes", "periods"), [(60, (24, 168)), (30, (48, 336)), (15, (96, 672))]
)
def test_times_of_day(minutes, periods):
    times = [datetime(2024, 5, 1, 22) + timedelta(minutes=minutes * step) for step in range(7)]
    series = series_at(times[:6])
    assert series.periods == periods
    assert series.times_ahead(1).to_list() == times[6:]


@pytest.mark.parametrize(
    ("times", "ahead"), [([2018, 2019], 2020), ([2000, 2005, 2010], 2015), ([0, 1, 2], 3)]
)
def test_years_and_steps_stay_integers(times, ahead):
    assert series_at(times).times_ahead(1).to_list() == [ahead]


def test_positions_put_january_and_monday_at_zero():
    assert series_at(["1991 Jul", "1991 Aug"]).starts[0] % 12 == 6
    assert series_at(["1998 Q3", "1998 Q4"]).starts[0] % 4 == 2
    assert series_at(dates("2024-05-08", "2024-05-09", "2024-05-10", "2024-05-11")).starts % 7 == 2


def test_a_holiday_is_a_gap_unless_the_calendar_is_trading():
    days = dates("2024-05-02", "2024-05-03", "2024-05-07", "2024-05-08", "2024-05-10")
    np.testing.assert_array_equal(series_at(days).y.values, [0, 1, np.nan, 2, 3, np.nan, 4])
    trading = series_at(days, calendar="trading")
    assert (trading.periods, trading.y.values.tolist()) == ((), [0, 1, 2, 3, 4])
    assert trading.times().to_list() == days
    assert trading.times_ahead(1).to_list() == dates("2024-05-13")


def test_weekly_series_dated_on_different_days_are_weekly():
    mondays = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(8)]
    days = mondays + [day + timedelta(days=2) for day in mondays[:6]]
    panel = fc.Panel({"shop": ["a"] * 8 + ["b"] * 6, "day": days, "y": range(14)})
    assert panel.period == 52.18
    assert panel._series.y.lengths.tolist() == [8, 6]
    assert "2024-01-03 is now 2024-01-01" in " ".join(panel.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[(text, "2020-04-01") for text in ("2020Q2", "2020 Q2", "2020-Q2", "Q2 2020", "2Q20")],
        *[(text, "2020-03-01") for text in ("2020M03", "2020-03", "03/2020", "Mar-20", "2020 MAR")],
        *[(f"{name} 2020", "2020-03-01") for name in ("März", "mars", "marzo", "maart", "Março")],
        *[(f"{name} 2020", "2020-08-01") for name in ("août", "ago.", "Augustus")],
        *[(text, "2020-12-31") for text in ("31/12/2020", "12/31/20", "31.12.2020", "20201231")],
        *[(text, "2020-12-31") for text in ("31-Dec-20", "Dec 31, 2020", "Thu, 31 December 2020")],
        ("2020-W01", "2019-12-30"),
        ("2020W53", "2020-12-28"),
        ("2020 H2", "2020-07-01"),
        ("43831", "2020-01-01"),
        ("2020.25", "2020-04-01"),
        ("Jan-75", "1975-01-01"),
    ],
)
def test_spellings_of_a_time(text, expected):
    assert read_times(pl.Series("date", [text])).distinct.to_list() == dates(expected)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["2010-11", "2011-12", "2012-13"], [2010, 2011, 2012]),
        (["2011-11", "2011-12"], dates("2011-11-01", "2011-12-01")),
        (["2011.09", "2011.10"], dates("2011-09-01", "2011-10-01")),
        (["Jan-49", "Jan-50"], dates("1949-01-01", "1950-01-01")),
        (["12/01/2020", "13/01/2020"], dates("2020-01-12", "2020-01-13")),
        (
            ["01/11/2020", "01/12/2020", "01/01/2021"],
            dates("2020-11-01", "2020-12-01", "2021-01-01"),
        ),
        (
            ["11/01/2020", "12/01/2020", "01/01/2021"],
            dates("2020-11-01", "2020-12-01", "2021-01-01"),
        ),
        (
            ["1/13/2020 12:30 AM", "1/13/2020 1:30 PM"],
            [datetime(2020, 1, 13, h, 30) for h in (0, 13)],
        ),
    ],
)
def test_the_rest_of_the_column_decides(texts, expected):
    assert read_times(pl.Series("date", texts)).distinct.to_list() == expected


def test_dates_that_fit_both_orders_are_asked_about():
    texts = ["01/02/2020", "01/03/2020", "01/04/2020"]
    with pytest.raises(fc.InputError, match="--date-order"):
        series_at(texts)
    assert series_at(texts, date_order="dmy").times_ahead(1)[0] == date(2020, 5, 1)
    assert series_at(texts, date_order="mdy").times_ahead(1)[0] == date(2020, 1, 5)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2020-01-31", "2020-02-30"], "'2020-02-30' in row 2"),
        (["2020-01-01", None], "is empty in row 2"),
        (
            [f"2020-0{month}-01" for month in range(1, 8)] + ["2202-08-01"],
            "2202 Aug is 2,185 steps",
        ),
        ([f"2020-01-01 00:00:0{s}" for s in range(8)] + ["2090-01-01 00:00:09"], "mistyped"),
        (["2020-01-03", "2020-01-09", "2020-01-26", "2020-02-11", "2020-02-22"], "--every month"),
        (["2020 Q1", "2020 Feb"], "mix months .* and quarters"),
    ],
)
def test_bad_times_are_named(times, message):
    with pytest.raises(fc.InputError, match=message):
        series_at(times)


def test_a_grid_past_the_limit_is_refused_before_it_is_made():
    times = [f"{year}-01-01 00:00:0{second}" for year in (2020, 2090) for second in range(8)]
    with pytest.raises(fc.InputError, match="the limit is 50,000,000"):
        series_at(times)


@pytest.mark.parametrize(
    ("step", "horizon", "steps"),
    [
        ("1mo", "3 years", 36),
        ("1mo", "12", 12),
        ("1mo", None, 24),
        ("1y", None, 10),
        ("3mo", "4 months", 2),
        ("1w", "1 year", 52),
        ("1d", "2 weeks", 14),
        ("1h", "2 days", 48),
    ],
)
def test_horizons(step, horizon, steps):
    times = pl.datetime_range(datetime(2020, 1, 1), datetime(2024, 1, 1), step, eager=True)
    assert series_at(times.head(9)).steps(horizon) == steps


@pytest.mark.parametrize(
    "horizon", [0, -1, 2.5, True, "", "soon", "0 years", 100_001, "99999 years"]
)
def test_bad_horizons(horizon):
    with pytest.raises(fc.InputError, match="horizon"):
        series_at(["2020 Jan", "2020 Feb"]).steps(horizon)


@given(
    start=st.datetimes(datetime(1700, 1, 1), datetime(2200, 1, 1)),
    step=st.sampled_from(["1y", "6mo", "3mo", "1mo", "2w", "1w", "1d", "6h", "1h", "5m", "1s"]),
    gaps=st.sets(st.integers(1, 18), max_size=3),
)
def test_any_regular_times_with_gaps_are_continued(start, step, gaps):
    start = start.replace(day=min(start.day, 27), microsecond=0)
    end = pl.Series([start]).dt.offset_by(f"{23 * int(step[0])}{step[1:]}")[0]
    times = pl.datetime_range(start, end, step, eager=True)
    series = series_at(
        times.gather([row for row in range(20) if row not in gaps]),
        calendar="daily" if step == "1d" else None,
    )
    assert series.times().to_list() == times[:20].to_list()
    assert set(np.flatnonzero(np.isnan(series.y.values))) == gaps
    assert series.times_ahead(4).to_list() == times[20:].to_list()
