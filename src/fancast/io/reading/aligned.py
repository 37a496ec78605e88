"""Stage 3 for text whose columns are set apart by spaces."""

import re
from collections import Counter
from itertools import pairwise

Spans = list[re.Match[str]]

_WORDS = re.compile(r'"[^"]*"|\S+')
_PHRASES = re.compile(r'"[^"]*"|\S+(?: \S+)*')
# A time keeps its own spaces: "2024-05-31 08:00", "2024 Q2".
_WORDS_AND_TIMES = re.compile(r'"[^"]*"|\S+ \d\d?:\d\d\S*|\d{4} Q[1-4]\b|\S+')


def split_aligned(lines: list[str]) -> list[list[str]]:
    """Cells part at two spaces if that gives even rows, so that names may hold one; else at any."""
    lines = [line.rstrip().expandtabs() for line in lines]
    numbered = [line for line in lines[:300] if re.search(r"\d", line)] or lines
    pattern = _PHRASES if _parts_at_two_spaces(numbered) else _WORDS_AND_TIMES
    split = [list(pattern.finditer(line)) for line in numbered]
    widths = Counter(map(len, split))
    width = max((w for w, count in widths.items() if count >= 0.15 * len(split)), default=1)
    if pattern is _PHRASES:
        # The header may be the only row with no empty cell.
        split = [list(pattern.finditer(line)) for line in lines[:300]]
        width = max(map(len, split))
    columns = _columns([row for row in split if len(row) == width])
    rows = []
    for line in lines:
        found = list(pattern.finditer(line))
        if len(found) < width and len(words := list(_WORDS.finditer(line))) == width:
            found = words if not re.search(r"\d", line) else found
        rows.append(_cells(found, columns))
    return rows


def _parts_at_two_spaces(lines: list[str]) -> bool:
    phrases = [_PHRASES.findall(line) for line in lines]
    joins_numbers = sum(
        any(re.search(r"(?:^| )-?\d[\d.,:-]* -?[\d.,]+$", phrase) for phrase in row)
        for row in phrases
    )
    return (
        2 * sum(len(row) > 1 for row in phrases) > len(lines) and joins_numbers <= len(lines) / 20
    )


def _columns(full_rows: list[Spans]) -> list[tuple[int, int]]:
    """The characters that each column spans; none unless the columns keep clear of each other."""
    columns = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*full_rows, strict=True)
    ]
    apart = all(left[1] <= right[0] for left, right in pairwise(columns))
    return columns if apart else []


def _cells(found: Spans, columns: list[tuple[int, int]]) -> list[str]:
    """A row's cells. Those of a short or long row go to the columns that they stand in."""
    texts = [re.sub(r'^"([^"]*)"$', r"\1", cell[0]) for cell in found]
    if not columns or len(found) == len(columns):
        return texts
    cells = [""] * len(columns)
    for cell, text in zip(found, texts, strict=True):
        overlaps = [min(cell.end(), end) - max(cell.start(), start) for start, end in columns]
        place = overlaps.index(max(overlaps))
        cells[place] = f"{cells[place]} {text}".lstrip()
    return cells
