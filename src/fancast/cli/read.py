"""`fancast read`."""

from typing import Annotated

from typer import Option

from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.printing import Output, check_outputs, emit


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
    emit(panel.to_frame(labels=labels), panel._series, output)
