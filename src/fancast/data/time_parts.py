"""Times that are spread over several columns: year and month, or date and hour."""

import re

import polars as pl

from fancast._errors import InputError
from fancast.data.date_spellings import time_step
from fancast.data.grouping import group_rows
from fancast.data.tables import listed, sample, unused_name
from fancast.data.time_words import MONTHS, heading_kind, unaccented
from fancast.data.values import as_number, is_text

_SPELLED = {
    "year": r"^(?:fy ?)?(?:1[5-9]|2[0-2])\d\d(?:[-/–](?:1[3-9]|[2-9]\d|\d{4}))?$",
    "month": r"^m(?:0?[1-9]|1[0-3])$",
    "quarter": r"^(?:(?:q|qtr|quarter|quartal) ?0?[1-4]|[1-4](?:st|nd|rd|th|\.)? ?q[a-z]*)$",
    "week": r"^(?:w|wk|week|kw) ?\d\d?$",
    "clock": r"^\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:am|pm)?$",
}


def part_kind(text: str) -> str | None:
    """The part of a time that a text spells: "year", "month", "quarter", "week" or "clock"."""
    text = unaccented(text.strip())
    if text.rstrip(".") in MONTHS:
        return "month"
    return next((kind for kind, pattern in _SPELLED.items() if re.match(pattern, text)), None)


def find_parts(frame: pl.DataFrame, names: list[str]) -> dict[str, str]:
    """The columns among `names` that make up the time, by part; empty if one column holds it."""
    found: dict[str, str] = {}
    for name in names if len(names) < 50 else names[:10] + names[-10:]:
        if kind := _kind(frame[name]):
            found.setdefault(kind, name)
    if "stamp" in found:
        return {}
    if "date" in found:
        choices = [("date", "clock"), ("date", "hour", "minute"), ("date", "hour")]
    else:
        day = ("year", "month", "day")
        choices = [(*day, "clock"), (*day, "hour", "minute"), (*day, "hour"), day]
        choices += [("year", "week"), ("year", "month"), ("year", "quarter")]
    whole = next((parts for parts in choices if all(part in found for part in parts)), ())
    return {part: found[part] for part in whole}


def join_parts(frame: pl.DataFrame, parts: dict[str, str]) -> tuple[pl.DataFrame, str]:
    """The table with one column of text in place of the parts, and that column's name."""
    names = list(parts.values())
    if "year" in parts:
        # A year is often written only where it changes.
        frame = frame.with_columns(pl.col(parts["year"]).forward_fill())
    groups = group_rows(frame.select(names), frame.height)
    text = {part: _plain(frame[name].gather(groups.firsts)) for part, name in parts.items()}
    joined = text["date"] if "date" in text else _dates(text)
    if "clock" in text:
        joined = joined + " " + text["clock"]
    elif "hour" in text:
        joined = joined + " " + text["hour"] + ":"
        joined += text["minute"].str.zfill(2) if "minute" in text else "00"
    named = next((parts[part] for part in ("week", "month", "quarter") if part in parts), "")
    name = named if len(parts) == 2 and heading_kind(named) else "time"
    name = unused_name(name, frame.drop(names).columns)
    return frame.drop(names).with_columns(joined.gather(groups.codes).alias(name)), name


def given_parts(frame: pl.DataFrame, names: list[str]) -> dict[str, str]:
    """The parts in the columns that the user named, whatever they are called."""
    parts = find_parts(frame, names)
    if len(parts) == len(names):
        return parts
    if _kind(frame[names[0]]) in ("year", None) and len(names) <= 5:
        highest = frame[names[1]].cast(pl.Int64, strict=False).max()
        if isinstance(highest, int):
            second = "week" if highest > 12 else "quarter" if highest <= 4 else "month"
            order = ("year", "month", "day", "hour", "minute")
            return dict(zip(order if len(names) > 2 else ("year", second), names, strict=False))
    raise InputError(
        f"The columns {listed(names)} do not make up a time. Name one column; or a year and its "
        "month, quarter or week; or a date and its time of day."
    )


def _plain(column: pl.Series) -> pl.Series:
    text = column.cast(pl.String).str.strip_chars().str.to_lowercase()
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def _month_numbers(text: pl.Series) -> pl.Series:
    known = {word: MONTHS.get(unaccented(word.rstrip("."))) for word in text.drop_nulls().unique()}
    return text.replace_strict(known, default=None, return_dtype=pl.Int64)


def _kind(column: pl.Series) -> str | None:
    """A part of a time; or "date", or "stamp" for a date with its time of day."""
    if column.dtype.is_temporal():
        return {pl.Date: "date", pl.Datetime: "stamp", pl.Time: "clock"}.get(type(column.dtype))
    heading = heading_kind(column.name)
    unnamed = column.name.startswith("column_")
    if not (is_text(column) or (column.dtype.is_numeric() and (heading or unnamed))):
        return None
    texts = {text.removesuffix(".0") for text in sample(column)}
    if not texts:
        return None
    if all(text.isdecimal() and len(text) < 3 for text in texts):
        return heading if heading in ("quarter", "month", "week", "day", "hour", "minute") else None
    if heading == "year" and all(re.fullmatch(r"\d{4}[-/–]\d\d", text) for text in texts):
        return "year"
    kinds = [kind for kind in map(part_kind, texts) if kind]
    if len(kinds) > 0.7 * len(texts) and len(set(kinds)) == 1:
        if kinds[0] == "year" and not heading and len(texts) > 1:
            years = sorted(int(re.findall(r"\d{4}", t)[0]) for t in texts if part_kind(t))
            return "year" if years[-1] - years[0] < 3 * len(years) else None
        # Keys such as M1 and W2 are not months and weeks, unless the heading says so.
        coded = any(re.match(r"[mw]\d", text, re.IGNORECASE) for text in texts)
        return None if coded and not heading else kinds[0]
    steps = [time_step(text) for text in texts if heading or as_number(text) is None]
    if len(steps) - steps.count(None) > 0.7 * len(texts):
        return "stamp" if any(":" in text for text in texts) else "date"
    return None


def _dates(text: dict[str, pl.Series]) -> pl.Series:
    """Text that the time parser reads, or shows in its message if a part is wrong."""
    year = text["year"].str.extract(r"(\d{4})").fill_null(text["year"])
    for part, letter in (("week", "-W"), ("quarter", " Q")):
        if part in text:
            return year + letter + text[part].str.extract(r"(\d+)").fill_null(text[part])
    digits = text["month"].str.extract(r"^m?(\d+)$").cast(pl.Int64, strict=False)
    month = _month_numbers(text["month"]).fill_null(digits)
    # In a year such as 2019-20, the months before the table's first fall in the second part.
    spans = text["year"].str.contains(r"\d[-/–]\d")
    if spans.any() and month[0] is not None:
        year = (year.cast(pl.Int64, strict=False) + (spans & (month < month[0]))).cast(pl.String)
    written = month.cast(pl.String).str.zfill(2).fill_null(text["month"])
    return year + "-" + written + "-" + text["day"] if "day" in text else year + "M" + written
