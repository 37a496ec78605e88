from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.dates import date2num

from fancast.data.calendars import DAY, HOUR, SECOND, Calendar
from fancast.report.time_ticks import coordinates, time_ticks

BERLIN = Calendar("instant", HOUR, time_type="ns", zone="Europe/Berlin")
CALENDARS = [
    Calendar("step"),
    Calendar("year", 5),
    Calendar("month", 1, day=31, time_type="date"),
    Calendar("month", 5, time_type="ms"),
    Calendar("month", 12, offset=6, time_type="date"),
    Calendar("day", 7, offset=6, time_type="date"),
    Calendar("day", time_type="us", zone="America/Sao_Paulo"),
    Calendar("business", time_type="date"),
    Calendar("clock", SECOND, time_type="us"),
    BERLIN,
]


def test_coordinates_are_matplotlibs():
    for time in (date(1850, 3, 1), datetime(2020, 6, 1, 9, tzinfo=ZoneInfo("Asia/Tokyo"))):
        assert coordinates(pl.Series([time]))[0] == pytest.approx(date2num(time), abs=1e-9)


def test_quarters_are_labelled_where_their_values_are():
    calendar = Calendar("month", 3, offset=2, day=31, time_type="date")
    ends = date2num([date(2018, 3, 31), date(2018, 9, 30)])
    places, labels = time_ticks(calendar, *ends, 80)
    assert labels == ("2018 Q1", "2018 Q2", "2018 Q3")
    assert places[1] == date2num(date(2018, 6, 30))


def test_hours_follow_the_wall_clock_over_a_clock_change():
    midnight = date2num(datetime(2021, 3, 28, tzinfo=ZoneInfo("Europe/Berlin")))
    places, labels = time_ticks(BERLIN, midnight - 0.01, midnight + 0.8, 34)
    assert labels == ("00:00\n2021-03-28", "06:00", "12:00", "18:00")
    assert np.diff(places) * 24 == pytest.approx([5, 6, 6])


@pytest.mark.parametrize("calendar", CALENDARS, ids=lambda one: one.name)
@given(steps=st.integers(4, 1500), room=st.integers(40, 120))
def test_labels_lie_in_range_and_apart(calendar, steps, room):
    is_whole = calendar.time_type == "int"
    low = 1900.0 if is_whole else 17_000.0
    high = low + steps * (calendar.size if is_whole else calendar.step_length / DAY)
    if calendar.time_type == "ns":
        high = min(high, 100_000)
    places, labels = time_ticks(calendar, low, high, room)
    assert len(places) == len(labels) > 0
    assert low <= min(places) and max(places) <= high
    widest = max(len(label.split("\n")[0]) for label in labels)
    assert (np.diff(places) / (high - low) * room > widest).all()
