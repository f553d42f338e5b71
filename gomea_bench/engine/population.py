"""A population, stored twice: as rows of bytes, to copy from, and as bit columns, to count and to search."""

import numpy as np

from gomea_bench.engine.bitsets import bit, words, words_for
from gomea_bench.engine.intrinsics import popcount
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.rng import permute

NO_COUNTS = np.empty((0, 0), np.int32)
_COUNTS_FROM = 512  # from this many solutions, updating pair counts is quicker than popcounts
_COUNTS_UP_TO_SIZE = 4096  # with more variables, the pair counts take too much memory
_FIRST_CAPACITY = 64  # rows; one word of a column


@allocating
def to_columns(rows: Array) -> Array:
    """Bit i of a variable's column is its value in row i."""
    n, size = rows.shape
    columns = np.empty((size, words(n)), np.uint64)
    word = np.empty(size, np.uint64)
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
    order = np.empty(2 * n, np.uint32)
    winners = np.empty(n, np.int64)
    permute(rng, order[:n])
    permute(rng, order[n:])
    for i in range(n):
        a, b = order[2 * i], order[2 * i + 1]
        winners[i] = a if fitness[a] >= fitness[b] else b
    return winners


@kernel
def append_row(rows: Array, columns: Array, counts: Array, n: int, x: Array) -> None:
    """Store x as solution n, and add it to the pair counts if there are any."""
    for v in range(len(x)):
        rows[n, v] = x[v]
        columns[v, n >> 6] |= bit(n) * np.uint64(x[v])
    for v in range(len(counts)):
        if x[v]:
            for u in range(len(x)):
                counts[v, u] += x[u]


@kernel
def count_pairs(columns: Array, counts: Array) -> None:
    """counts[v, u] becomes the number of solutions in which both bits are 1."""
    for v in range(len(counts)):
        for u in range(v + 1):
            both = 0
            for w in range(columns.shape[1]):
                both += popcount(columns[v, w] & columns[u, w])
            counts[v, u] = counts[u, v] = both


class Population:
    """Solutions to learn from and to draw donors from. A level of a pyramid is one that grows.

    Attributes:
        n: The number of solutions. The arrays may have room for more.
        rows: A row of bits for each solution.
        fitness: The fitness of each row.
        columns: For each bit, the set of the solutions in which it is 1.
        counts: For each pair of bits, the number of solutions in which both are 1; or `NO_COUNTS`.
    """

    def __init__(self, rows: Array, fitness: Array) -> None:
        self.n = len(rows)
        self.rows = rows
        self.fitness = fitness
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
        """Start to keep the pair counts up to date, if there are at least `least` solutions."""
        size = len(self.columns)
        if self.counts is NO_COUNTS and self.n >= least and size <= _COUNTS_UP_TO_SIZE:
            self.counts = np.empty((size, size), np.int32)
            count_pairs(self.columns, self.counts)

    def winners(self, rng: Array) -> "Population":
        """A population of the same size, chosen by tournaments."""
        chosen = tournament(rng, self.fitness[: self.n])
        return Population(self.rows[chosen], self.fitness[chosen])

    def make_room(self) -> None:
        """Make sure that one more solution fits."""
        if self.n < len(self.rows):
            return
        size = len(self.columns)
        capacity = max(_FIRST_CAPACITY, 2 * self.n)
        rows = np.empty((capacity, size), np.uint8)
        fitness = np.empty(capacity)
        columns = np.zeros((size, words_for(capacity)), np.uint64)
        rows[: self.n] = self.rows
        fitness[: self.n] = self.fitness
        columns[:, : self.columns.shape[1]] = self.columns
        self.rows, self.fitness, self.columns = rows, fitness, columns
