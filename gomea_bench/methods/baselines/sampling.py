"""The baselines that make whole new solutions: uniform sampling, UMDA and a plain GA."""

import numpy as np

from gomea_bench.engine.bitsets import ONE, used
from gomea_bench.engine.evaluation import Evaluator, evaluate, select, try_flips
from gomea_bench.engine.intrinsics import LANES, at_least, lowest_bit
from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.rng import GOLDEN, below, hash_word, permute, uniform

_CROSSOVER, _MUTATIONS = 0.37, 2


@inline
def _fill(rng: Array, words: Array) -> None:
    """The next words of the stream, in a loop that vectorises."""
    start = rng[0]
    for i in range(len(words)):
        words[i] = hash_word(start + np.uint64(i + 1) * GOLDEN)
    rng[0] = start + np.uint64(len(words)) * GOLDEN


@allocating
def sample_uniformly(ev: Evaluator, rng: Array, size: int) -> None:
    words, spread = np.empty((size + 63) // 64, np.uint64), np.empty(((size + 63) // 64, 8), np.uint64)
    x = spread.reshape(-1).view(np.uint8)[:size]
    while not ev.status:
        _fill(rng, words)
        for i in range(len(words)):
            for shift in range(8):
                spread[i, shift] = words[i] >> np.uint64(shift) & np.uint64(0x0101010101010101)
        evaluate(ev, x)


@kernel
def _sample(rng: Array, chances: Array, coarse: Array, words: Array, x: Array) -> None:
    """A random byte, against a chance's first 8 bits, decides all but one variable in 256. Those draw again."""
    _fill(rng, words)
    draws = words.view(np.uint8)
    for v in range(len(x)):
        x[v], draws[v] = draws[v] < coarse[v], draws[v] == coarse[v]
    for w in range(len(draws) // LANES):
        ties = at_least(draws, LANES * w, np.uint8(1)) & used(len(x), w)
        while ties:
            v, ties = LANES * w + lowest_bit(ties), ties & (ties - ONE)
            x[v] = uniform(rng) < 256 * chances[v] - coarse[v]


@inline
def _copy(source: Array, target: Array) -> None:
    for v in range(len(source)):
        target[v] = source[v]


@inline
def _add(source: Array, target: Array) -> None:
    for v in range(len(source)):
        target[v] += source[v]


@allocating
def umda(ev: Evaluator, rng: Array, rows: Array, fitness: Array) -> None:
    """Each generation is drawn from the frequencies in the better half of the last, kept 1/n from 0 and 1."""
    count, n = rows.shape
    order = np.empty(count, np.uint32)
    chances, ones, coarse = np.empty(n), np.empty(n, np.uint8), np.empty(n, np.uint8)
    words, margin = np.empty((n + 63) // 64 * 8, np.uint64), 1 / max(2, n)
    while True:
        permute(rng, order)  # breaks ties
        for i in range(1, count):
            j, own = i, order[i]
            while j and fitness[order[j - 1]] < fitness[own]:
                order[j], j = order[j - 1], j - 1
            order[j] = own
        _copy(rows[order[0]], ones)
        for i in order[1 : count // 2]:
            _add(rows[i], ones)
        for v in range(n):
            chances[v] = min(max(ones[v] / (count // 2), margin), 1 - margin)
            coarse[v] = 256 * chances[v]
        for i in range(count):
            _sample(rng, chances, coarse, words, rows[i])
            fitness[i] = evaluate(ev, rows[i])
            if ev.status:
                return


@inline
def _spin(rng: Array, wheel: Array) -> int:
    u, i = uniform(rng) * wheel[-1], 0
    for j in range(len(wheel) - 1):
        i += wheel[j] < u
    return i if 0 < wheel[-1] < np.inf else below(rng, len(wheel))


@allocating
def vanilla_ga(ev: Evaluator, rng: Array, rows: Array, fitness: Array) -> None:
    """The best solution survives. The description has no elitism, but the published runs are impossible without."""
    count, n = rows.shape
    children, scores, wheel = np.empty_like(rows), np.empty(count), np.empty(count)
    changed, step = np.empty(n, np.uint32), np.log1p(-min(0.5, _MUTATIONS / n))
    while True:
        floor, total = 0.0, 0.0  # shares are in proportion to fitness, counted from the worst if that is negative
        for value in fitness:
            floor = min(floor, value) if value > -np.inf else floor
        for i in range(count):
            total += max(0.0, fitness[i] - floor)
            wheel[i] = total
        for pair in range(0, count, 2):
            a, b = _spin(rng, wheel), _spin(rng, wheel)
            cut = 1 + below(rng, n - 1) if uniform(rng) < _CROSSOVER else n
            for i in range(pair, pair + 2):
                child, first, second, k = children[i], rows[a], rows[b], 0
                _copy(first[:cut], child)
                _copy(second[cut:], child[cut:])
                place = np.floor(np.log(uniform(rng)) / step)
                while place < n:
                    changed[k], k, place = place, k + 1, place + 1 + np.floor(np.log(uniform(rng)) / step)
                if cut == n and k:
                    select(ev, child)
                    scores[i] = try_flips(ev, child, fitness[a], changed, k, -np.inf)[1]
                else:
                    for j in range(k):
                        child[changed[j]] ^= 1
                    scores[i] = evaluate(ev, child)
                if ev.status:
                    return
                a, b = b, a
        if scores.max() < fitness.max():
            best, worst = fitness.argmax(), scores.argmin()
            _copy(rows[best], children[worst])
            scores[worst] = fitness[best]
        rows, children, fitness, scores = children, rows, scores, fitness
