"""Where the smoothing parameters may lie.

The search moves in a unit box. A *region* has a row for each of alpha, beta, gamma and phi: its
least value, then its greatest as a constant and a multiple of alpha. A fixed one has no width.
"""

from fancast._arrays import Floats
from fancast._kernel import helper
from fancast.models.ets.forms import ALPHA, BETA, GAMMA, PHI
from fancast.models.ets.lanes import LEAN

# Roots on the unit circle, as for a parameter fixed at 0, count as inside it.
_RADIUS = 1 + 1e-10


@helper(**LEAN)
def width(region: Floats, which: int, alpha: float) -> float:
    return max(region[which, 1] + region[which, 2] * alpha - region[which, 0], 0.0)


@helper(**LEAN)
def smoothing_at(region: Floats, point: Floats) -> tuple[float, float, float, float]:
    """Alpha, beta, gamma and phi at a point of the unit box."""
    alpha = region[ALPHA, 0] + (region[ALPHA, 1] - region[ALPHA, 0]) * point[ALPHA]
    beta = region[BETA, 0] + point[BETA] * max(
        region[BETA, 1] + region[BETA, 2] * alpha - region[BETA, 0], 0.0
    )
    gamma = region[GAMMA, 0] + point[GAMMA] * max(
        region[GAMMA, 1] + region[GAMMA, 2] * alpha - region[GAMMA, 0], 0.0
    )
    return alpha, beta, gamma, region[PHI, 0] + (region[PHI, 1] - region[PHI, 0]) * point[PHI]


@helper(**LEAN)
def is_admissible(
    smoothing: tuple[float, float, float, float], period: int, scratch: Floats
) -> bool:
    """Whether a form with trend and season forgets old data. `scratch` has period + 2 places.

    Every other form does so throughout its region. This is the Schur-Cohn test that the
    characteristic polynomial has no root outside the unit circle; it finds no roots.
    """
    alpha, beta, gamma, phi = smoothing
    if gamma == 0 or beta == 0:
        return True
    middle = alpha + phi * (beta - alpha)
    for power in range(period + 2):
        scratch[power] = middle
    scratch[0] = 1.0
    scratch[1] = alpha + phi * (beta - 1)
    scratch[period] += gamma - 1
    scratch[period + 1] = phi * (1 - alpha - gamma)
    shrink = 1.0
    for power in range(period + 2):
        scratch[power] *= shrink
        shrink *= 1 / _RADIUS
    for degree in range(period + 1, 0, -1):
        reflection = scratch[degree] / scratch[0]
        if not abs(reflection) < 1:
            return False
        for low in range(degree // 2 + 1):
            first, last = scratch[low], scratch[degree - low]
            scratch[low] = first - reflection * last
            scratch[degree - low] = last - reflection * first
    return True


@helper(**LEAN)
def make_admissible(region: Floats, point: Floats, period: int, scratch: Floats) -> bool:
    """Lower beta as far as is needed. False if that is not enough."""
    if is_admissible(smoothing_at(region, point), period, scratch):
        return True
    good, bad = 0.0, point[BETA]
    for _ in range(8):
        point[BETA] = (good + bad) / 2
        if is_admissible(smoothing_at(region, point), period, scratch):
            good = point[BETA]
        else:
            bad = point[BETA]
    point[BETA] = good
    return good > 0 or is_admissible(smoothing_at(region, point), period, scratch)
