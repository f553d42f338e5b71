"""Solutions stored both as rows of bytes and as bit columns."""

import numpy as np

from gomea_bench.engine.bitsets import bit, words, words_for
from gomea_bench.engine.intrinsics import popcount
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import permute

NO_COUNTS = np.empty((0, 0), np.int32)
# From this many solutions, updating pair counts is quicker than popcounts; past this size they are too big.
_COUNTS_FROM, _COUNTS_UP_TO_SIZE = 512, 4096


@allocating
def to_columns(rows: Array) -> Array:
    """Bit i of a variable's column is its value in row i."""
    n, size = rows.shape
    columns, word = np.empty((size, words(n)), np.uint64), np.empty(size, np.uint64)
    for w in range(words(n)):
        for v in range(size):
            word[v] = 0
        for i in range(64 * w, min(n, 64 * w + 64)):
            for v in range(size):
                word[v] |= np.uint64(rows[i, v]) << np.uint64(i & 63)
        for v in range(size):
            columns[v, w] = word[v]
    return columns


@allocating
def tournament(rng: Array, fitness: Array) -> Array:
    """The winners of tournaments of 2 without replacement: two shuffles, and neighbours meet."""
    n = len(fitness)
    order, winners = np.empty(2 * n, np.uint32), np.empty(n, np.int64)
    permute(rng, order[:n])
    permute(rng, order[n:])
    for i in range(n):
        a, b = order[2 * i], order[2 * i + 1]
        winners[i] = a if fitness[a] >= fitness[b] else b
    return winners


@kernel
def append_row(rows: Array, columns: Array, counts: Array, n: int, x: Array) -> None:
    for v in range(len(x)):
        rows[n, v] = x[v]
        columns[v, n >> 6] |= bit(n) * np.uint64(x[v])
    for v in range(len(counts)):
        if x[v]:
            for u in range(len(x)):
                counts[v, u] += x[u]


@kernel
def count_pairs(columns: Array, counts: Array) -> None:
    for v in range(len(counts)):
        for u in range(v + 1):
            both = 0
            for w in range(columns.shape[1]):
                both += popcount(columns[v, w] & columns[u, w])
            counts[v, u] = counts[u, v] = both


class Population:
    """The first n rows count. A pyramid level grows, and keeps its pair counts once that pays."""

    def __init__(self, rows: Array, fitness: Array) -> None:
        self.rows, self.fitness, self.n = rows, fitness, len(rows)
        self.columns = to_columns(rows)
        self.counts = NO_COUNTS

    @classmethod
    def empty(cls, size: int) -> "Population":
        return cls(np.empty((0, size), np.uint8), np.empty(0))

    def append(self, x: Array, fitness: float) -> None:
        self.make_room()
        append_row(self.rows, self.columns, self.counts, self.n, x)
        self.fitness[self.n] = fitness
        self.n += 1

    def keep_counts(self, least: int = _COUNTS_FROM) -> None:
        size = len(self.columns)
        if self.counts is NO_COUNTS and self.n >= least and size <= _COUNTS_UP_TO_SIZE:
            self.counts = np.empty((size, size), np.int32)
            count_pairs(self.columns, self.counts)

    def winners(self, rng: Array) -> "Population":
        chosen = tournament(rng, self.fitness[: self.n])
        return Population(self.rows[chosen], self.fitness[chosen])

    def make_room(self) -> None:
        if self.n < len(self.rows):
            return
        size, room = len(self.columns), max(64, 2 * self.n)
        rows, fitness = np.empty((room, size), np.uint8), np.empty(room)
        columns = np.zeros((size, words_for(room)), np.uint64)
        rows[: self.n], fitness[: self.n] = self.rows, self.fitness
        columns[:, : self.columns.shape[1]] = self.columns
        self.rows, self.fitness, self.columns = rows, fitness, columns
