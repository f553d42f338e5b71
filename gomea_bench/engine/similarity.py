"""MI and NMI between variables, a row at a time, so that the matrix never has to leave the cache.

Entropies are fixed-point integers. Their sums are exact, so equal tables of counts tie exactly, the
matrix is symmetric, and identical or complementary columns have an NMI of exactly 1.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.bitsets import ONE, ZERO, spread, used, words
from gomea_bench.engine.intrinsics import LANES, popcount
from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.rng import GOLDEN, hash_word

_UNIT = 2**29  # an entropy of one bit
_ROUNDING = 4  # MI is a sum of 8 rounded terms; up to this it is zero


class Leaves(NamedTuple):
    """The variables to compare, and room to do so."""

    n: int  # solutions
    variables: Array  # the first bit of each leaf
    columns: Array  # [word, leaf], so that a row's loops run over neighbouring leaves
    counts: Array  # pair counts of all variables, or empty
    ones: Array  # on symbols, one more than the highest
    entropy: Array  # of each leaf, on bits
    terms: Array  # −(k/n)·log₂(k/n)
    split: Array  # room for sums of two terms, for one leaf
    both: Array  # room for one leaf's pair counts, which then become its joint entropies
    symbols: Array  # [leaf, solution], where variables have more than two values; or no rows
    planes: Array  # [leaf, value, word]: the solutions with that value, where popcounts are quicker; or no values
    width: int  # bits a variable
    alone: Array  # the entropy of each leaf, on symbols
    cells: Array  # room for a table of counts of pairs of symbols


@kernel
def count_ones(columns: Array, n: int, ones: Array) -> None:
    """ones[v] becomes the number of solutions in which bit v is 1."""
    for v in range(len(columns)):
        total = 0
        for w in range(words(n)):
            total += popcount(columns[v, w])
        ones[v] = total


@inline
def _same_split(columns: Array, n: int, a: int, b: int) -> bool:
    """Whether columns a and b are identical or complementary."""
    complement = spread((columns[a, 0] ^ columns[b, 0]) & ONE)
    differ = ZERO
    for w in range(words(n)):
        differ |= (columns[a, w] ^ columns[b, w] ^ complement) & used(n, w)
    return bool(differ == ZERO)


@allocating
def find_twins(columns: Array, n: int, first: Array) -> None:
    """first[v] becomes the first variable whose column is identical or complementary to v's."""
    room = 64
    while room < 4 * len(columns):
        room *= 2
    table = np.zeros(room, np.int32)
    for v in range(len(columns)):
        complement = spread(columns[v, 0] & ONE)
        key = ZERO
        for w in range(words(n)):
            key = (key ^ (key >> np.uint64(32))) * GOLDEN + ((columns[v, w] ^ complement) & used(n, w))
        slot = np.int64(hash_word(key) & np.uint64(room - 1))
        while table[slot] and not _same_split(columns, n, v, table[slot] - 1):
            slot = (slot + 1) & (room - 1)
        if not table[slot]:
            table[slot] = v + 1
        first[v] = table[slot] - 1


@kernel
def _symbol_entropy(a: Array, b: Array, terms: Array, cells: Array, width: int) -> int:
    """H(A, B); of a variable with itself, H(A)."""
    total = 0
    for row in range(len(a)):
        cells[np.uint32(a[row] << width | b[row])] += 1
    for i in range(min(len(a), len(cells))):
        cell = np.uint32(i if len(cells) <= len(a) else a[i] << width | b[i])
        total += terms[cells[cell]]
        cells[cell] = 0
    return total


@allocating
def prepare(columns: Array, counts: Array, n: int, all_ones: Array, variables: Array, width: int = 1) -> Leaves:
    """Gather what `similarity_row` needs to compare the variables that start at the given bits."""
    m = len(variables)
    terms = np.zeros(n + 1, np.int32)
    for k in range(1, n):
        terms[k] = np.rint(-k / n * np.log2(k / n) * _UNIT)
    gathered = np.empty((0 if len(counts) else words(n), m), np.uint64)
    ones = np.empty(m, np.uint32)
    entropy = np.empty(m, np.int32)
    for i in range(m):
        ones[i] = all_ones[variables[i]]
        entropy[i] = terms[ones[i]] + terms[n - ones[i]]
        for w in range(len(gathered)):
            gathered[w, i] = columns[variables[i], w]
    split = np.empty((2, n + 1), np.int32)
    both = np.empty(m + LANES, np.uint32)
    symbols = np.zeros((m if width > 1 else 0, n), np.uint32)
    popcounts_are_quicker = width <= 3 and n > 4 << width
    planes = np.zeros((len(symbols), 1 << width if popcounts_are_quicker else 0, words(n)), np.uint64)
    cells = np.zeros(1 << 2 * width, np.uint32)
    alone = np.empty(len(symbols), np.int64)
    for i in range(len(symbols)):
        for j in range(width):
            for row in range(n):
                symbols[i, row] |= (columns[variables[i] + j, row >> 6] >> np.uint64(row & 63) & ONE) << np.uint64(j)
        for row in range(n if planes.shape[1] else 0):
            planes[i, symbols[i, row], row >> 6] |= ONE << np.uint64(row & 63)
        ones[i] = 0
        for row in range(n):
            ones[i] = max(ones[i], symbols[i, row] + 1)
        alone[i] = _symbol_entropy(symbols[i], symbols[i], terms, cells, width)
    return Leaves(
        n, variables, gathered, counts, ones, entropy, terms, split, both, symbols, planes, width, alone, cells
    )


