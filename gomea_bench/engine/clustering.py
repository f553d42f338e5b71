"""Average-linkage clustering with a nearest-neighbour chain.

A cluster on the chain or already merged owns a row: its mean similarity to every leaf. A merge averages
two rows, which also gives CGOM its scores. The few merged clusters that are live at a time keep their
mutual similarities in `between`, so no column of a large matrix is ever written.

Similarities are never negative, and so order as their bits do; integer scans vectorise.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import ONE, bit, used, words
from gomea_bench.engine.intrinsics import LANES, at_least, lowest_bit
from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.similarity import Leaves, similarity_row

# A cluster's score for its own leaves; so far down that it stays negative in any average.
_INSIDE = np.float32(-1e30)
_UNKNOWN = -2
RANK_BITS = 20


class Nodes(NamedTuple):
    size: Array
    key: Array  # the lower key wins a tie: a size, if that counts, above a random rank
    children: Array
    similarity: Array  # of the merge that made the node
    dependencies: Array  # [node, word]: the leaves it depends on; no rows without CGOM


class _Live(NamedTuple):
    rows: Array
    scores: Array  # the rows' bits
    between: Array
    row_of: Array
    leaf_mask: Array  # -1 for a leaf not yet merged, else 0
    leaf_bits: Array
    nearest_leaf: Array
    merged: Array


@inline
def join(nodes: Nodes, a: int, b: int, node: int, similarity: float) -> None:
    rank = (1 << RANK_BITS) - 1
    nodes.size[node] = nodes.size[a] + nodes.size[b]
    # No lower than either child's key, so that a merge never invalidates the rest of the chain.
    sizes = (nodes.key[a] & ~rank) + (nodes.key[b] & ~rank)
    nodes.key[node] = sizes + max(nodes.key[a] & rank, nodes.key[b] & rank)
    nodes.children[node, 0], nodes.children[node, 1] = a, b
    nodes.similarity[node] = similarity


@inline
def _similarity(live: _Live, m: int, node: int, merged: int) -> np.float32:
    if node < m:
        return live.rows[live.row_of[merged], node]
    return live.between[live.row_of[node], live.row_of[merged]]


@inline
def _scan_leaves(live: _Live, key: Array, node: int) -> int:
    scores, top, nearest = live.scores[live.row_of[node]], np.int32(0), -1
    for j in range(len(scores)):
        top = max(top, np.int32(scores[j] & live.leaf_mask[j]))
    if top > 0:
        for w in range(len(live.leaf_bits)):
            ties = at_least(scores, LANES * w, top) & live.leaf_bits[w]
            while ties:
                leaf = LANES * w + lowest_bit(ties)
                ties &= ties - ONE
                if nearest < 0 or key[leaf] < key[nearest]:
                    nearest = leaf
    return nearest


@inline
def _nearest(live: _Live, key: Array, m: int, n_merged: int, node: int) -> tuple[int, np.float32]:
    """The most similar live cluster, or -1 if the similarity to all is 0."""
    nearest = live.nearest_leaf[node]
    if nearest == _UNKNOWN or (nearest >= 0 and not live.leaf_mask[nearest]):
        nearest = live.nearest_leaf[node] = _scan_leaves(live, key, node)
    top = live.rows[live.row_of[node], nearest] if nearest >= 0 else np.float32(0)
    for i in range(n_merged):
        other = live.merged[i]
        similarity = _similarity(live, m, node, other)
        if similarity >= top and similarity > 0 and (similarity > top or key[other] < key[nearest]):
            nearest, top = other, similarity
    return nearest, top


@inline
def _remove(live: _Live, m: int, n_merged: int, node: int) -> int:
    if node < m:
        live.leaf_mask[node] = 0
        live.leaf_bits[node >> 6] &= ~bit(node)
        return n_merged
    i = n_merged - 1
    while live.merged[i] != node:
        i -= 1
    live.merged[i] = live.merged[n_merged - 1]
    return n_merged - 1


@inline
def _average(live: _Live, m: int, n_merged: int, a: int, b: int, share: np.float32) -> None:
    """Make a's row that of a and b together. Written so that equal similarities stay equal."""
    row = live.row_of[a]
    for i in range(n_merged):
        other = live.merged[i]
        to_a, to_b = _similarity(live, m, a, other), _similarity(live, m, b, other)
        live.between[row, live.row_of[other]] = to_a + (to_b - to_a) * share
        live.between[live.row_of[other], row] = live.between[row, live.row_of[other]]
    live.between[row, row] = 0
    into, other_row = live.rows[row], live.rows[live.row_of[b]]
    for j in range(len(into)):
        into[j] += (other_row[j] - into[j]) * share


