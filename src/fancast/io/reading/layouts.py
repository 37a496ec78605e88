"""Stage 5: from the table's own layout to one with times down a column."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from fancast._errors import InputError
from fancast.data.date_spellings import time_step
from fancast.data.horizons import parse_span
from fancast.data.keys import VARIABLE
from fancast.data.request import Request
from fancast.data.roles import named_as_key
from fancast.data.tables import listed, plain, plain_names, sample, unused_name
from fancast.data.time_columns import find_time_column
from fancast.data.time_parts import find_parts, part_kind
from fancast.data.time_words import heading_kind
from fancast.data.values import as_number
from fancast.io.reading.headers import LEVELS
from fancast.io.reading.number_spellings import mostly_numbers
from fancast.io.reading.table import Table, distinct_names

_FINEST_FIRST = ("date", "week", "month", "quarter", "half", "year")


def times_down(table: Table, layout: str | None, request: Request) -> Table:
    table = _unpacked_keys(table)
    named = plain_names(request.time)
    has_named_time = bool(named) and named <= plain_names(table.frame.columns)
    if layout != "down" and table.time is None:
        if seasons := _season_headings(table.frame):
            table = _unpivoted(table, *seasons, request).noting(f"The {seasons[1]}s run across.")
        elif layout == "across" or not has_named_time:
            if headings := _time_headings(table.frame, forced=layout == "across"):
                table = _unpivoted(table, headings, "time", request).noting("The times run across.")
            elif layout == "across":
                raise InputError(
                    f"The headings are not times: {listed(table.frame.columns, 6)}. Name the row "
                    "that holds the times with --header (in Python, header=)."
                )
    return _one_frequency(_filled_down(table), request)


def _unpacked_keys(table: Table) -> Table:
    """Several keys in the first column, under a heading such as `unit,sex,geo\\time`."""
    first = table.frame.to_series()
    names = first.name.partition("\\")[0].split(",")
    if first.dtype != pl.String or len(names) < 2:
        return table
    if (first.str.count_matches(",", literal=True) != len(names) - 1).any():
        return table
    parts = first.str.split_exact(",", len(names) - 1).struct.unnest()
    columns = [*(part.str.strip_chars() for part in parts), *table.frame.get_columns()[1:]]
    titles = distinct_names([*(name.strip() for name in names), *table.frame.columns[1:]])
    return replace(table, frame=pl.DataFrame(dict(zip(titles, columns, strict=True))))


def _season_headings(frame: pl.DataFrame) -> tuple[dict[str, str], str] | None:
    """Months, quarters, weeks or times of day across, beside a column of years or dates."""
    names = frame.columns
    kinds = [part_kind(name) for name in names]
    for kind, fewest in (("month", 3), ("quarter", 4), ("week", 13), ("clock", 4)):
        headings = {name: name for name, own in zip(names, kinds, strict=True) if own == kind}
        if kind == "month" and not headings:
            numbered = [name for name in names if name.isdecimal() and len(name) < 3]
            if [int(name) for name in numbered] == list(range(1, 13)):
                headings = {name: name for name in numbered}
        if len(headings) >= fewest:
            rest = frame.drop(list(headings)).with_columns(pl.lit(min(headings)).alias(f" {kind}"))
            if f" {kind}" in find_parts(rest, rest.columns).values():
                return headings, kind
    return None


def _time_headings(frame: pl.DataFrame, forced: bool) -> dict[str, str]:
    """The columns that are headed by a time, and that time."""
    headings = {name: time for name in frame.columns if (time := _heading_time(name))}
    if len(headings) < 2:
        headings = _numbered_headings(frame.columns, forced)
    if forced or not headings:
        return headings
    rest = frame.drop(list(headings))
    measures = sum(_holds_values(column) for column in rest)
    if len(headings) < max(measures, 2):
        return {}
    # Beside a column of times, headings such as 2019 are the names of series.
    time = find_time_column(rest, set())
    dated = time is not None and (rest.width == 1 or frame[time].is_unique().all())
    if dated and (rest.width == 1 or next(iter(headings.values())).isdecimal()):
        return {} if not _names_months(frame[str(time)]) else headings
    for name in rest.columns:
        if (twice := re.sub(r" \(\d+\)$", "", name)) in headings:
            raise InputError(f"Two columns are headed {twice!r}. Correct or remove one of them.")
    return headings


def _heading_time(name: str) -> str | None:
    # "2019 [YR2019]" and "2023 (p)" carry a remark, and "X2019" a letter that a program added.
    text = re.sub(r"^X(?=\d{4})|\s*(?:\[.*\]|\(\D+\)|\*+)$", "", name)
    for time in (text, text.rpartition(LEVELS)[2]):
        if time_step(time) and not (time.isdecimal() and not "15" <= time < "23"):
            return time
    return None


def _names_months(column: pl.Series) -> bool:
    """Whether a column holds months or quarters without their year."""
    return all(
        part_kind(text) in ("month", "quarter", "week") or (text.isdecimal() and len(text) < 3)
        for text in sample(column)
    )


def _numbered_headings(names: list[str], forced: bool) -> dict[str, str]:
    """Steps across, as 1, 2, 3 or d_1, d_2, d_3; or a spreadsheet's day numbers."""
    parts = [found for name in names if (found := re.fullmatch(r"(\D{0,8})([0-9]{1,8})", name))]
    if not parts:
        return {}
    word = Counter(found[1] for found in parts).most_common(1)[0][0]
    numbers = {found[0]: int(found[2]) for found in parts if found[1] == word}
    first, gaps = min(numbers.values()), np.diff(list(numbers.values()))
    steps = first <= 1 and (gaps == 1).all() and len(gaps) >= (5 if word else 3)
    days = not word and first > 10_000 and len(gaps) > 1 and abs(np.sign(gaps).mean()) == 1
    if forced or ((steps or days) and len(numbers) < len(names) and word != "column_"):
        return {name: str(number) for name, number in numbers.items()}
    return {}


