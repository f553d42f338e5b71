"""All that a run has measured or been told, for algorithms that learn from it."""

import numpy as np

from gomea_bench.engine.jit import Array

_MOST_ROWS = 2**17
_MOST_BYTES = 2**27
_FIRST_ROWS = 16
_FITNESS, _VALUE, _VIOLATION, _VECTOR = range(4)  # the columns of numbers


class Memory:
    """A row for each evaluation, the oldest first. When it is full, the best quarter and the newest quarter stay."""

    def __init__(self, size: int, several: int = 0) -> None:
        """`size` is in bits, and `several` the number of objectives if there is more than one."""
        self.total = 0  # the rows that were ever added
        self.count = 0  # the rows that it has now
        self._most = max(_FIRST_ROWS, min(_MOST_ROWS, _MOST_BYTES // size))
        self._rows: Array = np.empty((_FIRST_ROWS, size), np.uint8)
        self._numbers: Array = np.empty((_FIRST_ROWS, _VECTOR + several))

    @property
    def rows(self) -> Array:
        return self._rows[: self.count]

    @property
    def fitness(self) -> Array:
        """As algorithms see it: −∞ for a failure, and below all feasible ones for an infeasible solution."""
        return self._numbers[: self.count, _FITNESS]

    @property
    def values(self) -> Array:
        """The objective's own, to be maximised; NaN where there is none."""
        return self._numbers[: self.count, _VALUE]

    @property
    def violations(self) -> Array:
        return self._numbers[: self.count, _VIOLATION]

    @property
    def vectors(self) -> Array:
        """The values of several objectives, each to be maximised."""
        return self._numbers[: self.count, _VECTOR:]

    def add(self, x: Array, fitness: float, value: float, violation: float, *vector: float) -> None:
        if self.count == self._most:
            self._forget()
        elif self.count == len(self._rows):
            self._rows = np.concatenate([self._rows, self._rows])
            self._numbers = np.concatenate([self._numbers, self._numbers])
        self._rows[self.count] = x
        self._numbers[self.count] = (fitness, value, violation, *vector)
        self.count += 1
        self.total += 1

    def _forget(self) -> None:
        quarter = self.count // 4
        kept = np.union1d(self.best(quarter), np.arange(self.count - quarter, self.count))
        self._rows[: len(kept)] = self._rows[kept]
        self._numbers[: len(kept)] = self._numbers[kept]
        self.count = len(kept)

    def best(self, count: int) -> Array:
        """The places of the best rows, the best first."""
        return np.argsort(-self.fitness, kind="stable")[:count]

    def place_of(self, x: Array) -> int | None:
        """The place of a solution's newest measurement."""
        if self.count and np.array_equal(self.rows[-1], x):
            return self.count - 1
        return next(iter(np.flatnonzero((self.rows == x).all(axis=1))[::-1]), None)