@kernel
def _find_dependencies(scores: Array, threshold: float, out: Array) -> None:
    top = np.int32(0)
    for j in range(len(scores)):
        top = max(top, scores[j])
    least = np.float32(threshold * np.int32(top).view(np.float32)).view(np.int32)
    for w in range(len(scores) // LANES):
        out[w] = at_least(scores, LANES * w, max(least, np.int32(1)))


@kernel
def _run_chain(
    leaves: Leaves,
    nodes: Nodes,
    live: _Live,
    n_nodes: int,
    normalised: bool,
    threshold: float,
    chain: Array,
    free_rows: Array,
    roots: Array,
) -> tuple[int, int]:
    m = len(leaves.ones)
    depth = n_merged = n_free = n_rows = n_roots = next_leaf = 0
    while True:
        if depth == 0:
            # Ties are totally ordered, so the start does not matter; this one keeps few rows live.
            while next_leaf < m and not live.leaf_mask[next_leaf]:
                next_leaf += 1
            if n_merged == 0 and next_leaf == m:
                return n_nodes, n_roots
            chain[0], depth = live.merged[n_merged - 1] if n_merged else next_leaf, 1
        a = chain[depth - 1]
        if live.row_of[a] < 0:
            if n_free == 0:
                free_rows[0], n_free, n_rows = n_rows, 1, n_rows + 1
            n_free -= 1
            live.row_of[a] = free_rows[n_free]
            row = live.rows[live.row_of[a]]
            similarity_row(leaves, a, normalised, row)
            row[a] = _INSIDE
            for j in range(m, len(row)):
                row[j] = 0
            if threshold:
                _find_dependencies(live.scores[live.row_of[a]], threshold, nodes.dependencies[a])
        b, similarity = _nearest(live, nodes.key, m, n_merged, a)
        if b < 0:
            n_merged = _remove(live, m, n_merged, a)
            roots[n_roots], free_rows[n_free] = a, live.row_of[a]
            n_roots, n_free, depth = n_roots + 1, n_free + 1, depth - 1
        elif depth > 1 and b == chain[depth - 2]:
            n_merged = _remove(live, m, _remove(live, m, n_merged, a), b)
            join(nodes, a, b, n_nodes, similarity)
            _average(live, m, n_merged, a, b, np.float32(nodes.size[b] / nodes.size[n_nodes]))
            live.row_of[n_nodes], live.merged[n_merged] = live.row_of[a], n_nodes
            free_rows[n_free] = live.row_of[b]
            if threshold:
                _find_dependencies(live.scores[live.row_of[a]], threshold, nodes.dependencies[n_nodes])
            n_nodes, n_merged, n_free, depth = n_nodes + 1, n_merged + 1, n_free + 1, depth - 2
        else:
            chain[depth], depth = b, depth + 1


@allocating
def cluster(
    leaves: Leaves, nodes: Nodes, n_nodes: int, normalised: bool, threshold: float, room: Array, roots: Array
) -> tuple[int, int]:
    """Merge the leaves while any two clusters are similar at all; new nodes are numbered from n_nodes.

    Fills `roots` with the clusters that are left. Returns the number of nodes and of roots.
    """
    m = len(leaves.ones)
    width = LANES * words(m)
    rows = room[0, : m * width].reshape((m, width))
    live = _Live(
        rows,
        rows.view(np.int32),
        room[1, : m * m].reshape((m, m)),
        np.empty(n_nodes + m, np.int64),
        np.zeros(width, np.int32),
        np.empty(words(m), np.uint64),
        np.empty(n_nodes + m, np.int64),
        np.empty(m, np.int64),
    )
    for node in range(n_nodes + m):
        live.row_of[node], live.nearest_leaf[node] = -1, _UNKNOWN
    for leaf in range(m):
        live.leaf_mask[leaf] = -1
    for w in range(words(m)):
        live.leaf_bits[w] = used(m, w)
    chain, free_rows = np.empty(m, np.int64), np.empty(m, np.int64)
    return _run_chain(leaves, nodes, live, n_nodes, normalised, threshold, chain, free_rows, roots)
