"""How well a linkage model matches the problem's true structure."""

from __future__ import annotations

import math
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:  # the report imports this module, and must not load numba
    from gomea_bench.engine.jit import Array
    from gomea_bench.methods.watching.model import LinkageModel
    from gomea_bench.problems.structure import Structure

MAX_PAIRED_VARIABLES = 2000  # with more, `pair_auc` is estimated from the pairs among so many, chosen at random
_SHORT_BLOCK = 64  # variables; longer subfunctions are first cut down to the sample


class LinkageQuality:
    """Scores the models of one run. What depends only on the structure is worked out once, at the first model."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._size = 0

    def blocks_found(self, model: LinkageModel) -> float:
        """The share of the subfunctions whose variables are exactly one of the model's subsets."""
        self._prepare(model.size)
        subsets = np.sort(_hashes(self._keys, *model.subset_ranges()))
        if not len(subsets):
            return 0.0
        places = np.searchsorted(subsets, self._blocks)
        return np.count_nonzero(subsets.take(places, mode="clip") == self._blocks) / len(self._blocks)

    def pair_auc(self, model: LinkageModel) -> float:
        """The probability that an interacting pair is more similar than another pair; a tie counts half.

        Two variables interact if they share a subfunction, other than one of all variables. The result is NaN if all
        pairs interact, or none.
        """
        self._prepare(model.size)
        if not (len(self._interacting) and len(self._others)):
            return math.nan
        similarity = model.similarity if self._sample is None else model.similarity_among(self._sample)
        interacting = np.sort(similarity.take(self._interacting))  # sorted values are found more quickly
        others = np.sort(similarity.take(self._others))
        below = np.searchsorted(others, interacting, side="left").sum()
        not_above = np.searchsorted(others, interacting, side="right").sum()
        return float((below + not_above) / (2 * len(interacting) * len(others)))

    def _prepare(self, size: int) -> None:
        if self._size:
            return
        self._size = size
        rng = np.random.default_rng(0)
        lengths = np.array([len(block) for block in self._structure])
        ends = np.cumsum(lengths)
        members = np.fromiter(chain.from_iterable(self._structure), np.int64, ends[-1])
        self._keys = rng.integers(2**64, size=size, dtype=np.uint64)
        self._blocks = _hashes(self._keys, members, ends - lengths, ends)

        paired = np.arange(size)
        self._sample = None
        if size > MAX_PAIRED_VARIABLES:
            self._sample = paired = np.sort(rng.choice(size, MAX_PAIRED_VARIABLES, replace=False))
        place = np.full(size, len(paired))  # the variables outside the sample share a spare place
        place[paired] = np.arange(len(paired))
        interacts = np.zeros((len(paired) + 1, len(paired) + 1), bool)
        for length in np.unique(lengths[lengths < size]):
            blocks = place[members[ends[lengths == length, None] - length + np.arange(length)]]
            if length <= _SHORT_BLOCK:
                interacts[blocks[:, :, None], blocks[:, None, :]] = True
                continue
            for places in map(np.unique, blocks):
                interacts[np.ix_(places, places)] = True
        self._interacting = np.flatnonzero(np.triu(interacts[:-1, :-1], k=1))
        self._others = np.flatnonzero(np.triu(~interacts[:-1, :-1], k=1))


def _hashes(keys: Array, members: Array, starts: Array, ends: Array) -> Array:
    """For each set members[start:end], the sum of its variables' random keys. Equal sets have equal sums."""
    sums = np.zeros(len(members) + 1, np.uint64)
    np.cumsum(keys[members], out=sums[1:])
    return sums[ends] - sums[starts]
