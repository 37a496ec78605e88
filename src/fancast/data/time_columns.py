"""Finding a table's time column, and reading it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl

from fancast._errors import InputError
from fancast.data.calendars import DAY, SECOND
from fancast.data.date_spellings import time_step
from fancast.data.grouping import Groups, factorize
from fancast.data.repeats import Codes
from fancast.data.tables import data_row, sample
from fancast.data.time_text import ParsedTimes, parse_times
from fancast.data.time_words import heading_kind
from fancast.data.values import are_whole, as_number, is_text

# Spreadsheets count days from 30 December 1899. These serial numbers are 1927 to 2118.
_SERIAL_EPOCH, _SERIALS = 25_569, (10_000, 80_000)
_DOTTED_MONTH = r"^([0-9]{4}\.(0[1-9]|1[0-2])|(0[1-9]|1[0-2])\.(19|20)[0-9]{2})$"


@dataclass(frozen=True)
class Times:
    """A time column as its distinct times, sorted, and each row's place among them."""

    distinct: pl.Series
    codes: Codes
    step: str | None = None
    notes: tuple[str, ...] = ()

    def per_row(self) -> pl.Series:
        return self.distinct.gather(self.codes)

    def of_longest(self, groups: Groups) -> pl.Series:
        """The distinct times of the series that has the most rows."""
        rows = groups.codes == np.bincount(groups.codes).argmax()
        return self.distinct.gather(np.unique(self.codes[rows]))


def read_times(
    column: pl.Series,
    date_order: str | None = None,
    timezone: str | None = None,
    where: Callable[[int], str] = data_row,
) -> Times:
    if not (is_text(column) or column.dtype.is_numeric() or column.dtype in (pl.Date, pl.Datetime)):
        raise InputError(f"The time column {column.name!r} holds {column.dtype}, not times.")
    codes, written = factorize(column)
    parsed = ParsedTimes(written)
    if is_text(column):
        numbers = written.str.strip_chars().cast(pl.Float64, strict=False)
        dotted_months = written.str.contains(_DOTTED_MONTH).all()
        if numbers.null_count() == written.null_count() and not dotted_months:
            parsed = _from_numbers(numbers, column.name)
        else:
            parsed = parse_times(written, date_order, timezone)
    elif column.dtype.is_numeric():
        parsed = _from_numbers(written, column.name)
    if parsed.times.has_nulls():
        row = int(parsed.times.is_null().to_numpy()[codes].argmax())
        held = "is empty" if column[row] is None else f"has {str(column[row])[:60]!r}"
        raise InputError(
            f"The time column {column.name!r} {held} in {where(row)}, which is not a "
            "time such as 2024-05-31, 2024 Q2, 2024 May or a step number. Correct or remove that "
            "row, or name another time column."
        )
    places, distinct = factorize(parsed.times)
    if not np.array_equal(places, np.arange(len(places))):
        codes = places[codes]
    return Times(distinct.alias(column.name), codes, parsed.step, parsed.notes)


