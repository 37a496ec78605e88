"""Telling keys from labels and values, where the user has not said which is which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from fancast._errors import InputError
from fancast.data.grouping import Groups, count_pairs, group_rows
from fancast.data.tables import listed, sample
from fancast.data.time_columns import Times
from fancast.data.time_words import heading_kind, heading_words
from fancast.data.values import MISSING_MARKS, are_whole, as_number, is_padded, is_text

# A column whose name ends in one of these identifies something, even if it holds numbers.
_KEY_WORDS = {"id", "key", "code", "sku", "series", "item", "store", "part", "product", "age"}
_KEY_WORDS |= {"location", "zip", "postcode", "fips", "station", "nbr"}
_FLAGS = {"true", "false"}


@dataclass(frozen=True)
class Keying:
    """The columns that name and describe series, and the series that each row belongs to.

    `unneeded` could have been keys, but no two rows fall on one time without them.
    """

    keys: list[str]
    labels: list[str]
    groups: Groups
    unneeded: Sequence[str] = ()


def named_as_key(name: str) -> bool:
    words = heading_words(name)
    return bool(words) and words[-1] in _KEY_WORDS and "per" not in words


def holds_numbers(column: pl.Series) -> bool:
    """Whether a column is numeric, or is text that mostly spells numbers other than "007"."""
    if column.dtype != pl.String:
        return column.dtype.is_numeric()
    texts = [text for text in sample(column, 300) if text.lower() not in MISSING_MARKS]
    if any(map(is_padded, texts)):
        return False
    return 2 * sum(as_number(text) is not None for text in texts) > len(texts)


def infer_keys(frame: pl.DataFrame, free: list[str], times: Times | None, spare: int) -> Keying:
    """The keys among the `free` columns, leaving at least `spare` numeric ones as values."""
    numeric = {name for name in free if holds_numbers(frame[name])}
    codes = [name for name in free if name in numeric and _is_whole(frame[name])]
    named = [name for name in free if name in numeric and named_as_key(name)]
    named = [name for name in named if name in codes or is_text(frame[name])]
    named = named[: max(len(numeric) - spare, 0)]
    words = [name for name in free if name not in numeric and _can_name(frame[name])]
    candidates = [name for name in free if name in words or name in named]
    groups = group_rows(frame.select(candidates), frame.height)
    if times is None:
        return _sorted_out(frame, candidates, candidates, groups)

    if 2 * len(groups) > frame.height and len(times.distinct) > 2:
        # An order number or a remark would make every row a series of its own.
        most = max(frame.height // 2, 1)
        candidates = [name for name in candidates if frame[name].n_unique() <= most]
        groups = group_rows(frame.select(candidates), frame.height)
    if len(candidates) == 1 and len(numeric) <= 1 and frame.height > 2 * len(times.distinct):
        return Keying(candidates, [], groups)  # the usual long table: a key, a time and a value
    pairs = count_pairs(groups.codes, times.codes)
    if pairs <= 0.75 * frame.height:
        others = [name for name in codes if name not in named]
        room = len(numeric) - len(named) - spare
        if extra := _numeric_keys(frame, candidates, others, times, room):
            candidates = [name for name in free if name in candidates or name in extra]
            groups = group_rows(frame.select(candidates), frame.height)
            pairs = count_pairs(groups.codes, times.codes)
    needed, groups = _needed(frame, candidates, groups, times, pairs)
    unneeded = [name for name in candidates if name not in needed]
    return replace(_sorted_out(frame, candidates, needed, groups), unneeded=unneeded)


def given_keys(frame: pl.DataFrame, keys: list[str], free: list[str]) -> Keying:
    """The user's keys. Other text that is constant within each series labels it."""
    for name in keys:
        if frame[name].dtype.is_nested() or frame[name].dtype in (pl.Object, pl.Binary):
            raise InputError(f"The key {name!r} holds {frame[name].dtype}. Use text or numbers.")
    groups = group_rows(frame.select(keys), frame.height)
    words = [name for name in free if is_text(frame[name]) and not holds_numbers(frame[name])]
    return Keying(keys, [name for name in words if _is_constant(frame[name], groups)], groups)


def infer_values(frame: pl.DataFrame, free: list[str]) -> list[str]:
    numeric = [name for name in free if holds_numbers(frame[name])]
    # Parts of the date, and the row numbers that a table was saved with, are not measurements.
    values = [
        name
        for name in numeric
        if not (heading_kind(name) and _is_whole(frame[name])) and not _is_row_number(frame[name])
    ]
    values = [
        name for name in values if not (named_as_key(name) and _is_whole(frame[name]))
    ] or values
    empty = {name for name in free if frame[name].null_count() == frame.height}
    filled = [name for name in values if name not in empty]
    # Beside one column of numbers an empty one is for remarks; among several it is a series.
    chosen = {*filled, *(empty if len(filled) != 1 else ())}
    values = [name for name in free if name in chosen]
    numeric = numeric or [name for name in free if is_text(frame[name]) and _is_whole(frame[name])]
    if "y" in values and "ds" in frame:
        return ["y"]
    if not values and not numeric:
        raise InputError(
            f"No column of numbers to forecast was found among {listed(frame.columns)}. "
            "Name it with --value, or count the rows with --aggregate count (in Python, value= or "
            'aggregate="count").'
        )
    return values or numeric


