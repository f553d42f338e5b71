"""One level of a hierarchy. A *move* flips a set of bits; two merge if together they lose less than either alone."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, above, peek, select, try_flips
from gomea_bench.engine.jit import Array, allocating, kernel

# A level is given up when fewer than one in _TRIES_A_MERGE of its first tries merge.
_FIRST_TRIES, _TRIES_A_MERGE, _HINTS = 16, 4, 8


class Moves(NamedTuple):
    """Move i is members[starts[i] : starts[i + 1]]."""

    starts: Array
    members: Array
    move_of: Array
    partner: Array  # -1 until it has one


@kernel
def _value(
    ev: Evaluator, x: Array, fitness: float, moves: Moves, first: int, last: int, own: int, changed: Array
) -> float:
    """After the moves from `first` to `last`, and then `own` if that is not -1."""
    k = 0
    for v in moves.members[moves.starts[first] : moves.starts[last]]:
        changed[k] = v
        k += moves.move_of[v] != own
    if own >= 0 and not first <= own < last:
        for v in moves.members[moves.starts[own] : moves.starts[own + 1]]:
            changed[k], k = v, k + 1
    return peek(ev, x, fitness, changed, k) if k and not ev.status else fitness


@kernel
def _most_linked(
    ev: Evaluator,
    x: Array,
    fitness: float,
    moves: Moves,
    own: int,
    loss: float,
    known: Array,
    changed: Array,
    noise: float,
) -> int:
    """Bisect for the move that most eases the loss of `own`, or -1. known[node] is the value after a node's moves."""
    node, first, last = 1, 0, len(moves.partner)
    while last - first > 1:
        middle, left, right = (first + last) // 2, 0.0, 0.0
        for side in range(2):
            a, b, child = (middle, last, 2 * node + 1) if side else (first, middle, 2 * node)
            if side and node > 1 and abs(left) <= noise:
                right = np.inf  # it is not on the left
                break
            if np.isnan(known[child]):
                known[child] = _value(ev, x, fitness, moves, a, b, -1, changed)
            change = _value(ev, x, fitness, moves, a, b, own, changed) - known[child]
            eased = loss + (-change if a <= own < b else change)
            left, right = (left, eased) if side else (eased, right)
        if not max(left, right) > noise:
            return -1
        node, first, last = (2 * node, first, middle) if left >= right else (2 * node + 1, middle, last)
    return first


@allocating
def climb_and_pair(
    ev: Evaluator, x: Array, fitness: float, moves: Moves, first_link: Array, links: Array, noise: float
) -> float:
    """Try each move once, then find partners. A learned model's links are tried before any bisection."""
    count, changed, partner = len(moves.partner), np.empty(len(x) + 1, np.uint32), moves.partner
    select(ev, x)
    for i in range(count):
        if not ev.status:
            k = moves.starts[i + 1] - moves.starts[i]
            fitness = try_flips(ev, x, fitness, moves.members[moves.starts[i] :], k, above(fitness + noise))[1]
    known, alone, tries, merges = np.full(4 * count, np.nan), np.full(count, np.nan), 0, 0
    hints = np.empty(_HINTS + 1, np.int64)
    for i in range(count):
        if ev.status or (tries >= _FIRST_TRIES and merges * _TRIES_A_MERGE < tries):
            break
        if partner[i] >= 0:
            continue
        n, link = 1, first_link[moves.members[moves.starts[i]]]
        while link >= 0:  # the oldest links, which come last, are the strongest
            j, link = moves.move_of[links[link, 0]], links[link, 1]
            if j != i and partner[j] < 0 and (n == 1 or hints[n - 1] != j):
                n = min(n, _HINTS)
                hints[n], n = j, n + 1
        if np.isnan(alone[i]):
            alone[i] = _value(ev, x, fitness, moves, i, i + 1, -1, changed)
        while n and partner[i] < 0:
            n -= 1
            j = hints[n] if n else _most_linked(ev, x, fitness, moves, i, fitness - alone[i], known, changed, noise)
            if j < 0 or j == i or partner[j] >= 0:
                continue
            together = _value(ev, x, fitness, moves, j, j + 1, i, changed)
            if together > alone[i] + noise and np.isnan(alone[j]):
                alone[j] = _value(ev, x, fitness, moves, j, j + 1, -1, changed)
            if together > alone[i] + noise and together > alone[j] + noise:
                partner[i], partner[j], merges = j, i, merges + 1
        tries += 1
    return fitness
