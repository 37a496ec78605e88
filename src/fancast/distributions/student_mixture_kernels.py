"""The cdf, quantiles and CRPS of a `StudentMixture`. Each kernel writes over its last argument."""

import math

from fancast._arrays import Floats
from fancast._kernel import helper, kernel

_FAR = 1e100
_MOST_ITERATIONS = 200
# Newton's method stops at a step that moves the cdf by less than this share of the nearer tail.
_TOLERANCE = 1e-7
# Beyond so many standard deviations, a member adds under 1e-12 of one to the CRPS.
_REACH = 16.0
# A panel of the CRPS integral is this share of the distance over which the cdf may bend.
_PANEL = 0.4
_GAUSS_NODE = math.sqrt(0.15)


@helper(_nrt=False)
def _at(centres: Floats, sds: Floats, weights: Floats, x: float) -> tuple[float, float]:
    """The cdf and the density."""
    cdf = density = 0.0
    for member in range(len(weights)):
        weight = weights[member]
        if weight > 0 and sds[member] > 0:
            unit = 0.5 / sds[member]
            tangent = max(min((x - centres[member]) * unit, _FAR), -_FAR)
            cosine = 1 / math.sqrt(1 + tangent * tangent)
            sine, square = tangent * cosine, cosine * cosine
            cdf += weight * (1 + sine) * (1 + sine) * (1 + sine) * (8 + sine * (3 * sine - 9)) / 16
            density += weight * unit * cosine * square * square * square * 15 / 16
        elif x >= centres[member]:
            cdf += weight
    return min(cdf, 1.0), density


@helper(_nrt=False)
def _span(centres: Floats, sds: Floats, weights: Floats, reach: float) -> tuple[float, float]:
    """The range that holds so many standard deviations around every member."""
    low, high = math.inf, -math.inf
    for member in range(len(weights)):
        if weights[member] > 0:
            low = min(low, centres[member] - reach * sds[member])
            high = max(high, centres[member] + reach * sds[member])
    return low, high


@kernel(_nrt=False)
def cumulate(centres: Floats, sds: Floats, weights: Floats, values: Floats) -> None:
    for row in range(values.shape[0]):
        for step in range(values.shape[1]):
            centre, sd, weight = centres[row, step], sds[row, step], weights[row, step]
            for place in range(values.shape[2]):
                if not math.isnan(values[row, step, place]):
                    values[row, step, place] = _at(centre, sd, weight, values[row, step, place])[0]


@kernel(_nrt=False)
def invert(centres: Floats, sds: Floats, weights: Floats, chances: Floats) -> None:
    """Newton's method, which halves its bracket wherever a step would be poor."""
    for row in range(chances.shape[0]):
        for step in range(chances.shape[1]):
            centre, sd, weight = centres[row, step], sds[row, step], weights[row, step]
            for place in range(chances.shape[2]):
                p = max(min(chances[row, step, place], 1 - 1e-16), 1e-16)
                tail = min(p, 1 - p)
                # A member has less than (2 / k)⁶ of its weight beyond k standard deviations.
                low, high = _span(centre, sd, weight, 2 * tail ** (-1 / 6))
                x, width = low / 2 + high / 2, high - low
                earlier = last = width
                for _ in range(_MOST_ITERATIONS):
                    cdf, density = _at(centre, sd, weight, x)
                    if cdf >= p:
                        high = x
                    else:
                        low = x
                    move = (p - cdf) / density
                    if low <= x + move <= high and abs(move) < earlier / 2:
                        x += move
                        if abs(p - cdf) <= _TOLERANCE * tail:
                            break
                    else:
                        x, move = low / 2 + high / 2, high / 2 - low / 2
                        if not low < x < high:
                            x = low if _at(centre, sd, weight, low)[0] >= p else high
                            break
                    earlier, last = last, abs(move)
                # Halving reaches a single point anywhere but at 0, where numbers are densest.
                chances[row, step, place] = 0.0 if abs(x) < 1e-40 * width else x


@kernel(_nrt=False)
def score(centres: Floats, sds: Floats, weights: Floats, cases: Floats) -> None:
    """A case is an outcome, which becomes its CRPS, and a floor.

    The integral of (F(x) - [x >= outcome])² is taken over three-point Gauss panels that shrink
    near each member in proportion to its width.
    """
    for row in range(cases.shape[0]):
        for step in range(cases.shape[1]):
            centre, sd, weight = centres[row, step], sds[row, step], weights[row, step]
            outcome, floor = cases[row, step, 0], cases[row, step, 1]
            x, end = _span(centre, sd, weight, _REACH)
            if not math.isfinite(outcome + x + end):
                cases[row, step, 0] = abs(outcome) + abs(x) + abs(end)
                continue
            least = 1e-9 * (end - x) + 1e-15 * max(abs(x), abs(end)) + 1e-300
            total = max(floor - outcome, 0.0)
            x, end = max(min(x, outcome), floor), max(end, outcome)
            while x < end:
                bend = math.inf
                for member in range(len(weight)):
                    if weight[member] > 0:
                        bend = min(bend, abs(x - centre[member]) + sd[member])
                stop = min(x + max(_PANEL * bend, least), outcome if x < outcome else end)
                passed = 0.0 if x < outcome else 1.0
                for node in range(-1, 2):
                    spot = x + (stop - x) * (0.5 + node * _GAUSS_NODE)
                    miss = _at(centre, sd, weight, spot)[0] - passed
                    total += (stop - x) * (5 if node else 8) / 18 * miss * miss
                x = stop
            cases[row, step, 0] = total
