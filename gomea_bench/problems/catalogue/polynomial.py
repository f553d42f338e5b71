"""A function of bits as a sum of products, and tabu search on it."""

from dataclasses import dataclass

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.catalogue import tabu
from gomea_bench.problems.objectives import Graph, by_variable, owners
from gomea_bench.problems.precision import fixed_point


@dataclass(frozen=True, eq=False)
class Polynomial:
    """Term i is coefficients[i] times the product of variables[starts[i] : starts[i + 1]]."""

    size: int
    starts: Array
    variables: Array
    coefficients: Array

    @classmethod
    def of_graph(cls, graph: Graph) -> "Polynomial":
        """Up to a constant and a scale: an edge is cut by x + y − 2xy."""
        _, ends, weights, _ = graph.as_cut()
        linear = np.bincount(ends.ravel(), np.repeat(weights, 2), graph.size)
        starts = np.concatenate([np.arange(graph.size), graph.size + 2 * np.arange(len(ends) + 1)])
        variables = np.concatenate([np.arange(graph.size), ends.ravel()]).astype(np.uint32)
        return cls(graph.size, starts, variables, np.concatenate([linear, -2.0 * weights]))


class TabuSearch:
    """Can be carried on in slices. `best` is the best solution so far."""

    def __init__(self, polynomial: Polynomial, rng: Array) -> None:
        coefficients, _ = fixed_point(polynomial.coefficients, np.abs(polynomial.coefficients).sum())
        use_starts, order = by_variable(polynomial.size, polynomial.variables)
        uses = owners(polynomial.starts)[order]
        self._terms = tabu.Terms(polynomial.starts, polynomial.variables, coefficients, use_starts, uses)
        self._walk, self._rng = tabu.new_walk(polynomial.size, len(coefficients)), rng
        self.best = self._walk.best

    def advance(self, steps: int) -> None:
        tabu.advance(self._rng, self._terms, self._walk, steps)
