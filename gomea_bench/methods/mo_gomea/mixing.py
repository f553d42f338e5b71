"""Gene-pool optimal mixing for several objectives, and its forced improvement."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, select
from gomea_bench.engine.fronts.archive import (
    COUNT,
    DOMINATED,
    KNOWN,
    NEW,
    PLACE,
    Archive,
    bit_of,
    covers,
    distance,
    replace_twin,
)
from gomea_bench.engine.fronts.evaluation import Front, any_member, fetch, try_change
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, shuffle, uniform
from gomea_bench.engine.symbols import choices_of, symbol
from gomea_bench.methods.mo_gomea.clustering import Clusters

# The kinds of mutation, in the order of MUTATIONS. Weak has the rate 1/ℓ, and strong 1 / the size of the subset.
_NONE, _WEAK, _STRONG = range(3)


class Trees(NamedTuple):
    """Linkage trees, a row for each cluster. Subset s has the bits variables[start[s] : start[s] + size[s]]."""

    variables: Array
    start: Array
    size: Array


class Buffers(NamedTuple):
    """Scratch space, since these kernels cannot allocate."""

    order: Array  # of the subsets
    changed: Array  # the bits that the trial flips
    wanted: Array  # the trial's bits, within the subset
    trial: Array  # its values
    best: Array  # the archive's best solution in one objective


def new_buffers(variables: int, size: int, objectives: int) -> Buffers:
    return Buffers(
        order=np.arange(2 * variables - 2, dtype=np.uint32),
        changed=np.empty(size + 1, np.uint32),
        wanted=np.zeros(size, np.uint8),
        trial=np.empty(objectives),
        best=np.zeros(size, np.uint8),
    )


@inline
def _distance_to_nearest(archive: Archive, words: Array, twin: int, enough: int) -> int:
    """The Hamming distance to the nearest member other than the twin. It stops at any distance up to `enough`."""
    count = archive.state[COUNT]
    least = 2**62
    for step in range(1, max(twin + 1, count - twin)):  # neighbours on the front are likeliest to be near
        if twin >= step:
            least = min(least, distance(archive, twin - step, words))
        if twin + step < count:
            least = min(least, distance(archive, twin + step, words))
        if least <= enough:
            break
    return least


@inline
def _replace_if_farther(archive: Archive) -> None:
    """The trial has the values of a member, its twin. Keep whichever is farther from the rest of the archive."""
    twin = archive.state[PLACE]
    if distance(archive, twin, archive.packed):
        twins_distance = _distance_to_nearest(archive, archive.words[twin], twin, 0)
        if _distance_to_nearest(archive, archive.packed, twin, twins_distance) > twins_distance:
            replace_twin(archive)


@inline
def _mutate(ev: Evaluator, rng: Array, bits: Array, start: int, size: int, rate: float, wanted: Array) -> None:
    """Mutate each variable of a subset at this rate, by geometric jumps from one to the next."""
    log_unchanged = np.log1p(-rate)
    place = np.floor(np.log(uniform(rng)) / log_unchanged)
    while place * ev.width < size:
        v = np.int64(bits[start + np.int64(place) * ev.width]) // ev.width
        value = (symbol(ev, wanted, v) + 1 + below(rng, choices_of(ev, v) - 1)) % choices_of(ev, v)
        for j in range(ev.width):
            wanted[v * ev.width + j] = value >> j & 1
        place += 1 + np.floor(np.log(uniform(rng)) / log_unchanged)


@inline
def _best_in(archive: Archive, objective: int) -> int:
    best = 0
    for i in range(archive.state[COUNT]):
        best = i if archive.values[i, objective] > archive.values[best, objective] else best
    return best


@kernel
def _mixing_pass(
    ev: Evaluator,
    front: Front,
    rng: Array,
    trees: Trees,
    clusters: Clusters,
    cluster: int,
    parents: Array,
    x: Array,
    y: Array,
    mutation: int,
    forced: bool,
    buffers: Buffers,
) -> bool:
    """Mix x, which has the values y, on each subset of its cluster's tree. Returns whether it kept a change.

    Donors are parents in the cluster. In a forced improvement they are from the archive, and the first change ends it.
    """
    archive = front.archive
    objective = clusters.objective[cluster]
    bits = trees.variables[cluster]
    wanted = buffers.wanted
    trial = buffers.trial
    changed = buffers.changed
    any_kept = False
    shuffle(rng, buffers.order)
    for subset in buffers.order:
        start = np.int64(trees.start[cluster, subset])
        size = np.int64(trees.size[cluster, subset])
        if forced and objective < 0 and archive.state[COUNT]:
            member = any_member(rng, archive)
            for i in range(start, start + size):
                wanted[bits[np.uint64(i)]] = bit_of(archive, member, bits[np.uint64(i)])
        else:
            donor = (
                buffers.best if forced else parents[clusters.members[cluster, below(rng, clusters.members.shape[1])]]
            )
            for i in range(start, start + size):
                wanted[bits[np.uint64(i)]] = donor[bits[np.uint64(i)]]
        if mutation != _NONE:
            _mutate(ev, rng, bits, start, size, ev.width / (len(x) if mutation == _WEAK else size), wanted)
        flips = 0
        for i in range(start, start + size):
            changed[np.uint64(flips)] = v = bits[np.uint64(i)]
            flips += x[v] != wanted[v]
        if not flips:
            continue
        outcome = try_change(ev, front, x, changed, flips, trial)
        if ev.status:
            break
        if outcome == KNOWN:
            _replace_if_farther(archive)
        if objective >= 0:  # an extreme cluster looks at one objective only
            keep = trial[objective] > y[objective] if forced else trial[objective] >= y[objective]
        elif forced:
            keep = outcome == NEW or (covers(trial, y) and not covers(y, trial))
        else:
            keep = outcome != DOMINATED or covers(trial, y)
        if not keep:
            flip(ev, x, changed, flips)
            continue
        for j in range(len(y)):
            y[j] = trial[j]
        any_kept = True
        if forced:
            break
    return any_kept


@kernel
def mix(
    ev: Evaluator,
    front: Front,
    rng: Array,
    trees: Trees,
    clusters: Clusters,
    parents: Array,
    rows: Array,
    ys: Array,
    first: int,
    mutation: int,
    is_stalled: bool,
    buffers: Buffers,
) -> None:
    """Mix some rows in place. They are the population's solutions from `first` on.

    A forced improvement follows where mixing changed nothing, or the population has stalled. If that fails too, a
    member of the archive replaces the solution.
    """
    archive = front.archive
    for i in range(len(rows)):
        x = rows[i]
        y = ys[i]
        cluster = clusters.of_solution[first + i]
        objective = clusters.objective[cluster]
        select(ev, x)
        for forced in (False, True):
            if forced:
                fetch(ev, archive, _best_in(archive, max(0, objective)), buffers.best, buffers.trial)
            kept = _mixing_pass(ev, front, rng, trees, clusters, cluster, parents, x, y, mutation, forced, buffers)
            if ev.status:
                return
            if kept and (forced or not is_stalled):
                break
            if forced:
                fetch(ev, archive, _best_in(archive, objective) if objective >= 0 else any_member(rng, archive), x, y)
