"""The applied objectives, as `engine.objectives` describes a `full`. Their data are whole numbers of millionths."""

import numpy as np

from gomea_bench.engine.intrinsics import pointer
from gomea_bench.engine.jit import Pointer, inline

UNIT = 10**6


@inline
def _chosen(y: Pointer, size: int, weights: Pointer) -> int:
    total = 0
    for i in range(size):
        total += weights[i] * y[i]
    return total


@inline
def _ones(y: Pointer, size: int) -> int:
    ones = 0
    for i in range(size):
        ones += y[i]
    return ones


def facility_full(data: Pointer, y: Pointer) -> float:
    size, clients, distances, nearest = data[0], data[1], pointer(data[3], np.int32), pointer(data[4], np.int32)
    for j in range(clients):
        nearest[j] = 2 * UNIT
    for i in range(size):
        for j in range(clients * y[i]):
            nearest[j] = min(nearest[j], distances[i * clients + j])
    total = _chosen(y, size, pointer(data[2], np.int64))
    for j in range(clients):
        total += nearest[j]
    return -total


def set_cover_full(data: Pointer, y: Pointer) -> float:
    total, width, columns = _chosen(y, data[0], pointer(data[3], np.int64)), data[2], pointer(data[4], np.uint32)
    for row in range(data[1]):
        covered = 0
        for j in range(row * width, row * width + width):
            covered |= y[columns[j]]
        total += 101 * (1 - covered)
    return -total


def bisection_full(data: Pointer, y: Pointer) -> float:
    """In sixteenths."""
    cut, ends = 0, pointer(data[2], np.uint32)
    for edge in range(data[1]):
        cut += y[ends[2 * edge]] != y[ends[2 * edge + 1]]
    return -(16 * cut + (2 * _ones(y, data[0]) - data[0]) ** 2)


def multi_knapsack_full(data: Pointer, y: Pointer) -> float:
    size, capacities = data[0], pointer(data[4], np.int64)
    total = _chosen(y, size, pointer(data[2], np.int64))
    for row in range(data[1]):
        total -= 2 * max(0, _chosen(y, size, pointer(data[3] + 8 * size * row, np.int64)) - capacities[row])
    return total


def portfolio_full(data: Pointer, y: Pointer) -> float:
    size = data[0]
    total = _chosen(y, size, pointer(data[3], np.int64)) - 5 * UNIT * abs(_ones(y, size) - data[1])
    for factor in range(data[2]):
        total -= np.int64(
            np.float64(_chosen(y, size, pointer(data[4] + 8 * size * factor, np.int64))) ** 2 / (2 * UNIT)
        )
    return total


def trap_under_budget_full(data: Pointer, y: Pointer) -> float:
    total, weights = -UNIT * max(0, _ones(y, data[0]) - data[0] // 2), pointer(data[1], np.int64)
    for block in range(data[0] // 4):
        k = np.int64(y[4 * block] + y[4 * block + 1] + y[4 * block + 2] + y[4 * block + 3])
        total += weights[block] * (4 if k == 4 else 3 - k)
    return total


def array_thinning_full(data: Pointer, y: Pointer) -> float:
    size, directions, waves, sums = data[0], data[1], pointer(data[2], np.int32), pointer(data[3], np.int32)
    for u in range(directions):
        sums[u] = 0
    for i in range(size):
        for u in range(directions * y[i]):
            sums[u] += waves[i * directions + u]
    peak, ones = np.int32(1), _ones(y, size)
    for u in range(directions):
        peak = max(peak, np.int32(abs(sums[u])))
    return np.rint(-20 * UNIT * np.log10(peak / UNIT / ones)) if ones else 0.0
