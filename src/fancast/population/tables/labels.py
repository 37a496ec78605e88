"""Years, ages and sexes, as statistical offices write them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import polars as pl

from fancast._arrays import Bools, Ints
from fancast._errors import InputError
from fancast.data.tables import data_row, plain

FEMALE, MALE, ALL = "female", "male", "(all)"
SEXES = (FEMALE, MALE, ALL)
OLDEST_AGE = 130

_TOTALS = ("total", "all", "(all)", "all ages", "tot", "sum")
_SEX_WORDS = {
    FEMALE: ("female", "females", "f", "women", "woman", "girls"),
    MALE: ("male", "males", "m", "men", "man", "boys"),
    ALL: (*_TOTALS, "t", "b", "both", "both sexes", "persons", "people"),
}
_FILLER = re.compile(r"\b(aged?|years?|yrs?|old)\b|^y_?|\.0+$")
_YEAR = re.compile(r"(\d{1,4})(?:\.0+)?([+-]?)")
_DATED = re.compile(r"(?<!\d)(1[5-9]\d\d|2[0-2]\d\d)(?!\d)")
_OPEN = re.compile(r"(\d+) ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more))|(?:>=|≥|ge) ?(\d+)")
_RANGE = re.compile(r"(\d+) ?(?:-|–|to) ?(\d+)")
_SINGLE = re.compile(r"(\d+) ?(?:-|(?:and|or) (?:under|younger|less))?")
_UNDER = re.compile(r"(?:<|under|less than|lt) ?(\d+)")

# Widths of age groups that a label does not give as a number.
_UNSTATED, _OPEN_ENDED, _EVERY_AGE = 0, -1, -2

Label = TypeVar("Label")


@dataclass(frozen=True, eq=False)
class AgeGroups:
    """Groups that follow each other without a gap.

    Attributes:
        starts: Each group's first age.
        widths: The years in each group. An open group has those of the one before.
        marked_open: Whether the table says that the last group has no upper limit.
    """

    starts: Ints
    widths: Ints
    marked_open: bool

    @property
    def single(self) -> bool:
        return bool((self.widths == 1).all())

    @property
    def top(self) -> int:
        return int(self.starts[-1])


def sex_named(text: str) -> str | None:
    return next((sex for sex, words in _SEX_WORDS.items() if plain(text) in words), None)


def is_total(text: str) -> bool:
    return plain(text) in _TOTALS


def read_sexes(column: pl.Series) -> Ints:
    """Each row's place in `SEXES`."""
    sexes = _each(column, sex_named, "a sex. Write female, male or total")
    return np.array([SEXES.index(sex) for sex in sexes], dtype=np.int64)


def read_years(column: pl.Series, *, dated: bool = False) -> tuple[Ints, Bools]:
    """Each row's year, and whether to keep the row.

    Where a territory changed, the Human Mortality Database has "1959-" for the population before
    the change and "1959+" for that after it, which is the one kept. With `dated`, months and
    quarters are read as the years that they lie in.
    """

    def read(text: str) -> tuple[int, bool] | None:
        if found := _YEAR.fullmatch(text):
            return int(found[1]), found[2] != "-"
        found = _DATED.search(text) if dated or column.dtype.is_temporal() else None
        return (int(found[1]), True) if found else None

    years = np.array(_each(column, read, "a year. Give single years, such as 2020"))
    return years[:, 0].astype(np.int64), years[:, 1].astype(bool)


def read_ages(column: pl.Series, flagged: Bools) -> tuple[AgeGroups, Ints]:
    """The age groups, and each row's group: -1 for a total over all ages.

    `flagged` marks the rows that another column calls open, at either end.
    """
    ages = np.array(_each(column, _age, "an age. Write ages as 7, 5-9 or 100+"), dtype=np.int64)
    starts, widths = ages.T
    kept = widths != _EVERY_AGE
    if not kept.any():
        raise InputError("It has only totals over all ages. Give a row for each age.")
    widths[flagged & kept & (starts > starts[kept].min())] = _OPEN_ENDED
    groups = _groups(np.unique(ages[kept], axis=0))
    return groups, np.where(kept, np.searchsorted(groups.starts, starts), -1)


def _age(text: str) -> tuple[int, int] | None:
    if is_total(text):
        return 0, _EVERY_AGE
    text = _FILLER.sub("", plain(text))
    text = " ".join(text.split())
    if found := _OPEN.fullmatch(text):
        start, width = int(found[1] or found[2]), _OPEN_ENDED
    elif (found := _RANGE.fullmatch(text)) and int(found[2]) >= int(found[1]):
        start, width = int(found[1]), int(found[2]) - int(found[1]) + 1
    elif found := _SINGLE.fullmatch(text):
        start, width = int(found[1]), _UNSTATED
    elif found := _UNDER.fullmatch(text):
        start, width = 0, int(found[1])
    else:
        return None
    return (start, width) if max(start, width) <= OLDEST_AGE else None


def _groups(labels: Ints) -> AgeGroups:
    """From the distinct pairs of first age and width."""
    starts = np.unique(labels[:, 0])
    steps = np.diff(starts)
    if not len(steps) or (np.median(steps) == 1 and (labels[:, 1] <= 1).all()):
        starts = np.arange(starts[0], starts[-1] + 1)
        steps = np.diff(starts)
    widths = np.append(steps, steps[-1:] if len(steps) else 1)
    for start, width in labels.tolist():
        place = int(np.searchsorted(starts, start))
        if place == len(starts) - 1:
            widths[place] = width if width > 0 else widths[place]
        elif width not in (_UNSTATED, widths[place]):
            name = f"{start}+" if width == _OPEN_ENDED else f"{start}-{start + width - 1}"
            raise InputError(
                f"Its age groups conflict: there is a group {name}, but the next one starts at "
                f"{starts[place + 1]}. Use the same groups throughout, with no overlap or gap."
            )
    return AgeGroups(starts, widths, bool((labels[:, 1] == _OPEN_ENDED).any()))


def _each(column: pl.Series, read: Callable[[str], Label | None], what: str) -> list[Label]:
    texts = column.cast(pl.String).fill_null("").str.strip_chars().to_list()
    labels = {}
    for text in dict.fromkeys(texts):
        label = read(text) if len(text) < 50 else None
        if label is None:
            where = data_row(texts.index(text))
            raise InputError(f"{text[:50]!r} in column {column.name!r}, {where}, is not {what}.")
        labels[text] = label
    return [labels[text] for text in texts]
