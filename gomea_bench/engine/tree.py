"""The linkage tree and its family of subsets (FOS)."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import words
from gomea_bench.engine.clustering import RANK_BITS, Nodes, cluster, join, new_room
from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import permute, shuffle
from gomea_bench.engine.similarity import count_ones, find_twins, prepare

_FILTER = 1 - 1e-6


class TreeOptions(NamedTuple):
    normalised: bool
    filtered: bool
    ascending: bool
    original_p3: bool = False  # constant variables are fully similar, and size breaks no ties
    width: int = 1  # the bits of a variable, which always form one leaf


class Tree(NamedTuple):
    """Node i is variables[start[i] : start[i] + size[i]]. Leaves come first, and may hold several twins."""

    fos: Array
    variables: Array
    start: Array
    size: Array
    leaf_of: Array
    dependencies: Array  # [node, word]: a set of leaves; no rows for plain GOM


NO_TREE = Tree(*np.empty((5, 0), np.uint32), np.empty((0, 0), np.uint64))  # type: ignore[call-arg]


@kernel
def _number_leaves(ones: Array, n: int, first: Array, leaf_of: Array, variables: Array) -> tuple[int, int]:
    """Number the groups of twins, those that vary first. Returns how many vary, and how many there are."""
    count = varying = 0
    for constant in (False, True):
        varying = count
        for v in range(len(ones)):
            if (ones[v] == 0 or ones[v] == n) != constant:
                continue
            if first[v] == v:
                leaf_of[v], variables[count], count = count, v, count + 1
            else:
                leaf_of[v] = leaf_of[first[v]]
    return varying, count


@kernel
def _group_symbols(ones: Array, n: int, first: Array, options: TreeOptions) -> None:
    """Make the bits of a variable twins that all vary, or are all constant."""
    constant = -1
    for start in range(0, len(ones), options.width):
        varies = False
        for v in range(start, start + options.width):
            varies |= 0 < ones[v] < n
        constant = start if constant < 0 and not varies else constant
        for v in range(start, start + options.width):
            ones[v], first[v] = varies, constant if options.original_p3 and not varies else start


@allocating
def _sort_by_size(order: Array, size: Array, largest: int) -> None:
    """A stable counting sort."""
    places, unsorted = np.zeros(largest + 2, np.int64), order.copy()
    for node in unsorted:
        places[size[node] + 1] += 1
    for s in range(largest):
        places[s + 1] += places[s]
    for node in unsorted:
        order[places[size[node]]] = node
        places[size[node]] += 1


@kernel
def _join_unrelated(nodes: Nodes, roots: Array, n_nodes: int) -> int:
    """Clusters with no similarity at all tie, so the two smallest merge, again and again."""
    next_root, next_new = 0, n_nodes
    for _ in range(len(roots) - 1):
        a = b = -1
        for _ in range(2):
            if next_root < len(roots) and (next_new == n_nodes or nodes.size[roots[next_root]] <= nodes.size[next_new]):
                a, b, next_root = b, np.int64(roots[next_root]), next_root + 1  # type: ignore[assignment]
            else:
                a, b, next_new = b, next_new, next_new + 1
        join(nodes, a, b, n_nodes, 0.0)
        n_nodes += 1
    return n_nodes


@allocating
def _lay_out(rng: Array, nodes: Nodes, n_leaves: int, leaf_of: Array, options: TreeOptions) -> Tree:
    size, n_nodes = len(leaf_of), 2 * n_leaves - 1
    start, fos, n_subsets = np.zeros(n_nodes, np.uint32), np.empty(n_nodes, np.uint32), 0
    for node in range(n_nodes - 1, n_leaves - 1, -1):
        a, b = nodes.children[node, 0], nodes.children[node, 1]
        start[a], start[b] = start[node], start[node] + nodes.size[a]
        if not (options.filtered and nodes.similarity[node] >= _FILTER):
            fos[n_subsets], fos[n_subsets + 1], n_subsets = a, b, n_subsets + 2
    variables, filled = np.empty(size, np.uint32), start[:n_leaves].copy()
    for v in range(size):
        variables[filled[leaf_of[v]]] = v
        filled[leaf_of[v]] += 1
    if options.ascending:
        shuffle(rng, fos[:n_subsets])
        _sort_by_size(fos[:n_subsets], nodes.size, size)
    return Tree(fos[:n_subsets], variables, start, nodes.size, leaf_of, nodes.dependencies)


@allocating
def learn_tree(
    ev: Evaluator,
    rng: Array,
    columns: Array,
    counts: Array,
    n: int,
    options: TreeOptions,
    threshold: float,
    room: Array,
) -> Tree:
    size = len(columns)
    ones, first = np.empty(size, np.uint32), np.empty(size, np.uint32)
    count_ones(columns, n, ones)
    # Twins would merge first and be filtered away, so they can start as one leaf.
    merge_twins = options.normalised and options.filtered
    if merge_twins:
        find_twins(columns, n, first)
    for v in range(size):
        if not merge_twins or ((ones[v] == 0 or ones[v] == n) and not options.original_p3):
            first[v] = v
    if options.width > 1:
        _group_symbols(ones, n, first, options)
    leaf_of, variables = np.empty(size, np.uint32), np.empty(size, np.uint32)
    m, n_leaves = _number_leaves(ones, n, first, leaf_of, variables)

    total = 2 * n_leaves - 1
    nodes = Nodes(
        np.zeros(total, np.uint32),
        np.empty(total, np.int64),
        np.empty((total, 2), np.uint32),
        np.empty(total, np.float32),
        np.zeros((total if threshold else 0, words(m)), np.uint64),
    )
    for v in range(size):
        nodes.size[leaf_of[v]] += 1
    roots = np.empty(n_leaves, np.uint32)
    permute(rng, roots)
    for leaf in range(n_leaves):
        nodes.key[leaf] = roots[leaf] + (0 if options.original_p3 else np.int64(nodes.size[leaf]) << RANK_BITS)

    leaves = prepare(columns, counts, n, ones, variables[:m], options.width)
    n_nodes, n_roots = cluster(ev, leaves, nodes, n_leaves, options.normalised, threshold, room, roots)
    if n_nodes < 0:
        return Tree(roots[:0], variables, roots, nodes.size, leaf_of, nodes.dependencies)
    for leaf in range(m, n_leaves):
        roots[n_roots], n_roots = leaf, n_roots + 1
    shuffle(rng, roots[:n_roots])
    _sort_by_size(roots[:n_roots], nodes.size, size)
    _join_unrelated(nodes, roots[:n_roots], n_nodes)
    return _lay_out(rng, nodes, n_leaves, leaf_of, options)


class TreeLearner:
    def __init__(self, size: int, options: TreeOptions, ev: Evaluator | None = None) -> None:
        """With an evaluator, a large tree is given up when its run ends."""
        self.options, self._ev = options, Evaluator() if ev is None else ev
        self.room = new_room(size)

    def learn(self, rng: Array, population: Population, threshold: float = 0.0) -> Tree:
        """With a threshold λ above 0, the tree also holds CGOM's dependencies."""
        return learn_tree(
            self._ev, rng, population.columns, population.counts, population.n, self.options, threshold, self.room
        )
