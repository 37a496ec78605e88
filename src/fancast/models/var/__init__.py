"""Vector autoregression."""

from fancast.models.var.model import VAR

__all__ = ["VAR"]
