"""Messages to standard error, and tables to a file, a pipe or the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fancast as fc
from fancast._files import check_distinct, check_writable
from fancast._text import printable

if TYPE_CHECKING:
    import polars as pl

    from fancast.data.series_set import SeriesSet
    from fancast.engine.timeline import Timeline

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write to a .csv, .parquet, .json or .xlsx file."
    ),
]


def say(message: str) -> None:
    lines = [printable(line) for line in message.split("\n")]
    if sys.stderr.isatty():
        # A terminal would break the lines in the middle of a word or a flag.
        width = shutil.get_terminal_size().columns
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        lines = [wrapper.fill(line) for line in lines]
    print("\n".join(lines), file=sys.stderr, flush=True)


def check_outputs(
    inputs: Iterable[str | None],
    tables: Iterable[Path | None],
    others: Iterable[Path | None] = (),
    report: Path | None = None,
) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    from fancast.io.writing import check_format, check_page

    tables = [path for path in tables if path is not None]
    outputs = [*tables, *filter(None, [*others, report])]
    check_distinct(inputs, outputs)
    for path in outputs:
        check_writable(path)
    for path in tables:
        check_format(path)
    if report is not None:
        check_page(report)


def emit(frame: "pl.DataFrame", series: "SeriesSet | Timeline | None", output: Path | None) -> None:
    """Write to `output` if there is one; else print a table at a terminal, and CSV to a pipe."""
    from fancast.io.writing import write_csv

    if output is not None:
        fc.write(frame, output)
        say(f"Wrote {len(frame):,} row{'s' * (len(frame) != 1)} to {output}.")
        return
    try:
        if sys.stdout.isatty():
            from fancast.cli.terminal_table import print_table

            print_table(frame, series)
        else:
            write_csv(frame, sys.stdout.buffer)
        sys.stdout.flush()
    except OSError as error:
        # A reader that has seen enough, as `head` has, is no fault.
        if "broken pipe" not in str(error).lower():
            raise fc.InputError(f"Cannot write to standard output: {error}.") from error
