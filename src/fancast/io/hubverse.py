"""Quantile forecasts as the files of a hubverse hub."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from fancast._checks import check_choice
from fancast._errors import InputError
from fancast._files import PathLike, writing_to
from fancast._remedies import NO_FLAGS
from fancast.data.keys import key_names
from fancast.data.tables import as_list
from fancast.engine.forecasts import Forecast
from fancast.engine.timeline import Timeline
from fancast.epidemic.hub.table import (
    IS_QUANTILE,
    KIND,
    LEVEL,
    LEVELS,
    MODEL,
    VALUE,
    quantile_rows,
    standardised,
)
from fancast.io.reading import read_table
from fancast.io.writing import check_format, check_path, write
from fancast.report.checks import check_kind

HUB_FORMATS = (".csv", ".parquet")

_ROUND = re.compile(r"^\d{4}-\d{2}-\d{2}-")
_SATURDAY = 5


def read_hubverse(source: PathLike | Sequence[PathLike]) -> pl.DataFrame:
    """The checked quantile forecasts in some files, in a `model-output` folder or in a whole hub.

    The table has `model_id`, which comes from a name such as 2024-11-23-team-model.csv, then the
    task columns, `output_type`, `output_type_id` and `value`. Other output types are passed over.
    """
    frames = []
    for path in (file for one in as_list(source) for file in _files(one)):
        with NO_FLAGS.in_errors(f"In {path}: "):
            frame = read_hub_table(path)
            if MODEL not in frame.columns:
                frame = frame.with_columns(pl.lit(_ROUND.sub("", path.stem)).alias(MODEL))
            if KIND in frame.columns and not frame.filter(IS_QUANTILE).height:
                continue
            frames.append(quantile_rows(frame))
        if set(frames[-1].columns) != set(frames[0].columns):
            odd = sorted(set(frames[-1].columns) ^ set(frames[0].columns))
            raise InputError(f"{path} and the files before it differ in the column {odd[0]!r}.")
    if not frames:
        raise InputError("No quantile forecasts were found. Name hubverse .csv or .parquet files.")
    return quantile_rows(pl.concat(frames, how="diagonal_relaxed"))


def read_hub_table(path: PathLike) -> pl.DataFrame:
    """A table whose locations stay text, as "06" must."""
    frame = standardised(read_table(path, text=["location", "target"]))
    return frame.with_columns(pl.col("^location$").cast(pl.String))


def write_hubverse(
    forecast: Forecast,
    path: PathLike,
    *,
    target: str = "wk inc cases",
    model: str | None = None,
    team: str = "fancast",
) -> list[Path]:
    """Write a daily or weekly forecast as 23 quantiles of each week, and give the files' paths.

    Days are totalled over the weeks from Sunday to Saturday. The `reference_date` is the end of
    the week in which the forecast begins, and that week is horizon 0.

    Args:
        path: A .csv or .parquet file for one model; or a folder, which gets a file
            TEAM-MODEL/DATE-TEAM-MODEL.csv for each.
        target: What the hub calls the quantity.
        model: If None, all for a folder, and the last for a file.
        team: The first part of each `model_id`.
    """
    is_file = bool(check_path(path).suffix)
    check_kind(forecast, Forecast, "the result of outbreak.forecast, or a table to fancast.write")
    models = forecast.models if model is None else (check_choice(model, "model", forecast.models),)
    if is_file:
        check_format(path, HUB_FORMATS)
    table = _hub_table(forecast, target)
    if is_file:
        files = {models[-1]: Path(path)}
    else:
        ids = {
            name: "-".join(re.sub(r"\W+", "_", part) for part in (team, name)) for name in models
        }
        day = table["reference_date"][0]
        files = {name: Path(path, one, f"{day}-{one}.csv") for name, one in ids.items()}
        with writing_to(path):
            for file in files.values():
                file.parent.mkdir(parents=True, exist_ok=True)
    for name, file in files.items():
        write(table.filter(pl.col(MODEL) == name).drop(MODEL), file)
    return list(files.values())


def _files(source: PathLike) -> list[Path]:
    path = Path(source)
    if not path.is_dir():
        return [path]
    if (path / "model-output").is_dir():
        path /= "model-output"
    return sorted(one for one in path.rglob("[!.]*") if one.suffix.lower() in HUB_FORMATS)


def _hub_table(forecast: Forecast, target: str) -> pl.DataFrame:
    series, calendar = forecast._series, forecast._series.calendar
    if (
        calendar.unit != "day"
        or calendar.size not in (1, 7)
        or type(forecast._timeline) is not Timeline
    ):
        raise InputError(
            "A hubverse file is made from a plain daily or weekly forecast with dates, not from "
            "totals or from other steps."
        )
    first: date = series.times_ahead(1).cast(pl.Date).sort()[-1]
    last_day = 0
    if calendar.size == 1:
        forecast, last_day = forecast.totals("week", start="Sunday"), 6
        first += timedelta((_SATURDAY - first.weekday()) % 7)
    frame, count = forecast._frame((), LEVELS), series.keys.width
    keys, time = frame[:, :count], frame.to_series(count).cast(pl.Date) + timedelta(last_day)
    wide = pl.DataFrame(
        {
            MODEL: frame["model"],
            "reference_date": pl.repeat(first, len(frame), eager=True),
            "target": pl.repeat(target, len(frame), eager=True),
            "horizon": (time - first).dt.total_days() // 7,
            "location": key_names(keys) if count else ["all"] * len(frame),
            "target_end_date": time,
            KIND: pl.repeat("quantile", len(frame), eager=True),
            LEVEL: pl.repeat(list(LEVELS), len(frame), eager=True),
            VALUE: frame.select(pl.concat_list(frame.columns[-len(LEVELS) :])).to_series(),
        }
    )
    if not wide.height:
        raise InputError("No series was forecast, so there is nothing to write.")
    return wide.explode(LEVEL, VALUE)