@inline
def _count_both(leaves: Leaves, i: int) -> None:
    """Put in `leaves.both`, for each leaf, the number of solutions in which it and leaf i are both 1."""
    m = len(leaves.ones)
    both, columns, counts = leaves.both, leaves.columns, leaves.counts
    if len(counts) == m:
        for j in range(m):
            both[j] = counts[i, j]
    elif len(counts):
        row = counts[leaves.variables[i]]
        for j in range(m):
            both[j] = row[leaves.variables[j]]
    else:
        mine = columns[0, i]
        for j in range(m):
            both[j] = popcount(mine & columns[0, j])
        for w in range(1, len(columns)):
            mine = columns[w, i]
            for j in range(m):
                both[j] += popcount(mine & columns[w, j])


@inline
def _joint_entropy(leaves: Leaves, i: int) -> None:
    """Turn the counts in `leaves.both` into H(X, Y)."""
    m = len(leaves.ones)
    both, ones, terms = leaves.both, leaves.ones, leaves.terms
    set_, clear = np.int64(ones[i]), leaves.n - np.int64(ones[i])
    if leaves.n > 4 * m:
        for j in range(m):
            k, rest = both[j], np.uint32(ones[j] - both[j])
            both[j] = terms[k] + terms[np.uint32(set_ - k)] + terms[rest] + terms[np.uint32(clear - rest)]
        return
    # Table look-ups are the cost, and with X fixed two of them do for four.
    where_set, where_clear = leaves.split[0], leaves.split[1]
    for k in range(set_ + 1):
        where_set[k] = terms[k] + terms[np.uint64(set_ - k)]
    for k in range(clear + 1):
        where_clear[k] = terms[k] + terms[np.uint64(clear - k)]
    for j in range(m):
        both[j] = where_set[both[j]] + where_clear[np.uint32(ones[j] - both[j])]


@inline
def _plane_entropy(leaves: Leaves, i: int, j: int) -> int:
    """H(X, Y) of two leaves on symbols, by popcounts."""
    planes = leaves.planes
    total = 0
    for a in range(leaves.ones[i]):
        for b in range(leaves.ones[j]):
            count = 0
            for w in range(planes.shape[2]):
                count += popcount(planes[i, a, w] & planes[j, b, w])
            total += leaves.terms[count]
    return total


@kernel
def _symbol_row(leaves: Leaves, i: int, normalised: bool, out: Array) -> None:
    """MI is divided by the width, so that it too is at most 1."""
    for j in range(len(leaves.symbols)):
        if leaves.planes.shape[1]:
            joint = _plane_entropy(leaves, i, j)
        else:
            joint = _symbol_entropy(leaves.symbols[i], leaves.symbols[j], leaves.terms, leaves.cells, leaves.width)
        information = leaves.alone[i] + leaves.alone[j] - joint
        out[j] = information / (joint if normalised else _UNIT * leaves.width) if information > 2 * leaves.n else 0


@inline
def similarity_row(leaves: Leaves, i: int, normalised: bool, out: Array) -> None:
    """The similarity of leaf i, which is not constant, to every leaf."""
    if len(leaves.symbols):
        _symbol_row(leaves, i, normalised, out)
        return
    _count_both(leaves, i)
    _joint_entropy(leaves, i)
    entropy = leaves.entropy
    own = entropy[i]
    joint = leaves.both
    for j in range(len(entropy)):
        information = np.int32(own + entropy[j] - np.int32(joint[j]))
        information = information if information > _ROUNDING else np.int32(0)
        out[j] = np.float32(information) / np.float32(np.int32(joint[j]) if normalised else np.int32(_UNIT))
