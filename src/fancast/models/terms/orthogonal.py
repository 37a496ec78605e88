"""The kernel behind least squares: modified Gram-Schmidt, one column after another."""

import math

from fancast._arrays import Bools, Floats, Ints
from fancast._kernel import helper, kernel

# A column is redundant when those before it leave less than this share of its length.
_REDUNDANT = 1e-9


@helper(_nrt=False, fastmath={"reassoc"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@helper(_nrt=False)
def _remove(direction: Floats, vector: Floats) -> float:
    """Take a unit vector's direction out of another vector, and return how much there was."""
    amount = _dot(direction, vector)
    for t in range(len(vector)):
        vector[t] -= amount * direction[t]
    return amount


@kernel(_nrt=False)
def solve_all(
    y: Floats,
    offsets: Ints,
    x: Floats,
    basis: Floats,
    kept: Bools,
    coefficients: Floats,
    explained: Floats,
    root: Floats,
) -> None:
    columns = x.shape[1]
    for row in range(len(kept)):
        n = 0
        for cell in range(offsets[row], offsets[row + 1]):
            if not math.isnan(y[cell]):
                for j in range(columns):
                    basis[j, n] = x[cell, j]
                basis[columns, n] = y[cell]
                n += 1
        for j in range(columns):
            if not kept[row, j]:
                continue
            # `root` follows every step, so that x times its column j is always this vector.
            vector = basis[j][:n]
            original = math.sqrt(_dot(vector, vector))
            root[row, j, j] = 1.0
            for k in range(j):
                if kept[row, k]:
                    amount = _remove(basis[k][:n], vector)
                    for i in range(k + 1):
                        root[row, i, j] -= amount * root[row, i, k]
            length = math.sqrt(_dot(vector, vector))
            kept[row, j] = length > _REDUNDANT * original
            scale = 1 / length if kept[row, j] else 0.0
            for t in range(n):
                vector[t] *= scale
            amount = _remove(vector, basis[columns][:n])
            explained[row, j] = amount * amount
            for i in range(j + 1):
                root[row, i, j] *= scale
                coefficients[row, i] += amount * root[row, i, j]
