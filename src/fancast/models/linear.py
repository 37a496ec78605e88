"""Forecast errors that are weighted sums of the innovations still to come.

The error at step h is the sum over j < h of psi[j] times the innovation at step h - j.
"""

import numpy as np

from fancast._arrays import Floats


def loadings(psi: Floats) -> Floats:
    """How each innovation (last axis) enters each step, from psi shaped (series, horizon)."""
    steps = np.arange(psi.shape[1])
    lag = steps[:, None] - steps
    return np.where(lag >= 0, psi[:, np.maximum(lag, 0)], 0.0)


def step_covariance(psi: Floats, innovation_variance: Floats) -> Floats:
    """The covariance between steps. The variances are shaped (series, 1) or (series, horizon)."""
    weights = loadings(psi)
    return (weights * innovation_variance[:, None, :]) @ weights.transpose(0, 2, 1)
