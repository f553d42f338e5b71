"""The built-in problems with several objectives. docs/fronts.md has their definitions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.applied.instances import subsets
from gomea_bench.problems.fronts.objectives import Combined, Knapsacks, TrailingZeros
from gomea_bench.problems.objectives import Blocks, Builtin, Graph, LeadingOnes, Tables, ragged
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.stream import Stream


def joined(name: str, parts: Sequence[Problem | Builtin]) -> Problem:
    problems = tuple(part if isinstance(part, Problem) else Problem(name, part) for part in parts)
    minimized = tuple(each for part in problems for each in part.minimized or [part.minimize])
    return Problem(name, Combined(problems), minimized=minimized)


def _on_a_line(name: str, parts: Sequence[Builtin], first: Array) -> Problem:
    return replace(joined(name, parts), front=np.column_stack([first[::-1], first]) * 1.0, optimum_status="proven")


def zeromax_onemax(name: str, size: int, _: int) -> Problem:
    return _on_a_line(name, [Blocks(size, 1, (1, 0)), Blocks(size, 1, (0, 1))], np.arange(size + 1))


def trap5_inverse(name: str, size: int, _: int) -> Problem:
    trap = (4, 3, 2, 1, 0, 5)
    return _on_a_line(name, [Blocks(size, 5, trap), Blocks(size, 5, trap[::-1])], np.arange(size // 5 * 4, size + 1))


def lotz(name: str, size: int, _: int) -> Problem:
    return _on_a_line(name, [LeadingOnes(size), TrailingZeros(size)], np.arange(size + 1))


def maxcut(name: str, size: int, instance: int, m: int = 2) -> Problem:
    ends, stream = np.column_stack(np.triu_indices(size, 1)), Stream(name, size, instance)
    return joined(name, [Graph(size, ends, 1.0 + stream.integers(5, len(ends))) for _ in range(m)])


def knapsacks(name: str, profits: Array, weights: Array, capacities: Array) -> Problem:
    return Problem(name, Knapsacks(profits.shape[1], profits, weights, capacities), minimized=(False,) * len(profits))


def knapsack(name: str, size: int, instance: int, m: int = 2) -> Problem:
    """As Zitzler and Thiele (1999) make them."""
    profits, weights = 10 + Stream(name, size, instance).integers(91, 2 * m * size).reshape(2, m, size)
    return knapsacks(name, profits, weights, weights.sum(axis=1) // 2)


def landscapes(name: str, scopes: Array, tables: Array) -> Problem:
    """Both are [objective, variable, ·]. A scope's first variable is the highest bit of its table's index."""
    pairs = zip(scopes, tables, strict=True)
    return joined(name, [Tables(len(own), *ragged(own.tolist()), table.ravel() / len(own)) for own, table in pairs])


def rho_mnk(name: str, size: int, instance: int, m: int = 2, k: int = 2, rho: float = 0.0) -> Problem:
    """After Verel et al. (2013): a Gaussian copula gives the tables' uniform entries the correlation ρ."""
    from scipy.special import ndtr, ndtri  # slow to import

    stream, own = Stream(name, size, instance), np.arange(size)[:, None]
    others = subsets(stream, size, k, size - 1)
    normal = ndtri((stream.integers(10**9, m * size << (k + 1)).reshape(m, size, -1) + 0.5) / 10**9)
    r, mean = 2 * np.sin(np.pi * rho / 6), normal.mean(axis=0)
    mixed = np.sqrt(max(0, 1 - r)) * (normal - mean) + np.sqrt(max(0, 1 + (m - 1) * r)) * mean
    return landscapes(name, np.tile(np.hstack([own, others + (others >= own)]), (m, 1, 1)), ndtr(mixed).round(6))
