"""Structural models: level, slope, seasons and a cycle, each moving at random."""

from fancast.models.structural.model import Structural

__all__ = ["Structural"]
