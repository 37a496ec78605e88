"""Reading times from text: ISO dates, "1998 Q1", "Jan-20", "31/12/2020 08:00" and their kin."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fancast._arrays import Bools, Ints
from fancast._errors import InputError
from fancast.data.calendars import MINUTE, SECOND, integers
from fancast.data.time_words import MONTHS
from fancast.data.zones import zone_with_offsets

DATE_ORDERS = ("dmy", "mdy", "ymd")

_Y, _YY = r"(?<year>\d{4})", r"(?<year>\d{4}|\d{2})"
_M, _D = r"(?<month>\d{1,2})", r"(?<day>\d{1,2})(?:st|nd|rd|th|er)?"
_NAME = r"(?<name>[a-z]{3,12})\.?"
_GAP, _MARK = r"(?: de |[ ,./_'-]*)", r"(?: ?[./-] ?| )"
_QUARTER = r"(?:q|qtr|quarter|quartal|t|k|kv|trimestre)"
_CLOCK = (
    r"^(?<date>.+?)(?:t|,? )(?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d(?:\.\d+)?))?"
    r" ?(?<half>am|pm)? ?(?<offset>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)

# Each spelling, with the step that it implies and the order of its parts if that is in doubt.
_SPELLINGS: tuple[tuple[str, str | None, str | None], ...] = (
    (rf"{_Y}{_MARK}{_M}{_MARK}{_D}", None, None),
    (rf"(?:fy ?|yr?)?{_Y}(?:\.0)?", "year", None),
    (rf"{_Y}{_GAP}{_QUARTER} ?0?(?<quarter>[1-4])", "quarter", None),
    (rf"{_QUARTER} ?(?<quarter>[1-4]){_GAP}{_YY}", "quarter", None),
    (rf"(?<quarter>[1-4])(?:st|nd|rd|th|\.)? ?{_QUARTER}{_GAP}{_YY}", "quarter", None),
    (rf"{_Y}{_GAP}(?<quarter>[1-4])(?:st|nd|rd|th|\.)? ?{_QUARTER}", "quarter", None),
    (rf"{_Y}{_GAP}[hs](?<half>[12])", "half", None),
    (rf"[hs](?<half>[12]){_GAP}{_Y}", "half", None),
    (rf"{_Y}{_GAP}(?:w|wk|week|kw|u) ?(?<week>\d\d?)", "week", None),
    (rf"(?:w|wk|week|kw) ?(?<week>\d\d?)[ ,./_-]+{_Y}", "week", None),
    (rf"(?:fy ?)?{_Y}[-/–](?<next>\d\d|\d{{4}})", "year", None),
    (rf"{_Y}(?:{_GAP}mm?|{_MARK}){_M}", "month", None),
    (rf"{_M}{_MARK}{_Y}", "month", None),
    (rf"{_Y}{_GAP}{_NAME}", "month", None),
    (rf"{_NAME}{_GAP}{_YY}", "month", None),
    (rf"(?<year>\d\d){_GAP}{_NAME}", "month", None),
    (r"(?<year>[12]\d{3})(?<month>\d\d)(?<day>\d\d)", None, None),
    (r"(?<year>[12]\d{3})(?<month>\d\d)", "month", None),
    (rf"{_D}{_GAP}{_NAME}{_GAP}{_YY}", None, None),
    (rf"{_NAME}{_GAP}{_D}[ ,./-]+{_YY}", None, None),
    (rf"{_Y}{_GAP}{_NAME}{_GAP}{_D}", None, None),
    (rf"{_D}{_MARK}{_M}{_MARK}{_YY}", None, "dmy"),
    (rf"{_M}{_MARK}{_D}{_MARK}{_YY}", None, "mdy"),
    (rf"(?<year>\d\d){_MARK}{_M}{_MARK}{_D}", None, "ymd"),
)
_WEEKDAY = r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?[,.]? "
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class ParsedTimes:
    """Times, null where the text was none; the step that they spell; and what was assumed."""

    times: pl.Series
    step: str | None = None
    notes: tuple[str, ...] = ()


def time_steps(text: pl.Series) -> pl.Series:
    """For each text, the step that it spells: "year", "month" and so on, "date", or null."""
    dates = _split_clock(_tidied(text))["date"]
    steps = pl.Series([None] * len(text), dtype=pl.String)
    for step, _, times in _readings(dates):
        steps = pl.select(
            pl.when(steps.is_null() & times.is_not_null())
            .then(pl.lit(step or "date"))
            .otherwise(steps)
        ).to_series()
        if not steps.has_nulls():
            break
    return steps


def parse_times(
    text: pl.Series, date_order: str | None = None, timezone: str | None = None
) -> ParsedTimes:
    """Read distinct texts as times. `timezone` is the zone for those that have UTC offsets."""
    if date_order is not None and date_order not in DATE_ORDERS:
        raise InputError(f"The date order must be dmy, mdy or ymd, not {date_order!r}.")
    if len(text) > 1000 and (stamps := _plain_timestamps(text)) is not None:
        return ParsedTimes(stamps)
    parts = _split_clock(_tidied(text))
    days = parts["date"].unique(maintain_order=True)
    parsed = _parse_dates(days, date_order)
    dates = parsed.times
    if len(days) < len(text):
        dates = parts["date"].replace_strict(days, dates, return_dtype=dates.dtype)
    if "hour" not in parts or parts["hour"].null_count() == len(text) or dates.dtype != pl.Date:
        return replace(parsed, times=dates)
    return _with_clock(replace(parsed, times=dates), parts, timezone)


def _plain_timestamps(text: pl.Series) -> pl.Series | None:
    """The quick way through a long column, if all of it is written as 2024-05-31 08:00:00."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", text[0] or ""):
        return None
    stamps = text.str.to_datetime(f"%Y-%m-%d{text[0][10]}%H:%M:%S", time_unit="us", strict=False)
    return None if stamps.has_nulls() or stamps.dt.time().n_unique() == 1 else stamps


