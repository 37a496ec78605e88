"""The options that say what to fit and how to run it."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import fancast as fc

if TYPE_CHECKING:
    from fancast.models.contract import Model

Horizon = Annotated[
    str | None,
    Option(
        metavar="STEPS",
        help='Steps, or words such as "3 years". Default: two seasons, or 10 steps.',
    ),
]
Transform = Annotated[
    str | None, Option(metavar="NAME", help="log, log1p, sqrt, box-cox[:λ] or logit:LOW:HIGH.")
]
FutureFile = Annotated[
    str | None, Option(metavar="FILE", help="The explanatory columns over the horizon.")
]
Seed = Annotated[int, Option(metavar="N", help="Decides all random numbers.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Threads. Default: every core.")]


def chosen_models(names: list[str] | None, transform: str | None) -> "dict[str, Model]":
    from fancast.engine.fitting import name_models
    from fancast.stats.transforms import parse_transform

    named = name_models(names)
    if transform is None:
        return named
    parsed = parse_transform(transform)
    return {name: fc.Transformed(model, parsed) for name, model in named.items()}


@dataclass(frozen=True)
class ModelOptions:
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="auto (the default), ets, arima, theta, stl, regression, mean, naive, snaive, "
            "drift, croston, sba, tsb, count, var, structural, garch, threshold_ar, neural_ar, "
            "kernel_ar, learner, global_ar, calibrated, pool or transformed; with any settings, "
            'as in "ets(A,Ad,N)". Repeatable.',
        ),
    ] = None
    transform: Transform = None
    bootstrap: Annotated[
        bool, Option("--bootstrap", help="Resample the errors instead of taking them as normal.")
    ] = False
    paths: Annotated[int, Option(metavar="N", help="Paths behind a simulated forecast.")] = 5000
    seed: Seed = 0
    jobs: Jobs = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Fit on the Dask cluster at this address.")
    ] = None
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if any series fails.")] = False

    def models(self, default: list[str] | None = None) -> "dict[str, Model]":
        return chosen_models(self.model or default, self.transform)

    @contextmanager
    def running(self) -> Iterator[dict[str, Any]]:
        """The arguments that say where to fit, for as long as any cluster is connected."""
        from fancast.engine.cluster import connect

        with nullcontext() if self.scheduler is None else connect(self.scheduler) as client:
            yield {"jobs": self.jobs, "client": client, "seed": self.seed, "progress": True}

    def simulating(self) -> dict[str, Any]:
        return {"bootstrap": self.bootstrap, "paths": self.paths}

    def check_failures(self, failed: int, total: int) -> None:
        if failed == total:
            raise fc.FancastError("No series could be forecast, for the reasons above.")
        if failed and self.strict:
            raise fc.FancastError(f"{failed:,} of {total:,} fits failed, and --strict was given.")


@dataclass(frozen=True)
class IntervalOptions:
    level: Annotated[
        list[float] | None,
        Option(metavar="PERCENT", help="An interval to give. Repeatable. Default: 80 and 95."),
    ] = None
    quantile: Annotated[
        list[float] | None, Option(metavar="P", help="A quantile, such as 0.99. Repeatable.")
    ] = None

    def checked(self) -> dict[str, Any]:
        from fancast.engine.levels import DEFAULT_LEVELS, check_levels, check_quantiles

        return {
            "levels": check_levels(self.level or DEFAULT_LEVELS),
            "quantiles": check_quantiles(self.quantile or ()),
        }
