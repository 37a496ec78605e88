"""From a panel and models to a `Fit`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from narwhals.dependencies import is_dask_dataframe

from fancast._errors import InputError, warn
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.panel import Panel, as_panel
from fancast.data.series_set import SeriesSet
from fancast.engine.chunked import ChunkedFit
from fancast.engine.fit import Fit
from fancast.engine.forecasts import Forecast, check_paths, check_seed
from fancast.engine.remarks import Remarks
from fancast.engine.workers import Workers
from fancast.models.catalogue import DEFAULT_MODEL, as_model
from fancast.models.contract import Model, Outcome, attempt
from fancast.models.libraries import check_installed

Models = Model | str | Sequence[Model | str] | Mapping[str, Model | str] | None

_OTHER_LIBRARIES = {
    "h": "Give horizon=.",
    "models": "Give model=, which also takes a list or a dict.",
    "freq": "The calendar is found from the times. For the season's length, give period=.",
    "season_length": "Give period=.",
    "n_jobs": "Give jobs=.",
    **dict.fromkeys(["level", "levels"], "Intervals are chosen with the table, by levels=."),
}


def fit(
    panel: Any,
    models: Models = None,
    *,
    jobs: int | None = None,
    client: Any = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Fit:
    """Fit one or more models to every series.

    A series that cannot be fitted is a `failed` row in `Fit.summary()`, with a warning.

    Args:
        panel: A `Panel`, or anything that `Panel` takes.
        models: A model, a list of them, or a dict from names to models. A model may be given by
            its command-line name. If None, `Auto()`.
        jobs: Threads to use; if None, one for each core. The results do not depend on it.
        client: A `distributed.Client`, to fit on a Dask cluster instead of on threads.
        seed: Decides the random numbers of models that use any in fitting.
        progress: Whether to show progress on standard error; if None, only at a terminal.
    """
    series, named = as_panel(panel)._series, name_models(models)
    check_regressors(series, named)
    result = fit_series(series, named, Workers(jobs, progress, client), check_seed(seed))
    for headline, remarks in fit_remarks(result).items():
        remarks.warn(len(series), headline)
    return result


def forecast(
    panel: Any,
    horizon: int | str | None = None,
    model: Models = None,
    *,
    future: Any = None,
    bootstrap: bool = False,
    seed: int = 0,
    paths: int = DEFAULT_PATHS,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **columns: Any,
) -> Forecast:
    """Fit and forecast in one call. The arguments are those of `fit` and `Fit.forecast`.

    Args:
        panel: Also a Dask DataFrame, for which the result has only the lazy tables `to_frame`,
            `probability` and `summary`.
        columns: With a table, the arguments of `Panel`, such as `time=` and `keys=`.
    """
    check_options(columns, Panel)
    if isinstance(horizon, Model | Mapping | list):
        raise InputError('The horizon comes before the model, as in forecast(panel, 12, "ets").')
    if is_dask_dataframe(panel):
        from fancast.engine.partitioned import forecast_partitions

        job = Job(name_models(model), horizon, future, bootstrap, seed, paths)
        return cast(Forecast, forecast_partitions(panel, job, columns, client))
    panel = Panel(panel, **columns) if columns else as_panel(panel)
    steps = panel._series.steps(horizon)
    check_paths(paths, steps)
    fitted = fit(panel, model, jobs=jobs, client=client, seed=seed, progress=progress)
    return fitted.forecast(steps, future=future, bootstrap=bootstrap, seed=seed, paths=paths)


@dataclass(frozen=True, eq=False)
class Job:
    """A request for forecasts that a worker can carry out on any piece of the data."""

    models: dict[str, Model]
    horizon: int | str | None = None
    future: Any = None
    bootstrap: bool = False
    seed: int = 0
    paths: int = DEFAULT_PATHS

    def fit(self, series: SeriesSet) -> Fit:
        return fit_series(series, self.models, Workers(1, progress=False), check_seed(self.seed))

    def forecast(self, fit: Fit) -> Forecast:
        return fit.forecast(
            self.horizon,
            future=self.future,
            bootstrap=self.bootstrap,
            seed=self.seed,
            paths=self.paths,
        )


def check_options(options: Mapping[str, Any], taker: Callable[..., Any]) -> None:
    """Refuse arguments that `taker`, to which they are passed on, does not have."""
    known = list(inspect.signature(taker).parameters)[1:]
    for name in options.keys() - known:
        remedy = _OTHER_LIBRARIES.get(name) or f"Those about the data are {', '.join(known)}."
        raise InputError(f"There is no argument {name!r}. {remedy}")


def name_models(models: Models) -> dict[str, Model]:
    if isinstance(models, Mapping):
        named = {str(name): as_model(model) for name, model in models.items()}
    else:
        named = {}
        for given in models if isinstance(models, list | tuple) else [models or DEFAULT_MODEL]:
            model = as_model(given)
            name = given.strip() if isinstance(given, str) else model.label
            if named.setdefault(name, model) != model:
                raise InputError(
                    f"Two different models are both called {name!r}. Give each a name, "
                    'as in {"first": ..., "second": ...}.'
                )
    if not named:
        raise InputError("No model was given. Give at least one, such as fancast.ETS().")
    check_installed(tuple(named.values()))
    return named


def check_regressors(series: SeriesSet, models: Mapping[str, Model]) -> None:
    available = [regressor.name for regressor in series.regressors]
    for name, model in models.items():
        used = model.regressors_used(available)
        if absent := [column for column in used if column not in available]:
            raise InputError(
                f"{name} needs the explanatory column {absent[0]!r}, which the panel lacks. "
                "Name it in Panel(regressors=[...]), or with --regressor."
            )
        # An empty list of regressors says as much on purpose.
        if available and not used and getattr(model, "regressors", None) is None:
            warn(
                f"{name} does not use the explanatory columns ({', '.join(available)}). "
                "Those that do include auto, arima and regression."
            )


def fit_series(series: SeriesSet, models: Mapping[str, Model], workers: Workers, seed: int) -> Fit:
    """`fit`, on checked arguments and without its warnings."""
    chunks, everything = workers.chunks(series.y.lengths), [np.arange(len(series))]
    tasks = [
        (name, rows)
        for name, model in models.items()
        for rows in (everything if model.learns_across_series else chunks)
    ]
    outcomes: dict[str, list[Outcome]] = {name: [] for name in models}
    payloads = ((models[name], series.take(rows), seed) for name, rows in tasks)
    results = workers.map(_fit_task, payloads, [len(rows) for _, rows in tasks], "Fitting")
    for (name, _), outcome in zip(tasks, results, strict=True):
        outcomes[name].append(outcome)
    fits = tuple(ChunkedFit(name, model, tuple(outcomes[name])) for name, model in models.items())
    return Fit(series, fits, workers.local)


def _fit_task(task: tuple[Model, SeriesSet, int]) -> Outcome:
    return fit_chunk(*task)


def fit_chunk(model: Model, series: SeriesSet, seed: int) -> Outcome:
    batch = series.batch()
    if seed:
        batch = replace(batch, streams=batch.streams.child(f"fit {seed}"))
    return attempt(model, batch, refused=series.problems)


def fit_remarks(result: Fit) -> dict[str, Remarks]:
    """Each model's failures and notes, by their headline."""
    return {
        f"{verb} {one.name}": Remarks.on(result._series, messages)
        for one in result._fits
        for verb, messages in (("failed with", one.reasons()), ("have a note from", one.notes()))
    }