def _tidied(text: pl.Series) -> pl.Series:
    text = text.str.to_lowercase()
    if text.str.contains(r"[^ -~]|  ").any():
        text = text.str.normalize("NFKD").str.replace_all(r"\p{M}", "").str.replace_all(r"\s+", " ")
    return text.str.strip_chars().str.replace(_WEEKDAY, "")


def _split_clock(text: pl.Series) -> pl.DataFrame:
    if not text.str.contains(":", literal=True).any():
        return text.to_frame("date")
    parts = text.str.extract_groups(_CLOCK).struct.unnest()
    return parts.with_columns(pl.col("date").fill_null(text))


def _readings(text: pl.Series) -> Iterator[tuple[str | None, str | None, pl.Series]]:
    """The dates under each spelling that fits any of the texts."""
    for pattern, step, order in _SPELLINGS:
        if text.str.contains(f"^{pattern}$").any():
            parts = text.str.extract_groups(f"^{pattern}$").struct.unnest()
            yield step, order, _dates_from(parts)


def _dates_from(parts: pl.DataFrame) -> pl.Series:
    def part(name: str, default: int = 1) -> Ints:
        if name not in parts:
            return np.full(parts.height, default)
        return integers(parts[name].cast(pl.Int64, strict=False).fill_null(0))

    year, month, day = part("year"), part("month"), part("day")
    valid = parts["year"].is_not_null().to_numpy()
    short = (parts["year"].str.len_bytes() == 2).fill_null(False).to_numpy()
    if short.any():
        year = np.where(short, _full_years(year, short), year)
    if "name" in parts:
        month = integers(parts["name"].replace_strict(MONTHS, default=0, return_dtype=pl.Int64))
    month = month + 3 * (part("quarter") - 1) + 6 * (part("half") - 1)
    if "next" in parts:
        follows = (part("next") == year + 1) | (part("next") == (year + 1) % 100)
        # "2011-12" is December among other months, and a year among "2012-13" and "2013-14".
        valid = valid & follows & ((follows | ~valid).all() | (part("next") > 12))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = valid & (year > 0) & (month >= 1) & (month <= 12)
    valid &= dates.astype("datetime64[M]") == months
    days = dates.astype(np.int64)
    if "week" in parts:
        # ISO week 1 holds 4 January, and a week belongs to the year of its Thursday.
        days = days + 3 - (days + 6) % 7 + 7 * (part("week") - 1)
        valid &= (days + 3).astype("datetime64[D]").astype("datetime64[Y]") == dates
    return pl.Series(days).cast(pl.Date).scatter(np.flatnonzero(~valid), None)


