"""Stage 6: columns of numbers, with their grouping, units, flags and marks for no value."""

import re
from dataclasses import replace

import polars as pl

from fancast._arrays import Bools
from fancast._errors import InputError
from fancast.data.grouping import distinct_values, factorize
from fancast.data.roles import named_as_key
from fancast.data.tables import as_list, listed, sample
from fancast.data.values import as_number
from fancast.io.reading.cells import tidied_column
from fancast.io.reading.number_spellings import WRITTEN, digits_pattern, is_mark, mostly_numbers
from fancast.io.reading.options import FileOptions
from fancast.io.reading.table import Table

_EITHER = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"
_DROPPED = {"marks": "Read as missing", "flags": "Flags dropped", "signs": "Signs dropped"}


def parse_numbers(table: Table, options: FileOptions, texts: set[str], wanted: set[str]) -> Table:
    """The table with its columns of numbers parsed. One that has other text too stays text.

    Args:
        texts: Columns that are not measurements, and change only if they are plain integers.
        wanted: Columns that the user named as values.
    """
    parser = _Parser(table, options)
    columns, measures = {}, []
    for column in table.frame:
        name = column.name
        if name == table.time:
            continue
        if column.dtype != pl.String:
            if column.dtype.is_numeric() and name not in texts:
                columns[name] = parser.without_codes(column)
        elif name in wanted or (name not in texts and _is_measure(column, parser.missing)):
            measures.append(column)
        else:
            columns[name] = _as_integers(column)
    columns |= parser.parsed(measures)
    frame = pl.DataFrame([columns.get(column.name, column) for column in table.frame])
    return replace(table, frame=frame, notes=(*table.notes, *parser.notes()))


def _is_measure(column: pl.Series, missing: list[str]) -> bool:
    texts = [text for text in sample(column) if text not in missing]
    if all(map(is_mark, texts)):
        texts = [text for text in sample(column.unique()) if text not in missing]
        if all(map(is_mark, texts)):
            return bool(texts) and not any(text.isalpha() and text != "NA" for text in texts)
    # Under a key's heading, "1.1" and "1.10" differ, and "12-" is an age.
    is_key = named_as_key(column.name) and (
        2 * len(set(texts)) <= len(texts) or not any("." in text or "," in text for text in texts)
    )
    return not is_key and mostly_numbers(texts)


def _as_integers(column: pl.Series) -> pl.Series:
    """Integers, if that loses nothing: "007" stays text."""
    if not all(text.lstrip("-").isdecimal() for text in sample(column) or [""]):
        return column
    numbers = column.cast(pl.Int64, strict=False)
    distinct = distinct_values(column)
    exact = distinct.cast(pl.Int64, strict=False).cast(pl.String).equals(distinct)
    return numbers if exact else column


