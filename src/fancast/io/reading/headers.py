"""Stage 4, continued: the columns' names, from the rows above the data."""

from dataclasses import dataclass, field

import numpy as np

from fancast._arrays import Bools
from fancast.data.time_parts import part_kind
from fancast.data.time_words import heading_kind, heading_words
from fancast.io.reading.cells import Kind
from fancast.io.reading.extent import Block, Shape

LEVELS = " / "


@dataclass(frozen=True)
class Header:
    """A name for each column, "" for none; the row that gave them; and any longer titles."""

    names: list[str]
    row: int | None = None
    titles: list[str] = field(default_factory=list)


def names_in(block: Block, row: int) -> list[str]:
    return [" ".join(text.split()) for text in block.text[row]]


def find_header(block: Block, shape: Shape, start: int) -> Header:
    """The best row of names above `start`, joined to the row above it if its names repeat."""
    measured = shape.numbers if shape.numbers.any() else (block.kinds != Kind.EMPTY).any(axis=0)
    named = block.kinds[:start] != Kind.EMPTY
    covering = np.flatnonzero(2 * named[:, measured].sum(axis=1) > measured.sum()).tolist()
    if not covering:
        # A header that leaves most columns unnamed is still the header.
        covering = [row for row in range(start)[-1:] if named[row].sum() > 1]
    if not covering:
        return Header([""] * block.kinds.shape[1])
    row = max(covering, key=lambda row: _merit(block, shape, row, covering))
    names = names_in(block, row)
    if _repeats(names) or _are_seasons_under_years(block, row, measured):
        names = _two_levels(block, row, start, measured.tolist()) or names
    for column in np.flatnonzero(~shape.numbers).tolist():
        # The time or a key may be named a row above or below the values.
        nearby = [names_in(block, other)[column] for other in range(max(row - 1, 0), start)]
        if not names[column] and any(nearby):
            options = [name for name in nearby[row > 0 :] if name] or filter(heading_kind, nearby)
            names[column] = next(iter(options), "")
    titles: list[str] = []
    if len(covering) > 2 and shape.anchor is not None and _is_code(names[shape.anchor]):
        # The first column holds the names of the rows about the series, not its own.
        names[shape.anchor] = ""
        titles = names_in(block, covering[0]) if row != covering[0] else []
    return Header(names, row, titles)


def _are_seasons_under_years(block: Block, row: int, measured: Bools) -> bool:
    seasons = all(part_kind(text) in ("month", "quarter") for text in block.text[row][measured])
    return seasons and row > 0 and bool(block.years((row - 1, slice(None)))[measured][0])


def _is_code(name: str) -> bool:
    words = heading_words(name)
    return bool(words) and words[-1].endswith(("id", "code", "key")) and not heading_kind(name)


def _repeats(names: list[str]) -> bool:
    given = [name for name in names if name]
    return len(set(given)) < len(given)


def _merit(block: Block, shape: Shape, row: int, covering: list[int]) -> tuple[object, ...]:
    """Sorts the rows that could name the columns, the best last."""
    names = names_in(block, row)
    corner = "" if shape.anchor is None else names[shape.anchor]
    kinds = block.kinds[row][shape.numbers]
    about_dates = shape.anchor is not None and bool((kinds == Kind.TIME).any())
    names_time = heading_kind(corner) is not None and not about_dates
    # "Unit" under "Series ID" describes a series; a blank line parts a preamble from the table.
    adjoins = (block.kinds[row : covering[-1]] != Kind.EMPTY).any(axis=1).all()
    is_code = len(covering) > 2 and _is_code(corner)
    units = all(name[:1] in "([" for name in names)
    count = len({name for name in names if name})
    return (names_time, adjoins, not units, count, is_code, -row if is_code else row)


def _two_levels(block: Block, row: int, start: int, measured: list[bool]) -> list[str] | None:
    """Names from two rows, of which the upper may name a group in its first cell only."""
    for upper in (row - 1, row):
        if upper < 0 or upper + 1 >= start:
            continue
        names, group = [], ""
        levels = zip(names_in(block, upper), names_in(block, upper + 1), measured, strict=True)
        for above, below, is_value in levels:
            group = (above or group) if is_value else ""
            names.append(LEVELS.join(filter(None, (group, below))) if is_value else below or above)
        if not _repeats(names):
            return names
    return None
