"""All that a run has measured or been told, for algorithms that learn from it. Only a gated run keeps one."""

import numpy as np

from gomea_bench.engine.jit import Array

_MOST_ROWS, _MOST_BYTES = 2**17, 2**27


class Memory:
    """When it is full, the best quarter and the newest quarter stay."""

    def __init__(self, size: int, several: int = 0) -> None:
        self.total = self.count = 0  # ever, and now
        self._most = max(16, min(_MOST_ROWS, _MOST_BYTES // size))
        self._rows: Array = np.empty((16, size), np.uint8)
        self._numbers: Array = np.empty((16, 3 + several))

    @property
    def rows(self) -> Array:
        return self._rows[: self.count]

    @property
    def fitness(self) -> Array:
        """As algorithms see it: −∞ for a failure, and below all feasible ones for an infeasible solution."""
        return self._numbers[: self.count, 0]

    @property
    def values(self) -> Array:
        """The objective's own, to be maximised; NaN where there is none."""
        return self._numbers[: self.count, 1]

    @property
    def violations(self) -> Array:
        return self._numbers[: self.count, 2]

    @property
    def vectors(self) -> Array:
        """The values of several objectives, each to be maximised."""
        return self._numbers[: self.count, 3:]

    def add(self, x: Array, fitness: float, value: float, violation: float, *vector: float) -> None:
        if self.count == self._most:
            kept = np.union1d(self.best(self.count // 4), np.arange(self.count - self.count // 4, self.count))
            self._rows[: len(kept)], self._numbers[: len(kept)], self.count = (
                self.rows[kept],
                self._numbers[kept],
                len(kept),
            )
        elif self.count == len(self._rows):
            self._rows, self._numbers = (np.concatenate([each, each]) for each in (self._rows, self._numbers))
        self._rows[self.count], self._numbers[self.count] = x, (fitness, value, violation, *vector)
        self.count, self.total = self.count + 1, self.total + 1

    def best(self, count: int) -> Array:
        """Their places, the best first."""
        return np.argsort(-self.fitness, kind="stable")[:count]

    def place_of(self, x: Array) -> int | None:
        """Of its newest measurement."""
        if self.count and np.array_equal(self.rows[-1], x):
            return self.count - 1
        return next(iter(np.flatnonzero((self.rows == x).all(axis=1))[::-1]), None)
