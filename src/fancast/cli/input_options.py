"""The options that say how to read a file."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

import fancast as fc
from fancast.cli.printing import say

InputFile = Annotated[
    str, Argument(metavar="FILE", help="The time series, or - for standard input.")
]


@dataclass(frozen=True)
class InputOptions:
    time: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="The time column. Repeat it for a year and a month."),
    ] = None
    value: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A column to forecast. Repeatable.")
    ] = None
    key: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column that tells series apart. Repeatable."),
    ] = None
    no_keys: Annotated[bool, Option("--no-keys", help="Take no column as a key.")] = False
    series: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Keep series by name, key value or KEY=VALUE. Repeatable."),
    ] = None
    period: Annotated[
        list[float] | None, Option(metavar="M", help="Steps in a seasonal cycle. Repeatable.")
    ] = None
    calendar: Annotated[
        str | None,
        Option(metavar="NAME", help="daily, business, or trading: the rows are consecutive steps."),
    ] = None
    regressor: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="An explanatory column. Repeatable.")
    ] = None
    lower: Annotated[float | None, Option(metavar="X", help="Values cannot be below X.")] = None
    upper: Annotated[float | None, Option(metavar="X", help="Values cannot be above X.")] = None
    every: Annotated[
        str | None, Option(metavar="STEP", help='Put the rows on steps of a month, "15 minutes"...')
    ] = None
    aggregate: Annotated[
        str | None,
        Option(
            metavar="HOW",
            help="For a step's rows: sum, mean, median, min, max, first, last or count.",
        ),
    ] = None
    drop_incomplete: Annotated[
        bool, Option("--drop-incomplete", help="Leave out a first or last step covered in part.")
    ] = False
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="The times' zone, such as Europe/Berlin.")
    ] = None
    date_order: Annotated[
        str | None, Option(metavar="ORDER", help="dmy, mdy or ymd, for dates such as 01/02/20.")
    ] = None
    sheet: Annotated[
        list[str] | None, Option(metavar="NAME", help="A sheet's name or number. Repeatable.")
    ] = None
    header: Annotated[
        int | None, Option(metavar="ROW", help="The row that names the columns; 0 for none.")
    ] = None
    layout: Annotated[
        str | None, Option(metavar="down|across", help="Which way the times run.")
    ] = None
    separator: Annotated[
        str | None, Option(metavar="MARK", help="The character between cells, tab or space.")
    ] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    missing: Annotated[
        list[str] | None, Option(metavar="MARK", help="A further mark for no value. Repeatable.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text's encoding, such as cp1252.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The keywords for `fancast.read`."""
        if self.no_keys and self.key:
            raise fc.InputError("Give --key or --no-keys, not both.")
        return {
            "time": self.time or None,
            "value": self.value or None,
            "keys": [] if self.no_keys else self.key or None,
            "period": self.period or None,
            "calendar": self.calendar,
            "regressors": self.regressor or None,
            "lower": self.lower,
            "upper": self.upper,
            "every": self.every,
            "aggregate": self.aggregate,
            "drop_incomplete": self.drop_incomplete,
            "timezone": self.timezone,
            "date_order": self.date_order,
            "sheet": self.sheet or None,
            "header": self.header,
            "layout": self.layout,
            "separator": self.separator,
            "decimal": self.decimal,
            "missing": self.missing or None,
            "encoding": self.encoding,
            "series": self.series or None,
        }

    def read(self, file: str) -> "fc.Panel":
        """The file as a panel. What was understood goes to standard error."""
        with warnings.catch_warnings():
            # The notes hold whatever the reader warns of.
            warnings.simplefilter("ignore", fc.FancastWarning)
            panel = fc.read(file, **self.arguments())
        for note in panel.notes:
            say(note)
        return panel

    def read_beside(self, file: str, panel: "fc.Panel | None") -> Any:
        """The table in a second file, such as the panel's forecasts or future values."""
        from fancast.io.forecast_files import read_beside

        return read_beside(
            file,
            None if panel is None else panel._series,
            date_order=self.date_order,
            decimal=self.decimal,
            encoding=self.encoding,
            separator=self.separator,
        )
