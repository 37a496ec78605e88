"""The default model: a pool of the others, with intervals that hold."""

from fancast.models.auto.model import Auto

__all__ = ["Auto"]
