"""The `fancast` command: its subcommands, and errors turned into messages and exit statuses."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from fancast import __version__
from fancast._errors import FancastError, InputError
from fancast.cli import assess, backtest, epidemic, forecast, hub, population, read, score
from fancast.cli.help import Command
from fancast.cli.option_groups import with_option_groups
from fancast.cli.printing import say

_INTERRUPTED = 130
_BROKEN_PIPE = 141
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    forecast.forecast,
    read.read,
    backtest.backtest,
    score.score,
    assess.assess,
    population.population,
    epidemic.epidemic,
    hub.hub,
):
    app.command(cls=Command)(with_option_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fancast {__version__}")
        raise typer.Exit


@app.callback()
def _fancast(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Forecasts that say how uncertain they are. Start with: fancast forecast FILE"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            app(arguments, prog_name="fancast")
        except SystemExit as stop:
            return int(stop.code or 0)
        except FancastError as error:
            say(f"Error: {error}")
            return 2 if isinstance(error, InputError) else 1
        except MemoryError:
            say("Error: out of memory. Use fewer series, steps or paths.")
            return 1
        except KeyboardInterrupt:
            return _INTERRUPTED
    return 0


def run() -> None:
    # Kernels run on our own threads; a second pool for small matrices only gets in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing and compiling make a great many lasting objects, which the collector would keep
    # going through.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    status = main()
    if status == _INTERRUPTED:
        say("Stopped.")
    try:
        sys.stdout.flush()
    except OSError:
        status = status or _BROKEN_PIPE
    # Every file is closed by now. A normal exit would wait for a running kernel after Ctrl-C,
    # and spend a quarter of a second taking the compiler apart.
    os._exit(status)