def _can_name(column: pl.Series) -> bool:
    return (is_text(column) or column.dtype == pl.Boolean) and column.null_count() < len(column)


def _is_whole(column: pl.Series) -> bool:
    return column.dtype.is_integer() or are_whole(sample(column))


def _is_row_number(column: pl.Series) -> bool:
    unnamed = column.name in ("", "rownames", "Unnamed: 0", "column_1", "__index_level_0__")
    return unnamed and column.dtype.is_integer() and bool((column.diff().drop_nulls() > 0).all())


def _is_constant(column: pl.Series, groups: Groups) -> bool:
    """Whether each series has one value in the column, missing ones aside."""
    own = group_rows(column.to_frame(), len(column))
    if not column.has_nulls():
        return bool((own.codes[groups.firsts][groups.codes] == own.codes).all())
    known = column.is_not_null().to_numpy()
    owners = groups.codes[known]
    return not len(owners) or count_pairs(owners, own.codes[known]) == count_pairs(owners, owners)


def _numeric_keys(
    frame: pl.DataFrame, keys: list[str], others: list[str], times: Times, room: int
) -> list[str]:
    """The fewest leading columns of whole numbers that sort repeated times into full series."""
    others = [name for name in others[:6] if not frame[name].has_nulls()]
    trials = [[name] for name in others] + [others[:count] for count in range(2, len(others) + 1)]
    for extra in trials:
        if len(extra) <= room:
            groups = group_rows(frame.select(*keys, *extra), frame.height)
            full = frame.height >= 0.4 * len(groups) * len(times.distinct)
            if full and count_pairs(groups.codes, times.codes) >= 0.98 * frame.height:
                return extra
    return []


def _needed(
    frame: pl.DataFrame, candidates: list[str], groups: Groups, times: Times, pairs: int
) -> tuple[list[str], Groups]:
    """The candidates without which rows of different series would fall on the same time."""
    table = frame.select(candidates)[groups.firsts] if candidates else pl.DataFrame()
    # Tried first, and so likeliest to go: columns with gaps, then finer ones, then later ones.
    order = sorted(candidates, key=lambda name: (table[name].has_nulls(), table[name].n_unique()))
    needed, merged = list(candidates), group_rows(table, len(groups))
    for name in reversed(order):
        rest = [other for other in needed if other != name]
        trial = group_rows(table.select(rest), len(groups))
        if len(trial) < len(merged) and (
            named_as_key(name)
            or len(trial) * len(times.distinct) < pairs
            or count_pairs(trial.codes[groups.codes], times.codes) < pairs
        ):
            continue
        needed, merged = rest, trial
    if len(merged) == len(groups):
        return needed, groups
    return needed, Groups(merged.codes[groups.codes], groups.firsts[merged.firsts])


def _sorted_out(
    frame: pl.DataFrame, candidates: list[str], needed: list[str], groups: Groups
) -> Keying:
    """A coarser grouping stays a key. One that only renames a key, or the series, is a label."""
    steady = [name for name in candidates if name in needed or _is_constant(frame[name], groups)]
    if not steady:
        return Keying([], [], groups)
    table = describing(frame, steady, groups)
    keys = list(needed)
    labels: list[str] = []
    for name in sorted(steady, key=lambda name: table[name].has_nulls()):
        if name in needed:
            continue
        known = table.filter(pl.col(name).is_not_null())
        count = known[name].n_unique()
        renames = any(_renames(known, name, key) for key in keys)
        is_flag = table[name].has_nulls() or set(map(str.lower, sample(table[name]))) <= _FLAGS
        is_label = is_flag or (len(groups) > 1 and (renames or count == known.height))
        (labels if is_label else keys).append(name)
    return Keying([n for n in steady if n in keys], [n for n in steady if n in labels], groups)


def _renames(table: pl.DataFrame, name: str, key: str) -> bool:
    count = table[name].n_unique()
    return count > 1 and count == table[key].n_unique() == table.select(name, key).n_unique()


def describing(frame: pl.DataFrame, names: list[str], groups: Groups) -> pl.DataFrame:
    """Each series' first known value in these columns."""
    columns = []
    for name in names:
        rows = groups.firsts
        if frame[name].has_nulls():
            known = frame[name].is_not_null().arg_true().to_numpy()[::-1]
            rows = rows.copy()
            rows[groups.codes[known]] = known
        columns.append(frame[name].gather(rows))
    return pl.DataFrame(columns)
