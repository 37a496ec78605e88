from datetime import datetime

import numpy as np
import polars as pl
import pytest

import fancast as fc


def berlin(start, end, step="1h"):
    """The value is the hour that the clock shows."""
    times = pl.datetime_range(start, end, step, time_zone="Europe/Berlin", eager=True)
    return pl.DataFrame({"time": times, "y": times.dt.hour().cast(pl.Float64)})


YEAR = berlin(datetime(2024, 3, 28), datetime(2024, 10, 30))


def test_cells_are_true_instants_and_the_batch_is_on_the_wall_clock():
    series = fc.Panel(YEAR)._series
    assert series.times().equals(YEAR["time"])
    batch = series.batch()
    hours = (batch.starts[0] + np.arange(len(batch.y.values))) % 24
    skipped = 3 * 24 + 2
    assert np.flatnonzero(batch.y.values != hours).tolist() == [skipped]
    assert batch.y.values[skipped] == 1
    np.testing.assert_array_equal(batch.y.values[series.cells_in_batch()], series.y.values)


@pytest.mark.parametrize("change", [datetime(2024, 3, 31), datetime(2024, 10, 27)])
@pytest.mark.parametrize("hours", range(6))
def test_folding_is_prefix_stable_and_steps_keep_their_hour(change, hours):
    series = fc.Panel(YEAR)._series
    cut = (YEAR["time"].dt.replace_time_zone(None) < change).sum() + hours
    early = series.window(np.array([0]), np.array([cut]))
    folded = early.batch().y.values
    np.testing.assert_array_equal(folded, series.batch().y.values[: len(folded)])
    steps = early.steps_in_batch(12)
    steps = np.arange(12) if steps is None else steps[0]
    model_hours = (early.batch().starts[0] + len(folded) + steps) % 24
    # The second 02:00 has no step of its own once the first has been seen.
    assert model_hours[1:].tolist() == early.times_ahead(12).dt.hour().to_list()[1:]


def test_the_morning_peak_stays_put_in_a_forecast():
    frame = YEAR.filter(pl.col("time").dt.date() < datetime(2024, 10, 26).date())
    table = fc.fit(fc.Panel(frame, period=24), fc.SeasonalNaive()).forecast(96).to_frame()
    assert table["mean"].to_list() == table["time"].dt.hour().to_list()


def test_offsets_without_a_name_find_a_zone():
    written = YEAR.with_columns(pl.col("time").dt.to_string("%Y-%m-%dT%H:%M:%S%:z"))
    panel = fc.Panel(written)
    assert panel.to_frame().equals(YEAR)
    assert "Europe/Berlin" in panel.notes[1]
    assert (
        fc.Panel(written, timezone="Europe/Oslo").to_frame()["time"].dtype.time_zone
        == "Europe/Oslo"
    )


def test_naive_local_times_need_their_zone():
    naive = YEAR.with_columns(pl.col("time").dt.replace_time_zone(None))
    with pytest.raises(fc.InputError, match=r"2024-10-27 02:00.*timezone="):
        fc.Panel(naive)
    assert fc.Panel(naive, timezone="Europe/Berlin").to_frame().equals(YEAR)
    with pytest.raises(fc.InputError, match="'Mars/Base' is unknown"):
        fc.Panel(naive, timezone="Mars/Base")


def test_local_days_and_quarter_days_have_no_gap():
    for hours in ([0], [0, 6, 12, 18]):
        frame = YEAR.filter(pl.col("time").dt.hour().is_in(hours))
        assert fc.Panel(frame).to_frame().equals(frame)
