"""The linear pool: a forecast whose distribution is a weighted mixture of several models'."""

from fancast.models.pool.fitted import PoolFit
from fancast.models.pool.members import UNUSED, notes_of, reweighted
from fancast.models.pool.model import Pool

__all__ = ["UNUSED", "Pool", "PoolFit", "notes_of", "reweighted"]
