"""Making one table of a workbook's sheets."""

from dataclasses import replace

import polars as pl

from fancast._errors import InputError
from fancast.data.request import Request
from fancast.data.roles import holds_numbers
from fancast.data.tables import as_list, listed, plain, plain_names, unused_name
from fancast.data.time_columns import find_time_column
from fancast.data.time_parts import find_parts
from fancast.io.reading.table import Table

_OFFSET = r"^[+-]\d\d:\d\d$"


def join_sheets(tables: list[Table], request: Request, chosen: bool) -> Table:
    """The main sheet, with those that continue it downward or sideways.

    Args:
        chosen: Whether the user named these sheets, so that none may be left out.
    """
    if len(tables) == 1:
        return tables[0]
    main = max(tables, key=lambda table: _merit(table, request))
    below = [table for table in tables if _names(table) == _names(main)]
    beside = [table for table in tables if _lies_beside(table, main)]
    used = below if len(below) > 1 else beside or [main]
    left = [table.sheet for table in tables if not any(table is one for one in used)]
    if left and chosen:
        raise InputError(
            f"The sheet {left[0]!r} has other columns or times than {main.sheet!r}. "
            "Read them one at a time."
        )
    joined = main if len(used) == 1 else _stacked(used) if used is below else _side_by_side(used)
    return replace(joined, sheet=listed([table.sheet for table in used]))


def with_offsets(table: Table) -> Table:
    """A cell has no time zone, so the offset of "time" may stand in "time UTC offset"."""
    frame = table.frame
    for name in table.frame.columns:
        column = f"{name} UTC offset"
        if column in frame and frame[column].cast(pl.String).str.contains(_OFFSET).all():
            time = pl.col(name).cast(pl.String).str.replace(r"^([^:]*)$", "$1 00:00:00")
            frame = frame.with_columns(time + pl.col(column)).drop(column)
    return replace(table, frame=frame)


def _names(table: Table) -> set[str]:
    return plain_names(table.frame.columns)


def _time_columns(table: Table) -> list[str]:
    frame = table.frame
    parts = [table.time] if table.time else list(find_parts(frame, frame.columns).values())
    return parts or as_list(find_time_column(frame, set()))


def _merit(table: Table, request: Request) -> tuple[int, int]:
    """The sheet that has the columns asked for and then, unlike an index, the most times."""
    asked = plain_names(request.value, request.keys)
    time = _time_columns(table)
    has_values = any(holds_numbers(c) for c in table.frame if c.name not in time)
    times = table.frame.select(time).n_unique() if time and has_values else 0
    return len(asked & _names(table)), times


def _lies_beside(table: Table, main: Table) -> bool:
    """Whether a sheet has further series for the same times."""
    time = _time_columns(main)
    if len(time) != 1 or _time_columns(table) != time:
        return False
    mine, theirs = table.frame[time[0]], main.frame[time[0]]
    if mine.is_duplicated().any() or theirs.is_duplicated().any() or mine.dtype != theirs.dtype:
        return False
    shared = mine.is_in(theirs.implode()).arg_true()
    same_step = len(shared) > 1 and theirs.is_in(mine.implode()).arg_true().diff().median() == 1
    apart = _names(table) & _names(main) == {plain(time[0])}
    return table is main or (apart and same_step and shared.diff().median() == 1)


def _stacked(tables: list[Table]) -> Table:
    """Sheets that repeat each other's times are told apart by a key, `sheet`."""
    first = tables[0]
    spelling = {plain(name): name for name in first.frame.columns}
    frames = [table.frame.rename(lambda name: spelling[plain(name)]) for table in tables]
    frame = pl.concat(frames, how="diagonal_relaxed")
    time = _time_columns(first)
    naming = [c.name for c in frame if c.name in time or not holds_numbers(c)]
    alone = sum(one.select(naming).n_unique() for one in frames) if naming else 0
    # A few shared rows are an overlap, to be reported; many make each sheet a series.
    if not time or frame.select(naming).n_unique() < alone - min(map(len, frames)) / 2:
        names = [name for table in tables for name in [table.sheet] * table.frame.height]
        frame = frame.insert_column(0, pl.Series(unused_name("sheet", frame.columns), names))
    rows = pl.concat([table.rows.cast(pl.String) + f" of {table.sheet!r}" for table in tables])
    return replace(first, frame=frame, rows=rows)


def _side_by_side(tables: list[Table]) -> Table:
    first, time = tables[0], _time_columns(tables[0])[0]
    frame = first.frame
    for table in tables[1:]:
        frame = frame.join(
            table.frame,
            on=time,
            how="full",
            coalesce=True,
            maintain_order="left_right",
            suffix=f" ({table.sheet})",
        )
    rows = first.rows.extend_constant(None, frame.height - first.frame.height).cast(pl.String)
    descriptions = {name: text for table in tables for name, text in table.descriptions.items()}
    return replace(
        first, frame=frame, rows=rows.fill_null("of a later sheet"), descriptions=descriptions
    )
