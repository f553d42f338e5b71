"""What the annealer remembers. An *option* is a variable with a value, and a *move* takes one option or two."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, uniform, variable_key

SOLUTIONS, PAIRS = range(2)
_LOSSES, _PARTNERS, _EASINGS, _SLOTS = 6, 6, 128, 2**16
_MOST_TRACKED, _CHANGES_KEPT = 600, 256
_FIRST_REACH, _WANING, _RETRY = 0.1, 0.52, 0.1


class Walk(NamedTuple):
    x: Array
    firsts: Array  # option firsts[v] + a gives variable v the value a
    losses: Array  # [option, age]; NaN if not known
    least: Array  # [variable]: the lowest loss of a recent move of it
    partners: Array  # [option, place]: other options that have eased it, or -1
    easings: Array  # [whether the pair is a swap, place]: recent ones, after a count and a running mean
    side: Array  # [variable]: its sign says which of two values counts as "in", since a swap trades one for one
    keys: Array  # [SOLUTIONS or PAIRS, slot]
    values: Array  # their fitness, or their easing
    reach: Array  # [v, u]: the chance that a change of v alters u's loss; no rows on large problems
    fresh: Array  # [variable]: the chance that its newest loss still holds
    changes: Array  # a count, and a ring of the variables last changed
    seen_at: Array  # [variable]: that count, when its loss was measured
    doubts: Array  # one number: how often a move that looked hopeless was accepted after all


def new_walk(x: Array, choices: Array) -> Walk:
    count, n = int(choices.sum()), len(choices)
    tracked = n if n <= _MOST_TRACKED and len(x) == n else 0
    return Walk(
        x,
        np.append(0, np.cumsum(choices)),
        np.full((count, _LOSSES), np.nan),
        np.full(n, np.nan),
        np.full((count, _PARTNERS), -1),
        np.zeros((2, 2 + _EASINGS)),
        np.full(n, 0.1),
        np.zeros((2, _SLOTS), np.uint64),
        np.zeros((2, _SLOTS)),
        np.full((tracked, tracked), _FIRST_REACH, np.float32),
        np.zeros(tracked, np.float32),
        np.zeros(1 + _CHANGES_KEPT, np.int64),
        np.full(n, -_CHANGES_KEPT),
        np.full(1, 0.05),
    )


@inline
def recall(w: Walk, table: int, key: np.uint64) -> float:
    slot = np.int64(key & np.uint64(_SLOTS - 1))
    return w.values[table, slot] if w.keys[table, slot] == key else np.nan


@inline
def remember(w: Walk, table: int, key: np.uint64, value: float) -> None:
    slot = np.int64(key & np.uint64(_SLOTS - 1))
    w.keys[table, slot], w.values[table, slot] = key, value


@inline
def pair_key(a: int, b: int) -> np.uint64:
    return variable_key(a) + variable_key(b)


@inline
def guess_loss(w: Walk, rng: Array, v: int, option: int) -> float:
    """Its newest loss, or an older one as often as that may have changed. NaN if it has none."""
    if len(w.fresh) and uniform(rng) < w.fresh[v]:
        return w.losses[option, 0]
    u = uniform(rng)
    loss = w.losses[option, np.int64(_LOSSES * u * u)]
    return w.losses[option, 0] if np.isnan(loss) else loss


@inline
def guess_easing(w: Walk, rng: Array, a: int, b: int, swap: int) -> float:
    """How much less two options lose together than apart: what these did, or what another such pair did."""
    easing = recall(w, PAIRS, pair_key(a, b))
    if np.isnan(easing) or uniform(rng) < _RETRY:
        place = below(rng, _EASINGS)
        if place < w.easings[swap, 0]:
            return w.easings[swap, 2 + place]
        return np.inf if uniform(rng) < 0.01 else 0.0
    return easing


@inline
def a_partner(w: Walk, rng: Array, option: int) -> int:
    return w.partners[option, below(rng, _PARTNERS)]


@kernel
def note_loss(w: Walk, v: int, option: int, loss: float) -> None:
    """If it is not what it was, one of the variables changed since reaches this one; if it is, none does."""
    before, since, count = w.losses[option, 0], w.seen_at[v], w.changes[0]
    same = abs(loss - before) <= 1e-9 * abs(loss)
    if len(w.fresh):
        if count - since < _CHANGES_KEPT and not np.isnan(before):
            stale = max(1e-3, 1 - w.fresh[v])
            for i in range(since, count):
                u = w.changes[1 + i % _CHANGES_KEPT]
                chance = w.reach[u, v] * (_WANING if same else 1 / stale)
                w.reach[u, v] = w.reach[v, u] = min(0.9, max(1e-3, chance))
        w.fresh[v], w.seen_at[v] = 1, count
    if not same or not len(w.fresh):
        for age in range(_LOSSES - 1, 0, -1):
            w.losses[option, age] = w.losses[option, age - 1]
    w.losses[option, 0] = loss


@kernel
def note_change(w: Walk, v: int) -> None:
    w.changes[1 + w.changes[0] % _CHANGES_KEPT] = v
    w.changes[0] += 1
    for u in range(len(w.fresh)):
        w.fresh[u] *= 1 - w.reach[v, u]
    if len(w.fresh):
        w.fresh[v], w.seen_at[v] = 0, -_CHANGES_KEPT


@kernel
def _note_partner(w: Walk, own: int, other: int, easing: float) -> None:
    place, worst = -1, easing
    for i in range(_PARTNERS):
        partner = w.partners[own, i]
        if partner == other:
            return
        eased = recall(w, PAIRS, pair_key(own, partner)) if partner >= 0 else 0.0
        if not eased >= worst:
            place, worst = i, eased
    if place >= 0:
        w.partners[own, place] = other


@kernel
def note_pair(w: Walk, a: int, b: int, easing: float) -> None:
    remember(w, PAIRS, pair_key(a, b), easing)
    _note_partner(w, a, b, easing)
    _note_partner(w, b, a, easing)


@kernel
def note_easing(w: Walk, u: int, v: int, swap: int, easing: float) -> None:
    """Two bits that ease each other more than most pairs do are taken to be one in and one out."""
    count = w.easings[swap, 0]
    w.easings[swap, 0], w.easings[swap, 2 + np.int64(count) % _EASINGS] = count + 1, easing
    w.easings[swap, 1] += (easing - w.easings[swap, 1]) / min(count + 1, _EASINGS / 2)
    if len(w.x) == len(w.side):
        vote = 1.0 if (2 * easing > w.easings[0, 1] + w.easings[1, 1]) == (w.x[u] != w.x[v]) else -1.0
        for own, other in ((u, w.side[v]), (v, w.side[u])):
            w.side[own] = min(3.0, max(-3.0, w.side[own] + vote * min(1.0, max(-1.0, 3 * float(other)))))
