"""Search a learned model for its front, by short tabu walks from the points found so far. That costs no evaluation.

Each step offers all its neighbours to the archive, and so finds the points that no weighted sum has as its best.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.fronts.archive import COUNT, NEW, TRIES, Archive, bit_of, look_up, offer
from gomea_bench.engine.fronts.evaluation import any_member
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, normal, uniform

_MOST_STEPS = 400


class Landscape(NamedTuple):
    """Polynomials in features, as the learner has them. Column k of `coefficients` is objective k."""

    starts: Array
    features: Array
    coefficients: Array
    use_starts: Array
    uses: Array
    owner: Array  # the variable of each feature; a solution has at most one feature of it
    slopes: Array  # [feature, limit]
    units: Array  # the typical effect of a feature on each objective, and last on the violation


class Walker(NamedTuple):
    has: Array  # the features, which is how the walks' archive holds solutions
    chosen: Array  # each variable's feature, or −1
    missing: Array  # how many features each term lacks
    worth: Array  # [feature, objective]: the value with it, less that without
    y: Array
    loads: Array  # above 0, a limit is exceeded
    barred: Array  # the step until which each variable is tabu
    room: Array  # for a neighbour's values, and the walk's weights and centre


def new_walker(land: Landscape, y: Array, loads: Array, variables: int) -> Walker:
    """At the base, which has these values and loads."""
    orders, worth = np.diff(land.starts), np.zeros((len(land.owner), len(y)))
    worth[land.features[land.starts[:-1][orders == 1]]] = land.coefficients[orders == 1]
    has, chosen = np.zeros(len(worth), np.uint8), np.full(variables, -1)
    return Walker(has, chosen, orders.astype(np.int32), worth, y, loads, np.zeros_like(chosen), np.zeros((3, len(y))))


@kernel
def _toggle(land: Landscape, w: Walker, f: int) -> None:
    w.has[f] ^= 1
    gained = np.int32(w.has[f])
    sign = 2 * gained - 1
    w.chosen[land.owner[f]] = f if gained else -1
    for k in range(len(w.y)):
        w.y[k] += sign * w.worth[f, k]
    for j in range(len(w.loads)):
        w.loads[j] += sign * land.slopes[f, j]
    for use in range(land.use_starts[f], land.use_starts[f + 1]):
        term = land.uses[np.uint64(use)]
        lacking, w.missing[term] = w.missing[term] - gained, w.missing[term] - sign
        for i in range(land.starts[term], land.starts[term + 1] if lacking <= 1 else 0):
            other = land.features[np.uint64(i)]
            if other != f and lacking + w.has[other] == 1:
                for k in range(len(w.y)):
                    w.worth[other, k] += sign * land.coefficients[term, k]


@kernel
def _switch(land: Landscape, w: Walker, f: int) -> None:
    """Toggle a feature, and first drop its variable's other one."""
    other = w.chosen[land.owner[f]]
    if other >= 0:
        _toggle(land, w, other)
    if other != f:
        _toggle(land, w, f)


@inline
def _neighbour(land: Landscape, w: Walker, f: int) -> float:
    """Put the values after `_switch` in room[0], and return the violation. No term has two features of a variable."""
    other = w.chosen[land.owner[f]]
    old, on, off, violation = np.uint64(max(0, other)), np.float64(other != f), np.float64(other >= 0), 0.0
    for k in range(len(w.y)):
        w.room[0, k] = w.y[k] + on * w.worth[f, k] - off * w.worth[old, k]
    for j in range(len(w.loads)):
        violation += max(0.0, w.loads[j] + on * land.slopes[f, j] - off * land.slopes[old, j])
    return violation


@inline
def _violation(w: Walker) -> float:
    total = 0.0
    for load in w.loads:
        total += max(0.0, load)
    return total


@inline
def _score(land: Landscape, w: Walker, y: Array, pull: float) -> float:
    """A weighted sum. `pull` also weighs the objective that is furthest behind the centre, which keeps a walk near."""
    total, least = 0.0, np.inf
    for k in range(len(y)):
        lead = y[k] - w.room[2, k]
        total, least = total + w.room[1, k] * lead, min(least, lead * (1 / land.units[k]))
    return total + pull * least


