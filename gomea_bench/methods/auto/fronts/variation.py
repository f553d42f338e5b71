"""Vary members of the archive, guided by what each value of each variable has been worth. No trial is made twice.

Five kinds of step compete, by how far their trials have pushed the front.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select
from gomea_bench.engine.fronts.archive import COUNT, KNOWN, NEW, PLACE, TRIES, Archive, bit_of, replace_twin
from gomea_bench.engine.fronts.evaluation import Front, any_member, fetch, raw_value, try_change
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, draw, uniform, variable_key
from gomea_bench.engine.symbols import bits_to_flip, choices_of, symbol

CLIMB, NEIGHBOUR, SWAP, JUMP, CROSS = range(5)
_SEEN, _ATTEMPTS, _LOOKS, _MOST_LOOKS = 2**18, 20, 12, 256
_FADING, _LEAST_SHARE = 0.01, 0.04


class Guess(NamedTuple):
    worth: Array  # [variable, value, objective]
    known: Array  # [variable, value]: how often it has been tried alone
    scale: Array  # the mean effect of one change on each objective, and of the guess's error
    weights: Array  # the direction of the climb, in units of that effect
    reward: Array  # a kind of step
    seen: Array  # keys; a newer one may displace an older
    pool: Array
    values: Array  # that the first variables of the pool are to get
    changed: Array
    x: Array
    y: Array  # [parent, trial, the parent's direction]


def new_guess(run: FrontRun) -> Guess:
    m, shape = run.objectives, (run.variables, run.choices.max())
    return Guess(
        np.zeros((*shape, m)),
        np.zeros(shape, np.int64),
        np.zeros((3, m)),
        np.eye(m)[0].copy(),
        np.ones(5),
        np.zeros(_SEEN, np.uint64),
        np.arange(run.variables, dtype=np.uint32),
        np.zeros(run.variables, np.int64),
        np.empty(run.size + 1, np.uint32),
        np.zeros(run.size, np.uint8),
        np.zeros((3, m)),
    )


@inline
def _unit(g: Guess, k: int) -> float:
    return g.scale[0, k] if g.scale[0, k] else 1.0


@inline
def _other_value(ev: Evaluator, rng: Array, x: Array, v: int) -> int:
    return (symbol(ev, x, v) + 1 + below(rng, choices_of(ev, v) - 1)) % choices_of(ev, v)


@inline
def _was_seen(g: Guess, key: np.uint64) -> bool:
    return g.seen[key % np.uint64(_SEEN)] == key


@inline
def _key_change(ev: Evaluator, x: Array, v: int, value: int) -> np.uint64:
    key = np.uint64(0)
    for j in range(ev.width):
        key ^= variable_key(v * ev.width + j) * np.uint64(x[v * ev.width + j] != value >> j & 1)
    return key


@kernel
def _parent(rng: Array, archive: Archive, g: Guess, kind: int) -> int:
    """A climb takes the best in its direction, and a neighbour often comes from the member that has had fewest."""
    best, highest, count = any_member(rng, archive), -np.inf, archive.state[COUNT]
    if kind == CLIMB or (kind == NEIGHBOUR and below(rng, 4)):
        for i in range(count):
            score = -np.float64(archive.notes[i, TRIES]) if kind == NEIGHBOUR else 0.0
            for k in range(len(g.weights) if kind == CLIMB else 0):
                score += g.weights[k] * archive.values[i, k] / _unit(g, k)
            best, highest = (i, score) if score > highest else (best, highest)
    for k in range(len(g.weights)):
        low = high = archive.values[best, k]
        for _ in range(min(count, 16) if kind == SWAP else 0):
            value = archive.values[any_member(rng, archive), k]
            low, high = min(low, value), max(high, value)
        share = (archive.values[best, k] - low) / (high - low) if high > low else 0.5
        g.y[2, k] = (g.weights[k] if kind == CLIMB else share + 0.3 * uniform(rng)) / _unit(g, k)
    return best


@kernel
def _screen(ev: Evaluator, rng: Array, g: Guess, place: int, looks: int, key: np.uint64, sign: int) -> float:
    """Bring the likeliest of some single changes to this place of the pool. Returns its gain, as guessed.

    With a sign, only a change that raises or lowers a value will do, so that two make a swap.
    """
    pool, best, highest = g.pool[place:], 0, -np.inf
    looks = min(looks, len(pool))
    draw(rng, pool, looks)
    g.values[place] = symbol(ev, g.x, pool[0])
    for i in range(looks):
        v = np.int64(pool[i])
        old, new = symbol(ev, g.x, v), _other_value(ev, rng, g.x, v)
        if (new - old) * sign < 0 or _was_seen(g, key ^ _key_change(ev, g.x, v, new)):
            continue
        gain = doubt = 0.0
        for k in range(len(g.weights)):
            gain += g.y[2, k] * (g.worth[v, new, k] - g.worth[v, old, k])
            doubt += g.y[2, k] * g.scale[1, k]
        gain = gain + doubt * (2 * uniform(rng) - 1) if g.known[v, new] else 1e9
        if gain > highest:
            best, highest, g.values[place] = i, gain, new
    pool[0], pool[best] = pool[best], pool[0]
    return highest


@kernel
def _propose(ev: Evaluator, rng: Array, archive: Archive, g: Guess, kind: int, member: int, key: np.uint64) -> int:
    """Returns how many variables of the pool get new values."""
    n, count = len(g.pool), 0
    if kind == CLIMB:
        gain = _screen(ev, rng, g, 0, _MOST_LOOKS, key, 0)
        if gain > 0 or (gain > -np.inf and not archive.state[COUNT]):
            return 1
        for k in range(len(g.weights)):  # the climb is over, and the next has another direction
            g.weights[k] = np.log(uniform(rng)) ** 2 * (below(rng, 4) > 0) + 1e-6
        return 0
    if kind == NEIGHBOUR:
        for _ in range(4 * n):
            draw(rng, g.pool, 1)
            g.values[0] = _other_value(ev, rng, g.x, g.pool[0])
            if not _was_seen(g, key ^ _key_change(ev, g.x, g.pool[0], g.values[0])):
                return 1
        return 0
    if kind == SWAP and n > 1:
        sign, looks = (2 * below(rng, 2) - 1) * (below(rng, 4) > 0), 1 + (2 << below(rng, 5))
        for count in range(min(n, 2 + (below(rng, 4) == 0) + (below(rng, 4) == 0))):
            _screen(ev, rng, g, count, looks, np.uint64(0), sign)
            sign = -sign
        return count + 1
    if kind == CROSS and archive.state[COUNT] > 1:
        near = 1 + below(rng, min(archive.state[COUNT] - 1, 2 << 2 * below(rng, 4)))
        other = (member + near * (2 * below(rng, 2) - 1)) % archive.state[COUNT]
        for i in range(n):
            v, value = g.pool[i], 0
            for j in range(ev.width):
                value |= np.int64(bit_of(archive, other, v * ev.width + j)) << j  # type: ignore[assignment]
            if value != symbol(ev, g.x, v) and below(rng, 2):
                g.pool[count], g.pool[i], g.values[count], count = v, g.pool[count], value, count + 1
        return count
    count = min(n, int(2 * uniform(rng) ** -0.6))
    draw(rng, g.pool, count)
    for i in range(count):
        g.values[i] = _other_value(ev, rng, g.x, g.pool[i])
    return count


@kernel
def _learn(ev: Evaluator, front: Front, g: Guess, count: int) -> None:
    """The trial is in x, and `values` are now the parent's. The error is shared among the changes."""
    first = count == 1 and not g.known[g.pool[0], symbol(ev, g.x, g.pool[0])]
    for k in range(len(g.weights)):
        error = effect = raw_value(ev, front, k) - g.y[0, k]
        if not np.isfinite(effect):
            continue
        for i in range(count):
            error -= g.worth[g.pool[i], symbol(ev, g.x, g.pool[i]), k] - g.worth[g.pool[i], g.values[i], k]
        for i in range(count):
            g.worth[g.pool[i], symbol(ev, g.x, g.pool[i]), k] += error * (1.0 if first else 0.5 / count**1.5)
        if count == 1:
            g.scale[2, k] += 1
            g.scale[0, k] += (abs(effect) - g.scale[0, k]) * max(_FADING / 4, 1 / g.scale[2, k])
            g.scale[1, k] += (abs(error) - g.scale[1, k]) * _FADING * 4 * (not first)


