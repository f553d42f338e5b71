"""Ground states of ±J spin glasses on a torus, by matching frustrated plaquettes.

The broken bonds of any state join the frustrated plaquettes in pairs, so a minimum matching bounds their
number. On a torus a matching is a state only if it also breaks the right parity of bonds along a row and
along a column. Freezing one row and one column of bonds ensures that, and leaves a planar problem that a
matching solves exactly; the search repeats this with other rows and columns.
"""

import math

import numpy as np
from scipy import sparse

from gomea_bench.engine.jit import Array
from gomea_bench.problems.catalogue.generators import torus
from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.stream import Stream

_SEARCHES, _PATIENCE = 5, 6


def torus_couplings(graph: Graph) -> Array | None:
    """The couplings in the order of `generators.torus`, if this is such a ±J spin glass."""
    if not graph.spins or math.isqrt(graph.size) ** 2 != graph.size or graph.size < 9:
        return None
    bonds = dict(zip(map(frozenset, graph.ends.tolist()), graph.weights, strict=True))
    couplings = np.array([bonds.get(frozenset(ends), 0) for ends in torus(graph.size).tolist()])
    return couplings if len(graph.weights) == len(couplings) and (abs(couplings) == 1).all() else None


def ground_state(couplings: Array) -> tuple[Array, bool, int]:
    """The best state found, whether it meets the bound, and how many independent searches reached it."""
    size = len(couplings) // 2
    side, ends = math.isqrt(size), torus(size)
    v, right, down = np.arange(size), ends[0::2, 1], ends[1::2, 1]
    sides = np.column_stack([2 * v, 2 * v + 1, 2 * down, 2 * right + 1]).ravel()
    plaquettes = sparse.csc_matrix((np.ones(4 * size, np.uint8), (np.repeat(v, 4), sides)))
    antiferro = (couplings < 0).astype(np.uint8)
    bound = _match(plaquettes, antiferro, np.ones(2 * size)).sum()

    found = []
    for search in range(_SEARCHES):
        stream = Stream("spin search", search)
        x = stream.integers(2, size).astype(np.uint8)
        broken, stalled = antiferro ^ x[ends[:, 0]] ^ x[ends[:, 1]], 0
        while stalled < _PATIENCE * side and broken.sum() > bound:
            row, column = stream.integers(side, 2)
            lattice = np.ones((side, side, 2), bool)
            lattice[row, :, 0] = lattice[:, column, 1] = False
            free, before = lattice.ravel(), broken.sum()
            # The jitter picks among equal matchings; all of it together is less than one bond.
            jitter = stream.integers(1000, free.sum()) / (1000 * size)
            broken[free] = _match(plaquettes[:, free], broken[free], 1 + jitter)
            stalled = 0 if broken.sum() < before else stalled + 1
        found.append(broken)
        if broken.sum() == bound:
            break
    best = min(found, key=np.sum)
    agreed = sum(each.sum() == best.sum() for each in found)
    return _state((best ^ antiferro).reshape(side, side, 2)), bool(best.sum() == bound), agreed


def _match(plaquettes: sparse.csc_matrix, broken: Array, weights: Array) -> Array:
    """The lightest set of bonds that has the same parity as `broken` around every plaquette."""
    from pymatching import Matching  # the optional extra "catalogue"

    return Matching.from_check_matrix(plaquettes, weights=weights).decode(plaquettes @ broken % 2)


def _state(differs: Array) -> Array:
    """Spins, from whether each differs from its right and its lower neighbour."""
    steps = np.roll(differs[:, :, 0], 1, axis=1)
    steps[:, 0] = np.roll(differs[:, 0, 1], 1).cumsum() % 2
    return (steps.cumsum(axis=1) % 2).astype(np.uint8).ravel()
