"""`fancast epidemic`."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import fancast as fc
from fancast.cli.hierarchy_options import ChanceOptions
from fancast.cli.model_options import IntervalOptions, Jobs, Seed
from fancast.cli.printing import Output, check_outputs, emit, say

if TYPE_CHECKING:
    from fancast.epidemic.disease import Disease
    from fancast.epidemic.outbreak import Outbreak

_TABLES = ("forecast", "reproduction", "nowcast", "delays", "repairs")

Text = str | None


@dataclass(frozen=True)
class CaseOptions:
    time: Annotated[Text, Option(metavar="COLUMN", help="The dates.")] = None
    value: Annotated[Text, Option(metavar="COLUMN", help="The counts of cases.")] = None
    key: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A column that names regions. Repeatable.")
    ] = None
    no_keys: Annotated[bool, Option("--no-keys", help="Take no column as a key.")] = False
    series: Annotated[
        list[str] | None, Option(metavar="NAME", help="Keep only this region. Repeatable.")
    ] = None
    as_of: Annotated[
        Text, Option(metavar="DATE", help="Use nothing later than this, in any file.")
    ] = None
    reference: Annotated[
        Text, Option(metavar="FILE", help="Other regions' counts, for global_ar to learn from.")
    ] = None
    population: Annotated[
        Text, Option(metavar="N|FILE", help="People in each region: one number, or a table.")
    ] = None
    counts: Annotated[
        Text, Option(metavar="new|cumulative", help="What the counts are. Default: inferred.")
    ] = None
    aggregate: Annotated[
        Text, Option(metavar="HOW", help="For rows that share a date: sum, count, max or last.")
    ] = None
    onset: Annotated[Text, Option(metavar="COLUMN", help="A line list's onset dates.")] = None
    reported: Annotated[Text, Option(metavar="COLUMN", help="A line list's report dates.")] = None
    delay: Annotated[
        Text,
        Option(
            metavar="DAYS",
            help="The reporting delay: a mean, or the chances of 0, 1, 2... days, as 0.2,0.5,0.3.",
        ),
    ] = None
    imported: Annotated[
        Text,
        Option(metavar="COLUMN", help="The imported cases: a column, or rows as source=overseas."),
    ] = None
    reproduction: Annotated[
        Text, Option(metavar="FILE", help="Your own reproduction numbers, by date.")
    ] = None
    disease: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=X",
            help="A parameter, such as generation_mean=3.2. Repeatable. Default: COVID-19.",
        ),
    ] = None
    date_order: Annotated[
        Text, Option(metavar="ORDER", help="dmy, mdy or ymd, for dates such as 01/02/20.")
    ] = None
    sheet: Annotated[Text, Option(metavar="NAME", help="A sheet's name or number.")] = None
    header: Annotated[
        int | None, Option(metavar="ROW", help="The row that names the columns; 0 for none.")
    ] = None
    separator: Annotated[
        Text, Option(metavar="MARK", help="The character between cells, tab or space.")
    ] = None
    decimal: Annotated[Text, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    missing: Annotated[
        list[str] | None, Option(metavar="MARK", help="A further mark for no value. Repeatable.")
    ] = None
    encoding: Annotated[
        Text, Option(metavar="NAME", help="The text's encoding, such as cp1252.")
    ] = None

    def read(self, file: str) -> "Outbreak":
        if self.no_keys and self.key:
            raise fc.InputError("Give --key or --no-keys, not both.")
        options = dataclasses.asdict(self) | {
            "keys": [] if self.no_keys else self.key or None,
            "series": self.series or None,
            "population": _number_or_text(self.population),
            "delay": _delay(self.delay),
            "disease": _disease(self.disease or []),
        }
        del options["key"], options["no_keys"]
        outbreak = fc.read_outbreak(file, **options)
        for note in outbreak.notes:
            say(note)
        return outbreak


def epidemic(
    file: Annotated[
        str, Argument(metavar="FILE", help="Counts or a line list, or - for standard input.")
    ],
    *,
    horizon: Annotated[
        Text, Option(metavar="STEPS", help='Steps, or words such as "6 weeks". Default: 28 days.')
    ] = None,
    cases: CaseOptions,
    intervals: IntervalOptions,
    above: Annotated[
        float | None,
        Option(metavar="X", help="Add the chance of more than X cases; the report's threshold."),
    ] = None,
    totals: Annotated[
        Text, Option(metavar="PERIOD", help="Give totals for each week or month.")
    ] = None,
    week_start: Annotated[
        Text, Option(metavar="DAY", help="When weeks begin. Default: Monday.")
    ] = None,
    table: Annotated[
        str, Option(metavar="NAME", help=f"What to give: {', '.join(_TABLES)}.")
    ] = "forecast",
    output: Output = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a page with charts.")
    ] = None,
    hubverse: Annotated[
        Path | None,
        Option(
            metavar="FILE|FOLDER",
            help="Also write weekly quantiles: the ensemble's, or in a folder every model's.",
        ),
    ] = None,
    target: Annotated[str, Option(metavar="NAME", help="The hub's target.")] = "wk inc cases",
    team: Annotated[
        str, Option(metavar="NAME", help="Your team, for the names in a hubverse folder.")
    ] = "fancast",
    paths: Annotated[int, Option(metavar="N", help="Paths for each member.")] = 2000,
    seed: Seed = 0,
    jobs: Jobs = None,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if any region fails.")] = False,
) -> None:
    """Forecast an outbreak's cases with three models and their ensemble."""
    from fancast._checks import check_choice
    from fancast._files import check_distinct
    from fancast.engine.calendar_totals import Periods
    from fancast.io.hubverse import HUB_FORMATS
    from fancast.io.writing import check_format

    columns, chances = intervals.checked(), ChanceOptions(above=above)
    if check_choice(table, "--table", _TABLES) != "forecast" and totals is not None:
        raise fc.InputError("--totals goes with the forecast, not with another --table.")
    if week_start is not None and totals != "week":
        raise fc.InputError("--week-start goes with --totals week.")
    inputs = [file, cases.reference, cases.population, cases.reproduction]
    hub_file = hubverse if hubverse is not None and hubverse.suffix else None
    if hub_file is not None:
        check_format(hub_file, HUB_FORMATS)
    check_outputs(inputs, [output, hub_file], report=report)
    check_distinct([], [output, hubverse, report])

    outbreak = cases.read(file)
    if totals is not None:
        Periods.of(totals, week_start, outbreak._series.calendar)
    if table != "forecast":
        emit(_other_table(outbreak, table, columns, seed), outbreak._series, output)
        if report is None and hubverse is None:
            return
    forecast = outbreak.forecast(horizon, paths=paths, seed=seed, jobs=jobs, progress=True)
    done = sum(len(part.rows) for part in forecast._parts if part.model == forecast.models[-1])
    if not done:
        raise fc.FancastError("No region could be forecast, for the reasons above.")
    if table == "forecast":
        shown = forecast if totals is None else forecast.totals(totals, start=week_start)
        emit(chances.table(shown, columns), shown._timeline, output)
    if hubverse is not None:
        files = fc.write_hubverse(forecast, hubverse, target=target, team=team)
        say(f"Wrote {', '.join(map(str, files))}.")
    if report is not None:
        # With totals, the threshold is a total's, and the report's is a single step's.
        fc.write_epidemic_report(
            outbreak, report, forecast=forecast, above=None if totals else above
        )
        say(f"Wrote {report}.")
    if strict and done < (count := len(outbreak.panel)):
        raise fc.FancastError(
            f"{count - done:,} of {count:,} regions failed, and --strict was given."
        )


