"""Gene-pool optimal mixing (GOM), its conditional form (CGOM), and forced improvement: the paper's Algorithm 1.

`gomea_bench.parts.mixing` has the same operators in plain Python; read those first. Here a set of donors is a bit set,
so that finding the eligible ones takes a few word operations.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import ONE, ZERO, bit, draw_member, spread, used, words
from gomea_bench.engine.evaluation import Evaluator, above, poll, select, try_flips
from gomea_bench.engine.intrinsics import lowest_bit, pointer
from gomea_bench.engine.jit import Array, Pointer, allocating, inline, kernel, pasted
from gomea_bench.engine.rng import below, shuffle
from gomea_bench.engine.tree import Tree

_BLIND_DRAWS = 3  # donors that are tried at random before all eligible ones are listed
_CHEAP_SEARCH_WORDS = 4  # up to this many word operations, listing them is quicker than trying
_POLL_EVERY = 32  # solutions


class MixOptions(NamedTuple):
    """The settings of GOM."""

    donor_search: bool  # draw only among the donors that differ from the solution
    reshuffle: bool  # visit the subsets in a new random order for each solution
    forced_improvement: bool
    strict_elitist: bool = True  # a copy of the elitist keeps only strict gains


class _Pass(NamedTuple):
    """Working memory for one solution's pass over the subsets."""

    changed: Array  # the bits that the current donor would change
    eligible: Array  # the donors that may be drawn, as a bit set
    visited: Array  # CGOM's U, as a set of leaves


@inline
def _differences(subset: Array, x: Array, donor: Pointer, changed: Array) -> int:
    """List in `changed` the bits of the subset on which x and the donor differ. Returns their number."""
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
    """Whether the node depends on any variable that has been visited."""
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
                left = ZERO
                other = ~spread(x[v])
                for i in range(n_words):
                    state.eligible[i] &= columns[v, i] ^ other
                    left |= state.eligible[i]
            if left == ZERO:
                return
            leaves &= leaves - ONE


@inline
def _agrees(tree: Tree, node: int, x: Array, donor: Pointer, visited: Array) -> bool:
    """The paper's checkDonor, for one donor."""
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
    subset = _subset(tree, node)
    n_words = words(n)
    eligible = state.eligible
    conditioned = len(tree.dependencies) > 0 and _is_conditioned(tree, node, state.visited)
    others = n - (own >= 0)
    if others == 0:
        return 0
    if not conditioned and not (search and n_words * len(subset) <= _CHEAP_SEARCH_WORDS):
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
    """One pass of GOM or CGOM over x. Returns whether any change was kept, and the new fitness."""
    elitist = pointer(ev.elitist, np.uint8)
    differ = 0
    for v in range(len(x)):
        differ |= x[v] ^ elitist[v]
    strict = options.strict_elitist and not differ
    _begin_pass(rng, tree, options, state.visited)
    any_kept = False
    least = above(fitness) if strict else fitness
    for node in tree.fos:
        if ev.status:
            break
        k = _donate(rng, tree, node, x, rows, columns, n, own, options.donor_search, state)
        if k:
            kept, fitness = try_flips(ev, x, fitness, state.changed, k, least)
            if kept:
                any_kept = True
                least = above(fitness) if strict else fitness
        if len(tree.dependencies):
            _visit(tree, _subset(tree, node), state.visited)
    return any_kept, fitness


@kernel
def _force_improvement(
    ev: Evaluator, rng: Array, tree: Tree, options: MixOptions, x: Array, fitness: float, state: _Pass
) -> float:
    """Mix x with the elitist up to the first strict gain, or else make it a copy. Returns the new fitness."""
    elitist = pointer(ev.elitist, np.uint8)
    conditional = len(tree.dependencies) > 0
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
def _new_pass(size: int, n_donors: int) -> _Pass:
    return _Pass(np.empty(size + 1, np.uint32), np.empty(words(n_donors), np.uint64), np.empty(words(size), np.uint64))


@allocating
def force_improvement(ev: Evaluator, rng: Array, tree: Tree, options: MixOptions, x: Array, fitness: float) -> float:
    """Forced improvement on its own, to follow a user's mixing operator. Changes x, and returns its new fitness."""
    select(ev, x)
    return _force_improvement(ev, rng, tree, options, x, fitness, _new_pass(len(x), 1))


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
    forced: Array,
) -> None:
    """Mix each solution in place.

    Args:
        ev: The run's evaluator.
        rng: The run's random state.
        tree: The subsets, and for CGOM their dependencies.
        options: The settings of GOM.
        rows: The donors, a row each.
        columns: The same donors, as bit columns.
        n: How many of the rows are in use.
        solutions: The solutions to mix.
        fitness: Their fitness, which is updated.
        barred: For each solution, the row that it may not draw as its donor; -1 for none.
        stalls: For each solution, the passes since it last gained; the paper's NIS. It is updated.
        forced: One counter, to which the evaluations of forced improvement are added.
    """
    state = _new_pass(solutions.shape[1], n)
    patience = 1 + np.log10(len(solutions))
    for i in range(len(solutions)):
        if i % _POLL_EVERY == _POLL_EVERY - 1:  # converged solutions take time but no evaluations
            poll(ev)
        if ev.status:
            return
        x = solutions[i]
        before = fitness[i]
        own = barred[i] if barred[i] < n else -1
        select(ev, x)
        kept, fitness[i] = _gom(ev, rng, tree, options, rows, columns, n, own, x, before, state)
        if options.forced_improvement and (not kept or stalls[i] > patience):
            evaluations_before = ev.evaluations
            fitness[i] = _force_improvement(ev, rng, tree, options, x, fitness[i], state)
            forced[0] += ev.evaluations - evaluations_before
        stalls[i] = 0 if fitness[i] > before else stalls[i] + 1
