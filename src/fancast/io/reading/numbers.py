"""Stage 6: numbers as people write them, with grouping, units, flags and marks for no value."""

import re
from dataclasses import replace

import polars as pl

from fancast._errors import InputError
from fancast.data.grouping import factorize
from fancast.data.roles import named_as_key
from fancast.data.tables import as_list, listed
from fancast.data.time_columns import sample
from fancast.data.values import MISSING_MARKS
from fancast.io.reading.options import FileOptions
from fancast.io.reading.table import Table

_MARKS = (*MISSING_MARKS, "x", "/", "*", "**", "np", "n.p.", "n.a", "n.d.", "nd", "k.a.", "nil")
_OTHER_MARKS = r"^(?:#[a-z/0]+[!?]?|[\[(][a-z.]{1,3}[\])]|(?::|\.\.) ?[a-z]{1,3}|\p{Sc} ?-)$"
_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|AUD|CAD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Fr\.)"
)
# A letter that scales the number, as in "12k" or "3 bn", is not a flag.
_FLAG = r" [a-jln-z][a-z]{0,2}|[pre]| ?[PRE]| ?[*†‡¹²³]+| ?\([a-zA-Z]{1,2}\)| ?\[\w{1,8}\]"
_SCALE = r" (?:bn|bil|tsd|tn|thd)$"
_WRITTEN = (
    rf"^(?<before>[(+\-−–]? ?{_CURRENCY}? ?[(+\-−–]? ?)"
    r"(?<digits>\d(?:[\d.,'’ ]*\d)?(?:[eE][+-]?\d+)?|[.,]\d+)"
    rf"(?<after> ?\)? ?(?:%|{_CURRENCY})?[)\-]?)(?<flag>{_FLAG})?$"
)
_EITHER = r"^[1-9]\d{0,2}[.,]\d{3}$"


