"""New solutions, and the hill climbers that improve them."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, above, evaluate, try_flips
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import permute, random_bits, shuffle

# "local-optimum" is the original P3's: exhaustive, but it skips bits already tried since the last gain.
CLIMBERS = ("none", "single", "exhaustive", "local-optimum")
_NONE, _SINGLE, _EXHAUSTIVE, _LOCAL_OPTIMUM = range(4)


@kernel
def _climb(ev: Evaluator, rng: Array, climber: int, x: Array, fitness: float, order: Array, tried_at: Array) -> float:
    for v in range(len(x)):
        tried_at[v] = -1
    gains, least = 0, above(fitness)
    while True:
        shuffle(rng, order)
        gains_before = gains
        for i in range(len(x)):
            if ev.status:
                return fitness
            if climber == _LOCAL_OPTIMUM and tried_at[order[i]] == gains:
                continue
            kept, fitness = try_flips(ev, x, fitness, order[i:], 1, least)
            if kept:
                gains, least = gains + 1, above(fitness)
            tried_at[order[i]] = gains
        if climber == _SINGLE or gains == gains_before:
            return fitness


@allocating
def create(ev: Evaluator, rng: Array, climber: int, solutions: Array, fitness: Array) -> None:
    """Fill `solutions` with uniform draws, each evaluated and hill-climbed."""
    order, tried_at = np.empty(solutions.shape[1], np.uint32), np.empty(solutions.shape[1], np.int64)
    permute(rng, order)
    for i in range(len(solutions)):
        if ev.status:
            return
        random_bits(rng, solutions[i])
        fitness[i] = evaluate(ev, solutions[i])
        if climber != _NONE:
            fitness[i] = _climb(ev, rng, climber, solutions[i], fitness[i], order, tried_at)


@kernel
def create_uniformly(ev: Evaluator, rng: Array, solutions: Array, fitness: Array) -> None:
    """As `create` without a climber, and much quicker to compile. The last solution stays selected."""
    for i in range(len(solutions)):
        if not ev.status:
            random_bits(rng, solutions[i])
            fitness[i] = evaluate(ev, solutions[i])
