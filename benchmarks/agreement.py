"""ARIMA and regression beside statsmodels on real series: each library makes its own fit.

Differences in coefficients are in standard errors, and those in forecasts and 95% limits are in
forecast standard deviations. Each is the largest over the coefficients or the steps.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from common import shared_file, show
from electricity import daily_demand

# isort: split
import numpy as np
import polars as pl
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fancast as fc

HORIZON = 12


class Case(NamedTuple):
    """`x` runs `HORIZON` steps past `y`."""

    name: str
    y: np.ndarray
    x: pl.DataFrame
    period: int
    order: tuple[int, int, int]
    seasonal: tuple[int, int, int] = (0, 0, 0)
    constant: bool = False


def cases() -> Iterator[Case]:
    economy = pl.read_csv(shared_file("data/global_economy.csv"), infer_schema_length=None)
    production = pl.read_csv(shared_file("data/aus_production.csv"))
    retail = pl.read_parquet(shared_file("data/aus_retail.parquet"))
    days, none = daily_demand().tail(365), pl.DataFrame()
    exports = economy.filter(Code="EGY")["Exports"].to_numpy()
    income = 100 * np.log(economy.filter(Code="AUS")["GDP"].to_numpy())
    food = retail.filter(State="Victoria", Industry="Food retailing")["Turnover"].to_numpy()
    weather = days.select(
        "Temperature", Squared=pl.col("Temperature") ** 2 / 100, Working="Working"
    )
    weather, demand = weather.cast(pl.Float64), days["Demand"].to_numpy()[:-HORIZON]
    complete = [
        Case("Egypt's exports", exports, none, 1, (2, 0, 1), constant=True),
        Case("Australia's GDP", income, none, 1, (1, 1, 0), constant=True),
        Case("beer", production["Beer"].to_numpy() * 1.0, none, 4, (1, 1, 2), (0, 1, 1)),
        Case("food retailing", 100 * np.log(food), none, 12, (2, 1, 1), (0, 1, 1)),
        Case("electricity", demand, weather, 7, (1, 0, 1), (1, 0, 0), constant=True),
        Case("electricity", demand, weather, 7, (1, 1, 1), (0, 1, 1)),
    ]
    for case in complete:
        yield case
        y = case.y.copy()
        y[[2, 20, 21, 22, 40, -2]] = np.nan
        yield case._replace(name=f"{case.name}, gaps", y=y)


def ours(case: Case, model: Any) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """The summary, the coefficients, and rows of the mean and the upper 95% limit."""
    n = len(case.y)
    table = pl.DataFrame({"t": range(1, n + HORIZON + 1)}).with_columns(case.x)
    past = table.head(n).with_columns(y=pl.Series(case.y, nan_to_null=True))
    panel = fc.Panel(past, time="t", value="y", period=case.period, regressors=case.x.columns)
    fit = fc.fit(panel, model)
    ahead = fit.forecast(HORIZON, future=table.tail(HORIZON) if case.x.width else None).to_frame()
    estimates = fit.parameters()["estimate"].to_numpy()
    return fit.summary().row(0, named=True), estimates, ahead["mean", "hi95"].to_numpy().T


def arima_row(case: Case) -> dict[str, Any]:
    model = fc.ARIMA(case.order, case.seasonal, constant=case.constant)
    summary, estimates, (mean, upper) = ours(case, model)
    n, differences = len(case.y), case.order[1] + case.seasonal[1]
    columns = [np.arange(1.0, n + HORIZON + 1) ** differences] * case.constant + list(case.x)
    x = np.column_stack(columns) if columns else None
    result = SARIMAX(
        case.y,
        None if x is None else x[:n],
        order=case.order,
        seasonal_order=(*case.seasonal, case.period if any(case.seasonal) else 0),
        use_exact_diffuse=True,
    ).fit(disp=False, maxiter=1000, pgtol=1e-9, factr=10)
    # statsmodels counts a constant for each value that goes to differencing.
    proper = np.ones(n, dtype=bool)
    if differences:
        proper = result.filter_results.forecasts_error_diffuse_cov[0, 0] < 1e-8
    count = (proper & ~np.isnan(case.y)).sum()
    theirs = result.get_forecast(HORIZON, exog=None if x is None else x[n:])
    # Its variance divides by the values; ours by the values less the coefficients.
    sd = theirs.se_mean * np.sqrt(count / (count - len(estimates)))
    gap = np.roll(estimates, len(columns)) - result.params[:-1]
    return {
        "series": case.name,
        "form": summary["form"],
        "log-likelihood": summary["log_likelihood"],
        "statsmodels": result.llf_obs[proper].sum(),
        "coefficients": largest(gap / result.bse[:-1]),
        "mean": largest((mean - theirs.predicted_mean) / sd),
        "limits": largest((upper - theirs.predicted_mean) / sd - 1.959964),
    }


def regression_row(case: Case) -> dict[str, Any]:
    summary, estimates, (mean, upper) = ours(case, fc.Regression())
    n = len(case.y)
    steps = np.arange(n + HORIZON)
    dummies = steps[:, None] % case.period == np.arange(1, case.period)
    x = add_constant(np.column_stack([steps + 1.0, dummies, *case.x]))
    result = OLS(case.y, x[:n], missing="drop").fit()
    theirs = result.get_prediction(x[n:])
    return {
        "series": case.name,
        "form": summary["form"],
        "log-likelihood": summary["log_likelihood"],
        "statsmodels": result.llf,
        "coefficients": largest((estimates - result.params) / result.bse),
        "mean": largest((mean - theirs.predicted_mean) / theirs.se_obs),
        "limits": largest((upper - theirs.conf_int(obs=True)[:, 1]) / theirs.se_obs),
    }


def largest(differences: np.ndarray) -> str:
    return f"{np.abs(differences).max():.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth case")
    chosen = list(cases())[:: parser.parse_args().every]
    warnings.simplefilter("ignore")
    show([arima_row(case) for case in chosen])
    show([regression_row(case) for case in {case.name: case for case in chosen}.values()])


if __name__ == "__main__":
    main()
