"""Generators of the five families of instances. A seed gives the same instance everywhere, for good."""

import math

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.objectives import Clauses, Graph, Tables
from gomea_bench.problems.stream import Stream

NK_WIDTH = 5
# SATLIB's counts at the phase transition; other sizes take 4.3 clauses a variable.
_CLAUSES = {20: 91, 50: 218, 75: 325}


def nk_s1(size: int, seed: int) -> Tables:
    count = size - NK_WIDTH + 1
    windows = np.arange(count)[:, None] + np.arange(NK_WIDTH)
    values = Stream("nk-s1", size, seed).integers(10**6 + 1, count << NK_WIDTH) / 10**6
    return Tables(size, NK_WIDTH * np.arange(count + 1), windows.ravel().astype(np.uint32), values)


def torus(size: int) -> Array:
    """Edge 2v goes right from vertex v, and edge 2v + 1 down."""
    side, v = math.isqrt(size), np.arange(size)
    return np.column_stack([v, v - v % side + (v + 1) % side, v, (v + side) % size]).reshape(-1, 2)


def maxcut_sparse(size: int, seed: int) -> Graph:
    return Graph(size, torus(size), 1.0 + Stream("maxcut-sparse", size, seed).integers(5, 2 * size))


def spin_glass(size: int, seed: int) -> Graph:
    return Graph(size, torus(size), 2.0 * Stream("spin-glass", size, seed).integers(2, 2 * size) - 1, True)


def maxcut_dense(size: int, seed: int) -> Graph:
    """Points in a 1000 × 1000 square, each joined to its ⌊√ℓ⌋ nearest; in thousandths, to stay exact."""
    x, y = Stream("maxcut-dense", size, seed).integers(10**6, 2 * size).reshape(2, size)
    squared = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    np.fill_diagonal(squared, -1)
    nearest = np.argsort(squared, axis=1, kind="stable")[:, 1 : math.isqrt(size) + 1]
    joined = np.zeros((size, size), bool)
    joined[np.arange(size)[:, None], nearest] = True
    ends = np.argwhere(np.triu(joined | joined.T))
    weights = [math.isqrt(each) // 1000 for each in squared[ends[:, 0], ends[:, 1]].tolist()]
    return Graph(size, ends, np.array(weights, float))


def maxsat(size: int, seed: int) -> Clauses:
    """A uniform random 3-SAT formula. The catalogue keeps the seeds of satisfiable ones."""
    count, stream = _CLAUSES.get(size, (43 * size + 5) // 10), Stream("maxsat", size, seed)
    triples = np.empty((0, 3), np.int64)
    while len(triples) < count:
        a, b, c = drawn = stream.integers(size, 3 * count).reshape(3, count)
        triples = np.concatenate([triples, drawn.T[(a != b) & (a != c) & (b != c)]])
    literals = 2 * triples[:count].ravel() + stream.integers(2, 3 * count)
    return Clauses(size, 3 * np.arange(count + 1), literals.astype(np.uint32), np.ones(count))


GENERATORS = {
    "nk-s1": nk_s1,
    "maxcut-sparse": maxcut_sparse,
    "maxcut-dense": maxcut_dense,
    "spin-glass": spin_glass,
    "maxsat": maxsat,
}
