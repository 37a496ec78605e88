from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import fancast as fc


def frame(first, last, step="1mo", **keys):
    times = pl.date_range(first, last, step, eager=True)
    return pl.DataFrame({**keys, "time": times, "y": np.arange(1.0, len(times) + 1)})


def naive(table, horizon, **options):
    return fc.forecast(fc.Panel(table, time="time", value="y", **options), horizon, "naive")


# The values 1 to 34, so a naive forecast of 34 with errors of size 1.
MONTHLY = frame(date(2005, 1, 1), date(2007, 10, 1))


@pytest.mark.parametrize("start", ["July", "jul", 7, "7"])
def test_a_financial_year_that_has_begun(start):
    table = naive(MONTHLY, 25).totals("year", start=start).to_frame()
    assert table["time"].to_list() == [date(2007, 7, 1), date(2008, 7, 1)]
    assert table["mean"].to_list() == [31 + 32 + 33 + 34 + 8 * 34, 12 * 34]
    # A random walk's error at a step enters every later one.
    sds = np.sqrt([(np.arange(1, 9) ** 2).sum(), 8 * 144 + (np.arange(1, 13) ** 2).sum()])
    np.testing.assert_allclose(table["hi95"] - table["mean"], norm.ppf(0.975) * sds)


def test_scoring_includes_what_was_observed():
    actual = frame(date(2005, 1, 1), date(2008, 8, 1))
    scores = fc.accuracy(naive(MONTHLY, 20).totals(start="July"), actual, measures=["me"])
    assert scores.select("n", "me").row(0) == (1, pytest.approx(sum(range(1, 9))))


def test_series_that_end_at_different_times():
    table = pl.concat(
        [
            frame(date(2005, 1, 1), date(2006, 12, 1), key="a"),
            frame(date(2005, 1, 1), date(2006, 11, 1), key="b"),
        ]
    )
    totals = naive(table, 4).totals("quarter")
    assert totals.to_frame().select("key", "time", "mean").rows() == [
        ("a", date(2007, 1, 1), 72),
        ("b", date(2006, 10, 1), 22 + 23 + 23),
        ("b", date(2007, 1, 1), 69),
    ]
    assert len(totals.paths(5)) == 15


def test_a_gap_in_the_period_that_has_begun():
    with pytest.warns(fc.FancastWarning, match="first year left out"):
        totals = naive(MONTHLY.filter(pl.col("y") != 32), 14).totals()
    assert totals.to_frame()["time"].to_list() == [date(2008, 1, 1)]


def test_days_to_weeks_and_months():
    daily = naive(frame(date(2024, 1, 1), date(2024, 1, 31), "1d"), 35)
    assert daily.totals("month").to_frame().select("time", "mean").rows() == [
        (date(2024, 2, 1), 29 * 31)
    ]
    week = daily.totals("week", start="Sunday").to_frame().select("time", "mean").row(0)
    assert week == (date(2024, 1, 28), 28 + 29 + 30 + 4 * 31)


def test_a_holiday_among_business_days():
    table = frame(date(2024, 1, 1), date(2024, 1, 31), "1d")
    table = table.filter(pl.col("time").dt.weekday() < 6, pl.col("y") != 30)
    assert naive(table, 2, calendar="business").totals("week").to_frame()["mean"][0] == 29 + 3 * 31


def test_a_day_of_23_hours():
    times = pl.datetime_range(
        datetime(2021, 3, 20), datetime(2021, 3, 27, 23), "1h", time_zone="CET", eager=True
    )
    table = pl.DataFrame({"time": times, "y": np.arange(len(times)) % 2 * 1.0})
    assert naive(table, 47).totals("day").to_frame()["mean"].to_list() == [23, 24]


@pytest.mark.parametrize(
    ("every", "start", "label"),
    [
        ("year", "July", "2007-08"),
        ("year", None, "2007"),
        ("quarter", "July", "2007 Q4"),
        ("quarter", "Feb", "2007 Nov-Jan"),
        ("month", None, "2007 Nov"),
    ],
)
def test_labels(every, start, label):
    totals = naive(MONTHLY, 12).totals(every, start=start)
    assert totals._timeline.labels(totals.to_frame()["time"])[0] == label


def test_refusals():
    monthly = naive(MONTHLY, 3)
    quarterly = naive(frame(date(2005, 1, 1), date(2009, 1, 1), "3mo"), 8)
    for attempt, message in [
        (lambda: monthly.totals(start="July"), "completes no year"),
        (lambda: monthly.totals("week"), "do not add up to weeks"),
        (lambda: monthly.totals("decade"), "must be one of"),
        (lambda: monthly.totals(start="Smarch"), "a month such as"),
        (lambda: monthly.totals(start=13), "from 1 to 12"),
        (lambda: monthly.totals("month", start=2), "choice of start"),
        (lambda: monthly.cumulative().totals(), "totals already"),
        (lambda: quarterly.totals(start="February"), "split a step"),
        (lambda: fc.forecast(np.arange(20.0), 3, "naive").totals(), "no dates"),
        (lambda: fc.read_forecast(monthly.to_frame(), MONTHLY).totals(), "from a table"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            attempt()
