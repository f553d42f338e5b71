"""Simulated annealing that knows neither the objective's scale nor its budget."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, try_flips
from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import below, uniform

_FIRST_SWEEPS = 4


@allocating
def anneal(ev: Evaluator, rng: Array, x: Array, fitness: float) -> None:
    """Rounds of doubling length, the first greedy. Each cools from the typical loss of the last to its least."""
    n, changed = len(x), np.empty(1, np.uint32)
    steps, temperature, cooling = _FIRST_SWEEPS * n, 0.0, 1.0
    while True:
        losses, total, least = 0, 0.0, np.inf
        for _ in range(steps):
            changed[0] = below(rng, n)
            trial = try_flips(ev, x, fitness, changed, 1, -np.inf)[1]
            if ev.status:
                return
            loss, temperature = fitness - trial, temperature * cooling
            if 0 < loss < np.inf:
                losses, total, least = losses + 1, total + loss, min(least, loss)
            if loss > 0 and (loss > 20 * temperature or uniform(rng) > np.exp(-loss / temperature)):
                flip(ev, x, changed, 1)
            else:
                fitness = trial
        steps *= 2
        if losses:
            temperature = total / losses / 2
            # At the end, the least loss is taken less than once a sweep.
            cooling = (max(least / (2 + 2 * np.log(n)), temperature / 1000) / temperature) ** (1 / steps)
