"""Shocks drawn from those that a model has seen."""

import numpy as np

from fancast._arrays import Floats
from fancast.data.ragged import Ragged
from fancast.distributions.normal import standard_quantile

# Fewer errors than this say too little about their shape, so normal shocks stand in for them.
_FEWEST = 5


def resampled(seen: Ragged, uniform: Floats) -> Floats:
    """Overwrite uniform draws, shaped (series, steps, paths), with each series' own shocks."""
    for row in range(len(seen)):
        pool = seen[row][np.isfinite(seen[row])]
        if len(pool) < _FEWEST:
            uniform[row] = standard_quantile(np.maximum(uniform[row], 1e-16))
        else:
            # Centred, since a mean in the errors would build up into a trend.
            uniform[row] = (pool - pool.mean())[(uniform[row] * len(pool)).astype(np.int64)]
    return uniform
