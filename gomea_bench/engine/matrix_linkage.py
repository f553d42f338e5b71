"""Linkage from a whole ℓ × ℓ similarity matrix, and from a plain list of subsets.

`tree.py` never holds that matrix. These kernels serve the cases that need it: a user's similarity, CGOM on subsets that
are no tree, and looking at a model. In the models that they make, leaf v is variable v.
"""

import numpy as np

from gomea_bench.engine.bitsets import bit, words
from gomea_bench.engine.clustering import Nodes, join
from gomea_bench.engine.jit import Array, allocating, inline
from gomea_bench.engine.rng import shuffle
from gomea_bench.engine.similarity import count_ones, prepare, similarity_row
from gomea_bench.engine.tree import Tree, TreeOptions, lay_out, new_nodes, sort_by_size

_ROUNDING = 1e-6  # a score that is this close below CGOM's threshold, relatively, reaches it


@allocating
def similarity_matrix(columns: Array, counts: Array, n: int, options: TreeOptions) -> Array:
    """The MI or NMI of all pairs of variables, in the first n solutions of a population."""
    size = len(columns) // options.width
    ones = np.empty(len(columns), np.uint32)
    count_ones(columns, n, ones)
    first_bits = np.empty(size, np.uint32)
    for v in range(size):
        first_bits[v] = v * options.width
    leaves = prepare(columns, counts, n, ones, first_bits, options.width)
    is_constant = np.empty(size, np.bool_)
    for v in range(size):
        is_constant[v] = (leaves.alone[v] if options.width > 1 else leaves.entropy[v]) == 0
    matrix = np.zeros((size, size), np.float32)
    for v in range(size):
        if not is_constant[v]:
            similarity_row(leaves, v, options.normalised, matrix[v])
        elif options.original_p3 and options.normalised and options.filtered:
            for u in range(size):
                matrix[v, u] = is_constant[u]
    return matrix


@allocating
def _leaf_of_each_bit(size: int, width: int) -> Array:
    leaf_of = np.empty(size * width, np.uint32)
    for i in range(len(leaf_of)):
        leaf_of[i] = i // width
    return leaf_of


@inline
def _nearest_row(similarity: Array, node_at: Array, nodes: Nodes, row: int) -> int:
    """The row of the most similar other cluster. The lower key wins a tie."""
    nearest = -1
    top = -np.inf
    for other in range(len(node_at)):
        if similarity[row, other] < top or other == row or node_at[other] < 0:
            continue
        if nearest < 0 or similarity[row, other] > top or nodes.key[node_at[other]] < nodes.key[node_at[nearest]]:
            nearest = other
            top = similarity[row, other]
    return nearest


@allocating
def tree_from_matrix(rng: Array, similarity: Array, options: TreeOptions) -> Tree:
    """Average-linkage clustering with a nearest-neighbour chain. It overwrites the matrix, which must be symmetric."""
    size = len(similarity)
    leaf_of = _leaf_of_each_bit(size, options.width)
    nodes = new_nodes(rng, leaf_of, size, np.zeros((0, 0), np.uint64), options)
    node_at = np.arange(size)  # the cluster that a row stands for; -1 once it has merged into another row
    chain = np.zeros(size, np.int64)
    depth = 0
    for node in range(size, 2 * size - 1):
        if depth == 0:
            chain[0] = 0  # a merged cluster keeps the lower row, so row 0 is always in use
            depth = 1
        while True:
            nearest = _nearest_row(similarity, node_at, nodes, chain[depth - 1])
            if depth > 1 and nearest == chain[depth - 2]:
                break
            chain[depth] = nearest
            depth += 1
        depth -= 2
        kept = min(chain[depth], chain[depth + 1])
        dropped = max(chain[depth], chain[depth + 1])
        join(nodes, node_at[kept], node_at[dropped], node, similarity[kept, dropped])
        share = nodes.size[node_at[dropped]] / nodes.size[node]
        node_at[kept] = node
        node_at[dropped] = -1
        for other in range(size):
            # In this form of the weighted mean, equal similarities stay equal.
            similarity[kept, other] += (similarity[dropped, other] - similarity[kept, other]) * share
            similarity[other, kept] = similarity[kept, other]
    return lay_out(rng, nodes, size, leaf_of, options)


@allocating
def first_invalid_member(members: Array, lengths: Array, size: int) -> int:
    """The place in `members` of a variable that is out of range, or twice in its subset; or -1."""
    last_subset = np.zeros(size, np.int64)
    place = 0
    for subset in range(1, len(lengths) + 1):
        for _ in range(lengths[subset - 1]):
            v = members[place]
            if not 0 <= v < size or last_subset[v] == subset:
                return place
            last_subset[v] = subset
            place += 1
    return -1


@allocating
def model_from_subsets(rng: Array, members: Array, lengths: Array, size: int, options: TreeOptions) -> Tree:
    """A model with a node for each subset that is not empty.

    Args:
        rng: The run's random state, which orders subsets of one size.
        members: The variables of all subsets, one subset after another. They must be valid.
        lengths: The number of variables in each subset.
        size: The number of variables of the problem.
        options: Of these, `ascending` and `width` are used.
    """
    width = options.width
    variables = np.empty((size + len(members)) * width, np.uint32)
    for i in range(size + len(members)):
        v = i if i < size else members[i - size]
        for j in range(width):
            variables[i * width + j] = v * width + j
    start = np.empty(size + len(lengths), np.uint32)
    node_size = np.empty(size + len(lengths), np.uint32)
    fos = np.empty(len(lengths), np.uint32)
    n_subsets = 0
    filled = 0
    for node in range(len(start)):
        start[node] = filled
        node_size[node] = width if node < size else width * lengths[node - size]
        filled += np.int64(node_size[node])  # type: ignore[assignment]
        if node >= size and node_size[node]:
            fos[n_subsets] = node
            n_subsets += 1
    if options.ascending:
        shuffle(rng, fos[:n_subsets])
        sort_by_size(fos[:n_subsets], node_size, size * width)
    leaf_of = _leaf_of_each_bit(size, width)
    return Tree(fos[:n_subsets], variables, start, node_size, leaf_of, np.zeros((0, 0), np.uint64))


@allocating
def find_dependencies(tree: Tree, similarity: Array, threshold: float) -> Array:
    """CGOM's dependencies, for `Tree.dependencies`.

    Each variable outside a subset scores its mean similarity to the members. The subset depends on those whose score
    is positive, and at least `threshold` times the top score.
    """
    size = len(similarity)
    width = len(tree.leaf_of) // size
    dependencies = np.zeros((len(tree.start), words(size)), np.uint64)
    scores = np.empty(size)  # sums, which compare as the means do
    for node in tree.fos:
        bits = tree.variables[tree.start[node] : tree.start[node] + tree.size[node]]
        for v in range(size):
            scores[v] = 0
        for i in range(0, len(bits), width):
            row = similarity[tree.leaf_of[bits[i]]]
            for v in range(size):
                scores[v] += row[v]
        for i in range(len(bits)):
            scores[tree.leaf_of[bits[i]]] = 0
        top = 0.0
        for v in range(size):
            top = max(top, scores[v])
        for v in range(size):
            if scores[v] > 0 and scores[v] >= threshold * top * (1 - _ROUNDING):
                dependencies[node, v >> 6] |= bit(v)
    return dependencies
