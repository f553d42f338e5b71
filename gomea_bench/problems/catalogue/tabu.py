"""One-flip tabu search on a polynomial with integer coefficients."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import draw_member, words_for
from gomea_bench.engine.intrinsics import LANES, at_least
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below

_BARRED = -(2**61)
_STEP, _VALUE, _BEST, _ROUND_BEST, _LAST_GAIN, _TENURE = range(6)
# A round ends after this many steps a variable without a gain. The next draws its own tenure, as the
# best one differs between problems, and starts from a shaken copy of the best solution or afresh.
_PATIENCE = 10


class Terms(NamedTuple):
    starts: Array
    variables: Array
    coefficients: Array
    use_starts: Array
    uses: Array


class Walk(NamedTuple):
    x: Array
    best: Array
    slopes: Array  # the value with a variable set, less the value with it clear
    zeros: Array  # how many of a term's variables are clear
    free_from: Array
    gains: Array
    ties: Array
    counters: Array


def new_walk(size: int, n_terms: int) -> Walk:
    x, best = np.zeros((2, size), np.uint8)
    slopes, free_from = np.zeros((2, size), np.int64)
    gains, ties = np.full(LANES * words_for(size), 2 * _BARRED), np.zeros(words_for(size), np.uint64)
    return Walk(x, best, slopes, np.zeros(n_terms, np.int64), free_from, gains, ties, np.zeros(6, np.int64))


@inline
def _flip(terms: Terms, walk: Walk, v: int) -> None:
    direction = 1 - 2 * np.int64(walk.x[v])
    walk.counters[_VALUE] += direction * walk.slopes[v]
    for term in terms.uses[terms.use_starts[v] : terms.use_starts[v + 1]]:
        others = walk.zeros[term] - (direction > 0)
        walk.zeros[term] -= direction
        if others <= 1:
            change = direction * terms.coefficients[term]
            for u in terms.variables[terms.starts[term] : terms.starts[term + 1]]:
                walk.slopes[u] += change * ((u != v) & (others + walk.x[u] == 1))
    walk.x[v] ^= 1


@kernel
def _new_round(rng: Array, terms: Terms, walk: Walk) -> None:
    size, counters = len(walk.x), walk.counters
    shaken = size // 2 if counters[_STEP] == 0 else size >> (1 + below(rng, 3))
    for v in range(size):
        if walk.x[v] != walk.best[v] ^ (below(rng, size) < shaken):
            _flip(terms, walk, v)
    counters[_ROUND_BEST], counters[_LAST_GAIN] = counters[_VALUE], counters[_STEP]
    counters[_TENURE] = 2 + min(size, 400) // (3 + below(rng, 12))


@kernel
def advance(rng: Array, terms: Terms, walk: Walk, steps: int) -> None:
    size, counters, gains = len(walk.x), walk.counters, walk.gains
    if counters[_STEP] == 0:
        for term in range(len(walk.zeros)):
            walk.zeros[term] = terms.starts[term + 1] - terms.starts[term]
            if walk.zeros[term] == 1:
                walk.slopes[terms.variables[terms.starts[term]]] += terms.coefficients[term]
    for step in range(counters[_STEP], counters[_STEP] + steps):
        if step == 0 or step - counters[_LAST_GAIN] > _PATIENCE * size:
            _new_round(rng, terms, walk)
        top, aspiration = _BARRED, counters[_ROUND_BEST] - counters[_VALUE]
        for v in range(size):
            gain = walk.slopes[v] * (1 - 2 * np.int64(walk.x[v]))
            gains[v] = gain if (walk.free_from[v] <= step) | (gain > aspiration) else _BARRED
            top = max(top, gains[v])
        for w in range(len(walk.ties)):
            walk.ties[w] = at_least(gains, LANES * w, top)
        v = draw_member(rng, walk.ties, len(walk.ties))
        _flip(terms, walk, v)
        walk.free_from[v] = step + 2 + counters[_TENURE] // 2 + below(rng, counters[_TENURE])
        counters[_STEP] = step + 1
        if counters[_VALUE] > counters[_ROUND_BEST]:
            counters[_ROUND_BEST], counters[_LAST_GAIN] = counters[_VALUE], step
        if counters[_VALUE] > counters[_BEST]:
            counters[_BEST] = counters[_VALUE]
            for u in range(size):
                walk.best[u] = walk.x[u]
