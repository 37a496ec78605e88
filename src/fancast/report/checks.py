"""Checks that a chart or a page was given the right kind of object."""

from fancast._errors import InputError
from fancast.engine.fit import Fit
from fancast.engine.forecasts import Forecast


def check_kind(given: object, kind: type, source: str) -> None:
    """`source` says where one of that kind comes from."""
    if not isinstance(given, kind):
        raise InputError(
            f"This needs a {kind.__name__}, not a {type(given).__name__}. Give {source}."
        )


def check_forecast(forecast: object) -> None:
    check_kind(forecast, Forecast, "the result of fancast.forecast or fit.forecast")


def check_fit(fit: object) -> None:
    check_kind(fit, Fit, "the result of fancast.fit")