def _other_table(outbreak: "Outbreak", name: str, columns: dict[str, Any], seed: int) -> Any:
    if name == "reproduction":
        return outbreak.reproduction(**columns)
    if name == "nowcast":
        return outbreak.nowcast(**columns, seed=seed)
    return outbreak.delays() if name == "delays" else outbreak.repairs()


def _number_or_text(text: Text) -> float | Text:
    if text is None or not re.fullmatch(
        r"[-+]?(\d{1,3}(,\d{3})+|[\d_]*\.?\d+(e\+?\d+)?)", text.lower()
    ):
        return text
    return float(text.replace(",", "").replace("_", ""))


def _delay(text: Text) -> float | list[float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        raise fc.InputError(
            f"--delay is a mean such as 3.5, or chances such as 0.2,0.5,0.3; not {text!r}."
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _disease(settings: list[str]) -> "Disease":
    from fancast._checks import check_choice
    from fancast.epidemic.disease import Disease

    names, values = [field.name for field in dataclasses.fields(Disease)], {}
    for setting in settings:
        name, _, text = setting.partition("=")
        name = check_choice(name.strip().replace("-", "_"), "A --disease parameter", names)
        try:
            values[name] = float(text)
        except ValueError:
            raise fc.InputError(f"Write --disease {name}=NUMBER, not {setting!r}.") from None
    return Disease(**values)
