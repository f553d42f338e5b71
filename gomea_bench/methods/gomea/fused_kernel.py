"""Many iterations of the scheme `p3` in one kernel. `fused.py` drives it, and says when it is used.

The kernel cannot hold Python's objects, so it gets the pyramid as a table of integers, with a row for each level.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import carray

from gomea_bench.engine.climbing import create
from gomea_bench.engine.evaluation import Evaluator, poll
from gomea_bench.engine.intrinsics import call_kernel, pointer
from gomea_bench.engine.jit import Array, address_for, allocating, inline, kernel
from gomea_bench.engine.mixing import MixOptions, mix
from gomea_bench.engine.population import NO_COUNTS, append_row
from gomea_bench.engine.rng import variable_key
from gomea_bench.engine.tree import NO_TREE, Tree, TreeOptions, learn_tree

# The columns of the table of levels.
N = 0  # its number of solutions
FULL_AT = 1  # with this many, Python must make room before the next iteration
CAPACITY = 2  # the rows of its arrays
ROWS, FITNESS, COLUMNS, COUNTS = 3, 4, 5, 6  # the addresses of its arrays; that of the counts may be 0
LEARNED_FROM = 7  # its number of solutions when its latest model was learned
LEARNED_AT = 8  # the evaluations at that time, if this kernel learned it; else 0
LEARNED_WITH = 9  # the random state at that time, from which the same model can be learned again
KEPT_MODEL = 10  # the address of the room for that model, under the setting `relearn`; else 0
TABLE_WIDTH = 11

_CREATE, _LEARN, _MIX = range(3)  # places in `kernel_addresses`
_SLOW_TREES_FROM = 1000  # variables; from here on, the clock is read after each tree
_HEADER_WORDS = 4  # of a kept model: its numbers of subsets and of nodes, and the shape of its dependencies


class Plan(NamedTuple):
    """The settings of a run, as the kernel takes them."""

    size: int
    climber: int
    threshold: float
    relearn: float
    trees: TreeOptions
    mixing: MixOptions


@inline
def _add_key(seen: Array, key: np.uint64) -> bool:
    """Add a key to a hash table. Returns whether it is new."""
    slot = np.int64(key & np.uint64(len(seen) - 1))
    while seen[slot] and seen[slot] != key:
        slot = (slot + 1) & (len(seen) - 1)
    is_new = seen[slot] != key
    seen[slot] = key
    return is_new


@kernel
def note_if_new(seen: Array, x: Array) -> bool:
    """Add a solution's hash to the table of those in the pyramid. Returns whether it is new."""
    key = variable_key(len(x))
    for v in range(len(x)):
        key ^= variable_key(v) * np.uint64(x[v])
    return _add_key(seen, key)


@kernel
def rehash(seen: Array, larger: Array) -> None:
    for key in seen:
        if key:
            _add_key(larger, key)


