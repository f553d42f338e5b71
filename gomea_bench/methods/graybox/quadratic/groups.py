"""Groups of variables that a penalty keeps at one, or at a fixed count. They are cliques of heavy pairs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.methods.graybox.quadratic.form import Form
from gomea_bench.problems.objectives import ragged

_HEAVY = (0.999, 0.6, 0.3)  # of the heaviest pair


class Groups(NamedTuple):
    starts: Array
    members: Array
    of: Array  # [variable]: its groups, two at most, and else -1
    idle: Array  # [variable]: its value while it is not one of those counted


def _cliques(heavy: Any, check: Callable[[], object]) -> list[Array] | None:
    """None unless every heavy pair is in a clique of three or more, and no variable in more than two."""
    size = heavy.shape[0]
    of, cliques, degrees = np.full((size, 2), -1), list[Array](), np.diff(heavy.indptr)
    covered = np.zeros(size, np.int64)
    for u in np.flatnonzero(degrees).tolist():
        while covered[u] < degrees[u]:
            near = heavy.indices[heavy.indptr[u] : heavy.indptr[u + 1]]
            near = near[(of[near] != of[u, 0]).all(axis=1)] if of[u, 0] >= 0 else near
            if not len(near):
                return None
            clique = np.append(
                [u, near[0]],
                np.intersect1d(near, heavy.indices[heavy.indptr[near[0]] : heavy.indptr[near[0] + 1]], True),
            )
            if len(clique) < 3 or (of[clique, 1] >= 0).any() or (degrees - covered)[clique].min() < len(clique) - 1:
                return None
            of[clique, (of[clique, 0] >= 0).astype(int)] = len(cliques)
            covered[clique] += len(clique) - 1
            cliques.append(clique)
        check()
    return cliques


def find_groups(q: Form, check: Callable[[], object]) -> Groups | None:
    """A variable may be counted when it is 0. Where few of a group are counted, its field shows which."""
    from scipy import sparse

    size = len(q.linear)
    pairs = q.matrix if len(q.matrix) else sparse.csr_array((q.weights, q.others, q.starts), (size, size))
    leaning = (q.linear + np.asarray(pairs.sum(axis=1)).ravel() / 2 > 0).astype(np.uint8)
    for idle in [np.zeros(size, np.uint8), leaning][: 1 + leaning.any()]:
        signs = 1 - 2 * idle.astype(np.float32)
        signed = pairs * signs[:, None] * signs if idle.any() else pairs
        for share in _HEAVY if (heaviest := signed.min()) < 0 else ():
            is_heavy = signed < share * heaviest
            if (
                (is_heavy.sum(axis=1) > 0).mean() > 0.3
                and _starts_well(is_heavy)
                and (cliques := _cliques(sparse.csr_array(is_heavy), check))
            ):
                starts, members = ragged([each.tolist() for each in cliques])
                of = np.full((size, 2), -1)
                for number, clique in enumerate(cliques):
                    of[clique, (of[clique, 0] >= 0).astype(int)] = number
                return Groups(starts, members, of, idle)
            check()
    return None


def _starts_well(is_heavy: Any) -> bool:
    """Whether one variable's heavy neighbours form two cliques at most, which is quick to see in a matrix."""
    if not isinstance(is_heavy, np.ndarray):
        return True
    near = np.flatnonzero(is_heavy[is_heavy.any(axis=1).argmax()])[:200]
    return len(np.unique(is_heavy[np.ix_(near, near)] | np.eye(len(near), dtype=bool), axis=0)) <= 2
