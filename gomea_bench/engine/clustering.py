"""Average-linkage clustering with a nearest-neighbour chain.

Only a cluster on the chain or already merged owns a row: its mean similarity to every leaf, and after
that to the merged cluster in each row. A merge averages two rows, which also gives CGOM its scores.
Rows are reused, so most of the ℓ × ℓ matrix never exists. Going down a column is what costs, so a row
learns of newer clusters only when it is next used.

Similarities are never negative, and so order as their bits do; integer scans vectorise.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import FULL, ONE, bit, used, words, words_for
from gomea_bench.engine.evaluation import Evaluator, poll
from gomea_bench.engine.intrinsics import LANES, at_least, lowest_bit
from gomea_bench.engine.jit import Array, inline, kernel, pasted
from gomea_bench.engine.similarity import Leaves, similarity_row

# A cluster's score for its own leaves; so far down that it stays negative in any average.
_INSIDE = np.float32(-1e30)
_SKEW = 16  # keeps a column's entries out of each other's cache sets
RANK_BITS = 20  # the lowest bits of a node's key hold its random rank
_POLL_EVERY = 2**23  # similarities
_IN_CACHE = 2**22  # likewise


class Nodes(NamedTuple):
    """The nodes of a tree as it is built: first the leaves, then a node for each merge."""

    size: Array  # in bits
    key: Array  # the lower key wins a tie: a size, if that counts, above a random rank
    children: Array
    similarity: Array  # of the merge that made the node
    dependencies: Array  # [node, word]: the leaves it depends on; no rows without CGOM


class _Live(NamedTuple):
    """The clusters that can still merge, and the working memory of the chain."""

    rows: Array  # of similarities: a column for each leaf, and then one for each row
    row_of: Array  # [node]: its row, or -1
    node_at: Array  # the cluster that a column stands for
    mask: Array  # -1 for the column of a live cluster, else 0
    bits: Array  # the same, as a set
    merged: Array  # the live clusters that are not leaves, as a set of nodes
    knows: Array  # [row]: it has the similarities to the nodes below this
    merges: Array  # [node]: the columns of its children, and its own
    shares: Array  # [node]: of its second child
    chain: Array
    free_rows: Array


def new_room(size: int) -> Array:
    """Room for the worst case. Only the rows in use are ever touched, and so take memory."""
    return np.zeros(size * (2 * LANES * words_for(size) + _SKEW), np.float32)


@inline
def join(nodes: Nodes, a: int, b: int, node: int, similarity: float) -> None:
    """Make `node` the parent of a and b."""
    rank = (1 << RANK_BITS) - 1
    nodes.size[node] = nodes.size[a] + nodes.size[b]
    # No lower than either child's key, so that a merge never invalidates the rest of the chain.
    sizes = (nodes.key[a] & ~rank) + (nodes.key[b] & ~rank)
    nodes.key[node] = sizes + max(nodes.key[a] & rank, nodes.key[b] & rank)
    nodes.children[node, 0], nodes.children[node, 1] = a, b
    nodes.similarity[node] = similarity


@inline
def _set_live(live: _Live, column: int, alive: bool) -> None:
    live.mask[column] = -np.int32(alive)
    live.bits[column >> 6] = live.bits[column >> 6] & ~bit(column) | bit(column) * np.uint64(alive)


@inline
def _top(scores: Array, mask: Array) -> np.int32:
    top = np.int32(0)
    for j in range(len(scores)):
        top = max(top, np.int32(scores[j] & mask[j]))
    return top


@inline
def _nearest(live: _Live, key: Array, scores: Array) -> int:
    """The column of the most similar live cluster, or -1 if the similarity to all is 0."""
    top = _top(scores, live.mask)
    nearest = -1
    for w in range(len(scores) // LANES if top > 0 else 0):
        ties = at_least(scores, LANES * w, top) & live.bits[w]
        while ties:
            column = LANES * w + lowest_bit(ties)
            ties &= ties - ONE
            if nearest < 0 or key[live.node_at[column]] < key[live.node_at[nearest]]:
                nearest = column
    return nearest


@inline
def _mean(a: np.float32, b: np.float32, share: np.float32) -> np.float32:
    return a + (b - a) * share  # in this form, equal similarities stay equal


@inline
def _catch_up(live: _Live, width: int, own: int, column: int, n_nodes: int, in_cache: bool) -> None:
    """Give a row its similarities to the clusters that have formed since it was last used.

    Their rows have them. Where each would be a cache miss, their merges are repeated here, with the same result.
    """
    row = live.rows[own]
    known = live.knows[own]
    live.knows[own] = n_nodes
    if not in_cache:
        for node in range(np.uint64(known), np.uint64(n_nodes)):
            row[live.merges[node, 2]] = _mean(row[live.merges[node, 0]], row[live.merges[node, 1]], live.shares[node])
        return
    new = ~(bit(known) - ONE)
    for w in range(known >> 6, words(n_nodes)):
        new &= live.merged[w]
        while new:
            other = np.uint64(live.row_of[np.uint64(64 * w + lowest_bit(new))])
            new &= new - ONE
            row[np.uint64(width) + other] = live.rows[other, np.uint64(column)]
        new = FULL


@kernel
def _find_dependencies(scores: Array, threshold: float, out: Array) -> None:
    """`out` becomes the set of the leaves whose score is positive, and at least λ times the top score."""
    top = np.int32(0)
    for j in range(len(scores)):
        top = max(top, scores[j])
    least = np.float32(threshold * np.int32(top).view(np.float32)).view(np.int32)
    for w in range(len(scores) // LANES):
        out[w] = at_least(scores, LANES * w, max(least, np.int32(1)))


@kernel
def _run_chain(
    ev: Evaluator,
    leaves: Leaves,
    nodes: Nodes,
    live: _Live,
    n_nodes: int,
    normalised: bool,
    threshold: float,
    roots: Array,
) -> tuple[int, int]:
    """Follow nearest neighbours until two clusters are each other's nearest, merge those, and repeat."""
    m = len(leaves.ones)
    chain, rows = live.chain, live.rows
    scores = rows.view(np.int32)
    width = LANES * words(m)
    n_leaves = n_nodes
    depth = n_free = n_rows = n_roots = work = 0
    while True:
        work += m
        if work > _POLL_EVERY and ev.poll:
            poll(ev)
            work = 0
            if ev.status:
                return -1, 0
        if depth == 0:
            # Ties are totally ordered, so the start does not matter; a merged one keeps fewer rows live.
            w = words(width + n_rows) - 1
            while w >= 0 and not live.bits[w]:
                w -= 1
            if w < 0:
                break
            chain[0] = live.node_at[LANES * w + lowest_bit(live.bits[w])]
            depth = 1

        # Bring the row of the chain's last cluster up to date.
        a = chain[depth - 1]
        is_new = live.row_of[a] < 0
        if is_new:
            if n_free == 0:
                live.free_rows[0] = n_rows
                n_free = 1
                n_rows += 1
            n_free -= 1
            live.row_of[a] = live.free_rows[n_free]
        own = live.row_of[a]
        end = width + LANES * words(n_rows)
        row = rows[own]
        own_column = a if a < m else width + own
        if is_new:
            similarity_row(leaves, a, normalised, row)
            row[a] = _INSIDE
            for j in range(m, width):
                row[j] = 0
            live.knows[own] = n_leaves
            if threshold:
                _find_dependencies(scores[own, :width], threshold, nodes.dependencies[a])
        in_cache = m * (n_rows - n_free) <= _IN_CACHE
        _catch_up(live, width, own, own_column, n_nodes, in_cache)

        # Lengthen the chain, unless it turns back or ends.
        column = _nearest(live, nodes.key, scores[own, :end])
        if column >= 0 and (depth == 1 or live.node_at[column] != chain[depth - 2]):
            chain[depth] = live.node_at[column]
            depth += 1
            continue
        _set_live(live, own_column, False)
        live.merged[a >> 6] &= ~bit(a)
        if column < 0:  # it is similar to nothing
            roots[n_roots] = a
            n_roots += 1
            live.free_rows[n_free] = own
            n_free += 1
            depth -= 1
            continue

        # Merge a and b. The new cluster takes over the row of a.
        b = live.node_at[column]
        depth -= 2
        _set_live(live, column, False)
        live.merged[b >> 6] &= ~bit(b)
        _catch_up(live, width, live.row_of[b], column, n_nodes, in_cache)
        join(nodes, a, b, n_nodes, np.float64(row[column]))
        other = rows[live.row_of[b]]
        share = np.float32(nodes.size[b] / nodes.size[n_nodes])
        for j in range(end):
            row[j] = _mean(row[j], other[j], share)
        live.merges[n_nodes, 0], live.merges[n_nodes, 1], live.merges[n_nodes, 2] = own_column, column, width + own
        live.shares[n_nodes] = share
        row[width + own] = 0
        live.merged[n_nodes >> 6] |= bit(n_nodes)
        live.knows[own] = n_nodes + 1
        _set_live(live, width + own, True)
        live.row_of[n_nodes] = own
        live.node_at[width + own] = n_nodes
        live.free_rows[n_free] = live.row_of[b]
        n_free += 1
        if threshold:
            _find_dependencies(scores[own, :width], threshold, nodes.dependencies[n_nodes])
        n_nodes += 1
    return n_nodes, n_roots


