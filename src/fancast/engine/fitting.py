"""From a panel and models to a `Fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fancast._arrays import Ints
from fancast._errors import InputError, warn
from fancast.data.batch import DEFAULT_PATHS
from fancast.data.panel import as_panel
from fancast.data.series_set import SeriesSet
from fancast.engine.chunked import ChunkedFit
from fancast.engine.fit import Fit
from fancast.engine.forecasts import Forecast, check_paths, check_seed
from fancast.engine.remarks import remark
from fancast.engine.workers import Workers
from fancast.models.catalogue import DEFAULT_MODEL, as_model
from fancast.models.contract import Model, Outcome, attempt

Models = Model | str | Sequence[Model | str] | Mapping[str, Model | str] | None


def fit(
    panel: Any,
    models: Models = None,
    *,
    jobs: int | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Fit:
    """Fit one or more models to every series.

    A series that cannot be fitted is a `failed` row in `Fit.summary()`, with a warning.

    Args:
        panel: A `Panel`, or anything that `Panel` takes.
        models: A model, a list of them, or a dict from names to models. A model may be given by
            its command-line name. If None, the default model.
        jobs: Threads to use; if None, one for each core. The results do not depend on it.
        seed: Decides the random numbers of models that use any in fitting.
        progress: Whether to show progress on standard error; if None, only at a terminal.
    """
    series, named = as_panel(panel)._series, name_models(models)
    check_regressors(series, named)
    result = fit_series(series, named, Workers(jobs, progress), check_seed(seed))
    report_problems(result)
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
    progress: bool | None = None,
) -> Forecast:
    """Fit and forecast in one call. The arguments are those of `fit` and `Fit.forecast`."""
    panel = as_panel(panel)
    steps = panel._series.steps(horizon)
    check_paths(paths, steps)
    fitted = fit(panel, model, jobs=jobs, seed=seed, progress=progress)
    return fitted.forecast(steps, future=future, bootstrap=bootstrap, seed=seed, paths=paths)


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
        if available and not used:
            warn(
                f"{name} does not use the explanatory columns ({', '.join(available)}). "
                "Models that can include arima and regression."
            )


def fit_series(series: SeriesSet, models: Mapping[str, Model], workers: Workers, seed: int) -> Fit:
    """`fit`, on checked arguments and without its warnings."""

    def work(task: tuple[str, Ints]) -> Outcome:
        return fit_chunk(models[task[0]], series.take(task[1]), seed)

    chunks, everything = workers.chunks(series.y.lengths), [np.arange(len(series))]
    tasks = [
        (name, rows)
        for name, model in models.items()
        for rows in (everything if model.learns_across_series else chunks)
    ]
    outcomes: dict[str, list[Outcome]] = {name: [] for name in models}
    results = workers.map(work, tasks, [len(rows) for _, rows in tasks], "Fitting")
    for (name, _), outcome in zip(tasks, results, strict=True):
        outcomes[name].append(outcome)
    fits = tuple(ChunkedFit(name, model, tuple(outcomes[name])) for name, model in models.items())
    return Fit(series, fits, workers)


def fit_chunk(model: Model, series: SeriesSet, seed: int) -> Outcome:
    batch = series.batch()
    if seed:
        batch = replace(batch, streams=batch.streams.child(f"fit {seed}"))
    return attempt(model, batch, series.problems)


def report_problems(result: Fit) -> None:
    for one in result._fits:
        remark(result._series, one.reasons(), f"failed with {one.name}")
        remark(result._series, one.notes(), f"have a note from {one.name}")