class _Parser:
    """Parses a table's columns together, as one may settle another's decimal mark."""

    def __init__(self, table: Table, options: FileOptions) -> None:
        self.table, self.decimal = table, options.decimal
        self.missing = [str(mark).strip() for mark in as_list(options.missing)]
        self.codes = [code for code in map(as_number, self.missing) if code is not None]
        self.decimals_seen: set[str] = set()
        self.dropped: dict[str, set[str]] = {kind: set() for kind in _DROPPED}
        self.assumed: list[str] = []

    def parsed(self, columns: list[pl.Series]) -> dict[str, pl.Series]:
        done, written = {}, []
        for column in columns:
            if (numbers := self._plain(column)) is not None:
                done[column.name] = self.without_codes(numbers)
            else:
                written.append(column)
        if written:
            done |= self._written(written)
        return done

    def without_codes(self, numbers: pl.Series) -> pl.Series:
        """Numbers without those, such as -999, that the user says stand for no value."""
        if not self.codes:
            return numbers
        return _blanked(numbers, numbers.cast(pl.Float64).is_in(self.codes))

    def notes(self) -> list[str]:
        dropped = {_DROPPED[kind]: sorted(texts - {""}) for kind, texts in self.dropped.items()}
        sentences = [f"{words}: {listed(texts, 8)}." for words, texts in dropped.items() if texts]
        return [*self.assumed[:1], *sentences]

    def _plain(self, column: pl.Series) -> pl.Series | None:
        """The quick way, for a column that needs no interpreting."""
        texts = sample(column)
        if all(text.lstrip("-").isdecimal() for text in texts):
            integers = column.cast(pl.Int64, strict=False)
            if integers.null_count() == column.null_count():
                return integers
        pointed = (text for text in texts if "." in text and as_number(text) is not None)
        shows_point = any(not re.match(_EITHER, text.lstrip("+-")) for text in pointed)
        says_point = self.decimal == "." or (self.decimal is None and shows_point)
        # Outside text files, a number with a point was stored as a number.
        if self.table.separator is not None and not says_point:
            return None
        numbers = column.cast(pl.Float64, strict=False)
        if numbers.null_count() > column.null_count():
            unread = column.filter(numbers.is_null()).drop_nulls().unique().head(100).to_list()
            if len(unread) == 100 or not all(map(self._is_mark, unread)):
                return None
            self.dropped["marks"].update(unread)
        if self.table.separator is not None and shows_point:
            self.decimals_seen.add(".")
        return numbers

    def _is_mark(self, text: str) -> bool:
        return is_mark(text) or text in self.missing

    def _written(self, columns: list[pl.Series]) -> dict[str, pl.Series]:
        """Each distinct text of all these columns is taken apart once."""
        height = len(columns[0])
        codes, text = factorize(pl.concat([column.alias("text") for column in columns]))
        text = tidied_column(text).str.replace_many(
            list("０１２３４５６７８９．，－"), list("0123456789.,-")
        )
        parts = text.str.extract_groups(WRITTEN).struct.unnest().with_columns(text)
        fits = {
            mark: parts["digits"].str.contains(digits_pattern(mark)).fill_null(False).to_numpy()
            for mark in ".,"
        }
        dollars = parts["before"].str.contains("[$£]").fill_null(False).to_numpy()
        pointed = parts["digits"].str.contains(".", literal=True).fill_null(False).to_numpy()
        rows = {c.name: codes[p * height : (p + 1) * height] for p, c in enumerate(columns)}
        shown = {}
        for name, used in rows.items():
            points, commas = ((fits[a] & ~fits[b])[used].sum() for a, b in (".,", ",."))
            if self.table.separator is None and commas:
                # In a workbook, 1.234 may be a true number beside a few that were typed as text.
                points += (fits["."] & fits[","] & pointed)[used].sum() / 2
            if points or commas or dollars[used].any():
                shown[name] = "." if points >= commas else ","
        self.decimals_seen.update(shown.values())

        doubtful = parts["digits"].str.contains(_EITHER).fill_null(False).to_numpy()
        versions, done = {}, {}
        for name, used in rows.items():
            decimal = self.decimal or shown.get(name)
            if decimal is None and doubtful[used].any():
                decimal = self._decimal_from_file(name, parts["digits"].gather(used))
            decimal = decimal or "."
            if decimal not in versions:
                versions[decimal] = self._converted(parts, pl.Series(fits[decimal]), decimal)
            numbers, is_stray, as_text = versions[decimal]
            done[name] = (as_text if is_stray[used].any() else numbers).gather(used).alias(name)
        return done

    def _decimal_from_file(self, name: str, digits: pl.Series) -> str:
        """For a column in which every number, as 1,234 does, fits both conventions."""
        is_doubtful = digits.str.contains(_EITHER).fill_null(False)
        doubtful, separator = digits.filter(is_doubtful), self.table.separator
        example = doubtful[0]
        mark = example[-4]
        if separator is None and mark == ".":
            return "."
        if len(self.decimals_seen) == 1:
            return min(self.decimals_seen)
        whole = digits.filter(digits.str.contains(r"^[1-9][0-9]*$"))
        if (whole.str.len_bytes() > 3).any():
            return mark
        # Whoever writes 1.230 with its last zero would write 987 as 987.000.
        if len(whole) and doubtful.str.ends_with("0").any() and (mark, separator) != (".", ","):
            self.assumed.append(
                f"{example!r} was read as {example.replace(mark, '')} (see --decimal)."
            )
            return "," if mark == "." else "."
        if mark == "." and separator != ";":
            return "."
        if mark == "," and separator in (",", ";"):
            decimal = "." if separator == "," else ","
            meaning = example.replace(",", "" if decimal == "." else ".")
            self.assumed.append(
                f"Going by the separator, {example!r} was read as {meaning} (see --decimal)."
            )
            return decimal
        raise InputError(
            f"In the column {name!r}, {example!r} ({self.table.where(is_doubtful.arg_max() or 0)}) "
            f"could be {example.replace(mark, '')} or {example.replace(mark, '.')}. Name the "
            'decimal mark with --decimal . or --decimal , (in Python, decimal=",").'
        )

    def _converted(
        self, parts: pl.DataFrame, fits: pl.Series, decimal: str
    ) -> tuple[pl.Series, Bools, pl.Series]:
        """The texts as numbers; which of them are something else; and plain text for each."""
        text, signs = parts["text"], parts["before"] + parts["after"]
        balanced = signs.str.count_matches(r"[()]") != 1
        digits = _blanked(parts["digits"], ~(fits & balanced))
        if decimal == "," and self.decimal is None:
            self.assumed.append("Numbers have a decimal comma.")
        digits = digits.str.replace_all(rf"[^0-9eE+\-{decimal}]", "").str.replace(",", ".")
        negative = signs.str.contains(r"[\-−–(]").cast(pl.Int64)
        numbers = digits.cast(pl.Float64, strict=False) * (1 - 2 * negative)
        plain = text.cast(pl.Float64, strict=False)
        if self.table.separator is None or self.decimal != ",":
            numbers = numbers.fill_null(plain)

        unread = text.filter(numbers.is_null()).drop_nulls()
        marks = [one for one in unread.head(100_000).to_list() if self._is_mark(one)]
        self.dropped["marks"].update(re.sub(r" [a-z]+$", "", mark) for mark in marks)
        read = numbers.is_not_null()
        self.dropped["flags"].update(
            map(str.strip, parts["flag"].filter(read).drop_nulls().unique())
        )
        units = signs.filter(read).drop_nulls().unique()
        self.dropped["signs"].update(re.sub(r"[ ()+\-−–]", "", unit) for unit in units)
        strays = (~read & ~text.is_in(marks)).fill_null(False)
        numbers = self.without_codes(numbers)
        # Quoted if need be, so that "1.5" among decimal commas is not taken for a number later.
        quoted = text.zip_with(plain.is_null(), '"' + text + '"')
        return numbers, strays.to_numpy(), quoted.zip_with(strays, numbers.cast(pl.String))


def _blanked(column: pl.Series, where: pl.Series) -> pl.Series:
    return column.set(where.fill_null(False), None)
