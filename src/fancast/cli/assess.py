"""`fancast assess`."""

import sys
from collections import Counter
from typing import Annotated

from typer import Option

import fancast as fc
from fancast.cli.input_options import InputFile, InputOptions
from fancast.cli.model_options import FutureFile, Horizon, Jobs, Seed, Transform, chosen_models
from fancast.cli.printing import Output, check_outputs, emit, say

Tolerance = Annotated[
    float,
    Option(
        metavar="SHARE",
        help="The widest useful 80% interval, as a share of a typical value: 0.2 is about ±10%.",
    ),
]


def assess(
    file: InputFile,
    *,
    horizon: Horizon = None,
    tolerance: Tolerance = 1.0,
    reading: InputOptions,
    model: Annotated[str | None, Option(metavar="NAME", help="The model to judge.")] = None,
    transform: Transform = None,
    hierarchy: Annotated[
        str | None, Option(metavar="FORMULA", help='Judge the totals too, as in "State/Region".')
    ] = None,
    future: FutureFile = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    output: Output = None,
) -> None:
    """Say whether each series should be forecast, and how far ahead."""
    (chosen,) = chosen_models([model] if model else None, transform).values()
    check_outputs([file, future], [output])
    panel = reading.read(file)
    panel = panel if hierarchy is None else panel.aggregate(hierarchy)
    ahead = None if future is None else reading.read_beside(future, panel)
    table = fc.assess(
        panel,
        horizon,
        chosen,
        tolerance=tolerance,
        future=ahead,
        seed=seed,
        jobs=jobs,
        progress=True,
    )
    if output is None and sys.stdout.isatty():
        from fancast.cli.terminal_table import print_verdicts

        print_verdicts(table, panel._series)
    else:
        emit(table, panel._series, output)
    say(count_verdicts(Counter(table["verdict"])))


def count_verdicts(counts: Counter[str]) -> str:
    doubts = {kind: counts[kind] for kind in ("caution", "give-up") if counts[kind]}
    if not doubts:
        return "No series is in doubt."
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in doubts.items())
    return f"In doubt: {sum(doubts.values()):,} of {counts.total():,} series ({kinds})."
