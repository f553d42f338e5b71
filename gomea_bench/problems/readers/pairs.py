"""The entries of a symmetric matrix, which a file may list from either side of the diagonal or from both."""

from collections.abc import Sequence

import numpy as np

from gomea_bench.problems.readers.bulk import Triplets
from gomea_bench.problems.readers.lines import Lines


class Pairs:
    """Collects entries. An entry and its mirror image are one; libraries disagree on other repeats, so those fail.

    Args:
        lines: The file, for errors.
        names: What the file calls each index, for errors.

    Attributes:
        listed: How many entries were added, mirror images included.
    """

    def __init__(self, lines: Lines, names: Sequence[object]) -> None:
        self.listed = 0
        self._lines = lines
        self._names = names
        self._weights: dict[tuple[int, int], float] = {}
        self._seen: set[tuple[int, int]] = set()

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, i: int, j: int, weight: float) -> None:
        first_weight = self._weights.setdefault((min(i, j), max(i, j)), weight)
        if (i, j) in self._seen or first_weight != weight:
            raise self._lines.error(
                f"the pair {self._names[i]}, {self._names[j]} is listed twice, or with another weight than its "
                "mirror image; list each pair once, with its whole weight"
            )
        self._seen.add((i, j))
        self.listed += 1

    def triplets(self) -> Triplets:
        weights = np.array(list(self._weights.values()), float)
        self._lines.expect_exact(np.abs(weights).sum())
        return Triplets(ends=np.array(list(self._weights), np.int64).reshape(-1, 2), weights=weights)


def pairs_in_bulk(rows: Triplets | None, first: int, size: int, mirrors: bool = True) -> Triplets | None:
    """What `Pairs` would make of many rows, or None if it would refuse one.

    Args:
        rows: The rows. They are changed in place, to save memory.
        first: The number of the first variable in the file.
        size: The number of variables.
        mirrors: Whether an entry may be listed from both sides.
    """
    if rows is None or rows.ends.min() < first or rows.ends.max() >= first + size:
        return None
    ends, weights = rows
    ends -= first
    is_below_diagonal = ends[:, 0] > ends[:, 1]
    ends[is_below_diagonal] = ends[is_below_diagonal, ::-1]
    keys = ends[:, 0] * size
    keys += ends[:, 1]
    keys.sort()
    if (keys[1:] > keys[:-1]).all():  # no pair occurs twice
        return rows
    _, first_rows, pair_of_row = np.unique(ends[:, 0] * size + ends[:, 1], return_index=True, return_inverse=True)
    repeats_on_one_side = np.bincount(2 * pair_of_row + is_below_diagonal).max() > 1
    if not mirrors or repeats_on_one_side or (weights[first_rows][pair_of_row] != weights).any():
        return None
    first_rows.sort()
    return Triplets(ends=ends[first_rows], weights=weights[first_rows])
