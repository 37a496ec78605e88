"""A hubverse table's columns, and the checks on them."""

import polars as pl

from fancast._errors import InputError
from fancast._remedies import NO_FLAGS
from fancast.data.tables import listed
from fancast.data.time_columns import read_times
from fancast.data.values import to_numbers

MODEL, KIND, LEVEL, VALUE = "model_id", "output_type", "output_type_id", "value"
LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
IS_QUANTILE = pl.col(KIND) == "quantile"

_KINDS = ("quantile", "mean", "median", "cdf", "pmf", "sample")


def task_columns(frame: pl.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in (MODEL, KIND, LEVEL, VALUE)]


def first_task(frame: pl.DataFrame, columns: list[str]) -> str:
    return ", ".join(f"{name} {frame[name][0]}" for name in columns)


def standardised(frame: pl.DataFrame) -> pl.DataFrame:
    """Headings and output types as the format spells them, and whole horizons as integers."""
    names = {name: "_".join(name.lower().split()) for name in frame.columns}
    frame = frame.rename(names) if len(set(names.values())) == len(names) else frame
    if (
        "horizon" in frame
        and frame["horizon"].dtype.is_float()
        and (frame["horizon"] % 1 == 0).all()
    ):
        frame = frame.cast({"horizon": pl.Int64})
    if KIND not in frame.columns:
        return frame
    kinds = frame[KIND].cast(pl.String).str.strip_chars().str.to_lowercase()
    if len(strays := kinds.filter(~kinds.is_in(_KINDS).fill_null(False))):
        raise InputError(f"The output_type {strays[0]!r} is none of {listed(_KINDS)}. Correct it.")
    return frame.with_columns(kinds)


def quantile_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """The checked quantiles, with numbers as their levels and dates in the date columns."""
    frame = standardised(frame)
    if absent := [name for name in (KIND, LEVEL, VALUE) if name not in frame.columns]:
        raise InputError(
            f"A hubverse table needs the column {absent[0]!r}, but has {listed(frame.columns)}."
        )
    if not task_columns(frame):
        raise InputError("A hubverse table needs task columns, such as location and horizon.")
    frame = frame.filter(IS_QUANTILE)
    if not frame.height:
        raise InputError("No row has the output_type 'quantile', and only quantiles are read.")
    model = pl.col(MODEL).cast(pl.String) if MODEL in frame.columns else pl.lit(None, pl.String)
    frame = with_dates(frame).with_columns(model.fill_null("model").alias(MODEL))
    task = [MODEL, *task_columns(frame)]
    if frame[LEVEL].dtype == pl.String:
        # In a probability, a comma can only be the decimal mark.
        frame = frame.with_columns(pl.col(LEVEL).str.replace(",", "."))
    frame = frame.with_columns(
        pl.Series(name, to_numbers(frame[name])[0]) for name in (LEVEL, VALUE)
    )
    frame = frame.with_columns(pl.col(LEVEL).round(12))
    level, value = pl.col(LEVEL), pl.col(VALUE)
    faults = {
        "has a level that is not between 0 and 1": ~level.is_between(0, 1, closed="none"),
        "has a value that is missing or not a finite number": ~value.is_finite(),
        "gives the same level twice": pl.len().over(*task, LEVEL) > 1,
        "has quantiles that fall as the level rises": value.diff().over(task, order_by=LEVEL) < 0,
    }
    for fault, condition in faults.items():
        if (wrong := frame.filter(condition)).height:
            raise InputError(
                f"The forecast by {wrong[MODEL][0]!r} for {first_task(wrong, task[1:])} {fault}. "
                "Correct it."
            )
    return frame.select(*task, KIND, LEVEL, VALUE)


def with_dates(frame: pl.DataFrame) -> pl.DataFrame:
    dated = [c for c in frame if c.name.endswith(("date", "as_of")) and not c.has_nulls()]
    with NO_FLAGS.in_errors():
        return frame.with_columns(read_times(column).per_row().cast(pl.Date) for column in dated)
