"""Random numbers for instances. NumPy's generators may change between versions; this stream cannot."""

from hashlib import sha256

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import GOLDEN, scatter


class Stream:
    """SplitMix64, started from a hash of the given words."""

    def __init__(self, *words: object) -> None:
        self._start = np.uint64(int(sha256(" ".join(map(str, words)).encode()).hexdigest()[:16], 16))
        self._drawn = 0

    def words(self, count: int) -> Array:
        steps = np.arange(self._drawn + 1, self._drawn + count + 1, dtype=np.uint64)
        self._drawn += count
        return scatter(self._start + steps * GOLDEN)

    def integers(self, below: int, count: int) -> Array:
        return (self.words(count) % np.uint64(below)).astype(np.int64)

    def permutation(self, count: int) -> Array:
        return np.argsort(self.words(count), kind="stable")
