"""Any model for the seasonally adjusted series, with the seasons put back."""

from fancast.models.decomposed.model import Decomposed

__all__ = ["Decomposed"]
