"""Σ linear[v]·xᵥ + Σ weight·xᵤ·xᵥ, as a matrix if it is dense. A variable's *field* is what setting it gains."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.sums.subfunctions import Subfunctions

_DENSE_FROM, _MATRIX_UP_TO = 0.05, 12_000


class Form(NamedTuple):
    linear: Array
    matrix: Array  # no rows if it is sparse
    starts: Array  # then each variable's neighbours, in order
    others: Array
    weights: Array


def is_dense(size: int, pairs: int) -> bool:
    return 64 <= size <= _MATRIX_UP_TO and pairs > _DENSE_FROM * size * size / 2


@kernel
def _fill(matrix: Array, ends: Array, weights: Array) -> None:
    for i in range(len(weights)):
        matrix[ends[i, 0], ends[i, 1]] += weights[i]


def form_of(linear: Array, ends: Array, weights: Array) -> Form:
    """No pair may be a loop."""
    from scipy import sparse

    size, none = len(linear), np.empty(0, np.uint32)
    if is_dense(size, len(weights)):
        _fill(matrix := np.zeros((size, size), np.float32), np.ascontiguousarray(ends, np.uint32), weights)
        return Form(linear, matrix + matrix.T, np.zeros(size + 1, np.int64), none, np.empty(0))
    half = sparse.csr_array((weights, (ends[:, 0], ends[:, 1])), (size, size))
    both = (half + half.T).tocsr().sorted_indices()
    return Form(
        linear, np.empty((0, 0), np.float32), both.indptr.astype(np.int64), both.indices.astype(np.uint32), both.data
    )


def terms_of_cut(size: int, ends: Array, weights: Array) -> tuple[Array, Array, Array]:
    """A cut edge is xᵤ + xᵥ − 2·xᵤ·xᵥ. The variable `size` is always 0."""
    linear, real = sum(np.bincount(ends[:, side], weights, size + 1) for side in range(2)), ends[:, 1] < size
    return np.asarray(linear, float)[:size], ends[real], -2.0 * weights[real]


def pair_values(s: Subfunctions) -> tuple[Array, ...]:
    """Each subfunction's first and last place, whether those differ, and its values at 00, 10, 01 and 11."""
    used = np.diff(s.starts) > 0
    a, b, offsets = s.starts[:-1][used], s.starts[1:][used] - 1, s.offsets[used]
    pair = a != b  # a subfunction of one variable is a pair whose second stride is 0
    values = (s.values[offsets + i * s.strides[a] + j * s.strides[b] * pair] for j in (0, 1) for i in (0, 1))
    return a, b, pair, *values


def terms_of_pairs(s: Subfunctions, size: int) -> tuple[Array, Array, Array]:
    a, b, pair, f00, f10, f01, f11 = pair_values(s)
    linear = np.bincount(s.variables[a], f10 - f00, size) + np.bincount(s.variables[b], f01 - f00, size)
    return linear.astype(float), np.column_stack([s.variables[a], s.variables[b]])[pair], (f11 - f10 - f01 + f00)[pair]


@inline
def coupling(q: Form, u: int, v: int) -> float:
    if len(q.matrix):
        return np.float64(q.matrix[u, v])
    low, high = q.starts[u], q.starts[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if q.others[middle] == v:
            return q.weights[middle]
        low, high = (middle + 1, high) if q.others[middle] < v else (low, middle)
    return 0.0


@kernel
def flip(q: Form, x: Array, fields: Array, v: int) -> None:
    x[v] ^= 1
    sign = 2.0 * x[v] - 1
    if len(q.matrix):
        row = q.matrix[v]
        for u in range(len(row)):
            fields[u] += sign * row[u]
    for j in range(q.starts[v], q.starts[v + 1]):
        fields[q.others[j]] += sign * q.weights[j]


@kernel
def move_to(q: Form, x: Array, fields: Array, goal: Array) -> float:
    """Returns the gain."""
    gain = 0.0
    for v in range(len(x)):
        if x[v] != goal[v]:
            gain += fields[v] * (1 - 2.0 * x[v])
            flip(q, x, fields, v)
    return gain


def flip_work(q: Form) -> float:
    return 10 + len(q.matrix) / 5 + 1.5 * len(q.others) / len(q.linear)
