"""Models for demand that is often zero."""

from fancast.models.intermittent.count import Count
from fancast.models.intermittent.croston import SBA, TSB, Croston

__all__ = ["SBA", "TSB", "Count", "Croston"]
