"""Time zones: checking a name, finding one from UTC offsets, and placing local times in it."""

import zoneinfo
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from fancast._arrays import Ints
from fancast._errors import InputError
from fancast.data.calendars import MINUTE, integers

# Many zones share their rules. Trying these first gives a name that people know.
_WELL_KNOWN = (
    "Europe/London",
    "Europe/Berlin",
    "Europe/Athens",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_FIXED = {330: "Asia/Kolkata", 345: "Asia/Kathmandu", 570: "Australia/Darwin", 0: "UTC"}
# Microseconds from 1970, just inside the years 1 to 9999 that `datetime` holds.
_PYTHON_TIMES = (-62 * 10**15, 253 * 10**15)


def check_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
        pl.Series([0]).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(name)
    except (KeyError, ValueError, OSError, TypeError, pl.exceptions.PolarsError):
        raise InputError(
            f'The time zone {name!r} is unknown. Give a name such as "Europe/Berlin" or "UTC".'
        ) from None
    return name


def zone_with_offsets(utc: pl.Series, minutes: Ints) -> str | None:
    """A zone whose clocks were `minutes` ahead of UTC at each of the instants."""
    if (minutes == minutes[0]).all():
        offset = int(minutes[0])
        if offset in _FIXED:
            return _FIXED[offset]
        if offset % 60 == 0 and -12 <= offset // 60 <= 14:
            return f"Etc/GMT{-offset // 60:+d}"
    instants = integers(utc.dt.epoch("us"))
    if not _PYTHON_TIMES[0] < instants.min() <= instants.max() < _PYTHON_TIMES[1]:
        return None
    probes = [
        (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(instants[row])), row)
        for row in (minutes.argmin(), minutes.argmax())
    ]

    def fits(name: str) -> bool:
        zone = zoneinfo.ZoneInfo(name)
        for instant, row in probes:
            if instant.astimezone(zone).utcoffset() != timedelta(minutes=int(minutes[row])):
                return False
        try:
            local = utc.dt.convert_time_zone(name).dt.replace_time_zone(None)
        except pl.exceptions.PolarsError:
            return False
        return np.array_equal(integers(local.dt.epoch("us")) - instants, minutes * MINUTE)

    return next(filter(fits, _WELL_KNOWN), None) or next(
        filter(fits, sorted(name for name in zoneinfo.available_timezones() if "/" in name)), None
    )


def localize(times: pl.Series, zone: str, owners: Ints) -> pl.Series:
    """Times in a zone. A series' two rows for the repeated autumn hour keep their order."""
    if not isinstance(times.dtype, pl.Datetime):
        raise InputError("A time zone applies to times of day, but the time column has none.")
    if times.dtype.time_zone is not None:
        return times.dt.convert_time_zone(zone)
    rows = pl.DataFrame({"time": times, "owner": owners})
    earliest = pl.struct("owner", "time").is_first_distinct()
    if len(times) > 1 and times[0] > times[-1]:
        earliest = pl.struct("owner", "time").is_last_distinct()
    which = pl.when(earliest).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
    zoned = rows.select(
        pl.col("time").dt.replace_time_zone(zone, ambiguous=which, non_existent="null")
    ).to_series()
    if zoned.has_nulls():
        raise InputError(
            f"The clocks in {zone} skipped {times.filter(zoned.is_null())[0]}, yet the table has a "
            "row for it. Check the time zone, or leave it out if the times are in UTC."
        )
    return zoned
