"""Autoregression by an average of small neural networks."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats, row_blocks
from fancast._checks import check_whole
from fancast.models.nonlinear.learned import Rule
from fancast.models.nonlinear.learning import Learning
from fancast.models.separate import Unfit

_MOST_HIDDEN = 50
_MOST_NETWORKS = 200
_MOST_WEIGHTS = 1000
_MOST_CASES = 5000
_ITERATIONS = 30
# The decay is held at first, or it would flatten networks that have not yet learned.
_FIRST_DECAY, _LEAST_DECAY, _MOST_DECAY = 0.05, 1e-4, 20.0
_HELD_ITERATIONS = 6


@dataclass(frozen=True, kw_only=True)
class NeuralAR(Learning):
    """The average of small networks on lags, calendar terms and explanatory columns.

    Each has one hidden layer beside a linear part, and its weights decay as much as the data
    supports. Intervals come from out-of-sample errors. The other settings are `Learner`'s.

    Args:
        hidden: The units in the hidden layer; if None, about half the inputs, from 3 to 6.
        networks: How many are averaged, each from its own random start.
    """

    name = "neural_ar"

    hidden: int | None = None
    networks: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hidden is not None:
            check_whole(self.hidden, "hidden", high=_MOST_HIDDEN)
        check_whole(self.networks, "networks", high=_MOST_NETWORKS)

    def _train(self, features: Floats, targets: Floats, seed: int) -> Rule:
        x, targets = _with_bias(features[-_MOST_CASES:]), targets[-_MOST_CASES:]
        inputs = x.shape[1]
        hidden = self.hidden or int(np.clip(inputs // 2, 3, 6))
        if (size := (inputs + 1) * hidden + inputs) > _MOST_WEIGHTS:
            raise Unfit(
                f"Each network would have {size:,} weights, and the limit is {_MOST_WEIGHTS:,}. "
                "Use fewer lags, columns or hidden units."
            )
        weights = np.random.default_rng(seed).normal(0, inputs**-0.5, (self.networks, size))
        for rows in row_blocks(self.networks, size * max(size, len(x))):
            weights[rows] = _descend(weights[rows], x, targets, hidden)
        if not np.isfinite(weights).all():
            raise Unfit("The networks' training did not converge. Use fewer lags or hidden units.")
        return Networks(*map(np.ascontiguousarray, _layers(weights, hidden)))


@dataclass(frozen=True, eq=False)
class Networks(Rule):
    """Shaped (networks, inputs, hidden), (networks, hidden, 1) and (networks, inputs, 1)."""

    inner: Floats
    outer: Floats
    linear: Floats

    def predict(self, features: Floats) -> Floats:
        x = _with_bias(features)
        total = x @ self.linear.sum(axis=0)
        for inner, outer in zip(self.inner, self.outer, strict=True):
            total += np.tanh(x @ inner) @ outer
        return total[:, 0] / len(self.inner)

    def form(self, lags: str) -> str:
        return f"NeuralAR({lags}; {self.inner.shape[2]} hidden)"


def _with_bias(features: Floats) -> Floats:
    return np.column_stack([np.ones(len(features)), features])


def _layers(weights: Floats, hidden: int) -> tuple[Floats, Floats, Floats]:
    inputs = (weights.shape[1] - hidden) // (hidden + 1)
    inner, outer, linear = np.hsplit(weights, [inputs * hidden, (inputs + 1) * hidden])
    return inner.reshape(-1, inputs, hidden), outer[..., None], linear[..., None]


def _descend(weights: Floats, x: Floats, targets: Floats, hidden: int) -> Floats:
    """Levenberg-Marquardt for several networks at once, with MacKay's estimate of each decay."""
    count, size = weights.shape
    decay, damping = np.full(count, _FIRST_DECAY), np.ones(count)

    def evaluate(trial: Floats) -> tuple[Floats, Floats]:
        inner, outer, linear = _layers(trial, hidden)
        units = np.tanh(x @ inner)
        return units, targets - (units @ outer + x @ linear)[..., 0]

    def loss(trial: Floats, misses: Floats) -> Floats:
        return (misses**2).sum(axis=1) + decay * (trial**2).sum(axis=1)

    units, errors = evaluate(weights)
    for iteration in range(_ITERATIONS):
        slopes = (1 - units**2) * _layers(weights, hidden)[1].transpose(0, 2, 1)
        through = (x[:, :, None] * slopes[:, :, None, :]).reshape(count, len(x), -1)
        jacobian = np.concatenate([through, units, np.broadcast_to(x, (count, *x.shape))], axis=2)
        curvature = jacobian.transpose(0, 2, 1) @ jacobian
        if iteration >= _HELD_ITERATIONS and iteration % 3 == 0:
            values = np.maximum(np.linalg.eigvalsh(curvature), 0)
            determined = (values / (values + decay[:, None])).sum(axis=1)
            noise = (errors**2).sum(axis=1) / np.maximum(len(x) - determined, 1)
            length = np.maximum((weights**2).sum(axis=1), 1e-12)
            decay = np.clip(determined * noise / length, _LEAST_DECAY, _MOST_DECAY)
        gradient = (errors[:, None, :] @ jacobian)[:, 0] - decay[:, None] * weights
        curvature += (decay + damping)[:, None, None] * np.eye(size)
        trial = weights + np.linalg.solve(curvature, gradient[..., None])[..., 0]
        trial_units, trial_errors = evaluate(trial)
        better = loss(trial, trial_errors) < loss(weights, errors)
        weights[better], units[better] = trial[better], trial_units[better]
        errors[better] = trial_errors[better]
        damping *= np.where(better, 1 / 3, 6)
    return weights