def room_for_model(size: int) -> Array:
    """Memory for `store_model`, enough for any tree on so many bits."""
    return np.zeros(_HEADER_WORDS + 4 * size + 2 * size * ((size + 63) // 64), np.uint64)


@allocating
def stored_model(address: int, size: int) -> Tree:
    """The model in the room at an address. Its arrays are views of that room."""
    header = pointer(address, np.int64)
    n_subsets, n_nodes = header[0], header[1]
    numbers = address + 8 * _HEADER_WORDS
    step = 4 * size  # the bytes of one number for each bit; a tree has fewer than two nodes for each
    return Tree(
        fos=carray(pointer(numbers, np.uint32), n_subsets),
        start=carray(pointer(numbers + 2 * step, np.uint32), n_nodes),
        size=carray(pointer(numbers + 4 * step, np.uint32), n_nodes),
        variables=carray(pointer(numbers + 6 * step, np.uint32), size),
        leaf_of=carray(pointer(numbers + 7 * step, np.uint32), size),
        dependencies=carray(pointer(numbers + 8 * step, np.uint64), (header[2], header[3])),
    )


@kernel
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@allocating
def store_model(address: int, tree: Tree) -> None:
    """Copy a tree into the room at an address."""
    header = pointer(address, np.int64)
    header[0], header[1] = len(tree.fos), len(tree.start)
    header[2], header[3] = tree.dependencies.shape
    stored = stored_model(address, len(tree.leaf_of))
    _copy(tree.fos, stored.fos)
    _copy(tree.start, stored.start)
    _copy(tree.size, stored.size)
    _copy(tree.variables, stored.variables)
    _copy(tree.leaf_of, stored.leaf_of)
    for node in range(len(tree.dependencies)):
        for word in range(tree.dependencies.shape[1]):
            stored.dependencies[node, word] = tree.dependencies[node, word]


@allocating
def _like_a_tree() -> Tree:
    """A value of the type that `learn_tree` returns, which `call_kernel` needs."""
    empty = carray(pointer(0, np.uint32), 0)
    return Tree(empty, empty, empty, empty, empty, carray(pointer(0, np.uint64), (0, 0)))


@allocating
def iterate(
    ev: Evaluator,
    rng: Array,
    levels: Array,
    seen: Array,
    room: Array,
    kernels: Array,
    plan: Plan,
    climbing: Array,
    max_iterations: int,
    until_evaluations: int,
) -> bool:
    """Do what `GomeaPyramid.iterate` does, for a batch of one solution, again and again.

    Args:
        ev: The run's evaluator.
        rng: The run's random state.
        levels: The table of levels.
        seen: The hash table of the solutions in the pyramid.
        room: The working memory of the tree learner.
        kernels: What `kernel_addresses` returns.
        plan: The settings.
        climbing: One counter, to which the evaluations of hill climbing are added.
        max_iterations: It stops after so many iterations,
        until_evaluations: or after the first that ends with at least so many evaluations.

    Returns:
        Whether it stopped because a level is full.
    """
    size = plan.size
    x = np.empty((1, size), np.uint8)
    fitness = np.empty(1)
    barred = np.zeros(1, np.int64)
    stalls = np.zeros(1, np.int64)
    forced = np.zeros(1, np.int64)
    is_full = False
    for _ in range(max_iterations):
        evaluations_before = ev.evaluations
        call_kernel(kernels[_CREATE], None, (ev, rng, plan.climber, x, fitness))
        climbing[0] += ev.evaluations - evaluations_before
        for height in range(len(levels)):
            level = levels[height]
            rows = carray(pointer(level[ROWS], np.uint8), (level[CAPACITY], size))
            columns = carray(pointer(level[COLUMNS], np.uint64), (size, level[CAPACITY] >> 6))
            side = size if level[COUNTS] else 0
            counts = carray(pointer(level[COUNTS], np.int32), (side, side))
            if note_if_new(seen, x[0]):
                append_row(rows, columns, counts, level[N], x[0])
                pointer(level[FITNESS], np.float64)[level[N]] = fitness[0]
                level[N] += 1
                is_full |= level[N] == level[FULL_AT]
            n = level[N]
            if ev.status or not n:
                break

            if n - level[LEARNED_FROM] >= plan.relearn * level[LEARNED_FROM]:
                random_state = rng[0]
                threshold = plan.threshold if height > 0 else 0.0
                learning = (ev, rng, columns, counts, n, plan.trees, threshold, room)
                tree = call_kernel(kernels[_LEARN], _like_a_tree(), learning)
                if size >= _SLOW_TREES_FROM:
                    poll(ev)
                if ev.status:
                    break
                level[LEARNED_FROM] = n
                level[LEARNED_AT] = ev.evaluations
                level[LEARNED_WITH] = random_state
                if level[KEPT_MODEL]:
                    store_model(level[KEPT_MODEL], tree)
            if level[KEPT_MODEL]:
                tree = stored_model(level[KEPT_MODEL], size)

            before = fitness[0]
            mixing = (ev, rng, tree, plan.mixing, rows, columns, n, x, fitness, barred, stalls, forced)
            call_kernel(kernels[_MIX], None, mixing)
            if not fitness[0] > before:
                break
        if is_full or ev.status or ev.evaluations >= until_evaluations:
            break
    return is_full


@cache
def kernel_addresses() -> Array:
    """Of the three kernels that `iterate` calls. Calling them by name would compile each a second time."""
    ev = Evaluator()
    rng = np.empty(1, np.uint64)
    rows = np.empty((1, 1), np.uint8)
    columns = np.empty((1, 1), np.uint64)
    fitness = np.empty(1)
    integers = np.empty(1, np.int64)
    room = np.empty(1, np.float32)
    trees = TreeOptions(normalised=True, filtered=True, ascending=True)
    mixing = MixOptions(donor_search=True, reshuffle=True, forced_improvement=True)
    return np.array(
        [
            address_for(create, ev, rng, 0, rows, fitness),
            address_for(learn_tree, ev, rng, columns, NO_COUNTS, 0, trees, 0.0, room),
            address_for(mix, ev, rng, NO_TREE, mixing, rows, columns, 0, rows, fitness, integers, integers, integers),
        ]
    )
