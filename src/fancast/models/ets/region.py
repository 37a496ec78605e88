"""Where the smoothing parameters may lie.

The search moves in a unit box. A *region* has a row for each of alpha, beta, gamma and phi: its
least value, then its greatest as a constant and a multiple of alpha. A fixed one has no width.
"""

from fancast._arrays import Floats
from fancast._kernel import helper
from fancast.models.ets.forms import ALPHA, BETA, GAMMA, PHI
from fancast.models.ets.lanes import LEAN
from fancast.models.ets.plan import Problem

# Roots on the unit circle, as for a parameter fixed at 0, count as inside it.
_RADIUS = 1 + 1e-10


@helper(**LEAN)
def smoothing_at(problem: Problem, point: Floats) -> tuple[float, float, float, float]:
    """Alpha, beta, gamma and phi at a point of the unit box."""
    region = problem.region
    alpha = region[ALPHA, 0] + point[ALPHA] * (region[ALPHA, 1] - region[ALPHA, 0])
    beta_width = region[BETA, 1] + region[BETA, 2] * alpha - region[BETA, 0]
    gamma_width = region[GAMMA, 1] + region[GAMMA, 2] * alpha - region[GAMMA, 0]
    return (
        alpha,
        region[BETA, 0] + point[BETA] * max(beta_width, 0.0),
        region[GAMMA, 0] + point[GAMMA] * max(gamma_width, 0.0),
        region[PHI, 0] + point[PHI] * (region[PHI, 1] - region[PHI, 0]),
    )


@helper(**LEAN)
def is_admissible(problem: Problem, point: Floats, scratch: Floats) -> bool:
    """Whether a form with trend and season forgets old data. `scratch` has period + 2 places.

    Every other form does so throughout its region. This is the Schur-Cohn test that the
    characteristic polynomial has no root outside the unit circle; it finds no roots.
    """
    alpha, beta, gamma, phi = smoothing_at(problem, point)
    period = problem.period
    if gamma * beta == 0:
        return True
    middle, shrink = alpha + phi * (beta - alpha), 1.0
    for power in range(1, period + 1):
        shrink *= 1 / _RADIUS
        scratch[power] = middle * shrink
    scratch[0] = 1.0
    scratch[1] = (alpha + phi * (beta - 1)) / _RADIUS
    scratch[period] = (middle + gamma - 1) * shrink
    scratch[period + 1] = phi * (1 - alpha - gamma) * shrink / _RADIUS
    for degree in range(period + 1, 0, -1):
        reflection = scratch[degree] / scratch[0]
        if not abs(reflection) < 1:
            return False
        for low in range((degree >> 1) + 1):
            first, last = scratch[low], scratch[degree - low]
            scratch[low] = first - reflection * last
            scratch[degree - low] = last - reflection * first
    return True


@helper(**LEAN)
def make_admissible(problem: Problem, point: Floats, scratch: Floats) -> bool:
    """Lower beta as far as is needed, by bisection. False if that is not enough."""
    if not problem.tested or is_admissible(problem, point, scratch):
        return True
    good, step = 0.0, point[BETA]
    for _ in range(8):
        step /= 2
        point[BETA] = good + step
        good += step * is_admissible(problem, point, scratch)
    point[BETA] = good
    return is_admissible(problem, point, scratch)
