"""Accuracy tables: the cases' scores, averaged within each series and then over series."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fancast._checks import check_choice, check_whole
from fancast._errors import InputError, warn
from fancast.data.series_set import SeriesSet
from fancast.engine.forecasts import Forecast
from fancast.engine.levels import DEFAULT_LEVELS, Numbers, check_levels, check_quantiles
from fancast.engine.new_data import series_like
from fancast.engine.tables import ROW, TIME, free_name
from fancast.evaluate.cases import ORIGIN, Scoring, cases
from fancast.reconcile.levels import level_names
from fancast.stats import measures

if TYPE_CHECKING:
    from fancast.evaluate.backtest import Backtest

# Which of several forecasts a case comes from. Unlike ORIGIN, it is the same for all series.
_FOLD = "__fold__"
_NOT_SCORES = {ROW, TIME, ORIGIN, _FOLD, "model", "step"}
_ORDER = ["me", "mae", "mse", "rmse", "mpe", "mape", "smape", "mase", "rmsse", "acf1"]
_WHY_UNDEFINED = {
    ("mpe", "mape"): measures.ZERO_OBSERVED,
    ("smape",): measures.BOTH_ZERO,
    ("mase", "rmsse", "scaled_crps", "msis"): measures.NO_SCALE,
    ("acf1",): measures.NO_VARYING_ERRORS,
    ("skill",): "the benchmark has no forecast, or no error",
    ("me", "mae", "mse", "rmse"): "the mean is infinite, so score point='median' instead",
    ("crps",): "part of the distribution is infinite",
}


def accuracy(
    forecast: "Forecast | Backtest | Sequence[Forecast]",
    actual: Any = None,
    *,
    by: str | Sequence[str] = "series",
    levels: Numbers = DEFAULT_LEVELS,
    quantiles: Numbers = (),
    point: str = "mean",
    benchmark: str | None = None,
    scale_lag: int | None = None,
    measures: Sequence[str] | None = None,
) -> Any:
    """Score forecasts against what happened: a row for each group and model.

    A measure that is undefined for a series is null and left out of averages, with a warning.

    Args:
        forecast: A forecast, a backtest, or a list of forecasts of one panel from several origins.
        actual: A panel or table with the outcomes. A backtest has its own.
        by: One or more of "series", "step", "origin", "time", "level" (of a hierarchy) and the
            keys' names; or "model" alone, for one row a model. A key called "step" is "step_".
        levels: The intervals whose Winkler score and coverage (in percent) are given.
        quantiles: Probabilities whose quantile scores are given.
        point: "mean" or "median": the point forecast whose errors are measured.
        benchmark: The model that `skill` compares with; if None, the seasonal naive method.
        scale_lag: The lag of the changes that scale MASE and its kin; if None, the period.
        measures: The columns to keep; if None, all.
    """
    from fancast.evaluate.backtest import Backtest

    if isinstance(forecast, Backtest):
        actual = forecast._actual if actual is None else actual
        forecast = forecast.forecasts
    forecasts = _check_forecasts(forecast)
    if actual is None:
        raise InputError("Give the outcomes to score against, as in accuracy(forecast, test).")
    series, models = forecasts[0]._series, forecasts[0].models
    scoring = Scoring(
        check_levels(levels),
        check_quantiles(quantiles),
        check_choice(point, "point", ["mean", "median"]),
        None if scale_lag is None else check_whole(scale_lag, "scale_lag"),
        None if benchmark is None else check_choice(benchmark, "benchmark", models),
    )
    groups = _groups(series, [by] if isinstance(by, str) else by)
    scored = all_cases(forecasts, series_like(series, actual), scoring)
    return series.to_native(_tabulate(scored, series, models, groups, measures))


def all_cases(forecasts: Sequence[Forecast], actual: SeriesSet, scoring: Scoring) -> pl.DataFrame:
    found = [cases(forecast, actual, scoring) for forecast in forecasts]
    scored = [
        one.with_columns(pl.lit(fold).alias(_FOLD)) for fold, one in enumerate(found) if len(one)
    ]
    if scored:
        return pl.concat(scored)
    if not any(forecast._parts for forecast in forecasts):
        raise InputError("There is nothing to score: every series failed. See the fit's summary.")
    first = forecasts[0]._series.take(np.arange(1))
    times = first.time_labels(forecasts[0]._timeline.times(np.arange(1)))
    raise InputError(
        "The actual values have no series and time in common with the forecast, which for "
        f"{first.names()[0]!r} runs from {times[0]} to {times[-1]}. Give values for those times."
    )


def _check_forecasts(given: object) -> Sequence[Forecast]:
    forecasts: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not forecasts or not all(isinstance(one, Forecast) for one in forecasts):
        raise InputError("Give a forecast, a backtest or a list of forecasts to score.")
    first = forecasts[0]
    for other in forecasts[1:]:
        if other.models != first.models or not other._series.keys.equals(first._series.keys):
            raise InputError(
                "Forecasts that are scored together must have the same series and models. "
                "Score these one at a time."
            )
    return forecasts


def _groups(series: SeriesSet, by: Sequence[str]) -> dict[str, pl.Expr]:
    """The columns to group the cases by, under their names in the result."""

    def of_series(column: pl.Series) -> pl.Expr:
        return pl.lit(column).gather(pl.col(ROW))

    keys = {key.name: of_series(key) for key in series.keys}
    known: dict[str, dict[str, pl.Expr]] = {
        "series": keys,
        "model": {},
        "step": {free_name("step", list(keys)): pl.col("step")},
        "origin": {free_name("origin", list(keys)): pl.col(ORIGIN)},
        "time": {series.time_name: pl.col(TIME)},
    }
    # A key that is named like one of those gains an underscore, as it does in tables.
    for name, key in keys.items():
        known[free_name(name, list(known))] = {name: key}
    if "level" in by and "level" not in known:
        known["level"] = {"level": of_series(level_names(series))}
    chosen = [known[check_choice(name, "by", known)] for name in by]
    return {name: column for columns in chosen for name, column in columns.items()}


def _tabulate(
    scored: pl.DataFrame,
    series: SeriesSet,
    models: Sequence[str],
    groups: dict[str, pl.Expr],
    wanted: Sequence[str] | None,
) -> pl.DataFrame:
    # Plain stand-in names, since a user's column may be called anything.
    slots = {f"__group{number}__": name for number, name in enumerate(groups)}
    scores = [name for name in scored.columns if name not in {*_NOT_SCORES, "observed"}]
    scored = scored.sort(ROW, _FOLD, "step", maintain_order=True)
    scored = scored.with_columns(groups[name].alias(slot) for slot, name in slots.items())
    each = _per_series(_shared_cases(scored, list(slots)), list(slots), scores)

    names = _ORDER + [name for name in scores if name not in {*_ORDER, "msse", "benchmark_crps"}]
    names.append("skill")
    if wanted is not None:
        wanted = [wanted] if isinstance(wanted, str) else wanted
        names = [_check_measure(name, names) for name in wanted]
    _warn_of_undefined(each, names)

    comparable = pl.col("skill").is_not_null()
    special = {
        "rmse": pl.col("mse").mean().sqrt(),
        "skill": _skill(*(pl.col(one).filter(comparable).mean() for one in _SKILL_PARTS)),
    }
    counts = {"n": pl.col("n").sum().cast(pl.Int64)}
    if not set(series.keys.columns) <= set(groups):
        counts["n_series"] = pl.len().cast(pl.Int64)
        counts["n_scaled"] = pl.col("scaled").sum().cast(pl.Int64)
    result = each.group_by(*slots, "model", maintain_order=True).agg(
        pl.col(ROW).min(),
        **counts,
        **{name: special.get(name, pl.col(name).mean()) for name in names},
    )
    by_series = [slot for slot, name in slots.items() if name in ("level", *series.keys.columns)]
    order = [pl.col(ROW).min().over(by_series)] if by_series else []
    order += [pl.col(slot) for slot in slots if slot not in by_series]
    result = result.sort(*order, pl.col("model").cast(pl.Enum(models))).drop(ROW)
    return result.rename({slot: free_name(name, result.columns) for slot, name in slots.items()})


def _check_measure(given: object, names: list[str]) -> str:
    name = str(given).lower()
    found = re.fullmatch(r"(coverage|winkler|quantile_score)([\d.]+)", name)
    if found and name not in names:
        option = "quantile" if found[1] == "quantile_score" else "level"
        raise InputError(f"{name} needs {option}s=[{found[2]}], or --{option} {found[2]}.")
    return check_choice(name, "A measure", names)


def _shared_cases(scored: pl.DataFrame, slots: list[str]) -> pl.DataFrame:
    """Within a group, models are compared only on the cases that all of them forecast."""
    present = pl.col("model").n_unique()
    shared = scored.filter(pl.len().over(ROW, _FOLD, "step") >= present.over(slots or pl.lit(0)))
    if not len(shared):
        raise InputError(
            "There is no series that every model forecast, so they cannot be compared. "
            "Group by series, or leave out the model that failed."
        )
    if left_out := len(scored) - len(shared):
        warn(
            f"{left_out:,} of {len(scored):,} forecasts are left out because another model "
            "failed on the same series and origin: models are compared on the same cases."
        )
    return shared


_SKILL_PARTS = ("crps", "benchmark_crps")


def _per_series(scored: pl.DataFrame, slots: list[str], scores: list[str]) -> pl.DataFrame:
    """A score that is undefined in any case is undefined for the series."""
    error = pl.col("me")
    centred = error - error.mean()
    acf1 = (centred * centred.shift()).sum() / (centred**2).sum()
    each = scored.group_by(*slots, ROW, "model", maintain_order=True).agg(
        *(pl.when(pl.col(name).null_count() == 0).then(pl.col(name).mean()) for name in scores),
        n=pl.len(),
        acf1=pl.when(error.max() > error.min()).then(acf1),
    )
    return each.with_columns(
        rmse=pl.col("mse").sqrt(),
        rmsse=pl.col("msse").sqrt(),
        skill=_skill(*map(pl.col, _SKILL_PARTS)),
        scaled=pl.col("mase").is_not_null(),
    )


def _skill(crps: pl.Expr, benchmark: pl.Expr) -> pl.Expr:
    return pl.when(benchmark > 0).then(1 - crps / benchmark)


def _warn_of_undefined(each: pl.DataFrame, names: list[str]) -> None:
    lines = []
    for related, why in _WHY_UNDEFINED.items():
        if not (shown := [name for name in related if name in names]):
            continue
        undefined = pl.col(related[0]).is_null()
        if related[0] not in ("me", "crps"):
            undefined &= pl.col("me").is_not_null()
        if related == ("acf1",):
            # Nobody expects an autocorrelation of one error.
            undefined &= pl.col("n") > 1
        if count := each.filter(undefined)[ROW].n_unique():
            lines.append(
                f"  {', '.join(shown)}, for {count:,} of {each[ROW].n_unique():,} series: {why}."
            )
    if lines:
        warn("\n".join(["Undefined, so null and left out of averages:", *lines]))
