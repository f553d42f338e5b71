"""Optima of instances, by methods independent of the algorithms under test."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.sums.exact import solve_narrow
from gomea_bench.problems.catalogue.elimination import eliminate, narrow_order, neighbours_of
from gomea_bench.problems.catalogue.polynomial import Polynomial, TabuSearch
from gomea_bench.problems.objectives import Builtin, Clauses, Graph, Tables
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.stream import Stream
from gomea_bench.problems.sums import subfunctions_of

_MAX_WIDTH = 26  # a table of 2²⁷ integers takes half a gigabyte
_ORDERS_TRIED = 30
_IN_PYTHON_UP_TO = 30_000  # beyond that, graybox's own elimination is used; the tests compare the two
_TABU_SEARCHES, _TABU_STEPS_A_VARIABLE = 5, 5000


class Solution(NamedTuple):
    witness: Array
    status: str
    method: str


def solve(objective: Builtin) -> Solution | None:
    """None for a formula that cannot be satisfied, or tables that overlap too much."""
    if isinstance(objective, Tables) and objective.size > _IN_PYTHON_UP_TO:
        witness = np.zeros(objective.size, np.uint8)
        unsolved = solve_narrow(subfunctions_of(Problem("tables", objective)), witness).any()
        return None if unsolved else Solution(witness, "proven", "variable elimination")
    if isinstance(objective, Tables):
        return _by_elimination(objective.size, list(objective.subfunctions(objective.integers()[0])))
    if isinstance(objective, Clauses):
        return _satisfy(objective)
    assert isinstance(objective, Graph)
    return _checkerboard(objective) or _solve_graph(objective)


def _satisfy(formula: Clauses) -> Solution | None:
    from pysat.solvers import Cadical153  # the optional extra "catalogue"

    with Cadical153(bootstrap_with=formula.dimacs()) as solver:
        if not solver.solve():
            return None
        witness = np.zeros(formula.size, np.uint8)
        witness[[literal - 1 for literal in solver.get_model() if literal > 0]] = 1
    return Solution(witness, "proven", "satisfying assignment (CaDiCaL)")


def _checkerboard(graph: Graph) -> Solution | None:
    side = math.isqrt(graph.size)
    witness = (np.add(*np.divmod(np.arange(graph.size), side)) % 2).astype(np.uint8)
    if graph.spins or (graph.weights < 0).any() or (np.diff(witness[graph.ends]) == 0).any():
        return None
    return Solution(witness, "proven", "cuts every edge")


def _by_elimination(size: int, subfunctions: list[tuple[list[int], Array]]) -> Solution | None:
    scopes = [scope for scope, _ in subfunctions]
    order = narrow_order(neighbours_of(scopes), 12) or _least_fill_order(size, scopes)
    if order is None:
        return None
    witness = np.zeros(size, np.uint8)
    eliminate(subfunctions, order, witness)
    return Solution(witness, "proven", "variable elimination")


def _least_fill_order(size: int, scopes: list[list[int]]) -> list[int] | None:
    """The narrowest of several greedy orders that each add the fewest edges, with some noise."""
    best = None
    for attempt in range(_ORDERS_TRIED):
        neighbours, noise = neighbours_of(scopes), 1 + Stream("order", attempt).integers(400, size) / 1000

        def fill(v: int, neighbours: dict[int, set[int]] = neighbours, noise: Array = noise) -> float:
            return noise[v] * sum(len(neighbours[v] - neighbours[u]) for u in neighbours[v])

        best = narrow_order(neighbours, _width(scopes, best) - 1 if best else _MAX_WIDTH, fill) or best
    return best


def _width(scopes: list[list[int]], order: list[int]) -> int:
    neighbours, width = neighbours_of(scopes), 0
    for v in order:
        others = neighbours.pop(v)
        width = max(width, len(others))
        for u in others:
            neighbours[u] = (neighbours[u] | others) - {u, v}
    return width


def _solve_graph(graph: Graph) -> Solution:
    from gomea_bench.problems.catalogue.spin_matching import ground_state, torus_couplings  # scipy is slow to import

    searched = None
    if (couplings := torus_couplings(graph)) is not None:
        witness, proven, agreed = ground_state(couplings)
        if proven:
            return Solution(witness, "proven", "meets the matching bound")
        searched = Solution(witness, "best-known", f"{agreed} of 5 matching searches agree")
    _, ends, weights, _ = graph.as_cut()
    cut = np.array([0, 1, 1, 0], np.int32 if np.abs(weights).sum() < 2**31 else np.int64)
    edges = [(pair, weight * cut) for pair, weight in zip(ends.tolist(), weights.tolist(), strict=True)]
    return _by_elimination(graph.size, edges) or searched or _by_tabu(graph)


def _by_tabu(graph: Graph) -> Solution:
    value, found = Problem("graph", graph), []
    for seed in range(_TABU_SEARCHES):
        search = TabuSearch(Polynomial.of_graph(graph), new_rng(seed))
        search.advance(_TABU_STEPS_A_VARIABLE * graph.size)
        found.append(search.best)
    counts = Counter(map(value, found))
    method = f"{counts[max(counts)]} of {_TABU_SEARCHES} tabu searches agree"
    return Solution(max(found, key=value), "best-known", method)
