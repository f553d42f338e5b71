"""Least squares on products of ±1 variables. Plain loops and no BLAS, so that every machine rounds alike."""

import numpy as np

from gomea_bench.engine.jit import Array, allocating, kernel


@kernel
def combine(rows: Array, weights: Array, out: Array) -> None:
    for j in range(len(out)):
        out[j] = 0
    for i in range(len(rows)):
        row, weight = rows[i], weights[i]
        for j in range(len(out)):
            out[j] += weight * row[j]


@kernel
def _squared(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value * value
    return total


@allocating
def descend(by_term: Array, by_sample: Array, weights: Array, residuals: Array, steps: int) -> None:
    """Conjugate gradients. The two matrices are each other's transpose; `residuals` are those of `weights`."""
    slope, direction, change = np.empty(len(weights)), np.zeros(len(weights)), np.empty(len(residuals))
    before = np.inf
    for _ in range(steps):
        combine(by_sample, residuals, slope)
        size = _squared(slope)
        if not size > 1e-3 * _squared(residuals):  # far below what chance correlations give
            return
        for i in range(len(weights)):
            direction[i] = slope[i] + size / before * direction[i]
        combine(by_term, direction, change)
        step, before = size / _squared(change), size
        if not step < np.inf:
            return
        for i in range(len(weights)):
            weights[i] += step * direction[i]
        for j in range(len(residuals)):
            residuals[j] -= step * change[j]
