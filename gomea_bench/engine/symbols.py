"""Moves on whole variables. Variable v is the bits from v·width on, lowest first; with a width of 1 it is a bit."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.intrinsics import pointer
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, random_bits


@inline
def choices_of(ev: Evaluator, v: int) -> int:
    return pointer(ev.choices, np.int64)[v] if ev.width > 1 else 2


@inline
def symbol(ev: Evaluator, x: Array, v: int) -> int:
    value = 0
    for j in range(ev.width):
        value |= np.int64(x[v * ev.width + j]) << j  # type: ignore[assignment]
    return value


@inline
def bits_to_flip(ev: Evaluator, x: Array, v: int, value: int, changed: Array, k: int) -> int:
    """List, from changed[k] on, the bits that give variable v this value. Returns the new k."""
    for j in range(ev.width):
        changed[k] = v * ev.width + j
        k += x[v * ev.width + j] != value >> j & 1
    return k


@inline
def bits_to_mutate(ev: Evaluator, rng: Array, x: Array, variables: Array, count: int, changed: Array) -> int:
    """List the bits that give each of variables[:count] another value, uniformly. `changed` needs a spare entry."""
    k = 0
    for i in range(count):
        v = np.int64(variables[i])
        if ev.width == 1:
            changed[k], k = v, k + 1
        elif choices_of(ev, v) > 1:
            value = (symbol(ev, x, v) + 1 + below(rng, choices_of(ev, v) - 1)) % choices_of(ev, v)
            k = bits_to_flip(ev, x, v, value, changed, k)
    return k


@kernel
def random_solution(ev: Evaluator, rng: Array, x: Array) -> None:
    if ev.width == 1:
        random_bits(rng, x)
        return
    for v in range(len(x) // ev.width):
        value = below(rng, choices_of(ev, v))
        for j in range(ev.width):
            x[v * ev.width + j] = value >> j & 1
