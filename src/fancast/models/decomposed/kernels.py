"""A season's forecast from other cycles, and a trend's continuation through new values."""

import math

from fancast._arrays import Floats, Ints
from fancast._kernel import kernel

_LEAST_WEIGHT = 0.01


@kernel()
def from_other_cycles(
    values: Floats,
    offsets: Ints,
    period: float,
    decays: Floats,
    borrow_until: Ints,
    first_steps: Ints,
    mean_offsets: Ints,
    means: Floats,
) -> None:
    """Fill `means` for the steps from `first_steps` on, with geometric weights on earlier cycles.

    Where those run out, later cycles before the step `borrow_until` stand in for them. A place
    between two cells is interpolated. With no other cycle at all, the mean is 0.
    """
    for row in range(len(offsets) - 1):
        first, length = offsets[row], offsets[row + 1] - offsets[row]
        for cell in range(mean_offsets[row], mean_offsets[row + 1]):
            step = first_steps[row] + cell - mean_offsets[row]
            cycle = min(-1, math.floor((length - 0.5 - step) / period))
            weight, weights, total = 1.0, 0.0, 0.0
            while weight > _LEAST_WEIGHT:
                place = step + cycle * period
                if place < -0.5:
                    cycle = 1
                    continue
                if cycle > 0 and place > borrow_until[row] - 1:
                    break
                cycle += 1 if cycle > 0 else -1
                left = min(max(int(place), 0), length - 1)
                part, value = place - left, values[first + left]
                if part > 0 and left + 1 < length:
                    right = values[first + left + 1]
                    mixed = value + part * (right - value)
                    value = (right if part > 0.5 else value) if math.isnan(mixed) else mixed
                if not math.isnan(value):
                    total += weight * value
                    weights += weight
                    weight *= decays[row]
            means[cell] = total / weights if weights > 0 else 0.0


@kernel()
def continue_trend(values: Floats, offsets: Ints, known: Ints, cycle: int, trend: Floats) -> None:
    """After its `known` cells, move each trend as the mean of the latest cycle moves."""
    for row in range(len(offsets) - 1):
        for cell in range(offsets[row] + known[row], offsets[row + 1]):
            earlier = values[cell - cycle] if cell - cycle >= offsets[row] else math.nan
            change = (values[cell] - earlier) / cycle
            trend[cell] = trend[cell - 1] + (0.0 if math.isnan(change) else change)
