"""Messages to standard error, and tables to a file, a pipe or the terminal."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fancast as fc
from fancast._files import check_writable
from fancast._text import printable

if TYPE_CHECKING:
    import polars as pl

    from fancast.data.series_set import SeriesSet

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write to a .csv, .parquet or .json file."),
]


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def check_outputs(
    inputs: Iterable[str | None], tables: Iterable[Path | None], others: Iterable[Path | None] = ()
) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    from fancast.io.writing import check_format

    tables = [path for path in tables if path is not None]
    outputs = [*tables, *filter(None, others)]
    sources = [Path(name) for name in inputs if name and name != "-" and Path(name).exists()]
    for number, path in enumerate(outputs):
        check_writable(path)
        if path.exists() and any(path.samefile(source) for source in sources):
            raise fc.InputError(f"{path} is an input, and would be lost. Choose another name.")
        if path.resolve() in [other.resolve() for other in outputs[:number]]:
            raise fc.InputError(f"{path} is named for two outputs. Give each its own name.")
    for path in tables:
        check_format(path)


def emit(frame: "pl.DataFrame", series: "SeriesSet | None", output: Path | None) -> None:
    """Write to `output` if there is one; else print a table at a terminal, and CSV to a pipe."""
    from fancast.io.writing import write_csv

    if output is not None:
        fc.write(frame, output)
        say(f"Wrote {len(frame):,} rows to {output}.")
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
