"""The loop behind the KPSS test."""

import math

from fancast._arrays import Floats, Ints
from fancast._kernel import kernel


@kernel(_nrt=False)
def kpss_statistics(values: Floats, offsets: Ints, out: Floats) -> None:
    """Overwrites `values`."""
    for row in range(len(out)):
        y = values[offsets[row] : offsets[row + 1]]
        n, total = 0, 0.0
        for t in range(len(y)):
            if not math.isnan(y[t]):
                y[n] = y[t]
                total += y[t]
                n += 1
        running = squares = long_run = 0.0
        for t in range(n):
            y[t] -= total / n
            running += y[t]
            squares += running * running
        lags = int(3 * math.sqrt(n) / 13)
        for lag in range(lags + 1):
            weight = 2 * (1 - lag / (lags + 1)) if lag else 1.0
            for t in range(lag, n):
                long_run += weight * y[t] * y[t - lag]
        if long_run > 0:
            out[row] = squares / (n * long_run)