def _holds_values(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype.is_numeric() and not named_as_key(column.name)
    return not named_as_key(column.name) and mostly_numbers(sample(column))


def _unpivoted(table: Table, headings: dict[str, str], kind: str, request: Request) -> Table:
    """A row for each cell under `headings`, whose times go in a new column named `kind`."""
    frame = _merged_cells_filled(table.frame, [n for n in table.frame.columns if n not in headings])
    asked = plain_names(request.keys, request.time)
    rest = frame.drop(list(headings))
    year = find_time_column(rest, set()) if kind != "time" or rest.width == 1 else None
    kept = [
        c.name for c in rest if not _holds_values(c) or plain(c.name) in asked or c.name == year
    ]
    for name in rest.columns:
        # A number that names the rows is a key; a total, an average or a latitude is not.
        repeats = frame.select(kept).is_duplicated().any() if kept else frame.height > 1
        if (
            name not in kept
            and repeats
            and frame[name].cast(pl.String).str.contains(r"^\d+$").all()
        ):
            kept.append(name)
    if unused := [name for name in rest.columns if name not in kept]:
        table = table.noting(f"Not used: {listed(unused)}.")

    values = frame.select(list(headings)).get_columns()
    same_type = len({column.dtype for column in values}) == 1
    cells = pl.concat(values if same_type else [c.cast(pl.String) for c in values], rechunk=True)
    rows = np.repeat(np.arange(frame.height), len(headings))
    places = np.tile(np.arange(len(headings)), frame.height)
    columns = [frame[name].gather(rows) for name in rest.columns if name in kept]
    if not kept and frame.height > 1:
        columns.append(table.rows.cast(pl.String).gather(rows).alias("series"))
    groups = [name.removesuffix(time).removesuffix(LEVELS) for name, time in headings.items()]
    if all(name.endswith(LEVELS + time) for name, time in headings.items()):
        columns.append(pl.Series(unused_name(VARIABLE, kept), groups).gather(places))
    time = unused_name(kind, kept)
    columns.append(pl.Series(time, list(headings.values())).gather(places))
    columns.append(cells.gather(places * frame.height + rows).alias(unused_name("value", kept)))
    long = pl.DataFrame(columns)
    whole = kind == "time" and not find_parts(long, long.columns[:-1])
    rows_in_file = table.rows.gather(rows)
    return replace(table, frame=long, rows=rows_in_file, time=time if whole else None, padded=True)


def _filled_down(table: Table) -> Table:
    """Keys that are written only where they change, as merged cells and pivot tables have it."""
    frame = table.frame
    if table.padded or table.typed or not any(c.has_nulls() for c in frame.get_columns()[:4]):
        return table
    time = find_time_column(frame, set())
    if time is None:
        return table
    naming = [c.name for c in frame if c.name == time or not _holds_values(c)]
    return replace(table, frame=_merged_cells_filled(frame, naming))


def _merged_cells_filled(frame: pl.DataFrame, naming: list[str]) -> pl.DataFrame:
    """Filled only if the rows cannot be told apart as they are, and can be afterwards."""
    gappy = [n for n in naming[:-1] if frame[n].has_nulls() and frame[n][0] is not None]
    if not gappy or not frame.select(naming).is_duplicated().any():
        return frame
    filled = frame.with_columns(frame[name].forward_fill() for name in gappy)
    return frame if filled.select(naming).is_duplicated().any() else filled


def _one_frequency(table: Table, request: Request) -> Table:
    """Of years, quarters and months in one column, the finest or the one that `every` names."""
    frame = table.frame
    names = [table.time] if table.time else frame.columns[:4]
    for column in (frame[name] for name in names if frame[name].dtype == pl.String):
        steps = {time_step(text) for text in (*sample(column), *sample(column.head(50)))}
        if len(steps) < 2 or None in steps or (steps == {"date", "month"}):
            continue
        if not _is_the_time(column, table, request):
            continue
        by_text = {text: time_step(text) for text in column.unique().drop_nulls()}
        present = [step for step in _FINEST_FIRST if step in by_text.values()]
        span = parse_span(str(request.every))
        asked = span is not None and span[1] in present and request.aggregate is None
        step = span[1] if span and asked else present[0]
        others = [text for text, own in by_text.items() if own not in (step, None)]
        if not asked and len(others) >= list(by_text.values()).count(step):
            continue  # the finer times are the strays, and will be reported
        listing = " and ".join(f"{other}s" for other in present if other != step)
        note = f"The {step}s were used, and not the {listing} among them (see --every)."
        return table.filter(~column.is_in(others).fill_null(False)).noting(note)
    return table


def _is_the_time(column: pl.Series, table: Table, request: Request) -> bool:
    """Values such as 2034.6 and 2061.0, or the names of cohorts, may look like times too."""
    if table.time or request.time:
        return plain(column.name) in plain_names(table.time or request.time)
    if not heading_kind(column.name) and all(as_number(one) is not None for one in sample(column)):
        return False
    return find_time_column(table.frame, set()) in (None, column.name)