@kernel
def advance(archive: Archive, g: Guess, y: Array, place: int, before: Array) -> float:
    """How far a new member lies beyond its parent and all other members, in typical effects."""
    least = 3.0
    for i in range(-1, archive.state[COUNT]):
        other, most = before if i < 0 else archive.values[i], 0.0
        for k in range(len(y)):
            most = max(most, (y[k] - other[k]) / _unit(g, k))
        least = least if i == place else min(least, most)
    return least


@inline
def _choose(rng: Array, reward: Array) -> int:
    total = 1e-300
    for each in reward:
        total += each
    lot = uniform(rng) * (1 + _LEAST_SHARE * len(reward))
    for kind in range(len(reward)):
        lot -= reward[kind] / total + _LEAST_SHARE
        if lot < 0:
            return kind
    return below(rng, len(reward))


@kernel
def vary(ev: Evaluator, front: Front, rng: Array, g: Guess, steps: int, only: int) -> None:
    """`only` is a kind of step, or −1 for all."""
    archive, x, parent, trial = front.archive, g.x, g.y[0], g.y[1]
    for _ in range(steps):
        k = count = kind = 0
        for attempt in range(_ATTEMPTS):
            kind = JUMP if attempt > _ATTEMPTS // 2 else only if only >= 0 else _choose(rng, g.reward)
            member, key = _parent(rng, archive, g, kind), np.uint64(1)
            fetch(ev, archive, member, x, parent)
            archive.notes[member, TRIES] += kind == NEIGHBOUR
            for v in range(len(x)):
                key ^= variable_key(v) * np.uint64(x[v])
            g.seen[key % np.uint64(_SEEN)] = key
            k, count = 0, _propose(ev, rng, archive, g, kind, member, key)
            for i in range(count):
                key ^= _key_change(ev, x, g.pool[i], g.values[i])
                k = bits_to_flip(ev, x, g.pool[i], g.values[i], g.changed, k)
                g.values[i] = symbol(ev, x, g.pool[i])
            if not _was_seen(g, key):
                g.seen[key % np.uint64(_SEEN)] = key
                break
            g.reward[kind] *= 1 - _FADING
        if ev.status:
            return
        select(ev, x)
        had_members, outcome = archive.state[COUNT] > 0, try_change(ev, front, x, g.changed, k, trial)
        if had_members:
            _learn(ev, front, g, count)
        for value in (g.values[0], symbol(ev, x, g.pool[0])):
            g.known[g.pool[0], value] += count == 1 and had_members
        if outcome == KNOWN:
            replace_twin(archive)
        gain = advance(archive, g, trial, archive.state[PLACE], parent) if outcome == NEW else 0.0
        g.reward[kind] += _FADING * (gain - g.reward[kind])
