"""From a table's rows to arrays by sex, year and age."""

import re

import numpy as np
import polars as pl

from fancast._arrays import Floats, Ints
from fancast._errors import InputError
from fancast.data.tables import data_row, listed
from fancast.data.values import to_numbers
from fancast.population.tables import labels
from fancast.population.tables.grid import Grid
from fancast.population.tables.labels import ALL, SEXES, AgeGroups

KINDS = ("mortality", "fertility", "population", "births")
MOST_YEARS = 1000

_YEAR = ("year", "calendaryear", "time", "timeperiod", "period", "date")
_WITHIN_YEAR = ("month", "quarter")
_AGE = ("age", "agegroup", "ages", "x")
_SEX = ("sex", "gender")
_OPEN = ("openinterval", "open")
_EXPOSURE = ("exposure", "exposures", "personyears")
_PEOPLE = ("population", "pop", "women")
_VALUE = {
    "mortality": ("mortality", "mortalityrate", "deathrate", "mx", "rate", "value"),
    "fertility": ("fertility", "fertilityrate", "asfr", "birthrate", "fx", "rate", "value"),
    "population": ("population", "pop", "count", "persons", "people", "value"),
    "births": ("births", "livebirths", "count", "value"),
}
_EVENTS = {"mortality": ("deaths", "dx"), "fertility": ("births",)}


def parse(frame: pl.DataFrame, kind: str, source: str) -> Grid:
    try:
        return _parse(_without_blank_rows(frame), kind, source)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    blank = [
        column.str.strip_chars().fill_null("") == ""
        if column.dtype == pl.String
        else column.is_null()
        for column in frame
    ]
    return frame.filter(~np.all(blank, axis=0)) if blank else frame


def _parse(frame: pl.DataFrame, kind: str, source: str) -> Grid:
    if frame.is_empty():
        raise InputError("It has no rows of data. Check that it is the right file.")
    is_births = kind == "births"
    time = _needed(frame, _YEAR + (_WITHIN_YEAR if is_births else ()), "Year")
    years, kept = labels.read_years(time, dated=is_births)
    if is_births:
        ages, groups = AgeGroups(np.zeros(1, np.int64), np.ones(1, np.int64), False), 0 * years
    else:
        flags = _column(frame, _OPEN)
        marks = pl.Series([""] * len(frame)) if flags is None else flags.cast(pl.String)
        flagged = marks.str.strip_chars().str.to_lowercase().is_in(["true", "1", "yes", "t"])
        ages, groups = labels.read_ages(
            _needed(frame, _AGE, "Age"), flagged.fill_null(False).to_numpy()
        )
    rows, sexes, values, exposure, given, notes = _measures(frame, kind)
    kept = (kept & (groups >= 0))[rows]
    seen = kept & ~np.isnan(values)
    if not seen.any():
        raise InputError(f"It has no {kind} figures: all are missing.")
    _check_unit(kind, values[seen], ages.starts[groups[rows[seen]]])

    first, last = years[rows[seen]].min(), years[rows[seen]].max()
    if last - first >= MOST_YEARS:
        raise InputError(
            f"Its years run from {first} to {last}, and {MOST_YEARS:,} is the most. "
            "Correct any mistyped year."
        )
    kept &= (years[rows] >= first) & (years[rows] <= last)
    present = np.unique(sexes[seen])
    kept &= np.isin(sexes, present)
    rows = rows[kept]
    shape = (len(present), last - first + 1, len(ages.starts))
    places = (np.searchsorted(present, sexes[kept]), years[rows] - first, groups[rows])
    cells = np.ravel_multi_index(places, shape)

    def placed(numbers: Floats) -> Floats:
        grid = np.full(shape, np.nan)
        grid.flat[cells] = numbers[kept]
        return grid

    grid = placed(values)
    if is_births and len(np.unique(cells)) < len(cells):
        grid = _added_up(frame, rows, cells, values[kept], shape)
        notes += ("each year's rows were added up, and years with rows missing left out.",)
    else:
        _check_distinct(frame, rows, cells)
    names = tuple(SEXES[sex] for sex in present)
    at_risk = None if exposure is None else placed(exposure)
    span = np.arange(first, last + 1)
    return Grid(source, kind, names, span, ages, grid, at_risk, given, notes)


