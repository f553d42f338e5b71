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


def in_bulk(
    rows: tuple[Array, Array] | None, first: int, size: int, mirrors: bool = True
) -> tuple[Array, Array] | None:
    """What `Pairs` would make of these rows, or None if it would refuse one."""
    if rows is None or rows[0].min() < first or rows[0].max() >= first + size:
        return None
    ends, weights = rows
    ends -= first
    is_below = ends[:, 0] > ends[:, 1]
    ends[is_below] = ends[is_below, ::-1]
    keys = ends[:, 0] * size
    keys += ends[:, 1]
    keys.sort()
    if (keys[1:] > keys[:-1]).all():
        return ends, weights
    _, places, pair = np.unique(ends[:, 0] * size + ends[:, 1], return_index=True, return_inverse=True)
    if not mirrors or np.bincount(2 * pair + is_below).max() > 1 or (weights[places][pair] != weights).any():
        return None
    places.sort()
    return ends[places], weights[places]
