"""Simulated annealing that knows neither the objective's scale nor its budget.

It runs in rounds of doubling length, of which the first is greedy. Each round cools from the mean loss that the last
one met to its smallest.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, peek
from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import below, uniform
from gomea_bench.engine.symbols import bits_to_mutate

_FIRST_SWEEPS = 4
_MAX_LOSS = 1e25  # a loss this large is a step out of the feasible region, and says nothing of the scale
_HOPELESS = 20  # a loss of more than this many temperatures is refused without a random draw
_MOST_COOLING = 1000  # a round ends at no less than its first temperature divided by this


@allocating
def anneal(ev: Evaluator, rng: Array, x: Array, fitness: float) -> None:
    """Runs until the evaluator stops it. x must be selected."""
    variables = len(x) // ev.width
    changed = np.empty(ev.width + 1, np.uint32)
    steps = _FIRST_SWEEPS * variables
    temperature = 0.0
    cooling = 1.0
    while True:
        losses = 0
        total_loss = 0.0
        least_loss = np.inf
        for _ in range(steps):
            if ev.status:
                return
            changed[0] = below(rng, variables)
            flips = bits_to_mutate(ev, rng, x, changed, 1, changed)
            trial = peek(ev, x, fitness, changed, flips)
            loss = fitness - trial
            temperature *= cooling
            if 0 < loss < _MAX_LOSS:
                losses += 1
                total_loss += loss
                least_loss = min(least_loss, loss)
            if ev.status:
                return
            if loss > 0 and (loss > _HOPELESS * temperature or uniform(rng) > np.exp(-loss / temperature)):
                continue
            flip(ev, x, changed, flips)
            fitness = trial
        steps *= 2
        if losses:
            temperature = total_loss / losses / 2
            # At the last temperature, even the least loss is accepted less than once a sweep.
            last_temperature = max(least_loss / (2 + 2 * np.log(len(x))), temperature / _MOST_COOLING)
            cooling = (last_temperature / temperature) ** (1 / steps)
