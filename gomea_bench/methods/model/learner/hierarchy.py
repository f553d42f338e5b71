"""One level of a hierarchy. A *move* flips a set of bits; two merge if together they lose less than either alone."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, above, peek, select, try_flips
from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.methods.model.learner.model import ITEM, NEXT

_FIRST_TRIES = 16  # after this many moves have looked for a partner,
_TRIES_A_MERGE = 4  # the level is given up if fewer than one in this many has found one
_MOST_HINTS = 8  # known neighbours that are tried before a bisection
_NONE = -1


class Moves(NamedTuple):
    """A partition of the bits. Move i is members[starts[i] : starts[i + 1]]."""

    starts: Array
    members: Array
    move_of: Array  # [bit]
    partner: Array  # [move]: -1 until it has one


@kernel
def _value_after(
    ev: Evaluator, x: Array, fitness: float, moves: Moves, first: int, end: int, extra: int, changed: Array
) -> float:
    """The value of x after the moves in range(first, end), and then the move `extra`, unless that is _NONE."""
    count = 0
    for v in moves.members[moves.starts[first] : moves.starts[end]]:
        changed[count] = v
        count += moves.move_of[v] != extra
    if extra >= 0 and not first <= extra < end:
        for v in moves.members[moves.starts[extra] : moves.starts[extra + 1]]:
            changed[count] = v
            count += 1
    return peek(ev, x, fitness, changed, count) if count and not ev.status else fitness


@kernel
def _bisect_for_partner(
    ev: Evaluator,
    x: Array,
    fitness: float,
    moves: Moves,
    move: int,
    loss: float,
    node_values: Array,
    changed: Array,
    tolerance: float,
) -> int:
    """The move that most reduces the loss of `move`, or _NONE.

    All bisections follow one binary tree, and share the value after each node's moves in `node_values`.
    """
    node = 1
    first = 0
    end = len(moves.partner)
    while end - first > 1:
        middle = (first + end) // 2
        left = right = 0.0  # by how much each half reduces the loss
        for is_right in range(2):
            if is_right and node > 1 and abs(left) <= tolerance:
                right = np.inf  # it is in this node, and not on the left
                break
            low, high = (middle, end) if is_right else (first, middle)
            child = 2 * node + is_right
            if np.isnan(node_values[child]):
                node_values[child] = _value_after(ev, x, fitness, moves, low, high, _NONE, changed)
            change = _value_after(ev, x, fitness, moves, low, high, move, changed) - node_values[child]
            reduction = loss + (-change if low <= move < high else change)
            if is_right:
                right = reduction
            else:
                left = reduction
        if not max(left, right) > tolerance:
            return _NONE
        if left >= right:
            node = 2 * node
            end = middle
        else:
            node = 2 * node + 1
            first = middle
    return first


@inline
def _collect_hints(moves: Moves, move: int, first_neighbour: Array, neighbours: Array, hints: Array) -> int:
    """Put unpaired moves that neighbour this one in hints[1 : n], and return n. The strongest come last."""
    n = 1
    entry = first_neighbour[moves.members[moves.starts[move]]]
    while entry >= 0:  # the list ends with the neighbours that were found first
        other = moves.move_of[neighbours[entry, ITEM]]
        entry = neighbours[entry, NEXT]
        if other != move and moves.partner[other] < 0 and (n == 1 or hints[n - 1] != other):
            n = min(n, _MOST_HINTS)
            hints[n] = other
            n += 1
    return n


@allocating
def climb_and_pair(
    ev: Evaluator, x: Array, fitness: float, moves: Moves, first_neighbour: Array, neighbours: Array, tolerance: float
) -> float:
    """Try each move once on x, and then find partners for them. Returns the fitness of x."""
    partner = moves.partner
    count = len(partner)
    select(ev, x)
    for i in range(count):
        if not ev.status:
            size = moves.starts[i + 1] - moves.starts[i]
            fitness = try_flips(ev, x, fitness, moves.members[moves.starts[i] :], size, above(fitness + tolerance))[1]

    changed = np.empty(len(x) + 1, np.uint32)
    node_values = np.full(4 * count, np.nan)
    alone = np.full(count, np.nan)  # the value after each move
    hints = np.empty(_MOST_HINTS + 1, np.int64)
    tries = merges = 0
    for i in range(count):
        if ev.status or (tries >= _FIRST_TRIES and merges * _TRIES_A_MERGE < tries):
            break
        if partner[i] >= 0:
            continue
        tries += 1
        candidates_left = _collect_hints(moves, i, first_neighbour, neighbours, hints)
        if np.isnan(alone[i]):
            alone[i] = _value_after(ev, x, fitness, moves, i, i + 1, _NONE, changed)
        while candidates_left and partner[i] < 0:
            candidates_left -= 1
            if candidates_left:
                j = hints[candidates_left]
            else:
                j = _bisect_for_partner(ev, x, fitness, moves, i, fitness - alone[i], node_values, changed, tolerance)
            if j < 0 or j == i or partner[j] >= 0:
                continue
            together = _value_after(ev, x, fitness, moves, j, j + 1, i, changed)
            if not together > alone[i] + tolerance:
                continue
            if np.isnan(alone[j]):
                alone[j] = _value_after(ev, x, fitness, moves, j, j + 1, _NONE, changed)
            if together > alone[j] + tolerance:
                partner[i] = j
                partner[j] = i
                merges += 1
    return fitness
