"""`fancast read`."""

from typing import Annotated

from typer import Option

from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.printing import Output, check_outputs, emit, say

_PROBLEMS_SHOWN = 10


def read(
    file: InputFile,
    reading: InputOptions,
    labels: Annotated[
        bool, Option("--labels", help="Also show the columns that describe the series.")
    ] = False,
    output: Output = None,
) -> None:
    """Show what was understood: the keys, the time and the value of each observation."""
    check_outputs([file], [output])
    panel = reading.read(file)
    series = panel._series
    faulty = (series.problems != "").nonzero()[0]
    for row in faulty[:_PROBLEMS_SHOWN]:
        say(f"{series.name(row)}: {series.problems[row]}")
    if len(faulty) > _PROBLEMS_SHOWN:
        say(f"{len(faulty) - _PROBLEMS_SHOWN:,} more series have such a value.")
    emit(panel.to_frame(labels=labels), series, output)