def _measures(
    frame: pl.DataFrame, kind: str
) -> tuple[Ints, Ints, Floats, Floats | None, bool, tuple[str, ...]]:
    """Each figure's row, sex, value and exposure; whether that is true exposure; any notes."""
    rows, sex = np.arange(len(frame)), _column(frame, _SEX)
    across = {found: name for name in frame.columns if (found := labels.sex_named(name))}
    if sex is None and across and _column(frame, _VALUE[kind]) is None:
        values = np.concatenate([_numbers(frame[name]) for name in across.values()])
        sexes = np.repeat([SEXES.index(name) for name in across], len(frame))
        return np.tile(rows, len(across)), sexes, values, None, False, ()

    sexes = np.full(len(frame), SEXES.index(ALL)) if sex is None else labels.read_sexes(sex)
    if kind not in _EVENTS:
        return rows, sexes, _numbers(_needed(frame, _VALUE[kind], kind.title())), None, False, ()
    rates, events, exposure, people = (
        None if (column := _column(frame, names)) is None else _numbers(column)
        for names in (_VALUE[kind], _EVENTS[kind], _EXPOSURE, _PEOPLE)
    )
    notes: tuple[str, ...] = ()
    given, at_risk = exposure is not None, people if exposure is None else exposure
    if rates is None:
        if events is None or at_risk is None:
            raise InputError(
                f"It needs a column {kind.title()} of rates, or the columns "
                f"{_EVENTS[kind][0].title()} and Exposure. Its columns are {listed(frame.columns)}."
            )
        rates = events / np.where(at_risk > 0, at_risk, np.nan)
        if not given:
            notes = ("The population stands in for the exposure.",)
    elif events is not None and not given:
        implied = events / np.where(rates > 0, rates, np.nan)
        at_risk = implied if people is None else np.where(implied > 0, implied, people)
        given = people is None or not np.allclose(at_risk, people, rtol=2e-3, equal_nan=True)
    if at_risk is not None:
        # With nobody at risk a rate is undefined, though some sources store it as 0.
        rates = np.where(at_risk == 0, np.nan, rates)
    return rows, sexes, rates, at_risk, given, notes


def _column(frame: pl.DataFrame, names: tuple[str, ...]) -> pl.Series | None:
    bare = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in reversed(frame.columns)}
    return next((frame[bare[name]] for name in names if name in bare), None)


def _needed(frame: pl.DataFrame, names: tuple[str, ...], title: str) -> pl.Series:
    column = _column(frame, names)
    if column is None:
        raise InputError(
            f"It has no column {title}. Its columns are {listed(frame.columns)}. "
            "Rename one, or check that it is the right file."
        )
    return column


def _numbers(column: pl.Series) -> Floats:
    numbers, strays = to_numbers(column)
    for wrong, fault in (
        (strays, "is not a number"),
        (np.flatnonzero(numbers < 0), "is negative, which no count or rate can be"),
        (np.flatnonzero(numbers > 1e12), "is too large for a count or rate"),
    ):
        if len(wrong):
            row = int(wrong[0])
            raise InputError(
                f"{str(column[row])[:50]!r} in column {column.name!r}, {data_row(row)}, {fault}. "
                "Correct it, or leave it empty."
            )
    return numbers


def _check_unit(kind: str, values: Floats, ages: Ints) -> None:
    if kind not in _EVENTS:
        return
    # Ages at which rates are well above 0 and well below 1 in every population.
    low, high, unit = (60, 85, "person") if kind == "mortality" else (20, 34, "woman")
    telling = values[(ages >= low) & (ages <= high)]
    telling = telling if len(telling) else values[ages <= high]
    if len(telling) and (usual := np.quantile(telling, 0.75)) > 1:
        raise InputError(
            f"Its rates reach {usual:,.4g} and more at ordinary ages, so they look like rates per "
            f"1,000, or counts. Rates must be per {unit}: divide rates per 1,000 by 1,000."
        )


def _check_distinct(frame: pl.DataFrame, rows: Ints, cells: Ints) -> None:
    order = np.argsort(cells, kind="stable")
    twice = np.flatnonzero(np.diff(cells[order]) == 0)
    if not len(twice):
        return
    first, second = rows[order[twice[0] : twice[0] + 2]].tolist()
    texts = [name for name, kind in frame.schema.items() if not kind.is_numeric()]
    differing = [name for name in texts if frame[first, name] != frame[second, name]]
    remedy = (
        f"They differ in {differing[0]!r}: keep the rows of one {differing[0]} only."
        if differing
        else "Remove one of them or, if they are for each sex, add a column Sex."
    )
    raise InputError(
        f"Rows {first + 1} and {second + 1} of the data are for the same year, age and sex. "
        + remedy
    )


def _added_up(
    frame: pl.DataFrame, rows: Ints, cells: Ints, births: Floats, shape: tuple[int, ...]
) -> Floats:
    """Yearly births from those by month, region or mother's age."""
    measure, sex = _column(frame, _VALUE["births"]), _column(frame, _SEX)
    figures = [name for name in frame.columns if labels.sex_named(name)]
    keys = frame.drop(figures if measure is None else [measure.name])
    if keys.is_duplicated().any():
        _check_distinct(keys, rows, cells)
    for column in keys:
        if (sex is None or column.name != sex.name) and any(
            labels.is_total(str(label)) for label in column.unique()
        ):
            raise InputError(
                f"Its column {column.name!r} has totals beside their parts. Keep only the totals."
            )
    parts = np.bincount(cells, minlength=int(np.prod(shape)))
    totals = np.bincount(cells, births, minlength=len(parts))
    return np.where(parts == parts.max(), totals, np.nan).reshape(shape)
