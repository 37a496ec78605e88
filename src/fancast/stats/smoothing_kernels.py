"""Loess and moving averages over ragged series. Call these through `smoothing`."""

import math

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel


@kernel()
def loess(
    values: Floats,
    weights: Floats,
    offsets: Ints,
    windows: Ints,
    jumps: Ints,
    stride: float,
    sloped: bool,
    leave_out: bool,
    margin: int,
    smooth: Floats,
    scratch: Floats,
) -> None:
    """Fill `smooth`, which is NaN on entry and has `margin` more cells at each end of a series."""
    for row in range(len(offsets) - 1):
        first, length = offsets[row], offsets[row + 1] - offsets[row]
        start, size = first + 2 * margin * row, length + 2 * margin
        done = -1
        cell = 0
        while cell < size:
            value = _local_fit(
                values,
                weights,
                first,
                length,
                cell - margin,
                stride,
                windows[row],
                sloped,
                leave_out,
                scratch,
            )
            if not math.isnan(value):
                # Cells that were jumped, or that had no neighbours, lie on a straight line.
                before = value if done < 0 else smooth[start + done]
                for between in range(done + 1, cell):
                    share = (between - done) / (cell - done)
                    smooth[start + between] = before + share * (value - before)
                smooth[start + cell] = value
                done = cell
            cell += jumps[row] if cell + jumps[row] < size or cell == size - 1 else size - 1 - cell
        if done >= 0:
            for after in range(done + 1, size):
                smooth[start + after] = smooth[start + done]


@helper(inline="always")
def _local_fit(
    values: Floats,
    weights: Floats,
    first: int,
    length: int,
    centre: int,
    stride: float,
    window: int,
    sloped: bool,
    leave_out: bool,
    scratch: Floats,
) -> float:
    """A tricube-weighted mean or line through the nearest values that are whole strides away."""
    lowest = math.ceil((-0.5 - centre) / stride)
    highest = math.floor((length - 0.5 - centre) / stride)
    found, lag, reach = 0, 1 if leave_out else 0, 0.0
    while found < window and (-abs(lag) >= lowest or abs(lag) <= highest):
        if lowest <= lag <= highest:
            place = centre + lag * stride
            cell = math.floor(place)
            part = place - cell
            value, weight = np.nan, 0.0
            nearer = cell + 1 if part > 0.5 else cell
            if 0 <= nearer < length:
                value, weight = values[first + nearer], weights[first + nearer]
            if part > 0 and cell >= 0 and cell + 1 < length:
                left = (1 - part) * weights[first + cell]
                right = part * weights[first + cell + 1]
                mixed = left * values[first + cell] + right * values[first + cell + 1]
                if left + right > 0 and not math.isnan(mixed):
                    value, weight = mixed / (left + right), left + right
            if not math.isnan(value):
                scratch[0, found], scratch[1, found], scratch[2, found] = lag, value, weight
                found += 1
                reach = abs(lag)
        lag = -lag if lag > 0 else 1 - lag
    if found == 0:
        return np.nan

    reach += (window - found) // 2
    nearest = scratch[1, 0]
    inverse_reach = 1 / reach if reach > 0 else 0.0
    total = sum_x = sum_xx = sum_y = sum_xy = 0.0
    for point in range(found):
        x, y = scratch[0, point], scratch[1, point] - nearest
        distance = abs(x) * inverse_reach
        closeness = 1 - distance * distance * distance if distance <= 0.999 else 0.0
        weight = closeness * closeness * closeness * scratch[2, point]
        total += weight
        sum_x += weight * x
        sum_xx += weight * x * x
        sum_y += weight * y
        sum_xy += weight * x * y
    if total <= 0:
        return nearest
    mean_x, mean_y = sum_x / total, sum_y / total
    spread = sum_xx / total - mean_x * mean_x
    # As in the published algorithm, no slope where the points span little of the whole range.
    least = 0.001 * (highest - lowest)
    if sloped and spread > least * least + 1e-9:
        mean_y -= mean_x * (sum_xy / total - mean_x * mean_y) / spread
    return nearest + mean_y


@kernel()
def moving_average(values: Floats, offsets: Ints, width: int, span: float, means: Floats) -> None:
    """Fill the middle cell (rounded down) of every `width` cells that have no missing value.

    The two outer cells count for less, so that the weights add up to `span`.
    """
    trim = (width - span) / 2
    for row in range(len(offsets) - 1):
        total, run = 0.0, 0
        for cell in range(offsets[row], offsets[row + 1]):
            if math.isnan(values[cell]):
                total, run = 0.0, 0
                continue
            total += values[cell]
            run += 1
            if run >= width:
                oldest = values[cell - width + 1]
                means[cell - width // 2] = (total - trim * (oldest + values[cell])) / span
                total -= oldest
