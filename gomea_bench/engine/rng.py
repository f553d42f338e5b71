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
def uniform(rng: Array) -> float:
    """In (0, 1)."""
    return (np.int64(random_word(rng) >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def normal(rng: Array) -> float:
    while True:  # Marsaglia's polar method
        a, b = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        square = a * a + b * b
        if square < 1:
            return a * np.sqrt(-2 * np.log(square) / square)


@inline
def positive_binomial(rng: Array, n: int, rate: float) -> int:
    """Binomial, given that it is not 0. It jumps from one success to the next."""
    if rate >= 1:
        return n
    step = np.log1p(-rate)
    place, count = np.floor(np.log1p(uniform(rng) * np.expm1(n * step)) / step), 0
    while place < n:
        place, count = place + 1 + np.floor(np.log(uniform(rng)) / step), count + 1
    return max(1, count)


@inline
def draw(rng: Array, pool: Array, count: int) -> None:
    """Bring a uniform sample to the front."""
    for i in range(count):
        j = i + below(rng, len(pool) - i)
        pool[i], pool[j] = pool[j], pool[i]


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
