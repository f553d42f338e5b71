"""Simulated annealing that knows neither the objective's scale nor its budget.

It runs in rounds of doubling length, the first greedy. Each cools from the typical loss of the last to its least.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, peek
from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import below, uniform
from gomea_bench.engine.symbols import bits_to_mutate

_FIRST_SWEEPS = 4
_CLIFF = 1e25  # a loss this large is a step out of the feasible, and says nothing of the scale


@allocating
def anneal(ev: Evaluator, rng: Array, x: Array, fitness: float) -> None:
    size, changed = len(x) // ev.width, np.empty(ev.width + 1, np.uint32)
    steps, heat, cooling = _FIRST_SWEEPS * size, 0.0, 1.0
    while True:
        losses, total, least = 0, 0.0, np.inf
        for _ in range(steps):
            if ev.status:
                return
            changed[0] = below(rng, size)
            k = bits_to_mutate(ev, rng, x, changed, 1, changed)
            trial = peek(ev, x, fitness, changed, k)
            loss, heat = fitness - trial, heat * cooling
            if 0 < loss < _CLIFF:
                losses, total, least = losses + 1, total + loss, min(least, loss)
            if not (ev.status or (loss > 0 and (loss > 20 * heat or uniform(rng) > np.exp(-loss / heat)))):
                flip(ev, x, changed, k)
                fitness = trial
        steps *= 2
        if losses:
            heat = total / losses / 2
            # At the end, the least loss is taken less than once a sweep.
            cooling = (max(least / (2 + 2 * np.log(len(x))), heat / 1000) / heat) ** (1 / steps)
