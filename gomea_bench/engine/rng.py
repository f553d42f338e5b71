"""SplitMix64 (Steele, Lea and Flood, 2014) on an explicit state, the same on every machine."""

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def scatter(z: Array) -> Array:
    """SplitMix64's output function, on a word in a kernel or on an array in NumPy."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


hash_word = inline(scatter)


def new_rng(seed: int) -> Array:
    return scatter(np.array([seed], np.uint64))


@inline
def random_word(rng: Array) -> np.uint64:
    rng[0] += GOLDEN
    return hash_word(rng[0])


@inline
def below(rng: Array, n: int) -> np.int64:
    """Uniform in [0, n), to within n / 2³²."""
    return np.int64(((random_word(rng) >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32))


@inline
def variable_key(variable: int) -> np.uint64:
    """Sets of variables are hashed as the XOR of these."""
    return hash_word(np.uint64(variable + 1) * GOLDEN)


@kernel
def shuffle(rng: Array, values: Array) -> None:
    for i in range(len(values) - 1, 0, -1):
        j = below(rng, i + 1)
        values[i], values[j] = values[j], values[i]


@kernel
def permute(rng: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = i
    shuffle(rng, out)


@kernel
def random_bits(rng: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = random_word(rng) >> np.uint64(63)
