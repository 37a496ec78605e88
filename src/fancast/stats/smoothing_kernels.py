"""Smoothers over ragged series. Call these through `smoothing`."""

import math

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._kernel import helper, kernel

# The rows of the scratch array that holds one fit's points.
LAG, VALUE, WEIGHT = 0, 1, 2


@kernel()
def loess(
    values: Floats,
    weights: Floats,
    offsets: Ints,
    windows: Ints,
    jumps: Ints,
    stride: float,
    sloped: bool,
    margin: int,
    smooth: Floats,
    points: Floats,
) -> None:
    """Fill `smooth`, which is NaN on entry and has `margin` more cells at each end of a series."""
    whole_stride = int(stride)
    for row in range(len(offsets) - 1):
        first, length = offsets[row], offsets[row + 1] - offsets[row]
        start, size = first + 2 * margin * row, length + 2 * margin
        window, jump = windows[row], jumps[row]
        regular = whole_stride == stride
        for cell in range(first, first + length):
            regular &= not math.isnan(values[cell])
        done, cell = -1, 0
        while cell < size:
            centre = cell - margin
            lowest = math.ceil((-0.5 - centre) / stride)
            highest = math.floor((length - 0.5 - centre) / stride)
            if regular:
                found = min(window, highest - lowest + 1)
                from_lag = min(max(-(window // 2), lowest), highest + 1 - found)
                reach = max(-from_lag, from_lag + found - 1)
                source = first + centre + from_lag * whole_stride
                for point in range(found):
                    # An unsigned index spares the check for a negative one.
                    index = np.uint64(source + point * whole_stride)
                    points[LAG, point] = from_lag + point
                    points[VALUE, point], points[WEIGHT, point] = values[index], weights[index]
            else:
                found, reach = _gather(
                    values, weights, first, length, centre, stride, window, points
                )
            if found > 0:
                reach += (window - found) // 2
                value = _local_fit(points, found, reach, sloped, highest - lowest)
                # Cells that were jumped, or that had no neighbours, lie on a straight line.
                before = value if done < 0 else smooth[start + done]
                rise = (value - before) / (cell - done)
                for between in range(done + 1, cell):
                    smooth[start + between] = before + rise * (between - done)
                smooth[start + cell] = value
                done = cell
            cell = size if cell == size - 1 else min(cell + jump, size - 1)
        if done >= 0:
            for after in range(done + 1, size):
                smooth[start + after] = smooth[start + done]


@helper()
def _gather(
    values: Floats,
    weights: Floats,
    first: int,
    length: int,
    centre: int,
    stride: float,
    window: int,
    points: Floats,
) -> tuple[int, int]:
    """Collect the nearest observed values whole strides away: how many, and the furthest lag."""
    found = reach = lag = 0
    furthest = max(centre + 0.5, length - 0.5 - centre) / stride
    while found < window and abs(lag) <= furthest:
        place = centre + lag * stride
        cell = math.floor(place)
        part = place - cell
        nearer = cell + 1 if part > 0.5 else cell
        if 0 <= nearer < length and not math.isnan(values[first + nearer]):
            value, weight = values[first + nearer], weights[first + nearer]
            if part > 0 and 0 <= cell < length - 1:
                left = (1 - part) * weights[first + cell]
                right = part * weights[first + cell + 1]
                mixed = left * values[first + cell] + right * values[first + cell + 1]
                if left + right > 0 and not math.isnan(mixed):
                    value, weight = mixed / (left + right), left + right
            points[LAG, found], points[VALUE, found], points[WEIGHT, found] = lag, value, weight
            found, reach = found + 1, abs(lag)
        lag = -lag if lag > 0 else 1 - lag
    return found, reach


@helper(fastmath={"reassoc", "contract"})
def _local_fit(points: Floats, count: int, reach: int, sloped: bool, extent: int) -> float:
    """The tricube-weighted mean or line at lag 0."""
    inverse_reach = 1 / reach if reach > 0 else 0.0
    total = sum_x = sum_xx = sum_y = sum_xy = 0.0
    for point in range(count):
        x, y = points[LAG, point], points[VALUE, point]
        distance = abs(x) * inverse_reach
        closeness = 1 - distance * distance * distance if distance <= 0.999 else 0.0
        weight = closeness * closeness * closeness * points[WEIGHT, point]
        total += weight
        sum_x += weight * x
        sum_xx += weight * x * x
        sum_y += weight * y
        sum_xy += weight * x * y
    if total <= 0:
        nearest = 0
        for point in range(count):
            if abs(points[LAG, point]) < abs(points[LAG, nearest]):
                nearest = point
        return points[VALUE, nearest]
    mean_x, mean_y = sum_x / total, sum_y / total
    spread = sum_xx / total - mean_x * mean_x
    # As in the published algorithm, no slope where the points span little of the whole extent.
    if sloped and spread > 1e-6 * extent * extent + 1e-9:
        return mean_y - mean_x * (sum_xy / total - mean_x * mean_y) / spread
    return mean_y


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


@kernel()
def exponential(
    values: Floats, offsets: Ints, alphas: Floats, levels: Floats, before: Floats
) -> None:
    """Move `levels` through the series, and fill `before` with the level ahead of each cell."""
    for row in range(len(offsets) - 1):
        level = levels[row]
        for cell in range(offsets[row], offsets[row + 1]):
            before[cell] = level
            if math.isnan(level):
                level = values[cell]
            elif not math.isnan(values[cell]):
                level += alphas[row] * (values[cell] - level)
        levels[row] = level
