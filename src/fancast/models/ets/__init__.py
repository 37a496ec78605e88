"""Exponential smoothing as innovations state space models."""

from fancast.models.ets.fitted import ETSFit
from fancast.models.ets.model import ETS

__all__ = ["ETS", "ETSFit"]
