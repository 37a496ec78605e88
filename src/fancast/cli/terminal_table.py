"""Tables for people: rounded, aligned, with times as people write them and no wider than needed."""

import math
import shutil

import polars as pl
from rich.cells import cell_len
from rich.console import Console

from fancast._text import printable
from fancast.cli.printing import say
from fancast.data.keys import key_names
from fancast.data.series_set import SeriesSet
from fancast.engine.timeline import Timeline

_MOST_ROWS = 2000
_MOST_NAMES = 40
_SIGNIFICANT_DIGITS = 4
_GAP = "  "
_CHANCES = ("probability", "share", "above_one")


def print_table(frame: pl.DataFrame, over: SeriesSet | Timeline | None) -> None:
    """A table over time gets a block for each series, headed by its keys."""
    shown, console = frame.head(_MOST_ROWS), Console(highlight=False, markup=False, emoji=False)
    keys: list[str] = []
    if over is not None:
        timeline = over if isinstance(over, Timeline) else Timeline(over, 0)
        series = timeline.series
        if "origin" in shown.columns and "origin" not in series.keys.columns:
            shown = shown.with_columns(origin=series.time_labels(shown["origin"]))
        if (time := series.time_name) in shown.columns:
            shown = shown.with_columns(timeline.labels(shown[time]).alias(time))
            keys = shown.columns[: shown.get_column_index(time)]
    blocks = shown.partition_by(keys, maintain_order=True) if keys else [shown]
    for number, block in enumerate(blocks):
        if number:
            print()
        if keys:
            title = printable(key_names(block.select(keys).head(1))[0])
            console.print(title, style="bold", soft_wrap=True)
        _print_block(block.drop(keys), console, same_scale="mean" in frame.columns)
    if len(frame) > len(shown):
        say(f"These are the first {len(shown):,} of {len(frame):,} rows; --output gets all.")


def print_verdicts(verdicts: pl.DataFrame, series: SeriesSet) -> None:
    """The series under each verdict and reason, the worst last, where the eye lands."""
    console = Console(highlight=False, markup=False, emoji=False)
    named = verdicts.with_columns(pl.Series("__name__", series.names()))
    for verdict, colour in (("ok", "green"), ("caution", "yellow"), ("give-up", "red")):
        for group in named.filter(verdict=verdict).partition_by("reason", maintain_order=True):
            console.print(f"{verdict}: {printable(group['reason'][0])}", style=f"bold {colour}")
            for name, steps in group.select("__name__", "useful_horizon").head(_MOST_NAMES).rows():
                print(f"  {printable(name)}" + (f"  (useful to step {steps})" if steps else ""))
            if len(group) > _MOST_NAMES:
                print(f"  and {len(group) - _MOST_NAMES:,} more; --output gets all")


def _print_block(block: pl.DataFrame, console: Console, *, same_scale: bool) -> None:
    decimals = _forecast_decimals(block) if same_scale else {}
    columns = [_cells(column, decimals.get(column.name)) for column in block]
    text = [not column.dtype.is_numeric() for column in block]
    leading = text.index(False) if False in text else 0
    for number, fold in enumerate(_folds(columns, leading)):
        if number:
            print()
        header, *lines = (_GAP.join(row).rstrip() for row in zip(*fold, strict=True))
        console.print(header, style="dim", soft_wrap=True)
        print("\n".join(lines))


def _forecast_decimals(block: pl.DataFrame) -> dict[str, int]:
    """The same for the mean and the quantiles, unless those are counts."""
    common = _decimals(block["mean"], block)
    quantiles = block.drop("mean", *_CHANCES, strict=False)
    are_counts = common > 0 and all(
        (column % 1 == 0).all() for column in quantiles if column.dtype.is_float()
    )
    chances = dict.fromkeys(_CHANCES, 3)
    return (
        dict.fromkeys(quantiles.columns, 0 if are_counts else common) | {"mean": common} | chances
    )


def _folds(columns: list[list[str]], leading: int) -> list[list[list[str]]]:
    """Columns too many for the screen go on in another table, after the leading ones again."""
    width = shutil.get_terminal_size().columns

    def needed(fold: list[list[str]]) -> int:
        return sum(cell_len(column[0]) + len(_GAP) for column in fold) - len(_GAP)

    if needed(columns[:leading]) > 0.7 * width:
        return [columns]
    folds = [columns[:leading]]
    for column in columns[leading:]:
        if needed([*folds[-1], column]) > width and len(folds[-1]) > leading:
            folds.append(columns[:leading])
        folds[-1].append(column)
    return folds


def _cells(column: pl.Series, decimals: int | None) -> list[str]:
    """The heading and the cells, padded to one width."""
    if column.dtype.is_float():
        places = _decimals(column) if decimals is None else decimals
        form = f"z,.{places}f" if 0 <= places <= 8 else f".{_SIGNIFICANT_DIGITS}g"
        cells = ["" if value is None else format(value, form) for value in column]
    else:
        cells = ["" if value is None else printable(str(value)) for value in column]
    cells.insert(0, printable(column.name))
    width = max(map(cell_len, cells))
    if column.dtype.is_numeric():
        return [" " * (width - cell_len(cell)) + cell for cell in cells]
    return [cell + " " * (width - cell_len(cell)) for cell in cells]


def _decimals(column: pl.Series, block: pl.DataFrame | None = None) -> int:
    """Enough for a typical value's first digits, and to tell an interval's ends apart; or -1."""
    sizes = column.abs().filter(column.is_finite() & (column != 0))
    if not len(sizes):
        return 0
    typical = sizes.sort()[len(sizes) // 2]
    if typical >= 1e15:
        return -1
    places = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(typical))
    if block is not None and (ends := [name for name in block.columns if name.startswith("hi")]):
        reach = (block[ends[0]] - block["median"]).min()
        if isinstance(reach, float) and typical * 1e-9 < reach < math.inf:
            places = max(places, 1 - math.floor(math.log10(reach)))
    return max(places, 0)
