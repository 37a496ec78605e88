"""Reading a column of text as times, using the whole column to settle what one text cannot."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from fancast._checks import check_choice
from fancast._errors import InputError
from fancast.data.calendars import MINUTE, SECOND, integers
from fancast.data.date_spellings import CLOCK, Reading, readings
from fancast.data.zones import zone_with_offsets

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Past this many texts that are no dates, the column is not worth reading on.
_MOST_UNREAD = 10_000

Meanings = list[dict[str | None, Reading]]


@dataclass(frozen=True)
class ParsedTimes:
    """Times, null where the text was none; the step that they spell; and what was assumed."""

    times: pl.Series
    step: str | None = None
    notes: tuple[str, ...] = ()


def parse_times(
    text: pl.Series, date_order: str | None = None, timezone: str | None = None
) -> ParsedTimes:
    """Read distinct texts as times. `timezone` is the zone for those that have UTC offsets."""
    if date_order is not None:
        check_choice(date_order, "The date order", _ORDERS)
    if len(text) > 1000 and (stamps := _plain_timestamps(text)) is not None:
        return ParsedTimes(stamps)
    if not text.str.contains(":", literal=True).any():
        return _parse_dates(text.to_list(), date_order)
    parts = text.str.strip_chars().str.to_lowercase().str.extract_groups(CLOCK).struct.unnest()
    written = parts["date"].fill_null(text)
    days = written.unique(maintain_order=True)
    parsed = _parse_dates(days.to_list(), date_order)
    dates = written.replace_strict(days, parsed.times, return_dtype=parsed.times.dtype)
    parsed = replace(parsed, times=dates)
    return _with_clock(parsed, parts, timezone) if dates.dtype == pl.Date else parsed


def _plain_timestamps(text: pl.Series) -> pl.Series | None:
    """The quick way through a long column, if all of it is written as 2024-05-31 08:00:00."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", text[0] or ""):
        return None
    stamps = text.str.to_datetime(f"%Y-%m-%d{text[0][10]}%H:%M:%S", time_unit="us", strict=False)
    return None if stamps.has_nulls() or stamps.dt.time().n_unique() == 1 else stamps


def _parse_dates(texts: list[str | None], date_order: str | None) -> ParsedTimes:
    meanings: Meanings = []
    unread = 0
    for text in texts:
        meanings.append(readings(text) if text and unread < _MOST_UNREAD else {})
        unread += not meanings[-1]
    # "2011-12" is December alone or among other months, and a year beside "2012-13".
    read = [one for one in meanings if one]
    lone_month = len({one.get(None) for one in read}) == 1 and None in read[0]
    spans = not lone_month and all("span" in one for one in read)
    notes: tuple[str, ...] = ()
    if date_order is None and any(one.keys() & _ORDERS for one in meanings):
        date_order = _date_order(texts, meanings)
        notes = (f"Dates were read {_ORDERS[date_order]}.",)
    chosen = [one.get("span" if spans else None) or one.get(date_order) for one in meanings]
    steps = {reading.step for reading in chosen if reading}
    if len(steps) > 1 and steps != {"date", "month"}:
        examples = {one.step: text for one, text in zip(chosen, texts, strict=True) if one}
        kinds = " and ".join(f"{step}s ({examples[step]!r})" for step in sorted(steps))
        raise InputError(f"The times mix {kinds}. Keep the rows of one frequency.")
    days = _in_their_century(chosen)
    if steps == {"year"}:
        return ParsedTimes(pl.Series([day and day.year for day in days], dtype=pl.Int64), "year")
    step = None if "date" in steps or not steps else steps.pop()
    return ParsedTimes(pl.Series(days, dtype=pl.Date), step, notes)


