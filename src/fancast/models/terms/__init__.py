"""Explanatory terms, for any model that has them: trend, seasons and the user's columns."""

from fancast.models.terms.design import Design
from fancast.models.terms.least_squares import LeastSquares, combine, least_squares
from fancast.models.terms.planning import Plan, plan_terms
from fancast.models.terms.settings import Explanatory

__all__ = [
    "Design",
    "Explanatory",
    "LeastSquares",
    "Plan",
    "combine",
    "least_squares",
    "plan_terms",
]
