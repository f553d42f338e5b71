"""The units of the solver of sums."""

from itertools import combinations, islice

import numpy as np

from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.methods.graybox.rounds import improve


def _on_subsets(width: int) -> None:
    """A subfunction on each so many of 15 variables, which is too wide to solve exactly unless they are single."""
    scopes = np.array(list(combinations(range(15), width)), np.uint32)
    starts, ones = width * np.arange(len(scopes) + 1), np.ones(scopes.size, np.int32)
    s = Subfunctions(starts, scopes.ravel(), ones, np.zeros(len(scopes), np.int64), np.arange(15.0) % 2)
    list(islice(improve(s, np.zeros(16, np.uint8), np.zeros(1, np.uint64), lambda: None), 100))


def exact() -> None:
    _on_subsets(1)


def rounds() -> None:
    _on_subsets(2)
    _on_subsets(14)
