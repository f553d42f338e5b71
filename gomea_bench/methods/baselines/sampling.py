"""The baselines that make whole new solutions: uniform sampling, UMDA and a plain GA.

Each kernel runs until the evaluator stops it.
"""

import numpy as np

from gomea_bench.engine.bitsets import ONE, used
from gomea_bench.engine.evaluation import Evaluator, evaluate, select, try_flips
from gomea_bench.engine.intrinsics import LANES, at_least, lowest_bit
from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.rng import GOLDEN, below, hash_word, permute, uniform

_CROSSOVER_RATE = 0.37  # of the GA
_MEAN_MUTATIONS = 2  # bits in each child of the GA
_LOW_BIT_OF_EACH_BYTE = np.uint64(0x0101010101010101)


@inline
def _random_words(rng: Array, words: Array) -> None:
    """The next words of the stream, in a loop that vectorises."""
    start = rng[0]
    for i in range(len(words)):
        words[i] = hash_word(start + np.uint64(i + 1) * GOLDEN)
    rng[0] = start + np.uint64(len(words)) * GOLDEN


@allocating
def sample_uniformly(ev: Evaluator, rng: Array, size: int) -> None:
    words = np.empty((size + 63) // 64, np.uint64)
    unpacked = np.empty((len(words), 8), np.uint64)  # a byte for each bit of a word
    x = unpacked.reshape(-1).view(np.uint8)[:size]
    while not ev.status:
        _random_words(rng, words)
        for i in range(len(words)):
            for shift in range(8):
                unpacked[i, shift] = words[i] >> np.uint64(shift) & _LOW_BIT_OF_EACH_BYTE
        evaluate(ev, x)


@kernel
def _sample_bits(rng: Array, chances: Array, first_bytes: Array, words: Array, x: Array) -> None:
    """Set each bit of x with its chance.

    A random byte, compared with the chance's first byte, decides all but one bit in 256. Those ties draw again.
    """
    _random_words(rng, words)
    draws = words.view(np.uint8)
    for v in range(len(x)):
        drawn = draws[v]
        first_byte = first_bytes[v]
        x[v] = drawn < first_byte
        draws[v] = drawn == first_byte  # from here on, it marks the ties
    for w in range(len(draws) // LANES):
        ties = at_least(draws, LANES * w, np.uint8(1)) & used(len(x), w)
        while ties:
            v = LANES * w + lowest_bit(ties)
            ties &= ties - ONE
            x[v] = uniform(rng) < 256 * chances[v] - first_bytes[v]


@inline
def _copy(source: Array, target: Array) -> None:
    for v in range(len(source)):
        target[v] = source[v]


@inline
def _add(source: Array, target: Array) -> None:
    for v in range(len(source)):
        target[v] += source[v]


@inline
def _sort_best_first(rng: Array, fitness: Array, order: Array) -> None:
    """An insertion sort, with ties in a random order."""
    permute(rng, order)
    for i in range(1, len(order)):
        member = order[i]
        j = i
        while j and fitness[order[j - 1]] < fitness[member]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = member


@allocating
def umda(ev: Evaluator, rng: Array, rows: Array, fitness: Array) -> None:
    """Each generation is drawn from the frequencies in the better half of the last, kept 1/n away from 0 and 1."""
    population, n = rows.shape
    selected = population // 2
    margin = 1 / max(2, n)
    order = np.empty(population, np.uint32)
    ones = np.empty(n, np.uint8)
    chances = np.empty(n)
    first_bytes = np.empty(n, np.uint8)
    words = np.empty((n + 63) // 64 * 8, np.uint64)
    while True:
        _sort_best_first(rng, fitness, order)
        _copy(rows[order[0]], ones)
        for i in order[1:selected]:
            _add(rows[i], ones)
        for v in range(n):
            chances[v] = min(max(ones[v] / selected, margin), 1 - margin)
            first_bytes[v] = 256 * chances[v]
        for i in range(population):
            _sample_bits(rng, chances, first_bytes, words, rows[i])
            fitness[i] = evaluate(ev, rows[i])
            if ev.status:
                return


@inline
def _fill_roulette_wheel(fitness: Array, wheel: Array) -> None:
    """Cumulative shares in proportion to fitness, which is counted from the worst if that is negative."""
    floor = 0.0
    for value in fitness:
        if value > -np.inf:
            floor = min(floor, value)
    total = 0.0
    for i in range(len(fitness)):
        total += max(0.0, fitness[i] - floor)
        wheel[i] = total


@inline
def _spin(rng: Array, wheel: Array) -> int:
    threshold = uniform(rng) * wheel[-1]
    member = 0
    for j in range(len(wheel) - 1):
        member += wheel[j] < threshold
    return member if 0 < wheel[-1] < np.inf else below(rng, len(wheel))


@inline
def _draw_mutations(rng: Array, n: int, log_unchanged: float, changed: Array) -> int:
    """Choose each of n bits independently, by geometric jumps from one to the next. Returns their number."""
    count = 0
    place = np.floor(np.log(uniform(rng)) / log_unchanged)
    while place < n:
        changed[count] = place
        count += 1
        place = place + 1 + np.floor(np.log(uniform(rng)) / log_unchanged)
    return count


@allocating
def vanilla_ga(ev: Evaluator, rng: Array, rows: Array, fitness: Array) -> None:
    """Proportional selection, one-point crossover and bit-flip mutation.

    The best solution survives. The description has no elitism, but the published runs are impossible without it.
    """
    population, n = rows.shape
    children = np.empty_like(rows)
    child_fitness = np.empty(population)
    wheel = np.empty(population)
    changed = np.empty(n, np.uint32)
    log_unchanged = np.log1p(-min(0.5, _MEAN_MUTATIONS / n))
    while True:
        _fill_roulette_wheel(fitness, wheel)
        for pair in range(0, population, 2):
            a = _spin(rng, wheel)
            b = _spin(rng, wheel)
            cut = 1 + below(rng, n - 1) if uniform(rng) < _CROSSOVER_RATE else n
            for i in range(pair, pair + 2):
                child = children[i]
                _copy(rows[a][:cut], child)
                _copy(rows[b][cut:], child[cut:])
                flips = _draw_mutations(rng, n, log_unchanged, changed)
                if cut == n and flips:  # a mutated copy can be evaluated incrementally
                    select(ev, child)
                    child_fitness[i] = try_flips(ev, child, fitness[a], changed, flips, -np.inf)[1]
                else:
                    for j in range(flips):
                        child[changed[j]] ^= 1
                    child_fitness[i] = evaluate(ev, child)
                if ev.status:
                    return
                a, b = b, a
        if child_fitness.max() < fitness.max():
            best = fitness.argmax()
            worst = child_fitness.argmin()
            _copy(rows[best], children[worst])
            child_fitness[worst] = fitness[best]
        rows, children = children, rows
        fitness, child_fitness = child_fitness, fitness
