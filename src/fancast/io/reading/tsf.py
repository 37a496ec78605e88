"""Stage 3 for the Monash forecasting archive's .tsf files: a header, then a line a series."""

import re

import numpy as np
import polars as pl

from fancast._errors import InputError
from fancast.data.ragged import spans
from fancast.data.tables import unused_name
from fancast.io.reading.table import Table, distinct_names

_STEPS = {
    **{"yearly": (1, "y"), "quarterly": (3, "mo"), "monthly": (1, "mo"), "weekly": (1, "w")},
    **{"daily": (1, "d"), "hourly": (1, "h"), "half_hourly": (30, "m"), "minutely": (1, "m")},
}
_DATA = re.compile(rb"^@data\s*$", re.MULTILINE)


def is_tsf(data: bytes) -> bool:
    head = data[: 1 << 16]
    return b"@attribute " in head and _DATA.search(head) is not None


def read_tsf(data: bytes) -> Table:
    head, body = (part.decode() for part in _DATA.split(data, maxsplit=1))
    attributes = re.findall(r"^@attribute +(\S+) +(\S+)", head, re.MULTILINE)
    names = distinct_names(name for name, _ in attributes)
    lines = pl.Series(body.split("\n")).str.strip_chars()
    used = (lines != "") & ~lines.str.starts_with("#")
    rows, fields = used.arg_true() + head.count("\n") + 1, lines.filter(used).str.split(":")
    wrong = rows.filter(fields.list.len() != len(names) + 1)
    if len(wrong) or not len(rows):
        where = f"Line {wrong[0]}" if len(wrong) else "The part after @data"
        raise InputError(f"{where} does not hold {len(names)} attributes and a list of values.")

    values = fields.list.last().str.split(",")
    lengths = values.list.len().to_numpy().astype(np.int64)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    steps = pl.Series(spans(np.zeros_like(lengths), lengths))
    columns = {name: fields.list.get(place) for place, name in enumerate(names)}
    dated = [name for name, (_, kind) in zip(names, attributes, strict=True) if kind == "date"]
    starts = columns.pop(dated[0]) if dated else None
    frequency = re.search(r"^@frequency +(\S+)", head, re.MULTILINE)
    times = steps + 1
    if starts is not None and frequency is not None:
        count, unit = _step(frequency[1])
        first = _start_times(starts, rows, has_clock=unit in ("h", "m", "s"))
        times = first.gather(owners).dt.offset_by((steps * count).cast(pl.String) + unit)
    time = unused_name("time", names)
    table = {name: column.gather(owners) for name, column in columns.items()}
    table |= {time: times, unused_name("value", names): values.explode()}
    return Table(pl.DataFrame(table), rows.gather(owners), time=time)


def _step(frequency: str) -> tuple[int, str]:
    if counted := re.fullmatch(r"(\d{1,4})_(s|m|h)(?:econd|inute|our)s", frequency):
        return int(counted[1]), counted[2]
    if frequency not in _STEPS:
        raise InputError(f"The @frequency {frequency!r} is not one of {', '.join(_STEPS)}.")
    return _STEPS[frequency]


def _start_times(text: pl.Series, rows: pl.Series, has_clock: bool) -> pl.Series:
    times = text.str.to_datetime("%Y-%m-%d %H-%M-%S", time_unit="us", strict=False)
    if times.has_nulls():
        line = rows.filter(times.is_null())[0]
        raise InputError(f"Line {line} has no start time like 2010-07-01 00-00-00.")
    return times if has_clock else times.dt.date()