@kernel
def predict(land: Landscape, w: Walker, archive: Archive, rows: Array, ys: Array) -> None:
    """Of rows of features. Those that look feasible are offered to the archive."""
    for i in range(len(rows)):
        for f in range(rows.shape[1]):
            if w.has[f] != rows[i, f]:
                _switch(land, w, f)
        for k in range(len(w.y)):
            ys[i, k] = w.y[k]
        if not _violation(w):
            offer(archive, w.has, w.y, 0)


@kernel
def _try_terms(rng: Array, land: Landscape, w: Walker, archive: Archive, pull: float, penalty: float) -> None:
    """Toggle all features of a term at once, which crosses the valley of a deceptive subfunction."""
    for _ in range(len(w.has) // 8 + 1):
        term, other = below(rng, len(land.coefficients)), below(rng, len(land.coefficients))
        term = (
            other if land.starts[other + 1] - land.starts[other] > land.starts[term + 1] - land.starts[term] else term
        )
        first, count = land.starts[term], land.starts[term + 1] - land.starts[term]
        if count < 3:
            continue
        before = _score(land, w, w.y, pull) - penalty * _violation(w)
        for i in range(first, first + count):
            w.barred[land.owner[land.features[i]]] = w.chosen[land.owner[land.features[i]]]  # to go back
            _switch(land, w, np.int64(land.features[i]))
        if not _violation(w):
            offer(archive, w.has, w.y, 0)
        for i in range(first, first + count if _score(land, w, w.y, pull) - penalty * _violation(w) < before else 0):
            had = w.barred[land.owner[land.features[i]]]
            _switch(land, w, had if had >= 0 else np.int64(land.features[i]))


@kernel
def _step(rng: Array, land: Landscape, w: Walker, archive: Archive, step: int, pull: float, penalty: float) -> int:
    """Offer all neighbours, and return the feature of the best that is not tabu."""
    best, highest, y, size = below(rng, len(w.has)), -np.inf, w.room[0], len(w.has)
    first = best
    for i in range(size):
        f = first + i - size * (first + i >= size)  # from anywhere, so that ties fall at random
        violation = _neighbour(land, w, f)
        score = _score(land, w, y, pull) - penalty * violation
        if score > highest and w.barred[land.owner[f]] <= step:
            best, highest = f, score
        if not violation and look_up(archive, y)[0] == NEW:
            other = w.chosen[land.owner[f]]
            w.has[max(f * (other < 0), other)], w.has[f] = 0, other != f
            offer(archive, w.has, y, 0)
            w.has[f], w.has[max(f * (other < 0), other)] = 0, other >= 0
    return best


@kernel
def walk(rng: Array, land: Landscape, w: Walker, archive: Archive, steps: int) -> None:
    size, m = len(w.has), len(w.y)
    while steps > 0:
        member, total = any_member(rng, archive), 0.0
        for _ in range(3):
            rival = any_member(rng, archive)
            member = rival if archive.notes[rival, TRIES] < archive.notes[member, TRIES] else member
        archive.notes[member, TRIES] += 1
        for f in range(size if archive.state[COUNT] else 0):
            if w.has[f] != bit_of(archive, member, f):
                _switch(land, w, f)
        for k in range(m):
            w.room[1, k], w.room[2, k] = -np.log(uniform(rng)), w.y[k] + normal(rng) * land.units[k] / 2
            total += w.room[1, k]
        for k in range(m):
            w.room[1, k] /= total * land.units[k]
        pull, penalty = 0.5 * (below(rng, 4) > 0) * 2 ** uniform(rng), 0.3 * 8 ** uniform(rng) / land.units[m]
        if len(land.coefficients):
            _try_terms(rng, land, w, archive, pull, penalty)
        for v in range(len(w.barred)):
            w.barred[v] = 0
        length, tenure = min(_MOST_STEPS, 8 << below(rng, 6)), 2 + below(rng, 2 + min(16, len(w.barred) // 5))
        for step in range(length):
            f = _step(rng, land, w, archive, step, pull, penalty * (1 + 2 * step % 7 * (_violation(w) > 0)))
            _switch(land, w, f)
            w.barred[land.owner[f]] = step + 2 + below(rng, tenure)
        steps -= length + 8
