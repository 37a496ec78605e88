"""A linear state space model with one observation a step: filter, smoother and forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fancast._arrays import Floats
from fancast._records import Saveable

_LEAST_VARIANCE = 1e-12


class Step(NamedTuple):
    """The state before a value, that value's variance, and how its error moves the state."""

    state: Floats
    variance: float
    gain: Floats


@dataclass(frozen=True, eq=False)
class StateSpace(Saveable):
    """A value is `design @ state` plus noise; the state moves by `transition` and is disturbed.

    Attributes:
        disturbance: The covariance of what is added to the state at each step.
        initial: The covariance of the first state, whose mean is 0.
    """

    design: Floats
    transition: Floats
    disturbance: Floats
    noise: float
    initial: Floats

    def steps(self, y: Floats) -> Iterator[Step]:
        """The Kalman filter. NaN is a gap, so padding a series with it gives forecasts."""
        state, covariance = np.zeros(len(self.design)), self.initial
        for value in y:
            step = self._step(state, covariance)
            yield step
            if not np.isnan(value):
                state = state + step.gain * (value - self.design @ state)
                covariance = covariance - step.variance * np.outer(step.gain, step.gain)
            state = self.transition @ state
            covariance = self.transition @ covariance @ self.transition.T + self.disturbance
            covariance = (covariance + covariance.T) / 2

    def predictions(self, y: Floats) -> tuple[Floats, Floats]:
        """Each value's mean and variance, given those before it."""
        found = np.array([(self.design @ step.state, step.variance) for step in self.steps(y)])
        return found[:, 0], found[:, 1]

    def smoothed(self, y: Floats) -> Floats:
        """The states given all values, shaped (times, state), by disturbance smoothing."""
        steps = list(self.steps(y))
        pulls = np.zeros((len(y) + 1, len(self.design)))
        for time in reversed(range(len(y))):
            (state, variance, gain), pull = steps[time], self.transition.T @ pulls[time + 1]
            if not np.isnan(y[time]):
                error = y[time] - self.design @ state
                pull = pull + self.design * (error / variance - gain @ pull)
            pulls[time] = pull
        states = [self.initial @ pulls[0]]
        for pull in pulls[1:-1]:
            states.append(self.transition @ states[-1] + self.disturbance @ pull)
        return np.array(states)

    def paths(self, y: Floats, shocks: Floats) -> Floats:
        """What follows `y`, with each shock as the filter's next error."""
        # The gains depend on which values are seen, and not on what they are.
        steps = list(self.steps(np.concatenate([y, np.zeros(len(shocks))])))[len(y) :]
        states, paths = steps[0].state[:, None], np.empty(shocks.shape)
        for time, (_, variance, gain) in enumerate(steps):
            errors = np.sqrt(variance) * shocks[time]
            paths[time] = self.design @ states + errors
            states = self.transition @ (states + gain[:, None] * errors)
        return paths

    def _step(self, state: Floats, covariance: Floats) -> Step:
        shared = covariance @ self.design
        variance = max(float(self.design @ shared) + self.noise, _LEAST_VARIANCE)
        return Step(state, variance, shared / variance)
