"""Autoregressions that are not linear: by regimes, networks, kernels or any learner."""

from fancast.models.nonlinear.kernel import KernelAR
from fancast.models.nonlinear.learner import Learner
from fancast.models.nonlinear.neural import NeuralAR
from fancast.models.nonlinear.threshold import ThresholdAR

__all__ = ["KernelAR", "Learner", "NeuralAR", "ThresholdAR"]
