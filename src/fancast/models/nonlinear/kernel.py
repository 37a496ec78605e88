"""Nonparametric autoregression: what followed the most similar moments of the past."""

from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats, row_blocks
from fancast._checks import check_number, check_whole
from fancast._errors import InputError
from fancast.models.nonlinear.learned import Rule
from fancast.models.nonlinear.learning import Learning

_MOST_CASES = 2000
_MOST_JUDGED = 400
_BANDWIDTHS = 0.06 * 1.5 ** np.arange(11)
_RIDGE = 1e-3


@dataclass(frozen=True, kw_only=True)
class KernelAR(Learning):
    """A linear autoregression, corrected by the errors that it made at similar moments.

    The correction can take any shape, and the linear part carries on where nothing was similar.
    Intervals come from out-of-sample errors. The other settings are `Learner`'s.

    Args:
        bandwidth: That of the Gaussian kernel, in standard deviations of each input; if None,
            chosen by leave-one-out cross-validation.
        neighbours: Average so many of the nearest moments, instead of using a kernel.
    """

    name = "kernel_ar"

    bandwidth: float | None = None
    neighbours: int | None = None

    # Distances say less with every input.
    _most_chosen_lags = 3
    _fourier_pairs = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bandwidth is not None:
            check_number(self.bandwidth, "bandwidth", low=0.001, high=1000)
        if self.neighbours is not None:
            check_whole(self.neighbours, "neighbours", high=_MOST_CASES)
            if self.bandwidth is not None:
                raise InputError("Give a bandwidth or a number of neighbours, not both.")

    def _train(self, features: Floats, targets: Floats, seed: int) -> Rule:
        x = np.column_stack([np.ones(len(features)), features])
        linear = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ targets)
        cases, errors = features[-_MOST_CASES:].copy(), (targets - x @ linear)[-_MOST_CASES:]
        if self.neighbours is not None:
            return Smoother(linear, cases, errors, None, min(self.neighbours, len(cases)))
        return Smoother(
            linear, cases, errors, self.bandwidth or _best_bandwidth(cases, errors), None
        )


@dataclass(frozen=True, eq=False)
class Smoother(Rule):
    """`errors` are those of the `linear` part at the `cases`."""

    linear: Floats
    cases: Floats
    errors: Floats
    bandwidth: float | None
    neighbours: int | None

    def predict(self, features: Floats) -> Floats:
        predicted = self.linear[0] + features @ self.linear[1:]
        # Small blocks stay in the processor's cache.
        for rows in row_blocks(len(features), 32 * len(self.cases)):
            distances = _distances(features[rows], self.cases)
            if self.bandwidth is not None:
                predicted[rows] += _smoothed(distances, self.errors, self.bandwidth)
            elif self.neighbours is not None:
                nearest = np.argpartition(distances, self.neighbours - 1)[:, : self.neighbours]
                predicted[rows] += self.errors[nearest].mean(axis=1)
        return predicted

    def form(self, lags: str) -> str:
        return f"KernelAR({lags}{f'; {self.neighbours} neighbours' if self.neighbours else ''})"

    def parameters(self) -> dict[str, float]:
        return {} if self.bandwidth is None else {"bandwidth": self.bandwidth}


def _distances(points: Floats, cases: Floats) -> Floats:
    """Squared, and shaped (points, cases)."""
    distances = points @ (-2 * cases.T)
    distances += (cases**2).sum(axis=1)
    distances += (points**2).sum(axis=1)[:, None]
    return distances


def _smoothed(distances: Floats, errors: Floats, bandwidth: float) -> Floats:
    # The floor on the exponent avoids slow subnormal numbers. A little weight on no error at all
    # fades the correction out far from every case.
    weights = np.exp(np.maximum(distances / (-2 * bandwidth**2), -50))
    return weights @ errors / (weights.sum(axis=1) + 0.1)


def _best_bandwidth(cases: Floats, errors: Floats) -> float:
    judged = np.arange(0, len(cases), len(cases) // _MOST_JUDGED + 1)
    distances = _distances(cases[judged], cases)
    distances[np.arange(len(judged)), judged] = np.inf
    misses = [errors[judged] - _smoothed(distances, errors, width) for width in _BANDWIDTHS]
    return float(_BANDWIDTHS[np.argmin(np.square(misses).sum(axis=1))])
