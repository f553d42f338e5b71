"""Sets of small integers as arrays of 64-bit words."""

import numpy as np

from gomea_bench.engine.intrinsics import lowest_bit, popcount
from gomea_bench.engine.jit import Array, inline
from gomea_bench.engine.rng import below

ZERO = np.uint64(0)
ONE = np.uint64(1)
FULL = ~ZERO


def words_for(n: int) -> int:
    return (n + 63) >> 6


words = inline(words_for)


@inline
def bit(i: int) -> np.uint64:
    """Element i within its word, which is word i >> 6."""
    return ONE << np.uint64(i & 63)


@inline
def spread(value: int) -> np.uint64:
    """A word full of a bit's value."""
    return ZERO - np.uint64(value)


@inline
def used(n: int, word: int) -> np.uint64:
    """The elements below n in a word."""
    return FULL if n >= 64 * word + 64 else bit(n) - ONE


@inline
def draw_member(rng: Array, members: Array, n_words: int) -> int:
    """A uniform member, or -1 if there is none."""
    count = 0
    for w in range(n_words):
        count += popcount(members[w])
    if count == 0:
        return -1
    rank, w = below(rng, count), 0
    while rank >= popcount(members[w]):
        rank -= popcount(members[w])
        w += 1
    word = members[w]
    for _ in range(rank):
        word &= word - ONE
    return 64 * w + lowest_bit(word)