def _in_their_century(chosen: list[Reading | None]) -> list[date | None]:
    """Two-digit years are taken as one unbroken run that ends before 2050."""
    years = np.unique([one.day.year for one in chosen if one and one.short])
    if not len(years):
        return [one.day if one else None for one in chosen]
    last = int(years[np.diff(years, append=years[0] + 100).argmax()])
    end = last if last < 2050 else last - 100

    def moved(day: date) -> date | None:
        try:
            return day.replace(year=end - (last - day.year) % 100)
        except ValueError:  # 29 February 1900
            return None

    return [(moved(one.day) if one.short else one.day) if one else None for one in chosen]


def _date_order(texts: list[str | None], meanings: Meanings) -> str:
    """The order that makes real dates of the most texts and, among those, the most even ones."""
    dates = {
        order: _in_their_century([one.get(None) or one.get(order) for one in meanings])
        for order in _ORDERS
    }
    faults = {order: (days.count(None), _is_bunched(days)) for order, days in dates.items()}
    best = [order for order in _ORDERS if faults[order] == min(faults.values())]
    if best[:2] != ["dmy", "mdy"] or dates["dmy"] == dates["mdy"]:
        return best[0]
    differ = [text for text, a, b in zip(texts, dates["dmy"], dates["mdy"], strict=True) if a != b]
    if re.match(r"\d+\. ?\d+\.", str(differ[0])):
        return "dmy"  # nobody writes the month first with dots
    raise InputError(
        f"Dates such as {differ[0]!r} could be day first or month first. Say which with "
        '--date-order dmy or --date-order mdy (in Python, date_order="dmy").'
    )


def _is_bunched(days: list[date | None]) -> bool:
    """Whether the dates come in tight bunches, as the first of each month does when misread."""
    gaps = np.diff(np.unique([day.toordinal() for day in days if day]))
    return len(gaps) > 1 and bool(
        gaps.max() > 25 * np.median(gaps) or gaps.max() > 300 > 4 * gaps.min()
    )


def _with_clock(parsed: ParsedTimes, parts: pl.DataFrame, timezone: str | None) -> ParsedTimes:
    hour, minute = (pl.col(name).cast(pl.Int64, strict=False) for name in ("hour", "minute"))
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0)
    half = pl.col("half")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    minutes = (hour * 60 + minute).fill_null(0)
    digits = pl.col("offset").str.replace_all(r"[^0-9]", "").str.pad_end(4, "0").cast(pl.Int64)
    sign = 1 - 2 * pl.col("offset").str.starts_with("-").cast(pl.Int64)
    sound = (minutes <= 24 * 60) & (minute.fill_null(0) < 60) & (second < 60)
    sound &= ((digits <= 1400) & (digits % 100 < 60)).fill_null(True)
    clock, offsets = parts.select(
        clock=pl.when(sound).then(minutes * MINUTE + (second * SECOND).round().cast(pl.Int64)),
        offset=sign * (digits // 100 * 60 + digits % 100),
    )
    if not clock.has_nulls() and not (clock != 0).any():
        return replace(parsed, step=None)
    local = parsed.times.cast(pl.Datetime("us")).to_physical() + clock
    if offsets.null_count() == len(offsets):
        return ParsedTimes(local.cast(pl.Datetime("us")), None, parsed.notes)
    if (offsets.is_null() & local.is_not_null()).any():
        raise InputError("Some times have a UTC offset and some have none. Write them all alike.")
    utc = (local - offsets * MINUTE).cast(pl.Datetime("us", "UTC"))
    notes = parsed.notes
    if timezone is None and utc.null_count() < len(utc):
        known = utc.is_not_null()
        timezone = zone_with_offsets(utc.filter(known), integers(offsets.filter(known)))
        if timezone is None:
            notes += ("No time zone has these UTC offsets, so times are in UTC (set timezone).",)
        elif offsets.drop_nulls().n_unique() > 1:
            notes += (f"The UTC offsets are those of {timezone} (set timezone for another zone).",)
    return ParsedTimes(utc.dt.convert_time_zone(timezone or "UTC"), None, notes)