@pasted
def cluster(
    ev: Evaluator,
    leaves: Leaves,
    nodes: Nodes,
    n_nodes: int,
    normalised: bool,
    threshold: float,
    room: Array,
    roots: Array,
) -> tuple[int, int]:
    """Merge the leaves while any two clusters are similar at all; new nodes are numbered from n_nodes.

    Fills `roots` with the clusters that are left. Returns the number of nodes, -1 if stopped, and of roots.
    """
    m = len(leaves.ones)
    columns = 2 * LANES * words(m)
    live = _Live(
        rows=room[: m * (columns + _SKEW)].reshape((m, columns + _SKEW)),
        row_of=np.empty(n_nodes + m, np.int64),
        node_at=np.empty(columns, np.int64),
        mask=np.zeros(columns, np.int32),
        bits=np.zeros(words(columns), np.uint64),
        merged=np.zeros(words(n_nodes + m), np.uint64),
        knows=np.empty(m, np.int64),
        merges=np.empty((n_nodes + m, 3), np.uint32),
        shares=np.empty(n_nodes + m, np.float32),
        chain=np.empty(m, np.int64),
        free_rows=np.empty(m, np.int64),
    )
    for leaf in range(m):
        live.row_of[leaf] = -1
        live.node_at[leaf] = leaf
        live.mask[leaf] = -1
    for w in range(words(m)):
        live.bits[w] = used(m, w)
    return _run_chain(ev, leaves, nodes, live, n_nodes, normalised, threshold, roots)
