"""The linkage tree and its family of subsets (FOS), learned from a population by MI or NMI.

`gomea_bench.parts.linkage` builds the same tree in plain Python; read that first. Two shortcuts make this one quick.
*Twins* are variables whose columns are identical or complementary: they would merge first, so they start as one leaf.
Constant variables are similar to nothing, so they stay out of the clustering and are joined at the end.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import words
from gomea_bench.engine.clustering import RANK_BITS, Nodes, cluster, join, new_room
from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.jit import Array, allocating, kernel
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import permute, shuffle
from gomea_bench.engine.similarity import count_ones, find_twins, prepare

FILTER_FROM = 1 - 1e-6  # the children of a merge this similar are dropped (the paper's equation 2)


class TreeOptions(NamedTuple):
    """The settings of the linkage tree."""

    normalised: bool  # NMI rather than MI
    filtered: bool
    ascending: bool  # sort the subsets by size
    original_p3: bool = False  # constant variables are fully similar, and size breaks no ties
    width: int = 1  # the bits of a variable, which always form one leaf


class Tree(NamedTuple):
    """A linkage model as the mixing kernels take it. Subsets that form no tree are stored in the same way.

    Node i holds the bits variables[start[i] : start[i] + size[i]]. Leaves come first, and may hold several twins.
    """

    fos: Array  # the nodes that are subsets of the model, in the order of mixing
    variables: Array
    start: Array
    size: Array
    leaf_of: Array  # for each bit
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
                leaf_of[v] = count
                variables[count] = v
                count += 1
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
            ones[v] = varies
            first[v] = constant if options.original_p3 and not varies else start


@allocating
def sort_by_size(order: Array, size: Array, largest: int) -> None:
    """Sort some nodes in place, by a stable counting sort."""
    places = np.zeros(largest + 2, np.int64)
    unsorted = order.copy()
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
    next_root = 0  # the roots are sorted by size, and so are the new nodes: the smallest is first in one of the two
    next_new = n_nodes
    for _ in range(len(roots) - 1):
        a = b = -1
        for _ in range(2):
            a = b
            if next_root < len(roots) and (next_new == n_nodes or nodes.size[roots[next_root]] <= nodes.size[next_new]):
                b = np.int64(roots[next_root])  # type: ignore[assignment]
                next_root += 1
            else:
                b = next_new
                next_new += 1
        join(nodes, a, b, n_nodes, 0.0)
        n_nodes += 1
    return n_nodes


@allocating
def new_nodes(rng: Array, leaf_of: Array, n_leaves: int, dependencies: Array, options: TreeOptions) -> Nodes:
    """Room for a whole tree, with its leaves filled in. Each leaf gets a random rank, by which ties are broken."""
    total = 2 * n_leaves - 1
    nodes = Nodes(
        size=np.zeros(total, np.uint32),
        key=np.empty(total, np.int64),
        children=np.empty((total, 2), np.uint32),
        similarity=np.empty(total, np.float32),
        dependencies=dependencies,
    )
    for v in range(len(leaf_of)):
        nodes.size[leaf_of[v]] += 1
    ranks = np.empty(n_leaves, np.uint32)
    permute(rng, ranks)
    for leaf in range(n_leaves):
        nodes.key[leaf] = ranks[leaf] + (0 if options.original_p3 else np.int64(nodes.size[leaf]) << RANK_BITS)
    return nodes


@allocating
def lay_out(rng: Array, nodes: Nodes, n_leaves: int, leaf_of: Array, options: TreeOptions) -> Tree:
    """Order the bits so that each node is a range of them, and choose the nodes that become subsets."""
    size = len(leaf_of)
    n_nodes = 2 * n_leaves - 1
    start = np.zeros(n_nodes, np.uint32)
    fos = np.empty(n_nodes, np.uint32)
    n_subsets = 0
    for node in range(n_nodes - 1, n_leaves - 1, -1):
        a, b = nodes.children[node, 0], nodes.children[node, 1]
        start[a], start[b] = start[node], start[node] + nodes.size[a]
        if not (options.filtered and nodes.similarity[node] >= FILTER_FROM):
            fos[n_subsets], fos[n_subsets + 1] = a, b
            n_subsets += 2
    variables = np.empty(size, np.uint32)
    filled = start[:n_leaves].copy()
    for v in range(size):
        variables[filled[leaf_of[v]]] = v
        filled[leaf_of[v]] += 1
    if options.ascending:
        shuffle(rng, fos[:n_subsets])
        sort_by_size(fos[:n_subsets], nodes.size, size)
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
    """Learn a tree from the first n solutions of a population; `TreeLearner.learn` describes it."""
    size = len(columns)
    ones = np.empty(size, np.uint32)
    first = np.empty(size, np.uint32)  # for each bit, the first bit of its leaf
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
    leaf_of = np.empty(size, np.uint32)
    variables = np.empty(size, np.uint32)
    n_varying, n_leaves = _number_leaves(ones, n, first, leaf_of, variables)

    dependencies = np.zeros((2 * n_leaves - 1 if threshold else 0, words(n_varying)), np.uint64)
    nodes = new_nodes(rng, leaf_of, n_leaves, dependencies, options)
    leaves = prepare(columns, counts, n, ones, variables[:n_varying], options.width)
    roots = np.empty(n_leaves, np.uint32)
    n_nodes, n_roots = cluster(ev, leaves, nodes, n_leaves, options.normalised, threshold, room, roots)
    if n_nodes < 0:  # the run has ended
        return Tree(roots[:0], variables, roots, nodes.size, leaf_of, nodes.dependencies)
    for leaf in range(n_varying, n_leaves):
        roots[n_roots] = leaf
        n_roots += 1
    shuffle(rng, roots[:n_roots])
    sort_by_size(roots[:n_roots], nodes.size, size)
    _join_unrelated(nodes, roots[:n_roots], n_nodes)
    return lay_out(rng, nodes, n_leaves, leaf_of, options)


class TreeLearner:
    """Learns the trees of one run, and reuses its working memory."""

    def __init__(self, size: int, options: TreeOptions, ev: Evaluator | None = None) -> None:
        """With an evaluator, a large tree is given up when its run ends."""
        self.options = options
        self._ev = Evaluator() if ev is None else ev
        self.room = new_room(size)

    def learn(self, rng: Array, population: Population, threshold: float = 0.0) -> Tree:
        """Learn a linkage tree.

        Args:
            rng: The run's random state, which breaks ties.
            population: The solutions to learn from.
            threshold: CGOM's λ. If it is above 0, the tree also holds the dependencies of its subsets.
        """
        return learn_tree(
            self._ev, rng, population.columns, population.counts, population.n, self.options, threshold, self.room
        )
