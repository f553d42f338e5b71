"""The kernels of two-edge DSMGA-II (Chen, Peng and Yu, 2017).

*Restricted mixing* flips ever more bits of a receiver, in the order of a mask that follows the strongest edges, until
that is no worse. *Back mixing* then offers the receiver's new bits to all other members. Here n is the population size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import ZERO, bit, draw_member, spread, used, words
from gomea_bench.engine.evaluation import Evaluator, above, poll, select, try_flips
from gomea_bench.engine.intrinsics import LANES, at_least, popcount
from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.rng import below, permute, shuffle, variable_key
from gomea_bench.engine.similarity import count_ones

# Edge weights are integers, scaled so that a sum of ℓ of them stays within ±_RANGE, and ties are exact.
_RANGE = 2**29
_TAKEN = -(2**30) - 1  # the score of a variable that is in the mask; no sum of weights lifts it into the range
_POLL_EVERY = 256  # receivers, since one may take long without an evaluation
_STRIP = 32  # rows of the matrix that are mirrored together
_WORDS_AT_ONCE = 2**21  # about how many are compared between two checks of the run's limits
_BITS_A_PASS = 50  # a generation has one pass over the population for each so many bits
_BUCKETS_A_MEMBER = 32  # at least


class _Members(NamedTuple):
    """The population, as rows and as bit columns, with a hash of each member to recognise duplicates."""

    rows: Array
    columns: Array
    fitness: Array
    hashes: Array
    buckets: Array  # how many hashes end in these bits, which spares most searches


class _Mask(NamedTuple):
    """An incremental linkage set."""

    variables: Array  # in the order in which they joined
    scores: Array  # [variable]: the sum of its edges to those
    supply: Array  # the members that are the receiver's complement on the mask so far
    ties: Array  # a bit set of the variables with the highest score


@kernel
def _mirror(matrix: Array, start: int, end: int) -> None:
    """Copy some rows of the lower triangle to the upper, a strip at a time, so that each write fills cache lines."""
    for first in range(start, end, _STRIP):
        last = min(first + _STRIP, end)
        for u in range(last):
            for v in range(max(first, u), last):
                matrix[u, v] = matrix[v, u]


def learn_edges(columns: Array, n: int, edges: Array, check: Callable[[], object] = lambda: None) -> None:
    """Split each pair's mutual information into edges[0], the terms of 00 and 11, and edges[1], those of 01 and 10."""
    rows = _STRIP * (1 + _WORDS_AT_ONCE // (_STRIP * columns.size))
    for start in range(0, len(columns), rows):
        _learn_rows(columns, n, edges, start, min(len(columns), start + rows))
        check()


@allocating
def _learn_rows(columns: Array, n: int, edges: Array, start: int, end: int) -> None:
    size = len(columns)
    ones = np.empty(size, np.uint32)
    count_ones(columns, n, ones)
    log = np.zeros(n + 1)  # of each possible frequency
    for k in range(1, n + 1):
        log[k] = np.log2(k / n)
    unit = (_RANGE // size) / n
    for v in range(start, end):
        a = np.int64(ones[v])
        for u in range(v + 1):
            b = np.int64(ones[u])
            n11 = 0
            for w in range(words(n)):
                n11 += popcount(columns[v, w] & columns[u, w])
            n10 = a - n11
            n01 = b - n11
            n00 = n - a - b + n11
            equal = n11 * (log[n11] - (log[a] + log[b])) + n00 * (log[n00] - (log[n - a] + log[n - b]))
            unequal = n10 * (log[n10] - (log[a] + log[n - b])) + n01 * (log[n01] - (log[n - a] + log[b]))
            edges[0, v, u] = np.rint(equal * unit)
            edges[1, v, u] = np.rint(unequal * unit)
    _mirror(edges[0], start, end)
    _mirror(edges[1], start, end)


@inline
def _has_supply(mask: _Mask, length: int, columns: Array, n: int, x: Array) -> bool:
    """Narrow the supply to the mask's newest variable. Returns whether any member is left in it."""
    v = mask.variables[length - 1]
    left = ZERO
    for w in range(len(mask.supply)):
        mask.supply[w] = (mask.supply[w] if length > 1 else used(n, w)) & (columns[v, w] ^ spread(x[v]))
        left |= mask.supply[w]
    return bool(left != ZERO)


@inline
def _extend(rng: Array, mask: _Mask, length: int, edges: Array, x: Array, two_edge: bool) -> None:
    """Append the variable with the largest summed edge weight to the mask's first `length`."""
    v = mask.variables[length - 1]
    scores = mask.scores
    equal = edges[0, v]
    unequal = edges[1, v]
    own = x[v]
    if length == 1:
        for u in range(len(x)):
            scores[u] = 0
    scores[v] = _TAKEN
    top = np.int32(_TAKEN)
    for u in range(len(x)):
        same = equal[u]  # both are loaded in any case, so that the loop vectorises
        other = unequal[u]
        weight = (same if x[u] == own else other) if two_edge else np.int32(same + other)
        scores[u] = np.int32(scores[u] + weight)
        top = max(top, scores[u])
    for w in range(len(mask.ties)):
        mask.ties[w] = at_least(scores, LANES * w, top) & used(len(x), w)
    mask.variables[length] = draw_member(rng, mask.ties, len(mask.ties))


@inline
def _bucket(members: _Members, key: np.uint64) -> np.uint64:
    return key & np.uint64(len(members.buckets) - 1)


@inline
def _is_member(members: _Members, key: np.uint64) -> bool:
    found = 0
    if members.buckets[_bucket(members, key)]:
        for i in range(len(members.hashes)):
            found += members.hashes[i] == key
    return found > 0


@inline
def _record_flips(members: _Members, i: int, changed: Array, flips: int) -> None:
    members.buckets[_bucket(members, members.hashes[i])] -= 1
    for v in changed[:flips]:
        members.columns[v, i >> 6] ^= bit(i)
        members.hashes[i] ^= variable_key(v)
    members.buckets[_bucket(members, members.hashes[i])] += 1


@kernel
def _restricted_mixing(
    ev: Evaluator, rng: Array, members: _Members, edges: Array, i: int, mask: _Mask, one_edge: _Mask
) -> int:
    """Mix member i. Returns the length of the mask that was accepted, or 0.

    `mask` follows the two edges. `one_edge` follows their sum, and only bounds the length. Both grow as far as the
    trials get.
    """
    x = members.rows[i]
    n = len(members.rows)
    key = members.hashes[i]
    mask.variables[0] = one_edge.variables[0] = below(rng, len(x))
    for length in range(1, len(x) + 1):
        if length > 1:
            _extend(rng, mask, length - 1, edges, x, True)
        key ^= variable_key(mask.variables[length - 1])
        if not _has_supply(mask, length, members.columns, n, x) or _is_member(members, key):
            break
        if length > 1:
            _extend(rng, one_edge, length - 1, edges, x, False)
        if ev.status or not _has_supply(one_edge, length, members.columns, n, x):
            break
        if length == 1:
            select(ev, x)
        fitness = members.fitness[i]
        kept, members.fitness[i] = try_flips(ev, x, fitness, mask.variables, length, fitness)
        if kept:
            _record_flips(members, i, mask.variables, length)
            return length
    return 0


@kernel
def _back_mixing(
    ev: Evaluator, rng: Array, members: _Members, donor: Array, prefix: Array, order: Array, changed: Array
) -> None:
    """Copy the donor's bits in `prefix` to each member. Ties are accepted only until one member has improved."""
    shuffle(rng, order)
    accept_ties = True
    for i in order:
        x = members.rows[i]
        before = members.fitness[i]
        flips = 0
        for v in prefix:
            changed[flips] = v
            flips += x[v] != donor[v]
        if flips and not ev.status:
            select(ev, x)
            least = before if accept_ties else above(before)
            kept, members.fitness[i] = try_flips(ev, x, before, changed, flips, least)
            if kept:
                _record_flips(members, i, changed, flips)
                accept_ties = accept_ties and members.fitness[i] == before


@allocating
def _new_mask(size: int, n: int) -> _Mask:
    return _Mask(
        variables=np.empty(size, np.uint32),
        scores=np.zeros(LANES * words(size), np.int32),
        supply=np.empty(words(n), np.uint64),
        ties=np.empty(words(size), np.uint64),
    )


@allocating
def mix_passes(ev: Evaluator, rng: Array, rows: Array, columns: Array, fitness: Array, edges: Array) -> None:
    """One generation's restricted and back mixing, in place."""
    n, size = rows.shape
    buckets = 64
    while buckets < _BUCKETS_A_MEMBER * n:
        buckets *= 2
    members = _Members(
        rows=rows, columns=columns, fitness=fitness, hashes=np.zeros(n, np.uint64), buckets=np.zeros(buckets, np.int32)
    )
    for i in range(n):
        for v in range(size):
            members.hashes[i] ^= variable_key(v) & spread(rows[i, v])
        members.buckets[_bucket(members, members.hashes[i])] += 1
    mask = _new_mask(size, n)
    one_edge = _new_mask(size, n)
    receivers = np.empty(n, np.uint32)
    order = np.empty(n, np.uint32)
    changed = np.empty(size + 1, np.uint32)
    permute(rng, order)
    for _ in range(max(1, size // _BITS_A_PASS)):
        permute(rng, receivers)
        for turn in range(n):
            if turn % _POLL_EVERY == _POLL_EVERY - 1:
                poll(ev)
            if ev.status:
                return
            length = _restricted_mixing(ev, rng, members, edges, receivers[turn], mask, one_edge)
            if length:
                _back_mixing(ev, rng, members, rows[receivers[turn]], mask.variables[:length], order, changed)
