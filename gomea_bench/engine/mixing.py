"""Gene-pool optimal mixing (GOM), its conditional form (CGOM), and forced improvement."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import ONE, ZERO, bit, draw_member, spread, used, words
from gomea_bench.engine.evaluation import Evaluator, above, poll, select, try_flips
from gomea_bench.engine.intrinsics import lowest_bit, pointer
from gomea_bench.engine.jit import Array, Pointer, allocating, inline, kernel, pasted
from gomea_bench.engine.rng import below, shuffle
from gomea_bench.engine.tree import Tree

_BLIND_DRAWS = 3
_POLL_EVERY = 32


class MixOptions(NamedTuple):
    donor_search: bool
    reshuffle: bool
    forced_improvement: bool
    strict_elitist: bool = True


class _Pass(NamedTuple):
    changed: Array
    eligible: Array
    visited: Array  # CGOM's U, as a set of leaves


@inline
def _differences(subset: Array, x: Array, donor: Pointer, changed: Array) -> int:
    k = 0
    for v in subset:
        changed[k] = v
        k += x[v] != donor[v]
    return k


@pasted
def _subset(tree: Tree, node: int) -> Array:
    return tree.variables[tree.start[node] : tree.start[node] + tree.size[node]]


@inline
def _is_conditioned(tree: Tree, node: int, visited: Array) -> bool:
    common = ZERO
    for w in range(tree.dependencies.shape[1]):
        common |= tree.dependencies[node, w] & visited[w]
    return bool(common != ZERO)


@inline
def _keep_agreeing(tree: Tree, node: int, x: Array, columns: Array, n_words: int, state: _Pass) -> None:
    """Leave the donors that equal x on the visited variables that the node depends on."""
    for w in range(tree.dependencies.shape[1]):
        leaves = tree.dependencies[node, w] & state.visited[w]
        while leaves:
            left = ZERO
            for v in _subset(tree, 64 * w + lowest_bit(leaves)):
                left, other = ZERO, ~spread(x[v])
                for i in range(n_words):
                    state.eligible[i] &= columns[v, i] ^ other
                    left |= state.eligible[i]
            if left == ZERO:
                return
            leaves &= leaves - ONE


@inline
def _agrees(tree: Tree, node: int, x: Array, donor: Pointer, visited: Array) -> bool:
    for w in range(tree.dependencies.shape[1]):
        leaves = tree.dependencies[node, w] & visited[w]
        while leaves:
            for v in _subset(tree, 64 * w + lowest_bit(leaves)):
                if x[v] != donor[v]:
                    return False
            leaves &= leaves - ONE
    return True


@inline
def _visit(tree: Tree, subset: Array, visited: Array) -> None:
    for v in subset:
        visited[tree.leaf_of[v] >> 6] |= bit(tree.leaf_of[v])


@inline
def _donate(
    rng: Array,
    tree: Tree,
    node: int,
    x: Array,
    rows: Array,
    columns: Array,
    n: int,
    own: int,
    search: bool,
    state: _Pass,
) -> int:
    """Draw a donor, and list in `state.changed` the bits it would change. Returns their number."""
    subset, n_words, eligible = _subset(tree, node), words(n), state.eligible
    conditioned = len(tree.dependencies) > 0 and _is_conditioned(tree, node, state.visited)
    others = n - (own >= 0)
    if others == 0:
        return 0
    if not conditioned and not (search and n_words * len(subset) <= 4):
        # A blind draw that happens to differ is as uniform as the exact one below, and much cheaper.
        for _ in range(_BLIND_DRAWS):
            donor = below(rng, others)
            k = _differences(subset, x, rows[donor + (0 <= own <= donor)], state.changed)
            if k or not search:
                return k
    for w in range(n_words):
        differ = ZERO if search else ~ZERO
        if search:
            for v in subset:
                differ |= columns[v, w] ^ spread(x[v])
        eligible[w] = differ & used(n, w)
    if own >= 0:
        eligible[own >> 6] &= ~bit(own)
    if conditioned:
        _keep_agreeing(tree, node, x, columns, n_words, state)
    donor = draw_member(rng, eligible, n_words)
    return _differences(subset, x, rows[donor], state.changed) if donor >= 0 else 0


@kernel
def _begin_pass(rng: Array, tree: Tree, options: MixOptions, visited: Array) -> None:
    if options.reshuffle:
        shuffle(rng, tree.fos)
    for w in range(len(visited)):
        visited[w] = 0


@kernel
def _gom(
    ev: Evaluator,
    rng: Array,
    tree: Tree,
    options: MixOptions,
    rows: Array,
    columns: Array,
    n: int,
    own: int,
    x: Array,
    fitness: float,
    state: _Pass,
) -> tuple[bool, float]:
    elitist, differ = pointer(ev.elitist, np.uint8), 0
    for v in range(len(x)):
        differ |= x[v] ^ elitist[v]
    strict = options.strict_elitist and not differ
    _begin_pass(rng, tree, options, state.visited)
    any_kept, least = False, above(fitness) if strict else fitness
    for node in tree.fos:
        if ev.status:
            break
        k = _donate(rng, tree, node, x, rows, columns, n, own, options.donor_search, state)
        if k:
            kept, fitness = try_flips(ev, x, fitness, state.changed, k, least)
            if kept:
                any_kept, least = True, above(fitness) if strict else fitness
        if len(tree.dependencies):
            _visit(tree, _subset(tree, node), state.visited)
    return any_kept, fitness


@kernel
def _force_improvement(
    ev: Evaluator, rng: Array, tree: Tree, options: MixOptions, x: Array, fitness: float, state: _Pass
) -> float:
    elitist, conditional = pointer(ev.elitist, np.uint8), len(tree.dependencies) > 0
    _begin_pass(rng, tree, options, state.visited)
    least = above(fitness)
    for node in tree.fos:
        if ev.status:
            return fitness
        k = _differences(_subset(tree, node), x, elitist, state.changed)
        if k and (not conditional or _agrees(tree, node, x, elitist, state.visited)):
            kept, fitness = try_flips(ev, x, fitness, state.changed, k, least)
            if kept:
                return fitness
        if conditional:
            _visit(tree, _subset(tree, node), state.visited)
    for v in range(len(x)):
        x[v] = elitist[v]
    return ev.best


@allocating
def mix(
    ev: Evaluator,
    rng: Array,
    tree: Tree,
    options: MixOptions,
    rows: Array,
    columns: Array,
    n: int,
    solutions: Array,
    fitness: Array,
    barred: Array,
    stalls: Array,
) -> None:
    """Mix each solution in place with the first n rows as donors, except row barred[i].

    stalls[i] counts the passes since solution i last gained.
    """
    size = solutions.shape[1]
    state = _Pass(np.empty(size + 1, np.uint32), np.empty(words(n), np.uint64), np.empty(words(size), np.uint64))
    patience = 1 + np.log10(len(solutions))
    for i in range(len(solutions)):
        if i % _POLL_EVERY == _POLL_EVERY - 1:  # converged solutions take time but no evaluations
            poll(ev)
        if ev.status:
            return
        x, before, own = solutions[i], fitness[i], barred[i] if barred[i] < n else -1
        select(ev, x)
        kept, fitness[i] = _gom(ev, rng, tree, options, rows, columns, n, own, x, before, state)
        if options.forced_improvement and (not kept or stalls[i] > patience):
            fitness[i] = _force_improvement(ev, rng, tree, options, x, fitness[i], state)
        stalls[i] = 0 if fitness[i] > before else stalls[i] + 1
