"""The entries of a symmetric matrix, which a file may list from either side or from both."""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.readers.lines import Lines


class Pairs:
    def __init__(self, lines: Lines, counted_from: int = 1) -> None:
        self._lines, self._first, self._weights = lines, counted_from, dict[tuple[int, int], float]()
        self._seen, self.listed = set[tuple[int, int]](), 0

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, i: int, j: int, weight: float) -> None:
        """An entry and its mirror image are one. Libraries disagree on any other repeat, so that is refused."""
        if (i, j) in self._seen or self._weights.setdefault((min(i, j), max(i, j)), weight) != weight:
            raise self._lines.error(
                f"the pair {i + self._first}, {j + self._first} is listed twice, or with another weight than its "
                "mirror image; list each pair once, with its whole weight"
            )
        self._seen.add((i, j))
        self.listed += 1

    def arrays(self) -> tuple[Array, Array]:
        weights = np.array(list(self._weights.values()), float)
        self._lines.expect_exact(np.abs(weights).sum())
        return np.array(list(self._weights), np.int64).reshape(-1, 2), weights
