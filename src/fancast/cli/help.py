"""A command's help, with its options under headings, and its hints at common slips."""

from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

# An option that is not listed comes first, under "Options".
_HEADINGS = {
    "Intervals and chances": "level quantile above below",
    "Output": "output report summary save resume forecasts by-age table hubverse target team",
    "Hierarchies and totals": "hierarchy reconcile middle-level non-negative totals year-start "
    "week-start cumulative",
    "Scenario": "pension-age working-age migration-scale migration-cap fertility-scale "
    "mortality-scale difference",
    "Columns and series": "time value key no-keys series regressor period calendar lower upper "
    "every aggregate drop-incomplete timezone counts onset reported imported",
    "Reading the file": "date-order sheet header layout separator decimal missing encoding",
    "Running": "paths seed jobs scheduler strict help",
}
_HEADING_OF = {f"--{name}": title for title, names in _HEADINGS.items() for name in names.split()}
_EXAMPLES = {
    "forecast": (
        'sales.csv --horizon "2 years"',
        "sales.csv --value Units --key Shop --output next.xlsx --report next.html",
    ),
    "backtest": ("sales.csv --model ets --model arima --horizon 6",),
    "score": ("next.csv sales.csv",),
    "population": ("--mortality deaths.csv --fertility births.csv --population people.csv",),
    "epidemic": ("cases.csv --above 500 --report outbreak.html",),
    "hub": ("model-output --pool --observed target-data.csv",),
}


class Command(TyperCommand):
    # So that `parse_args` can refuse them in its own words.
    allow_extra_args = True

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            extra = super().parse_args(ctx, args)
        except BadParameter as error:
            if any(word in error.message for word in ("number", "integer", "float")):
                error.message = f"{error.message.rstrip('.')}. Write digits alone, with no % or "
                error.message += "thousands separator."
                if error.param is not None and error.param.multiple:
                    error.message += " For several, repeat the option."
            raise
        if extra:
            ctx.fail(f'{extra[0]!r} belongs to no option. Quote a value with spaces: "2 years".')
        return extra

    def get_short_help_str(self, limit: int = 0) -> str:
        """Whole: the list of commands wraps it."""
        return (self.help or "").partition("\n\n")[0]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(_usage(one) for one in self.params if _is_argument(one)), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", "Options", *_HEADINGS)
        }
        for one in self.get_params(ctx):
            usual = "Arguments" if _is_argument(one) else "Options"
            title = _HEADING_OF.get(max(one.opts, key=len), usual)
            sections[title].append((_usage(one), _meaning(one)))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        if examples := _EXAMPLES.get(str(self.name)):
            with formatter.section("Examples"):
                for example in examples:
                    formatter.write(f"  fancast {self.name} {example}\n")


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _usage(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar or parameter.name.upper())
    flags = " / ".join([", ".join(sorted(parameter.opts, key=len)), *parameter.secondary_opts])
    return f"{flags} {parameter.metavar or ''}".strip()


def _meaning(parameter: Any) -> str:
    text, default = parameter.help or "", parameter.default
    if parameter.required and not _is_argument(parameter):
        return f"{text} Required."
    return f"{text} Default: {default}." if type(default) in (int, float, str) else text
