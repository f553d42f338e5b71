"""Search where most flips change nothing: flip many neutral bits at once, and bisect for those that matter.

`falls[v]` is the fitness that flipping v led to, or NaN while v is taken as neutral.
"""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select, try_flips
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import below, draw, permute, uniform
from gomea_bench.engine.symbols import bits_to_flip, choices_of, symbol

_FLAT_AFTER, _FLAT_SHARE = 12, 0.8
_IDLE_STEPS = 2


@allocating
def sweep(ev: Evaluator, rng: Array, x: Array, fitness: float, losses: Array) -> tuple[float, bool]:
    """Try each other value of each variable, keeping ties. Returns early, with True, if nearly all are."""
    order, changed, neutral = np.empty(len(losses), np.uint32), np.empty(9, np.uint32), 0
    permute(rng, order)
    select(ev, x)
    for i in range(len(order)):
        if ev.width == 1 and i >= _FLAT_AFTER and neutral > _FLAT_SHARE * i:
            return fitness, True
        v = np.int64(order[i])
        first, count = symbol(ev, x, v), choices_of(ev, v)
        for step in range(1, count):
            if not ev.status:
                k, before = bits_to_flip(ev, x, v, (first + step) % count, changed, 0), fitness
                fitness = try_flips(ev, x, fitness, changed, k, fitness)[1]
                neutral, losses[v] = neutral + (ev.trial == before), abs(ev.trial - before)
    return fitness, False


@kernel
def _blame(ev: Evaluator, x: Array, fitness: float, changed: Array, k: int, falls: Array) -> float:
    """Flipping changed[:k] loses. Keep each half that does not, down to one bit that does."""
    first, fall = 0, ev.trial
    while k > 1 and not ev.status:
        kept, fitness = try_flips(ev, x, fitness, changed[first:], k // 2, fitness)
        first, k, fall = (first + k // 2, k - k // 2, fall) if kept else (first, k // 2, ev.trial)
    falls[changed[first]] = fall
    return fitness


@kernel
def _weakest(rng: Array, falls: Array, critical: Array, count: int, rank: int) -> None:
    """Bring those to the front whose flip falls least. They are the likeliest to bar a way on."""
    draw(rng, critical[:count], count)
    for i in range(rank):
        for j in range(i + 1, count):
            if falls[critical[j]] > falls[critical[i]]:
                critical[i], critical[j] = critical[j], critical[i]


@allocating
def cross(ev: Evaluator, rng: Array, x: Array, fitness: float, falls: Array, until: int) -> float:
    changed, critical, idle = np.empty(len(x), np.uint32), np.empty(len(x), np.uint32), 0
    select(ev, x)
    while not ev.status and ev.evaluations < until:
        k = count = 0
        for v in range(len(x)):
            if not np.isnan(falls[v]):
                critical[count], count = v, count + 1
            elif below(rng, 2):
                changed[k], k = v, k + 1
        draw(rng, changed[:k], k)
        before, neutrals = fitness, k
        if count and (not k or (idle >= _IDLE_STEPS and below(rng, 3))):
            # Neutral flips alone lead nowhere, so some of the weakest bits that matter flip with them.
            rank = int(min(count, uniform(rng) ** -0.7))
            _weakest(rng, falls, critical, count, rank)
            for i in range(rank):
                if i == rank - 1 or below(rng, 2):
                    changed[k], k = critical[i], k + 1
        if not k:
            continue
        kept, fitness = try_flips(ev, x, fitness, changed, k, fitness)
        if kept and fitness == before:
            for v in changed[neutrals:k]:  # it no longer matters, or never did
                falls[v] = np.nan
        elif not kept and k == neutrals:
            fitness, idle = _blame(ev, x, fitness, changed, k, falls), -1
        idle = 0 if fitness > before else idle + 1
    return fitness
