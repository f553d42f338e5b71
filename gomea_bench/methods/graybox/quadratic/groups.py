"""Find groups of variables in which a penalty fixes how many are *chosen*, as in a one-hot encoding.

Such a penalty puts a heavy negative weight on every pair of a group, so the groups are cliques of heavy pairs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.methods.graybox.quadratic.form import Form
from gomea_bench.problems.objectives import ragged

_HEAVY_SHARES = (0.999, 0.6, 0.3)  # of the heaviest pair; each in turn is tried as the least weight of a heavy one
_LEAST_COVERED = 0.3  # more than this share of the variables must be in a heavy pair
_SMALLEST_GROUP = 3
_QUICK_TEST_SIZE = 200  # neighbours of one variable


class Groups(NamedTuple):
    starts: Array  # group g has members[starts[g] : starts[g + 1]]
    members: Array
    groups_of: Array  # [variable, 0 or 1]: the groups that it is in, padded with -1
    unchosen: Array  # [variable]: its value while it is not chosen


def find_groups(form: Form, check: Callable[[], object]) -> Groups | None:
    """The groups, if the heavy pairs form any. `check` is called often, and may raise to end the search."""
    from scipy import sparse

    size = len(form.linear)
    pairs = form.matrix
    if not len(pairs):
        pairs = sparse.csr_array((form.weights, form.others, form.starts), (size, size))
    # A variable may be chosen when it is 0. Few of a group are chosen, so its mean field shows which value is which.
    all_zero = np.zeros(size, np.uint8)
    by_field = (form.linear + np.asarray(pairs.sum(axis=1)).ravel() / 2 > 0).astype(np.uint8)
    for unchosen in [all_zero, by_field] if by_field.any() else [all_zero]:
        signs = 1 - 2 * unchosen.astype(np.float32)
        signed_pairs = pairs * signs[:, None] * signs if unchosen.any() else pairs
        heaviest = signed_pairs.min()
        if not heaviest < 0:
            continue
        for share in _HEAVY_SHARES:
            is_heavy = signed_pairs < share * heaviest
            if (is_heavy.sum(axis=1) > 0).mean() > _LEAST_COVERED and _passes_quick_test(is_heavy):
                groups = _cliques(sparse.csr_array(is_heavy), unchosen, check)
                if groups:
                    return groups
            check()
    return None


def _passes_quick_test(is_heavy: Any) -> bool:
    """Whether one variable's heavy neighbours form at most two cliques, which is quick to see in a matrix."""
    if not isinstance(is_heavy, np.ndarray):
        return True
    neighbours = np.flatnonzero(is_heavy[is_heavy.any(axis=1).argmax()])[:_QUICK_TEST_SIZE]
    adjacency = is_heavy[np.ix_(neighbours, neighbours)] | np.eye(len(neighbours), dtype=bool)
    return len(np.unique(adjacency, axis=0)) <= 2


def _cliques(heavy: Any, unchosen: Array, check: Callable[[], object]) -> Groups | None:
    """None unless every heavy pair is in a clique of three or more, and no variable is in more than two."""

    def neighbours_of(v: int) -> Array:
        return heavy.indices[heavy.indptr[v] : heavy.indptr[v + 1]]

    groups_of = np.full((heavy.shape[0], 2), -1)
    uncovered = np.diff(heavy.indptr).astype(np.int64)  # each variable's heavy pairs that are in no clique yet
    cliques: list[list[int]] = []
    for u in np.flatnonzero(uncovered).tolist():
        while uncovered[u] > 0:
            others = neighbours_of(u)
            if groups_of[u, 0] >= 0:
                others = others[(groups_of[others] != groups_of[u, 0]).all(axis=1)]
            if not len(others):
                return None
            clique = np.append([u, others[0]], np.intersect1d(others, neighbours_of(others[0]), assume_unique=True))
            has_third_group = (groups_of[clique, 1] >= 0).any()
            if len(clique) < _SMALLEST_GROUP or has_third_group or uncovered[clique].min() < len(clique) - 1:
                return None
            groups_of[clique, (groups_of[clique, 0] >= 0).astype(int)] = len(cliques)
            uncovered[clique] -= len(clique) - 1
            cliques.append(clique.tolist())
        check()
    starts, members = ragged(cliques)
    return Groups(starts=starts, members=members, groups_of=groups_of, unchosen=unchosen)
