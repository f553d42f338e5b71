"""A (1+1) search that prefers the variables whose single flip loses least, since an improvement most often has one."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select, try_flips
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import uniform
from gomea_bench.engine.symbols import bits_to_mutate

_SINGLE_SHARE = 0.4  # of the mutations change one variable, while there are untried ones
_POWER_LAW = -0.5  # the others change 1 + u to this power variables, for a uniform u


@inline
def _cheap_variable(rng: Array, by_loss: Array) -> np.uint32:
    u = uniform(rng)
    return by_loss[np.int64(len(by_loss) * u * u)]  # the square favours the small losses


@allocating
def mutate(
    ev: Evaluator, rng: Array, x: Array, fitness: float, losses: Array, by_loss: Array, tried_at: Array, until: int
) -> float:
    """Mutate x, keeping ties, until the run has had `until` evaluations. Returns its fitness.

    `losses` has each variable's loss as last measured, and `by_loss` the variables in that order. `tried_at` has the
    fitness at which each was last flipped alone.
    """
    variables = len(by_loss)
    chosen = np.empty(variables, np.uint32)
    chosen_at = np.zeros(variables, np.int64)  # the evaluation, so that no mutation has a variable twice
    bits = np.empty(len(x) + 1, np.uint32)
    first_untried = 0
    select(ev, x)
    while not ev.status and ev.evaluations < until:
        v = _cheap_variable(rng, by_loss)
        while first_untried < variables and tried_at[by_loss[first_untried]] == fitness:
            first_untried += 1
        count = 0
        if variables == 1 or (first_untried < variables and uniform(rng) < _SINGLE_SHARE):
            chosen[0] = v if variables == 1 or tried_at[v] != fitness else by_loss[first_untried]
            count = 1
        else:
            for _ in range(np.int64(min(variables, 1 + uniform(rng) ** _POWER_LAW))):
                if chosen_at[v] != ev.evaluations:
                    chosen_at[v] = ev.evaluations
                    chosen[count] = v
                    count += 1
                v = _cheap_variable(rng, by_loss)

        before = fitness
        flips = bits_to_mutate(ev, rng, x, chosen, count, bits)
        _, fitness = try_flips(ev, x, fitness, bits, flips, fitness)
        if fitness != before:
            first_untried = 0
        if count == 1:
            losses[chosen[0]] = abs(before - ev.trial)
            tried_at[chosen[0]] = fitness if ev.width == 1 else np.nan  # a symbol has other values left to try
    return fitness
