"""Stage 3 for text: finding the separator, and cutting lines into cells."""

import csv
import io
import re
from collections import Counter

import polars as pl

from fancast._errors import InputError
from fancast.io.reading import limits
from fancast.io.reading.aligned import split_aligned
from fancast.io.reading.cells import Kind, kind_of, tidied
from fancast.io.reading.table import Sheet, cells_of

# In order of preference. A space stands for aligned text, and NUL for a single column.
_SEPARATORS = ("\t", ";", "|", ",", " ", "\0")
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_HEAD_LINES = 120


def split_text(data: bytes, separator: str | None, notes: list[str]) -> Sheet:
    lines = _head_lines(data)
    if declared := re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0]):
        separator = separator or declared[1]
        data, lines = data[data.find(b"\n") :], lines[1:]
    if separator is None:
        separator = _likeliest_separator(lines)
        if separator in _SEPARATOR_NAMES:
            notes.append(f"Columns are separated by {_SEPARATOR_NAMES[separator]}.")
    if separator == " ":
        return Sheet(cells_of(split_aligned(data.decode().split("\n"))), separator=" ")
    return Sheet(_split(data, separator, lines), separator=separator)


def _head_lines(data: bytes) -> list[str]:
    end = 0
    for count in range(_HEAD_LINES):
        end = data.find(b"\n", end) + 1 or len(data)
        if end == len(data) or (end > 1 << 18 and count > 12):
            break
    head = data[: min(end, 1 << 25)]
    first = head.partition(b"\n")[0]
    limits.check_shape(1, max(first.count(mark) for mark in b",;\t|") + 1)
    return head.decode(errors="ignore").split("\n")


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        return split_aligned(lines)
    if separator == "\0":
        return [[line.strip('"\r')] for line in lines]
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line.split(separator) for line in lines]


def _likeliest_separator(lines: list[str]) -> str:
    """The one that leaves the most digits in cells that are whole numbers or times."""
    lines = [line[:2000] for line in lines if line.strip()]
    lines = lines[:20] + lines[20::5]
    worded = [bool(re.search(r"[^\W\d]", line)) for line in lines]
    best, best_score = ",", 0.0
    for separator in _SEPARATORS:
        if separator != "\0" and sum(separator in line for line in lines) < len(lines) / 4:
            continue
        rows = _rows(lines, separator)
        cells = [tidied(cell) for row in rows for cell in row]
        whole = "".join(cell for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.TIME))
        score = (sum(map(str.isdigit, whole)) + 1) / (sum(map(str.isdigit, "".join(cells))) + 1)
        if separator != "\0":
            widths = Counter(map(len, rows))
            # A header that the separator does not cut suggests that it is a decimal comma.
            cut = any(has and len(row) > 1 for has, row in zip(worded, rows, strict=False))
            if any(worded) and not cut:
                score /= 2
            if widths[1] > 0.75 * len(rows):
                score /= 2
        if score > best_score + (0.2 if separator in " \0" and best_score else 0.02):
            best, best_score = separator, score
        if best_score > 0.9:
            break
    return best


def _split(data: bytes, separator: str, lines: list[str]) -> pl.DataFrame:
    width = max(map(len, _rows(lines, separator)), default=1) or 1
    limits.check_shape(len(data) // (sum(map(len, lines)) // max(len(lines), 1) + 1), width)
    # Polars is quick but strict: it takes neither padding around quotes nor a stray one.
    field = re.escape(separator)
    quoted = re.compile(rf'(?:^|(?<={field}))"[^"]*(?:""[^"]*)*"(?={field}|\r?$)', re.MULTILINE)
    if '"' not in quoted.sub("", "\n".join(lines)):
        try:
            return pl.read_csv(
                data,
                has_header=False,
                separator=separator,
                schema={str(place): pl.String for place in range(width)},
                missing_columns="insert",
                truncate_ragged_lines=False,
            )
        except pl.exceptions.PolarsError:
            pass
    return cells_of(_split_leniently(data.decode(), separator))


def _split_leniently(text: str, separator: str) -> list[list[str]]:
    ending = "\x1e"  # comes back as a row of its own, unless an open quote has swallowed it
    stream = io.StringIO(f"{text}\n{ending}", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        rows.append([])
    if rows.pop() != [ending]:
        raise InputError(
            f"Row {len(rows) + 1} has a quotation mark that is never closed, or a cell longer "
            f"than {csv.field_size_limit():,} characters. Correct that row."
        )
    return rows
