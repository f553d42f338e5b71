"""NSGA-II with pymoo's defaults for bits, but with uniform crossover, which needs no order of the variables."""

import moocore
import numpy as np

from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.fronts.archive import covers
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import below, draw, hash_word, positive_binomial, random_word, uniform
from gomea_bench.engine.symbols import bits_to_mutate
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings

_CROSSOVER_RATE = 0.9
_TRIES = 100  # at a child that duplicates no parent and no other child
_SLOTS_A_MEMBER = 4  # of the hash table that finds duplicates
_LOWEST_VALUE = -1e300  # stands for −∞, since moocore needs finite values


@inline
def _tournament(rng: Array, ys: Array, crowding: Array) -> int:
    """Of two random members, the one that dominates the other, or else the less crowded."""
    a = below(rng, len(ys))
    b = below(rng, len(ys))
    if covers(ys[a], ys[b]) != covers(ys[b], ys[a]):
        return a if covers(ys[a], ys[b]) else b
    return a if crowding[a] >= crowding[b] else b


@inline
def _add_if_new(table: Array, bit_keys: Array, x: Array) -> bool:
    """Add x to a hash table, in which 0 marks a free slot. Returns whether it was new."""
    key = np.uint64(0)
    for v in range(len(x)):
        key += bit_keys[v] * x[v]
    key = hash_word(key) | np.uint64(1)
    slot = np.int64((key >> np.uint64(1)) % np.uint64(len(table)))
    while table[slot] and table[slot] != key:
        slot = (slot + 1) % len(table)
    is_new = table[slot] == 0
    table[slot] = key
    return is_new


@inline
def _uniform_crossover(rng: Array, width: int, a: Array, b: Array, child: Array) -> None:
    """One random word serves 64 variables of `width` bits. A branch on its bits would be mispredicted half the time."""
    for first in range(0, len(child), 64 * width):
        word = random_word(rng)
        for i in range(min(64 * width, len(child) - first)):
            j = np.uint64(first + i)
            from_a = np.uint8(word >> np.uint64(i if width == 1 else i // width)) & np.uint8(1)
            child[j] = b[j] ^ ((a[j] ^ b[j]) & from_a)


@allocating
def breed(ev: Evaluator, rng: Array, rows: Array, ys: Array, crowding: Array, bit_keys: Array, children: Array) -> None:
    """Fill `children` from the population `rows`. `bit_keys` has a random word for each bit, to hash solutions."""
    size = rows.shape[1]
    variables = size // ev.width
    mutation_rate = min(0.5, 1 / variables)
    pool = np.arange(variables).astype(np.uint32)
    changed = np.empty(size + 1, np.uint32)
    table = np.zeros(_SLOTS_A_MEMBER * len(rows), np.uint64)
    for row in rows:
        _add_if_new(table, bit_keys, row)
    for child in children:
        for _ in range(_TRIES):
            a = _tournament(rng, ys, crowding)
            b = _tournament(rng, ys, crowding)
            _uniform_crossover(rng, ev.width, rows[a], rows[b if uniform(rng) < _CROSSOVER_RATE else a], child)
            is_mutated = uniform(rng) > (1 - mutation_rate) ** variables
            count = positive_binomial(rng, variables, mutation_rate) if is_mutated else 0
            draw(rng, pool, count)
            for i in range(bits_to_mutate(ev, rng, child, pool, count, changed)):
                child[changed[i]] ^= 1
            if _add_if_new(table, bit_keys, child):
                break


def _crowding_distances(ys: Array, ranks: Array) -> Array:
    """Within each rank, the sum of the gaps between a solution's two neighbours. The ends get infinity."""
    counts = np.bincount(ranks)
    lasts = np.cumsum(counts) - 1
    firsts = lasts + 1 - counts
    distances = np.zeros(len(ys))
    for values in ys.T:
        order = np.lexsort((values, ranks))
        ordered = values[order]
        ranges = np.repeat(ordered[lasts] - ordered[firsts], counts)
        gaps = np.zeros(len(ys))
        np.divide(ordered[2:] - ordered[:-2], ranges[1:-1], out=gaps[1:-1], where=ranges[1:-1] > 0)
        gaps[firsts] = gaps[lasts] = np.inf
        distances[order] += gaps
    return distances


def search(run: FrontRun, settings: Settings, _: Findings) -> str:
    population = settings.population or 0
    rng = np.random.default_rng(int(run.rng[0]))
    rows, ys = run.new_solutions(population)
    bit_keys = rng.integers(2**64, size=run.size, dtype=np.uint64)
    while True:
        ys = ys.clip(_LOWEST_VALUE)
        ranks = np.unique(moocore.pareto_rank(ys, maximise=True), return_inverse=True)[1]  # numbered from 0
        crowding = _crowding_distances(ys, ranks)
        survivors = np.lexsort((rng.random(len(ys)), -crowding, ranks))[:population]
        rows = rows[survivors]
        ys = ys[survivors]

        children = np.empty((population, run.size), np.uint8)
        breed(run.ev, run.rng, rows, ys, crowding[survivors], bit_keys, children)
        child_ys, _raw = run.vectors(children)
        rows = np.vstack([rows, children])
        ys = np.vstack([ys, child_ys])