def time_from(value: object, date_order: str | None = None, zone: str | None = None) -> pl.Series:
    """One time that the user gave as an argument."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime) and value.tzinfo is not None:
        value = value.isoformat()
    column = pl.Series([value if isinstance(value, date) else str(value)])
    try:
        return read_times(column, date_order, zone).distinct
    except InputError:
        raise InputError(
            f'{value!r} is not a clear time. Write it like "2024-05-31" or "2024 Q2".'
        ) from None


def find_time_column(frame: pl.DataFrame, taken: set[str]) -> str | None:
    """The likeliest time column. Of a date and a date-time, the finer one."""
    ranks = {column.name: _rank(column) for column in frame if column.name not in taken}
    best = max(ranks.values(), default=0)
    if not best:
        return None
    chosen, *others = (name for name, rank in ranks.items() if rank == best)
    for name in others:
        if frame[name].n_unique() > 1.5 * frame[chosen].n_unique():
            chosen = name
    return chosen


def _rank(column: pl.Series) -> int:
    """How sure it is that a column holds the times; 0 if it does not."""
    if column.dtype in (pl.Date, pl.Datetime):
        return 5
    if not (is_text(column) or column.dtype.is_numeric()):
        return 0
    kind, texts = heading_kind(column.name), set(sample(column))
    words = [text for text in texts if as_number(text) is None]
    if words:
        steps = [step for step in map(time_step, words) if step]
        if 2 * len(steps) > len(texts):
            return 5 if len(set(steps)) == 1 else 2
        # Under a time's heading, text that does not parse is to be reported, not taken as a key.
        dated = sum(any(map(str.isdigit, text)) for text in texts)
        return int(kind is not None and 2 * dated > len(texts))
    if not texts:
        return 0
    if (kind or len(texts) > 5) and all(re.fullmatch(_DOTTED_MONTH, text) for text in texts):
        return 4
    if kind is not None:
        numbers = pl.Series(list(map(float, texts)))
        if kind == "year" or _from_numbers(numbers, column.name).times.dtype.is_temporal():
            return 4
        return 3 if are_whole(list(texts)) else 0
    if all(text.isdecimal() and 1500 <= float(text) <= 2300 for text in texts):
        years = column.cast(pl.Int64, strict=False).unique().sort()
        return 2 if len(years) > 3 and (np.diff(years.to_numpy()) == 1).all() else 0
    return 0


def _from_numbers(numbers: pl.Series, heading: str) -> ParsedTimes:
    """Years, step numbers, or dates written as numbers."""
    kind = heading_kind(heading)
    numbers = numbers.cast(pl.Float64)
    numbers = numbers.set(~numbers.is_finite().fill_null(False), None)
    known = numbers.drop_nulls().to_numpy()
    if not len(known):
        return ParsedTimes(numbers)
    low, high, whole = known.min(), known.max(), bool((known % 1 == 0).all())
    as_whole = numbers.set((numbers % 1 != 0).fill_null(False), None).cast(pl.Int64, strict=False)
    if kind == "step":
        return ParsedTimes(as_whole, "step")
    if whole and (150_000 < low <= high < 230_000 or 15e6 < low <= high < 23e6):
        text = as_whole.cast(pl.String)
        weekly = kind == "week" and high < 230_000
        parsed = parse_times(text.str.replace(r"^\d{4}", "${0}w") if weekly else text)
        if parsed.times.null_count() == numbers.null_count() or kind is not None:
            return parsed
    if whole and (stamps := _run_together(as_whole, int(high))) is not None:
        return ParsedTimes(stamps)
    if kind not in (None, "year") and _SERIALS[0] <= low and high <= _SERIALS[1]:
        seconds = ((numbers - _SERIAL_EPOCH) * (DAY // SECOND)).round().cast(pl.Int64)
        times = (seconds * SECOND).cast(pl.Datetime("us"))
        note = f"{heading!r} was read as spreadsheet day numbers."
        return ParsedTimes(times.cast(pl.Date) if whole else times, None, (note,))
    for per_second in (1, 1000):
        if kind == "date" and whole and 3e8 * per_second < low <= high < 5e9 * per_second:
            times = (as_whole * (SECOND // per_second)).cast(pl.Datetime("us", "UTC"))
            return ParsedTimes(times, None, (f"{heading!r} was read as Unix time.",))
    months = (numbers * 12).round()
    if not whole and 1500 <= low <= high <= 2300 and ((numbers * 12 - months).abs() < 0.07).all():
        # Decimal years, as 1998.25 for the second quarter.
        count = pl.lit(months)
        return ParsedTimes(pl.select(pl.date(count // 12, count % 12 + 1, 1)).to_series())
    return ParsedTimes(as_whole, "year" if kind == "year" else None)


def _run_together(numbers: pl.Series, highest: int) -> pl.Series | None:
    """Times such as 2024053108, to the hour, minute or second, if nearly all the numbers are."""
    digits = len(str(highest))
    if digits not in (10, 12, 14) or not "19" <= str(highest) < "22":
        return None
    text = numbers.cast(pl.String) + "0" * (14 - digits)
    times = text.str.to_datetime("%Y%m%d%H%M%S", time_unit="us", strict=False)
    return times if times.count() > 0.9 * numbers.count() else None