def _full_years(year: Ints, short: Bools) -> Ints:
    """Two-digit years as one unbroken run that ends before 2050."""
    used = np.unique(year[short])
    last = used[np.diff(used, append=used[0] + 100).argmax()]
    return last + (2000 if last < 50 else 1900) - (last - year) % 100


def _parse_dates(text: pl.Series, date_order: str | None) -> ParsedTimes:
    dates = pl.Series([None] * len(text), dtype=pl.Date)
    steps: set[str | None] = set()
    doubtful: dict[str, pl.Series] = {}
    notes: tuple[str, ...] = ()
    for step, order, reading in _readings(text):
        if order is not None:
            doubtful[order] = reading
        elif (dates.is_null() & reading.is_not_null()).any():
            dates = dates.fill_null(reading)
            steps.add(step)
            if dates.null_count() == text.null_count():
                break
    if doubtful:
        order = date_order or _date_order(text, doubtful)
        dates = dates.fill_null(doubtful.get(order, dates))
        steps.add(None)
        notes = () if date_order else (f"Dates were read {_ORDER_WORDS[order]}.",)
    if steps == {"year"}:
        return ParsedTimes(dates.dt.year().cast(pl.Int64), "year")
    if len(steps - {None}) > 1:
        kinds = " and ".join(sorted(f"{step}s" for step in steps if step))
        raise InputError(f"The times mix {kinds}. Keep the rows of one frequency.")
    return ParsedTimes(dates, steps.pop() if len(steps) == 1 else None, notes)


def _date_order(text: pl.Series, readings: dict[str, pl.Series]) -> str:
    """The order that makes real dates of the most texts and, among those, the most even ones."""
    fewest = min(dates.null_count() for dates in readings.values())
    possible = {order: d.drop_nulls() for order, d in readings.items() if d.null_count() == fewest}
    unevenness = {order: _unevenness(dates) for order, dates in possible.items()}
    best = [order for order in possible if unevenness[order] == min(unevenness.values())]
    if len(best) > 1 and "ymd" in best:
        best.remove("ymd")
    if len(best) == 1 or possible[best[0]].equals(possible[best[1]]):
        return best[0]
    if text.drop_nulls().str.contains(r"^\d+\. ?\d+\.").all():
        return "dmy"  # nobody writes the month first with dots
    differ = text.filter((readings["dmy"] != readings["mdy"]).fill_null(False))
    raise InputError(
        f"Dates such as {differ[0]!r} could be day first or month first. Say which with "
        '--date-order dmy or --date-order mdy (in Python, date_order="dmy").'
    )


def _unevenness(dates: pl.Series) -> float:
    """The share of gaps between neighbouring dates that are far from the usual one."""
    gaps = np.diff(np.unique(integers(dates.to_physical())))
    if len(gaps) < 2:
        return 0.0
    usual = np.median(gaps)
    return float(np.mean((gaps > 4 * usual) | (4 * gaps < usual)))


def _with_clock(parsed: ParsedTimes, parts: pl.DataFrame, timezone: str | None) -> ParsedTimes:
    hour, minute = (pl.col(name).cast(pl.Int64, strict=False) for name in ("hour", "minute"))
    second = pl.col("second").cast(pl.Float64, strict=False).fill_null(0)
    half = pl.col("half")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    minutes = (hour * 60 + minute).fill_null(0)
    digits = pl.col("offset").str.replace_all(r"[^0-9]", "").str.pad_end(4, "0").cast(pl.Int64)
    sign = 1 - 2 * pl.col("offset").str.starts_with("-").cast(pl.Int64)
    clock, offsets = parts.select(
        clock=pl.when((minutes <= 24 * 60) & (minute.fill_null(0) < 60) & (second < 60)).then(
            minutes * MINUTE + (second * SECOND).round().cast(pl.Int64)
        ),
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
