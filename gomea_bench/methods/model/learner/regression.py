"""Least squares on products of ±1 variables. It has plain loops and no BLAS, so that every machine rounds alike."""

import numpy as np

from gomea_bench.engine.jit import Array, allocating, kernel

_CONVERGED = 1e-3  # a squared gradient below this share of the squared residuals is far less than chance gives


@kernel
def weighted_sum(rows: Array, weights: Array, out: Array) -> None:
    """out = weights @ rows"""
    for j in range(len(out)):
        out[j] = 0
    for i in range(len(rows)):
        row = rows[i]
        weight = weights[i]
        for j in range(len(out)):
            out[j] += weight * row[j]


@kernel
def _squared_norm(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value * value
    return total


@allocating
def conjugate_gradients(by_term: Array, by_sample: Array, weights: Array, residuals: Array, steps: int) -> None:
    """Improve `weights`, and keep their `residuals` up to date. The two matrices are each other's transpose."""
    gradient = np.empty(len(weights))
    direction = np.zeros(len(weights))
    change = np.empty(len(residuals))
    last_norm = np.inf
    for _ in range(steps):
        weighted_sum(by_sample, residuals, gradient)
        norm = _squared_norm(gradient)
        if not norm > _CONVERGED * _squared_norm(residuals):
            return
        for i in range(len(weights)):
            direction[i] = gradient[i] + norm / last_norm * direction[i]
        last_norm = norm
        weighted_sum(by_term, direction, change)
        step = norm / _squared_norm(change)
        if not step < np.inf:
            return
        for i in range(len(weights)):
            weights[i] += step * direction[i]
        for j in range(len(residuals)):
            residuals[j] -= step * change[j]
