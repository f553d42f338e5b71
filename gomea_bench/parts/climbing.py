"""The hill climbers of the paper's Algorithm 2, for the setting `hill_climber`."""

from typing import Any

import numpy as np


def single_hill_climber(x: np.ndarray, fx: float, objective: Any, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Visit each variable once, in random order, and keep each change that is a strict gain.

    Args:
        x: The solution, which is changed in place.
        fx: Its fitness.
        objective: The counting objective.
        rng: The run's random generator.

    Returns:
        The solution and its fitness.
    """
    for v in rng.permutation(len(x)):  # Algorithm 2, singleIterationHillClimber
        first = int(x[v])
        for step in range(1, objective.choices[v]):  # on bits, this is one flip
            backup = x[v]
            x[v] = (first + step) % objective.choices[v]
            trial_fitness = objective(x)
            if trial_fitness > fx:
                fx = trial_fitness
            else:
                x[v] = backup
    return x, fx


def exhaustive_hill_climber(
    x: np.ndarray, fx: float, objective: Any, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Repeat `single_hill_climber`, which has the same arguments, until a whole pass gains nothing."""
    while True:  # Algorithm 2, exhaustiveHillClimber
        before = fx
        x, fx = single_hill_climber(x, fx, objective, rng)
        if fx == before:
            return x, fx
