"""The filter for a local level with drift."""

import math

from fancast._arrays import Floats, Ints
from fancast._kernel import kernel


@kernel()
def sweep(
    values: Floats,
    offsets: Ints,
    alphas: Floats,
    products: Floats,
    states: Floats,
    predictions: Floats,
) -> None:
    """Filter from a level of 0 with no drift, and carry along what those two would add.

    A prediction is three numbers, to be weighted by 1, the initial level and the drift, and then
    its variance over σ², which is above 1 after a gap. `predictions` gets one for each cell from
    the first observed one, and `states` one for the step after the series. `products` gets the
    weighted sums of squares and products of the error and the two loadings, then the sum of the
    log variances.
    """
    for row in range(len(offsets) - 1):
        alpha = alphas[row]
        level, of_start, of_drift, doubt = 0.0, 1.0, 0.0, 0.0
        error_error = error_start = error_drift = start_start = start_drift = drift_drift = 0.0
        log_variances = 0.0
        for cell in range(offsets[row], offsets[row + 1]):
            missing = math.isnan(values[cell])
            if missing and start_start == 0:
                continue
            predictions[cell, 0], predictions[cell, 1] = level, of_start
            predictions[cell, 2], predictions[cell, 3] = of_drift, 1 + doubt
            if missing:
                doubt += alpha * alpha
            else:
                error, weight, gain = values[cell] - level, 1.0, alpha
                if doubt > 0:
                    weight = 1 / (1 + doubt)
                    gain = (doubt + alpha) * weight
                    log_variances += math.log1p(doubt)
                    doubt *= (1 - alpha) * (1 - alpha) * weight
                error_error += weight * error * error
                error_start += weight * error * of_start
                error_drift += weight * error * of_drift
                start_start += weight * of_start * of_start
                start_drift += weight * of_start * of_drift
                drift_drift += weight * of_drift * of_drift
                level += gain * error
                # Arithmetic on numbers that are nearly zero is very slow.
                of_start = of_start * (1 - gain) if of_start > 1e-30 else 0.0
                of_drift *= 1 - gain
                doubt = doubt if doubt > 1e-30 else 0.0
            of_drift += 1
        states[row, 0], states[row, 1] = level, of_start
        states[row, 2], states[row, 3] = of_drift, 1 + doubt
        products[0, row], products[1, row], products[2, row] = error_error, error_start, error_drift
        products[3, row], products[4, row], products[5, row] = start_start, start_drift, drift_drift
        products[6, row] = log_variances
