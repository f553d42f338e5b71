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

_NONE, _WEAK, _STRONG = range(3)


class Trees(NamedTuple):
    """A row a cluster. Subset s is variables[start[s] : start[s] + size[s]], and holds whole variables."""

    variables: Array
    start: Array
    size: Array


class Room(NamedTuple):
    order: Array
    changed: Array
    wanted: Array  # the trial's bits, within the subset
    trial: Array  # its values
    best: Array  # the archive's best solution in one objective


@inline
def _nearest(archive: Archive, words: Array, twin: int, enough: int) -> int:
    """The Hamming distance to the nearest member but the twin, or any that is at most `enough`."""
    least, count = 2**62, archive.state[COUNT]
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
    twin = archive.state[PLACE]
    if distance(archive, twin, archive.packed):
        theirs = _nearest(archive, archive.words[twin], twin, 0)
        if _nearest(archive, archive.packed, twin, theirs) > theirs:
            replace_twin(archive)


@inline
def _mutate(ev: Evaluator, rng: Array, bits: Array, start: int, size: int, rate: float, wanted: Array) -> None:
    step = np.log1p(-rate)
    place = np.floor(np.log(uniform(rng)) / step)
    while place * ev.width < size:
        v = np.int64(bits[start + np.int64(place) * ev.width]) // ev.width
        value = (symbol(ev, wanted, v) + 1 + below(rng, choices_of(ev, v) - 1)) % choices_of(ev, v)
        for j in range(ev.width):
            wanted[v * ev.width + j] = value >> j & 1
        place += 1 + np.floor(np.log(uniform(rng)) / step)


@inline
def _best_in(archive: Archive, objective: int) -> int:
    best = 0
    for i in range(archive.state[COUNT]):
        best = i if archive.values[i, objective] > archive.values[best, objective] else best
    return best


@kernel
def _pass(
    ev: Evaluator,
    front: Front,
    rng: Array,
    trees: Trees,
    clusters: Clusters,
    c: int,
    parents: Array,
    x: Array,
    y: Array,
    mutation: int,
    forced: bool,
    room: Room,
) -> bool:
    """Returns whether it kept a change. A forced pass ends at the first."""
    archive, objective, bits, any_kept = front.archive, clusters.objective[c], trees.variables[c], False
    wanted, trial, changed = room.wanted, room.trial, room.changed
    shuffle(rng, room.order)
    for subset in room.order:
        start, size = np.int64(trees.start[c, subset]), np.int64(trees.size[c, subset])
        if forced and objective < 0 and archive.state[COUNT]:
            member = any_member(rng, archive)
            for i in range(start, start + size):
                wanted[bits[np.uint64(i)]] = bit_of(archive, member, bits[np.uint64(i)])
        else:
            donor = room.best if forced else parents[clusters.members[c, below(rng, clusters.members.shape[1])]]
            for i in range(start, start + size):
                wanted[bits[np.uint64(i)]] = donor[bits[np.uint64(i)]]
        if mutation != _NONE:
            _mutate(ev, rng, bits, start, size, ev.width / (len(x) if mutation == _WEAK else size), wanted)
        k = 0
        for i in range(start, start + size):
            changed[np.uint64(k)] = v = bits[np.uint64(i)]
            k += x[v] != wanted[v]
        if not k:
            continue
        outcome = try_change(ev, front, x, changed, k, trial)
        if ev.status:
            break
        if outcome == KNOWN:
            _replace_if_farther(archive)
        if objective >= 0:
            keep = trial[objective] > y[objective] if forced else trial[objective] >= y[objective]
        elif forced:
            keep = outcome == NEW or (covers(trial, y) and not covers(y, trial))
        else:
            keep = outcome != DOMINATED or covers(trial, y)
        if not keep:
            flip(ev, x, changed, k)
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
    room: Room,
) -> None:
    """Mix the rows in place. They are the solutions from `first` on."""
    archive = front.archive
    for i in range(len(rows)):
        x, y, c = rows[i], ys[i], clusters.of_solution[first + i]
        objective = clusters.objective[c]
        select(ev, x)
        for forced in (False, True):
            if forced:
                fetch(ev, archive, _best_in(archive, max(0, objective)), room.best, room.trial)
            kept = _pass(ev, front, rng, trees, clusters, c, parents, x, y, mutation, forced, room)
            if ev.status:
                return
            if kept and (forced or not is_stalled):
                break
            if forced:
                fetch(ev, archive, _best_in(archive, objective) if objective >= 0 else any_member(rng, archive), x, y)
