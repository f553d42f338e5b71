"""New solutions, and the hill climbers that improve them: the paper's Algorithm 2.

`gomea_bench.parts.climbing` has the same climbers in plain Python.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, above, evaluate, select, try_flips
from gomea_bench.engine.intrinsics import pointer
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import permute, shuffle
from gomea_bench.engine.symbols import bits_to_flip, choices_of, random_solution, symbol

# The hill climbers. The last is the original P3's: it is exhaustive, but skips bits already tried since the last gain.
_NONE, _SINGLE, _EXHAUSTIVE, _LOCAL_OPTIMUM = range(4)


@kernel
def _climb(
    ev: Evaluator, rng: Array, climber: int, x: Array, fitness: float, order: Array, tried_at: Array, changed: Array
) -> float:
    """Try the other values of each variable of the selected x, and keep strict gains. Returns the new fitness.

    `tried_at[v]` is the number of gains that had been made when variable v was last tried.
    """
    for i in range(len(order)):
        tried_at[i] = -1
    gains = 0
    least = above(fitness)
    while True:
        shuffle(rng, order)
        gains_before = gains
        for i in range(len(order)):
            if ev.status:
                return fitness
            if climber == _LOCAL_OPTIMUM and tried_at[order[i]] == gains:
                continue
            v = np.int64(order[i])
            first = symbol(ev, x, v)
            count = choices_of(ev, v)
            for step in range(first + 1, first + count):
                if not ev.status:
                    value = step - count if step >= count else step
                    k = bits_to_flip(ev, x, v, value, changed, 0)
                    kept, fitness = try_flips(ev, x, fitness, changed, k, least)
                    if kept:
                        gains += 1
                        least = above(fitness)
            tried_at[order[i]] = gains
        if climber == _SINGLE or gains == gains_before:
            return fitness


@kernel
def _new_solution(ev: Evaluator, rng: Array, x: Array) -> float:
    """The best of the starting solutions that are left, whose fitness is known, or else a uniform draw."""
    if not ev.n_starts:
        random_solution(ev, rng, x)
        return evaluate(ev, x)
    ev.n_starts -= 1
    for v in range(len(x)):
        x[v] = pointer(ev.starts, np.uint8)[ev.n_starts * len(x) + v]
    select(ev, x)
    return pointer(ev.start_values, np.float64)[ev.n_starts]


@allocating
def create(ev: Evaluator, rng: Array, climber: int, solutions: Array, fitness: Array) -> None:
    """Fill `solutions` with uniform draws, each evaluated and hill-climbed."""
    size = solutions.shape[1] // ev.width
    order = np.empty(size, np.uint32)
    tried_at = np.empty(size, np.int64)
    changed = np.empty(ev.width + 1, np.uint32)
    permute(rng, order)
    for i in range(len(solutions)):
        if ev.status:
            return
        fitness[i] = _new_solution(ev, rng, solutions[i])
        if climber != _NONE:
            fitness[i] = _climb(ev, rng, climber, solutions[i], fitness[i], order, tried_at, changed)


@kernel
def create_uniformly(ev: Evaluator, rng: Array, solutions: Array, fitness: Array) -> None:
    """As `create` without a climber, and much quicker to compile. The last solution stays selected."""
    for i in range(len(solutions)):
        if not ev.status:
            fitness[i] = _new_solution(ev, rng, solutions[i])
