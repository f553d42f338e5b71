"""A (1+1) search that prefers the bits whose single flip loses least: a way on most often starts with those."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select, try_flips
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import uniform
from gomea_bench.engine.symbols import bits_to_mutate

_SINGLES = 0.4


@inline
def _weak(rng: Array, order: Array) -> np.uint32:
    u = uniform(rng)
    return order[np.int64(len(order) * u * u)]


@allocating
def mutate(
    ev: Evaluator, rng: Array, x: Array, fitness: float, losses: Array, order: Array, tried: Array, until: int
) -> float:
    """`order` sorts the `losses` as last measured. tried[v] is the fitness at which v was last flipped alone."""
    n, place, bits = len(order), 0, np.empty(len(x) + 1, np.uint32)
    changed, chosen = np.empty(n, np.uint32), np.zeros(n, np.int64)
    select(ev, x)
    while not ev.status and ev.evaluations < until:
        v, k = _weak(rng, order), 0
        while place < n and tried[order[place]] == fitness:
            place += 1
        if n == 1 or (place < n and uniform(rng) < _SINGLES):
            changed[0], k = v if n == 1 or tried[v] != fitness else order[place], 1
        else:
            for _ in range(np.int64(min(n, 1 + uniform(rng) ** -0.5))):  # two or more, by a power law
                if chosen[v] != ev.evaluations:
                    chosen[v], changed[k], k = ev.evaluations, v, k + 1
                v = _weak(rng, order)
        before, fitness = (
            fitness,
            try_flips(ev, x, fitness, bits, bits_to_mutate(ev, rng, x, changed, k, bits), fitness)[1],
        )
        place = place if fitness == before else 0
        if k == 1:
            losses[changed[0]], tried[changed[0]] = abs(before - ev.trial), fitness if ev.width == 1 else np.nan
    return fitness