def _spelling(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"^(?:{whole})(?:{point}\d+)?(?:[eE][+-]?\d+)?$"


def is_mark(text: pl.Series) -> pl.Series:
    """Whether each text stands for no value."""
    lower = text.str.to_lowercase()
    return (lower.is_in(_MARKS) | lower.str.contains(_OTHER_MARKS)).fill_null(True)


def looks_like_number(text: pl.Series) -> pl.Series:
    digits = _parts(text)["digits"]
    either = digits.str.contains(_spelling(".")) | digits.str.contains(_spelling(","))
    return either.fill_null(False)


def parse_numbers(table: Table, options: FileOptions, texts: set[str], wanted: set[str]) -> Table:
    """The table with its columns of numbers parsed. One that has other text too stays text.

    Args:
        texts: Columns that are not measurements, and change only if they are plain integers.
        wanted: Columns that the user named as values.
    """
    reader = _Reader(table, options)
    columns, pending = {}, []
    for column in table.frame:
        name = column.name
        if name == table.time:
            continue
        if column.dtype != pl.String:
            if column.dtype.is_numeric() and name not in texts:
                columns[name] = reader.without_codes(column)
        elif name in texts or (named_as_key(name) and name not in wanted):
            columns[name] = _as_integers(column)
            if name not in texts and columns[name] is column and _has_fractions(column):
                pending.append(column)
        elif name in wanted or _mostly_numbers(column, reader.missing):
            pending.append(column)
    columns |= reader.parsed(pending)
    frame = pl.DataFrame([columns.get(column.name, column) for column in table.frame])
    return replace(table, frame=frame, notes=(*table.notes, *reader.notes()))


def _parts(text: pl.Series) -> pl.DataFrame:
    return (
        text.set(text.str.contains(_SCALE).fill_null(False), None)
        .str.extract_groups(_WRITTEN)
        .struct.unnest()
    )


def _has_fractions(column: pl.Series) -> bool:
    text = sample(column).unique()
    return len(text) > 20 and text.str.contains(r"^\d+[.,]\d+$").sum() > len(text) / 2


def _as_integers(column: pl.Series) -> pl.Series:
    """Integers, if that loses nothing: "007" stays text."""
    if not column.head(1).cast(pl.Int64, strict=False).count():
        return column
    codes, distinct = factorize(column)
    numbers = distinct.cast(pl.Int64, strict=False)
    return numbers.gather(codes) if numbers.cast(pl.String).equals(distinct) else column


def _mostly_numbers(column: pl.Series, missing: list[str]) -> bool:
    text = sample(column.drop_nulls(), 500)
    if not len(text) or text.str.contains(r"^0\d+$").any():
        return False
    if text.cast(pl.Float64, strict=False).count() > len(text) / 2:
        return True
    distinct = text.filter(~is_mark(text) & ~text.is_in(missing))
    if not len(distinct):
        return (
            not text.str.contains(r"^[A-Za-z]+$").all() or text.n_unique() == 1 != column.n_unique()
        )
    return 2 * looks_like_number(distinct).sum() >= len(distinct)


class _Reader:
    """Parses a table's columns together, as one may settle another's decimal mark."""

    def __init__(self, table: Table, options: FileOptions) -> None:
        self.table, self.decimal = table, options.decimal
        self.missing = [str(mark).strip() for mark in as_list(options.missing)]
        self.codes = pl.Series(self.missing, dtype=pl.String).cast(pl.Float64, strict=False)
        self.evidence: set[str] = set()
        self.seen: dict[str, set[str]] = {"marks": set(), "flags": set(), "units": set()}
        self.assumed: list[str] = []

    def parsed(self, columns: list[pl.Series]) -> dict[str, pl.Series]:
        done, written = {}, []
        for column in columns:
            numbers = self._plain(column)
            if numbers is None:
                codes, text = factorize(column)
                parts = _parts(text)
                own = _decimal_shown(parts)
                self.evidence |= {own} if own else set()
                written.append((column, codes, text, parts, own))
            else:
                done[column.name] = self.without_codes(numbers)
        for column, codes, text, parts, own in written:
            decimal = self.decimal or own or self._decimal_from_file(column, parts["digits"])
            done[column.name] = self._converted(text, parts, decimal).gather(codes)
        return done

    def without_codes(self, numbers: pl.Series) -> pl.Series:
        """Numbers without those, such as -999, that the user says stand for no value."""
        if not self.codes.count():
            return numbers
        coded = numbers.cast(pl.Float64).is_in(self.codes.drop_nulls().implode())
        return numbers.set(coded.fill_null(False), None)

    def notes(self) -> list[str]:
        wording = {"marks": "Read as missing", "flags": "Flags dropped", "units": "Signs dropped"}
        found = [f"{wording[kind]}: {listed(sorted(s), 8)}" for kind, s in self.seen.items() if s]
        return [*dict.fromkeys(self.assumed), *([". ".join(found) + "."] if found else [])]

    def _plain(self, column: pl.Series) -> pl.Series | None:
        """The quick way, for a column that needs no interpreting."""
        some = sample(column)
        if some.cast(pl.Int64, strict=False).count() == len(some):
            integers = column.cast(pl.Int64, strict=False)
            if integers.null_count() == column.null_count():
                return integers
        is_text = self.table.separator is not None
        shows_point = (some.str.contains(".", literal=True) & ~some.str.contains(r"\.\d{3}$")).any()
        shows_point = shows_point or some.str.contains(r"(?:^-?0|\d{4})\.").any()
        if is_text and (self.decimal == "," or not (shows_point or self.decimal)):
            return None
        numbers = column.cast(pl.Float64, strict=False)
        if numbers.null_count() > column.null_count():
            unread = column.filter(numbers.is_null()).unique().drop_nulls()
            if not (is_mark(unread) | unread.is_in(self.missing)).all():
                return None
            self.seen["marks"] |= set(unread)
        if is_text and shows_point:
            self.evidence.add(".")
        return numbers

    def _decimal_from_file(self, column: pl.Series, digits: pl.Series) -> str:
        """For a column in which every number, as 1,234 does, fits both conventions."""
        doubtful = digits.filter(digits.str.contains(_EITHER))
        if not len(doubtful):
            return "."
        example, separator = doubtful[0], self.table.separator
        mark = example[-4]
        if separator is None and mark == ".":
            return "."
        if len(self.evidence) == 1:
            return min(self.evidence)
        whole = digits.filter(digits.str.contains(r"^\d+$"))
        if whole.str.contains(r"\d{4}").any():
            return mark
        if mark == "." and separator != ";":
            return "."
        # Whoever writes 1.230 with its last zero would write 987 as 987.000.
        if (whole != "0").any() and doubtful.str.ends_with("0").any():
            return "," if mark == "." else "."
        if mark == "," and separator in (",", ";"):
            decimal = "." if separator == "," else ","
            meaning = example.replace(",", "" if decimal == "." else ".")
            self.assumed.append(
                f"Going by the separator, {example!r} was read as {meaning} (see --decimal)."
            )
            return decimal
        row = column.str.contains(example, literal=True).arg_max() or 0
        raise InputError(
            f"In the column {column.name!r}, {example!r} ({self.table.where(row)}) could be "
            f"{example.replace(mark, '')} or {example.replace(mark, '.')}. Name the decimal mark "
            'with --decimal . or --decimal , (in Python, decimal=",").'
        )

    def _converted(self, text: pl.Series, parts: pl.DataFrame, decimal: str) -> pl.Series:
        """Distinct texts as numbers or, if some are not, as plain text for each."""
        digits = parts["digits"]
        digits = digits.set(~digits.str.contains(_spelling(decimal)).fill_null(True), None)
        if decimal == "," and digits.str.contains(",", literal=True).any():
            self.assumed += [] if self.decimal else ["Numbers have a decimal comma."]
        digits = digits.str.replace_all(rf"[^\deE+\-{decimal}]", "").str.replace(",", ".")
        signs = parts["before"] + parts["after"]
        negative = signs.str.contains(r"[\-−–]|\(.*\)").cast(pl.Int64)
        numbers = digits.cast(pl.Float64, strict=False) * (1 - 2 * negative)
        numbers = numbers.set((signs.str.count_matches(r"[()]") == 1).fill_null(False), None)
        if decimal == "." or self.decimal is None:
            numbers = numbers.fill_null(text.cast(pl.Float64, strict=False))
        marks = is_mark(text) | text.is_in(self.missing).fill_null(False)
        numbers = self.without_codes(numbers.set(marks, None)).alias(text.name)
        read = numbers.is_not_null()
        self.seen["marks"] |= set(text.filter(marks).drop_nulls().str.replace(r" [a-z]+$", ""))
        self.seen["flags"] |= set(parts["flag"].filter(read).drop_nulls().str.strip_chars())
        units = signs.filter(read).unique().drop_nulls()
        self.seen["units"] |= {re.sub(r"[ ()+\-−–]", "", unit) for unit in units} - {""}
        strays = ~read & ~marks & digits.is_null() | (signs.str.count_matches(r"[()]") == 1)
        if not strays.any():
            return numbers
        # Quoted if need be, so that "1.5" among decimal commas is not taken for a number later.
        shown = text.zip_with(text.cast(pl.Float64, strict=False).is_null(), '"' + text + '"')
        return shown.zip_with(strays.fill_null(False), numbers.cast(pl.String)).alias(text.name)


def _decimal_shown(parts: pl.DataFrame) -> str | None:
    """The decimal mark that most of the telling numbers in a column use."""
    digits = parts["digits"].drop_nulls()
    point, comma = (digits.str.contains(_spelling(mark)) for mark in ".,")
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if for_point or for_comma:
        return "." if for_point >= for_comma else ","
    return "." if parts["before"].str.contains(r"^[(\-]?[$£]").any() else None
