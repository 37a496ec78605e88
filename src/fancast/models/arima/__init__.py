"""Seasonal ARIMA models, and regression with ARIMA errors."""

from fancast.models.arima.model import ARIMA

__all__ = ["ARIMA"]
