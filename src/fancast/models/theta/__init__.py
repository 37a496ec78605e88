"""The Theta method, as exponential smoothing with drift."""

from fancast.models.theta.model import Theta

__all__ = ["Theta"]
