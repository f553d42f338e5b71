"""A similarity from fitness differences, written as a user's part of GOMEA."""

from collections.abc import Callable
from itertools import combinations

import numpy as np


class FitnessDifferences:
    """Two variables are as similar as flipping both differs from the sum of flipping each.

    That difference is zero for variables that share no subfunction. It is measured once a run, around the first
    solution, with ℓ(ℓ + 1) / 2 evaluations. An interaction that does not show at that solution is missed.
    """

    def __init__(self) -> None:
        self._similarity: np.ndarray | None = None

    def __call__(
        self,
        solutions: np.ndarray,
        fitness: np.ndarray,
        objective: Callable[[np.ndarray], float],
        rng: np.random.Generator,
    ) -> np.ndarray:
        if self._similarity is None:
            self._similarity = _pair_interactions(solutions[0], fitness[0], objective)
        return self._similarity


def _pair_interactions(x: np.ndarray, fx: float, objective: Callable[[np.ndarray], float]) -> np.ndarray:
    def gain(*variables: int) -> float:
        flipped = x.copy()
        flipped[list(variables)] ^= 1
        return objective(flipped) - fx

    size = len(x)
    single_gains = [gain(i) for i in range(size)]
    interactions = np.zeros((size, size))
    for i, j in combinations(range(size), 2):
        interactions[i, j] = interactions[j, i] = abs(gain(i, j) - single_gains[i] - single_gains[j])
    return interactions
