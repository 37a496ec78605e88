"""The ways in which a date is written: "1998 Q1", "Jan-20", "2019-20", "31/12/2020" and so on."""

import functools
import re
from datetime import date
from typing import NamedTuple

from fancast.data.time_words import MONTHS, unaccented

_Y, _YY = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d{2})"
_M, _D = r"(?P<month>\d{1,2})", r"(?P<day>\d{1,2})(?:st|nd|rd|th|er)?"
_NAME = r"(?P<name>[a-z]{3,12})\.?"
_GAP, _MARK = r"(?: de |[ ,./_'-]{0,3})", r"(?: ?[./-] ?| )"
_Q, _QUARTER = r"(?P<quarter>[1-4])", r"(?:q|qtr|quarter|quartal|t|k|kv|trimestre)"
_NTH = r"(?:st|nd|rd|th|\.)? ?"
_WEEK = r"(?:w|wk|week|kw|u) ?(?P<week>\d\d?)"
# A weekday before a date, and a flag after it: "2023*", "2023 (p)".
_ASIDES = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?[,.]? "
    r"| ?(?:\[\w+\]|\(\D+\)|\*+)$"
)
# Year, month and day, as in "2024年5月31日".
_EAST_ASIAN_UNITS = re.compile(r"(?<=\d)[年月日년월일]")

# Shared with polars, for long columns.
CLOCK = (
    r"(?i)^(?P<date>.+?)(?:t|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?\s?(?P<half>am|pm)? ?"
    r"(?P<offset>z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)

# Each spelling, the step that it implies, and its name if it competes with others for a text.
_SPELLINGS = (
    (rf"{_Y}{_MARK}{_M}{_MARK}{_D}", "date", None),
    (rf"(?:fy ?|yr?)?{_Y}(?:\.0)?", "year", None),
    (r"fy ?'?(?P<year>\d\d)", "year", None),
    (rf"{_Y}{_GAP}{_QUARTER} ?0?{_Q}", "quarter", None),
    (rf"(?:fy ?)?{_Y}[-/–](?P<next>\d\d|\d{{4}})", "year", "span"),
    (rf"{_Y}(?:{_GAP}mm?|{_MARK}){_M}", "month", None),
    (rf"{_Y}{_GAP}{_NAME}", "month", None),
    (rf"{_NAME}{_GAP}{_YY}", "month", None),
    (rf"{_D}{_MARK}{_M}{_MARK}{_YY}", "date", "dmy"),
    (rf"{_M}{_MARK}{_D}{_MARK}{_YY}", "date", "mdy"),
    (rf"(?P<year>\d\d){_MARK}{_M}{_MARK}{_D}", "date", "ymd"),
    (rf"{_QUARTER} ?{_Q}{_GAP}{_YY}", "quarter", None),
    (rf"{_Q}{_NTH}{_QUARTER}{_GAP}{_YY}", "quarter", None),
    (rf"{_Y}{_GAP}{_Q}{_NTH}{_QUARTER}", "quarter", None),
    (rf"{_Y}{_GAP}[hs](?P<half>[12])", "half", None),
    (rf"[hs](?P<half>[12]){_GAP}{_Y}", "half", None),
    (rf"{_Y}{_GAP}{_WEEK}", "week", None),
    (rf"{_WEEK}[ ,./_-]+{_Y}", "week", None),
    (rf"{_M}{_MARK}{_Y}", "month", None),
    (rf"(?P<year>\d\d){_GAP}{_NAME}", "month", None),
    (r"(?P<year>[12]\d{3})(?P<month>\d\d)(?P<day>\d\d)", "date", None),
    (r"(?P<year>[12]\d{3})(?P<month>\d\d)", "month", None),
    (rf"{_D}{_GAP}{_NAME}{_GAP}{_YY}", "date", None),
    (rf"{_NAME}{_GAP}{_D}[ ,./-]+{_YY}", "date", None),
    (rf"{_Y}{_GAP}{_NAME}{_GAP}{_D}", "date", None),
)


class Reading(NamedTuple):
    """A text's first day and step. A two-digit year is given as 20xx, and marked `short`."""

    day: date
    step: str
    short: bool = False


def readings(text: str) -> dict[str | None, Reading]:
    """What a text can mean: under None if that is sure, and otherwise by the spelling's name."""
    found: dict[str | None, Reading] = {}
    if len(text) > 50:
        return found
    if not text.isascii():
        text = _EAST_ASIAN_UNITS.sub(" ", text)
    text = _ASIDES.sub("", " ".join(unaccented(text).split()))
    for place, (_, step, name) in enumerate(_SPELLINGS):
        if (parts := _pattern(place).fullmatch(text)) and (day := _day(parts.groupdict())):
            found[name] = Reading(day, step, len(parts["year"]) == 2)
            if name is None:
                break
        if name == "ymd" and found:
            break
    return found


@functools.lru_cache(maxsize=4096)
def time_step(text: str) -> str | None:
    """The step that a text spells ("year", "month" and so on, or "date"); None if it is no time."""
    if not re.search(r"\d\d", text):
        return None
    if ":" in text and (timed := re.match(CLOCK, text)):
        return "date" if readings(timed["date"]) else None
    found = readings(text)
    return next((found[name].step for name in (None, *found) if name in found), None)


@functools.cache
def _pattern(place: int) -> re.Pattern[str]:
    return re.compile(_SPELLINGS[place][0], re.ASCII)


def _day(parts: dict[str, str]) -> date | None:
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    if "next" in parts and int(parts["next"]) not in (year + 1, (year + 1) % 100):
        return None
    month = MONTHS.get(parts["name"], 0) if "name" in parts else int(parts.get("month", 1))
    month += 3 * (int(parts.get("quarter", 1)) - 1) + 6 * (int(parts.get("half", 1)) - 1)
    try:
        if "week" in parts:
            return date.fromisocalendar(year, int(parts["week"]), 1)
        return date(year, month, int(parts.get("day", 1)))
    except ValueError:
        return None
