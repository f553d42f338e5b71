"""A quadratic form Σ linear[v]·xᵥ + Σ weight·xᵤ·xᵥ, and flips on it.

A variable's *field* is what the form gains when it goes from 0 to 1. Searches keep the fields of their solution.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.sums.subfunctions import Subfunctions

# A form is kept as a matrix if it has more than this share of all pairs, and its size is in this range.
_DENSE_SHARE = 0.05
_SMALLEST_MATRIX = 64
_LARGEST_MATRIX = 12_000

# Estimates of the work of a flip.
_WORK_A_FLIP = 10
_ENTRIES_A_STEP = 5  # of a matrix's row, which is vectorised
_WORK_A_NEIGHBOUR = 1.5


class Terms(NamedTuple):
    """A form as a list. A pair may be listed several times, but its two variables must differ."""

    linear: Array
    ends: Array  # [pair, 0 or 1]
    weights: Array  # [pair]


class Form(NamedTuple):
    """A form for searching: either a symmetric matrix, or sorted lists of neighbours. The other of the two is empty."""

    linear: Array
    matrix: Array
    starts: Array  # variable v has the neighbours others[starts[v] : starts[v + 1]]
    others: Array
    weights: Array


class PairTables(NamedTuple):
    """Subfunctions of at most two variables. A subfunction of one has it as both, and ignores the second."""

    first: Array  # variable
    second: Array
    is_pair: Array
    f00: Array
    f10: Array  # the value when the first is 1 and the second 0
    f01: Array
    f11: Array


def is_dense(size: int, pairs: int) -> bool:
    return _SMALLEST_MATRIX <= size <= _LARGEST_MATRIX and pairs > _DENSE_SHARE * size * size / 2


@kernel
def _add_pairs(matrix: Array, ends: Array, weights: Array) -> None:
    for i in range(len(weights)):
        matrix[ends[i, 0], ends[i, 1]] += weights[i]


def form_of(terms: Terms) -> Form:
    from scipy import sparse

    linear, ends, weights = terms
    size = len(linear)
    if is_dense(size, len(weights)):
        matrix = np.zeros((size, size), np.float32)
        _add_pairs(matrix, np.ascontiguousarray(ends, np.uint32), weights)
        return Form(
            linear=linear,
            matrix=matrix + matrix.T,
            starts=np.zeros(size + 1, np.int64),
            others=np.empty(0, np.uint32),
            weights=np.empty(0),
        )
    one_way = sparse.csr_array((weights, (ends[:, 0], ends[:, 1])), (size, size))
    symmetric = (one_way + one_way.T).tocsr().sorted_indices()
    return Form(
        linear=linear,
        matrix=np.empty((0, 0), np.float32),
        starts=symmetric.indptr.astype(np.int64),
        others=symmetric.indices.astype(np.uint32),
        weights=symmetric.data,
    )


def terms_of_cut(size: int, ends: Array, weights: Array) -> Terms:
    """A cut edge is xᵤ + xᵥ − 2·xᵤ·xᵥ. The vertex numbered `size` is no variable, and is always 0."""
    linear = np.bincount(ends[:, 0], weights, size + 1) + np.bincount(ends[:, 1], weights, size + 1)
    is_pair = ends[:, 1] < size
    return Terms(linear=np.asarray(linear, float)[:size], ends=ends[is_pair], weights=-2.0 * weights[is_pair])


def pair_tables(total: Subfunctions) -> PairTables:
    """Of a sum whose subfunctions have at most two variables. Constants are left out."""
    has_variables = np.diff(total.starts) > 0
    first = total.starts[:-1][has_variables]
    last = total.starts[1:][has_variables] - 1
    is_pair = first != last
    offsets = total.offsets[has_variables]
    first_stride = total.strides[first]
    second_stride = total.strides[last] * is_pair
    return PairTables(
        first=total.variables[first],
        second=total.variables[last],
        is_pair=is_pair,
        f00=total.values[offsets],
        f10=total.values[offsets + first_stride],
        f01=total.values[offsets + second_stride],
        f11=total.values[offsets + first_stride + second_stride],
    )


def terms_of_pairs(total: Subfunctions, size: int) -> Terms:
    first, second, is_pair, f00, f10, f01, f11 = pair_tables(total)
    linear = np.bincount(first, f10 - f00, size) + np.bincount(second, f01 - f00, size)
    return Terms(
        linear=linear.astype(float),
        ends=np.column_stack([first, second])[is_pair],
        weights=(f11 - f10 - f01 + f00)[is_pair],
    )


@inline
def coupling(form: Form, u: int, v: int) -> float:
    """The weight of a pair."""
    if len(form.matrix):
        return np.float64(form.matrix[u, v])
    low = form.starts[u]
    high = form.starts[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if form.others[middle] == v:
            return form.weights[middle]
        low, high = (middle + 1, high) if form.others[middle] < v else (low, middle)
    return 0.0


@inline
def flip_gain(x: Array, fields: Array, v: int) -> float:
    return fields[v] * (1 - 2.0 * x[v])


@kernel
def flip(form: Form, x: Array, fields: Array, v: int) -> None:
    x[v] ^= 1
    sign = 2.0 * x[v] - 1
    if len(form.matrix):
        row = form.matrix[v]
        for u in range(len(row)):
            fields[u] += sign * row[u]
    for j in range(form.starts[v], form.starts[v + 1]):
        fields[form.others[j]] += sign * form.weights[j]


@kernel
def move_to(form: Form, x: Array, fields: Array, goal: Array) -> float:
    """Make x equal to the goal. Returns the gain."""
    gain = 0.0
    for v in range(len(x)):
        if x[v] != goal[v]:
            gain += flip_gain(x, fields, v)
            flip(form, x, fields, v)
    return gain


def flip_work(form: Form) -> float:
    return _WORK_A_FLIP + len(form.matrix) / _ENTRIES_A_STEP + _WORK_A_NEIGHBOUR * len(form.others) / len(form.linear)
