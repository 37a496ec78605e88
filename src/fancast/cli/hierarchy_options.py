"""The options for hierarchies, totals over calendar periods and the chance of passing a limit."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import fancast as fc
from fancast.cli.printing import say

_PANEL = "Hierarchies and totals"
_DEFAULT_METHOD = "mint-shrink"


def _option(*names: str, metavar: str | None = None, text: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=_PANEL, show_default=False)


@dataclass(frozen=True)
class HierarchyOptions:
    hierarchy: Annotated[
        str | None,
        _option(
            metavar="FORMULA",
            text='Add totals and make the forecasts add up, as in "State/Region * Purpose".',
        ),
    ] = None
    reconcile: Annotated[
        str | None,
        _option(
            metavar="METHOD",
            text="mint-shrink (the default), wls-variance, wls-structural, ols, bottom-up, "
            "top-down, middle-out or none.",
        ),
    ] = None
    middle_level: Annotated[
        str | None, _option(metavar="LEVEL", text="The level that middle-out keeps.")
    ] = None
    non_negative: Annotated[
        bool | None,
        _option(
            "--non-negative/--allow-negative",
            text="Keep reconciled forecasts at 0 or above. Default: if the model's own are.",
        ),
    ] = None
    totals: Annotated[
        str | None,
        _option(metavar="PERIOD", text="Give totals for each day, week, month, quarter or year."),
    ] = None
    year_start: Annotated[
        str | None, _option(metavar="MONTH", text="When years and quarters begin, such as July.")
    ] = None
    week_start: Annotated[
        str | None, _option(metavar="DAY", text="When weeks begin, such as Sunday.")
    ] = None

    def prepare(self, panel: "fc.Panel") -> "fc.Panel":
        """The panel to fit. Options that do not suit it are refused now, before any fitting."""
        if self.year_start is not None and self.totals not in ("year", "quarter"):
            raise fc.InputError("--year-start goes with --totals year or --totals quarter.")
        if self.week_start is not None and self.totals != "week":
            raise fc.InputError("--week-start goes with --totals week.")
        if self._method is None and (self.middle_level, self.non_negative) != (None, None):
            raise fc.InputError(
                "--middle-level, --non-negative and --allow-negative are for reconciliation. "
                "Give --hierarchy, or use --lower 0 to keep other forecasts at 0 or above."
            )
        if self.totals is not None:
            from fancast.engine.calendar_totals import Periods

            Periods.of(self.totals, self._start, panel._series.calendar)
        if self.hierarchy is not None:
            panel = panel.aggregate(self.hierarchy)
            for note in panel.notes[1:]:
                say(note)
        if self._method is not None:
            from fancast.reconcile.forecasts import check_method
            from fancast.reconcile.levels import Levels

            method = check_method(self._method, self.middle_level, Levels.of(panel._series.keys))
            say(f"The forecasts are made to add up by {method}.")
        return panel

    def finish(self, forecast: "fc.Forecast") -> "fc.Forecast":
        """The forecast reconciled and totalled as asked. It suits `Backtest.map` too."""
        if self._method is not None:
            forecast = forecast.reconcile(
                self._method, non_negative=self.non_negative, middle_level=self.middle_level
            )
        return forecast if self.totals is None else forecast.totals(self.totals, start=self._start)

    @property
    def _method(self) -> str | None:
        if self.reconcile is None:
            return None if self.hierarchy is None else _DEFAULT_METHOD
        return None if self.reconcile == "none" else self.reconcile

    @property
    def _start(self) -> str | None:
        return self.week_start if self.totals == "week" else self.year_start


@dataclass(frozen=True)
class ChanceOptions:
    above: Annotated[
        float | None, _option(metavar="X", text="Add the probability of a value above X.")
    ] = None
    below: Annotated[
        float | None, _option(metavar="X", text="Add the probability of a value below X.")
    ] = None

    def __post_init__(self) -> None:
        from fancast._checks import check_number

        for flag, limit in (("--above", self.above), ("--below", self.below)):
            if limit is not None:
                check_number(limit, flag)
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise fc.InputError(f"Nothing is both above {self.above:g} and below {self.below:g}.")

    def table(self, forecast: "fc.Forecast", columns: dict[str, Any]) -> Any:
        """`to_frame(**columns)`, with a last column `probability` if a limit was given."""
        frame = forecast.to_frame(**columns)
        if self.above is None and self.below is None:
            return frame
        chances = forecast.probability(above=self.above, below=self.below)["probability"]
        if "probability" in frame.columns:
            frame = frame.rename({"probability": "probability_"})
        return frame.with_columns(chances)
