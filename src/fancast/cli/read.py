"""`fancast read`."""

from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.printing import Output, check_outputs, emit


def read(file: InputFile, reading: InputOptions, output: Output = None) -> None:
    """Show what was understood: the keys, the time and the value of each observation."""
    check_outputs([file], [output])
    panel = reading.read(file)
    emit(panel.to_frame(), panel._series, output)
