"""The (1+1) evolutionary algorithm, as an example of your own algorithm."""

from collections.abc import Callable

import numpy as np


def optimise(objective: Callable[[np.ndarray], float], size: int, rng: np.random.Generator, flips: float = 1) -> None:
    x = rng.integers(2, size=size)
    fitness = objective(x)
    while True:  # the objective ends the run, at the target or a limit
        mutation = rng.random(size) < flips / size
        if mutation.any() and (trial := objective(x ^ mutation)) >= fitness:
            x, fitness = x ^ mutation, trial
