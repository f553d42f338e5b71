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

_CROSSOVER, _TRIES = 0.9, 100  # the second for a child that is no duplicate


@inline
def _winner(rng: Array, ys: Array, crowding: Array) -> int:
    a, b = below(rng, len(ys)), below(rng, len(ys))
    if covers(ys[a], ys[b]) != covers(ys[b], ys[a]):
        return a if covers(ys[a], ys[b]) else b
    return a if crowding[a] >= crowding[b] else b


@inline
def _is_new(keys: Array, salts: Array, x: Array) -> bool:
    """Also adds it to the hash table."""
    key = np.uint64(0)
    for v in range(len(x)):
        key += salts[v] * x[v]
    key = hash_word(key) | np.uint64(1)
    slot = np.int64((key >> np.uint64(1)) % np.uint64(len(keys)))
    while keys[slot] and keys[slot] != key:
        slot = (slot + 1) % len(keys)
    is_new, keys[slot] = keys[slot] == 0, key
    return is_new


@inline
def _cross(rng: Array, width: int, a: Array, b: Array, child: Array) -> None:
    for first in range(0, len(child), 64 * width):
        word = random_word(rng)
        for i in range(min(64 * width, len(child) - first)):  # without a branch on the coin, which cannot be foreseen
            j, coin = np.uint64(first + i), np.uint8(word >> np.uint64(i if width == 1 else i // width)) & np.uint8(1)
            child[j] = b[j] ^ ((a[j] ^ b[j]) & coin)


@allocating
def breed(ev: Evaluator, rng: Array, rows: Array, ys: Array, crowding: Array, salts: Array, children: Array) -> None:
    size, n = rows.shape[1], rows.shape[1] // ev.width
    keys, pool, changed = (
        np.zeros(4 * len(rows), np.uint64),
        np.arange(n).astype(np.uint32),
        np.empty(size + 1, np.uint32),
    )
    for row in rows:
        _is_new(keys, salts, row)
    for child in children:
        for _ in range(_TRIES):
            a, b = _winner(rng, ys, crowding), _winner(rng, ys, crowding)
            _cross(rng, ev.width, rows[a], rows[b if uniform(rng) < _CROSSOVER else a], child)
            rate = min(0.5, 1 / n)
            count = positive_binomial(rng, n, rate) if uniform(rng) > (1 - rate) ** n else 0
            draw(rng, pool, count)
            for i in range(bits_to_mutate(ev, rng, child, pool, count, changed)):
                child[changed[i]] ^= 1
            if _is_new(keys, salts, child):
                break


def _crowding(ys: Array, ranks: Array) -> Array:
    """Within each rank, the sum of the gaps between a solution's two neighbours. The ends get infinity."""
    total, ends = np.zeros(len(ys)), np.cumsum(counts := np.bincount(ranks)) - 1
    starts = ends + 1 - counts
    for values in ys.T:
        ordered = values[order := np.lexsort((values, ranks))]
        spans, gaps = np.repeat(ordered[ends] - ordered[starts], counts), np.zeros(len(ys))
        np.divide(ordered[2:] - ordered[:-2], spans[1:-1], out=gaps[1:-1], where=spans[1:-1] > 0)
        gaps[starts] = gaps[ends] = np.inf
        total[order] += gaps
    return total


def search(run: FrontRun, settings: Settings, _: Findings) -> str:
    n, rng = settings.population or 0, np.random.default_rng(int(run.rng[0]))
    (rows, ys), salts = run.new_solutions(n), rng.integers(2**64, size=run.size, dtype=np.uint64)
    while True:
        ys = ys.clip(-1e300)
        ranks = np.unique(moocore.pareto_rank(ys, maximise=True), return_inverse=True)[1]
        crowding = _crowding(ys, ranks)
        kept = np.lexsort((rng.random(len(ys)), -crowding, ranks))[:n]
        rows, ys, children = rows[kept], ys[kept], np.empty((n, run.size), np.uint8)
        breed(run.ev, run.rng, rows, ys, crowding[kept], salts, children)
        rows, ys = np.vstack([rows, children]), np.vstack([ys, run.vectors(children)[0]])
