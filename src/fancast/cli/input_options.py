"""The options that say how to read a file."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option

import fancast as fc
from fancast.cli.printing import say

InputFile = Annotated[
    str, Argument(metavar="FILE", help="The time series, or - for standard input.")
]


@dataclass(frozen=True)
class InputOptions:
    time: Annotated[str | None, Option(metavar="COLUMN", help="The time column.")] = None
    value: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A column to forecast. Repeatable.")
    ] = None
    key: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column that tells series apart. Repeatable."),
    ] = None
    period: Annotated[
        list[float] | None, Option(metavar="M", help="Steps in a seasonal cycle. Repeatable.")
    ] = None
    calendar: Annotated[
        str | None, Option(metavar="NAME", help="trading: take the rows as consecutive steps.")
    ] = None
    regressor: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="An explanatory column. Repeatable.")
    ] = None
    lower: Annotated[float | None, Option(metavar="X", help="Values cannot be below X.")] = None
    upper: Annotated[float | None, Option(metavar="X", help="Values cannot be above X.")] = None

    def read(self, file: str) -> "fc.Panel":
        """The file as a panel. What was understood goes to standard error."""
        panel = fc.read(
            file,
            time=self.time,
            value=self.value or None,
            keys=self.key or None,
            period=self.period or None,
            calendar=self.calendar,
            regressors=self.regressor or None,
            lower=self.lower,
            upper=self.upper,
        )
        for note in panel.notes:
            say(note)
        return panel
