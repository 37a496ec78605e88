"""`fancast score`."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fancast as fc
from fancast.cli.input_options import InputOptions
from fancast.cli.model_options import IntervalOptions
from fancast.cli.printing import Output, check_outputs, emit

# What fits across a terminal. A file or a pipe gets every measure.
_HEADLINE_MEASURES = ["mae", "rmse", "mase", "crps", "scaled_crps", "skill"]


@dataclass(frozen=True)
class ScoreOptions:
    by: Annotated[
        list[str] | None,
        Option(
            metavar="GROUP", help="series, model, step, origin, time, level or a key. Repeatable."
        ),
    ] = None
    measure: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A measure to give, such as mase. Repeatable."),
    ] = None
    point: Annotated[str, Option(metavar="mean|median", help="The point forecast to score.")] = (
        "mean"
    )
    benchmark: Annotated[
        str | None, Option(metavar="MODEL", help="The model that skill compares with.")
    ] = None

    def arguments(self, by: str, output: Path | None, intervals: dict[str, Any]) -> dict[str, Any]:
        """For `accuracy`. `by` is the command's default grouping."""
        measures = self.measure or None
        if measures is None and output is None and sys.stdout.isatty():
            measures = _HEADLINE_MEASURES + [f"coverage{one:.12g}" for one in intervals["levels"]]
            measures += [f"quantile_score{p:.12g}" for p in intervals["quantiles"]]
        chosen = {"point": self.point, "benchmark": self.benchmark, "measures": measures}
        return {"by": self.by or by, **chosen, **intervals}


def emit_scores(table: Any, panel: "fc.Panel", output: Path | None) -> None:
    """At a terminal, counts that say nothing new make room for the scores."""
    if output is None and sys.stdout.isatty() and "n_series" in table.columns:
        if table["n_scaled"].equals(table["n_series"]):
            table = table.drop("n_scaled")
        if len(panel) == 1:
            table = table.drop("n_series")
    emit(table, panel._series, output)


def score(
    forecast: Annotated[str, Argument(help="A file from fancast forecast, or one like it.")],
    actuals: Annotated[str, Argument(help="What happened. With the history too, MASE is given.")],
    *,
    intervals: IntervalOptions,
    scoring: ScoreOptions,
    output: Output = None,
    hierarchy: Annotated[
        str | None, Option(metavar="FORMULA", help="Add up the actual values as the forecast did.")
    ] = None,
    reading: InputOptions,
) -> None:
    """Score a saved forecast against what happened."""
    columns = intervals.checked()
    check_outputs([forecast, actuals], [output])
    panel = reading.read(actuals)
    panel = panel if hierarchy is None else panel.aggregate(hierarchy)
    saved = fc.read_forecast(reading.read_beside(forecast, panel), panel)
    emit_scores(
        fc.accuracy(saved, panel, **scoring.arguments("series", output, columns)), panel, output
    )
