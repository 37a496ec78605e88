"""The vector autoregressive process: its estimates and its recursions, on standardised tables.

A table is shaped (times, variables), and `x` holds a column of ones and any other terms.
"""

import math
from dataclasses import dataclass

import numpy as np

from fancast._arrays import Floats, Ints
from fancast._records import Saveable

CRITERIA = ("aic", "bic", "hqic")

# Variances below this are rounding, as when one variable is the sum of others.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class Process(Saveable):
    """A state is the last `order` rows of the table end to end, latest first.

    Attributes:
        weights: Shaped (variables, state).
        effects: Shaped (variables, columns of x).
        errors: Those of the rows that were fitted.
    """

    weights: Floats
    effects: Floats
    covariance: Floats
    errors: Floats

    @property
    def variables(self) -> int:
        return len(self.weights)

    @property
    def order(self) -> int:
        return self.weights.shape[1] // self.variables

    def transition(self) -> Floats:
        size = self.weights.shape[1]
        return np.vstack([self.weights, np.eye(size - self.variables, size)])

    def log_likelihood(self) -> float:
        each = self.variables * (1 + math.log(2 * math.pi)) + _log_determinant(self.errors)
        return -len(self.errors) / 2 * each

    def one_step(self, table: Floats, x: Floats) -> Floats:
        """NaN where the state is not wholly observed."""
        return _states(table, self.order) @ self.weights.T + x @ self.effects.T

    def last_state(self, table: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Its mean and covariance, by a Kalman filter from the last state with no gap."""
        states = _states(np.vstack([table, table[-1:]]), self.order)
        first = np.flatnonzero(~np.isnan(states).any(axis=1))[-1]
        mean, covariance = states[first], np.zeros((states.shape[1],) * 2)
        for row, terms in zip(table[first:], x[first:], strict=True):
            mean, covariance = self.advance(mean, covariance, terms)
            if len(seen := np.flatnonzero(~np.isnan(row))):
                inverse = np.linalg.pinv(covariance[np.ix_(seen, seen)], 1e-12, hermitian=True)
                gain = covariance[:, seen] @ inverse
                mean = mean + gain @ (row[seen] - mean[seen])
                covariance = covariance - gain @ covariance[seen]
        return mean, covariance

    def advance(self, mean: Floats, covariance: Floats, terms: Floats) -> tuple[Floats, Floats]:
        transition, count = self.transition(), self.variables
        mean, covariance = transition @ mean, transition @ covariance @ transition.T
        mean[:count] += self.effects @ terms
        covariance[:count, :count] += self.covariance
        return mean, covariance

    def paths(self, states: Floats, x: Floats, errors: Floats) -> Floats:
        """From states shaped (state, paths). Errors and paths are (steps, variables, paths)."""
        paths = np.empty(errors.shape)
        for step, terms in enumerate(x):
            paths[step] = self.weights @ states + (self.effects @ terms)[:, None] + errors[step]
            states = np.vstack([paths[step], states[: -self.variables]])
        return paths


def usable_rows(table: Floats, x: Floats, order: int) -> Ints:
    """The rows that are complete, and so are the `order` before them."""
    gaps = np.concatenate([[0], np.cumsum(np.isnan(table).any(axis=1))])
    rows = np.arange(order, len(table))
    return rows[(gaps[rows + 1] == gaps[rows - order]) & ~np.isnan(x[rows]).any(axis=1)]


def estimate(table: Floats, x: Floats, order: int, rows: Ints) -> Process:
    """By least squares on the given rows."""
    columns = np.hstack([x[rows], _states(table, order)[rows]])
    solution, _, rank, _ = np.linalg.lstsq(columns, table[rows], rcond=1e-10)
    errors = table[rows] - columns @ solution
    effects, weights = map(np.ascontiguousarray, np.hsplit(solution.T, [x.shape[1]]))
    return Process(weights, effects, errors.T @ errors / (len(rows) - rank), errors)


def choose_order(table: Floats, x: Floats, most: int, criterion: str) -> int:
    """The order with the least criterion. All are judged on the same rows."""
    rows = usable_rows(table, x, most)
    count = len(rows)
    price = {"aic": 2, "bic": math.log(count), "hqic": 2 * math.log(math.log(count))}[criterion]

    def score(order: int) -> float:
        process = estimate(table, x, order, rows)
        return count * _log_determinant(process.errors) + price * process.weights.size

    return min(range(1, most + 1), key=score)


def root(covariance: Floats) -> Floats:
    """The symmetric square root, which a singular matrix has too."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _log_determinant(errors: Floats) -> float:
    values = np.linalg.eigvalsh(errors.T @ errors / len(errors))
    return float(np.log(np.maximum(values, _NEGLIGIBLE)).sum())


def _states(table: Floats, order: int) -> Floats:
    """The state before each row."""
    padded = np.vstack([np.full((order, table.shape[1]), np.nan), table])
    return np.hstack([padded[order - lag : -lag] for lag in range(1, order + 1)])
