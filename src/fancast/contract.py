"""What a model of your own is built from. `SimpleModel` is the easy way in."""

from fancast.data.batch import Batch, Future, Regressor
from fancast.data.ragged import Ragged
from fancast.data.streams import Streams
from fancast.distributions.base import Distribution
from fancast.distributions.normal import Normal
from fancast.distributions.sample import Sample
from fancast.models.contract import Description, Fitted, Model, Outcome, Residuals, attempt
from fancast.models.per_series import SimpleModel

__all__ = [
    "Batch",
    "Description",
    "Distribution",
    "Fitted",
    "Future",
    "Model",
    "Normal",
    "Outcome",
    "Ragged",
    "Regressor",
    "Residuals",
    "Sample",
    "SimpleModel",
    "Streams",
    "attempt",
]
