"""The kernels behind the objective that a user's code calls.

They check a solution, turn it into the engine's bits, and evaluate it. They also note its hash and value, so that the
fitness which a part returns can be checked without another evaluation.

All that they need is in one array of integers and addresses, the *state*. A user's compiled function calls
`evaluate_candidate` through an address in it, so that the engine is not compiled again as part of that function.
"""

from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from gomea_bench.engine.evaluation import Evaluator, evaluate
from gomea_bench.engine.intrinsics import load_word, pointer
from gomea_bench.engine.jit import Array, Pointer, allocating, inline, kernel
from gomea_bench.engine.rng import GOLDEN, hash_word

# The entries of the state.
SIZE = 0  # the number of variables
EVALUATOR = 1  # the address of the run's evaluator
EVALUATE = 2  # the address of the compiled `evaluate_candidate`
CHOICES = 3  # the address of the number of values of each variable
CANDIDATE = 4  # the address of the solution, a byte a variable, with zeros up to a whole word
BITS = 5  # the address of room for that solution as the engine holds it
NOTED_KEYS = 6  # the address of the hashes of the solutions that were evaluated
NOTED_VALUES = 7  # the address of their values
CAPACITY = 8  # how many fit, a power of two; older ones are overwritten. With 0, none are noted
NOTED = 9  # how many were noted
STATE_LENGTH = 10


@intrinsic
def evaluator_at(_: Any, address: Any) -> Any:
    """The evaluator that lies at an address."""
    kind = Evaluator._numba_type_

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(kind))

    return kind(types.int64), generate


@inline
def _hash(candidate: Pointer, size: int) -> np.uint64:
    key = np.uint64(0)
    for first in range(0, size, 8):
        key += hash_word(load_word(candidate, first) + np.uint64(first + 1) * GOLDEN)
    return key


@inline
def _note(state: Pointer, candidate: Pointer, value: float) -> None:
    slot = state[NOTED] & (state[CAPACITY] - 1)
    pointer(state[NOTED_KEYS], np.uint64)[slot] = _hash(candidate, state[SIZE])
    pointer(state[NOTED_VALUES], np.float64)[slot] = value
    state[NOTED] += 1


def evaluate_candidate(state: Pointer, candidate: Pointer) -> float:
    """The counted fitness of a solution. It is NaN, and not counted, if the solution is invalid or the run is over."""
    return _evaluate_candidate(state, candidate)


@allocating  # it allocates nothing, but only such a kernel can make an array from an address
def _evaluate_candidate(state: Pointer, candidate: Pointer) -> float:
    ev = evaluator_at(state[EVALUATOR])
    size = state[SIZE]
    if ev.status:
        return np.nan
    if ev.width == 1:
        bits = carray(candidate, size)
        all_values = np.uint8(0)
        for v in range(size):
            all_values = np.uint8(all_values | bits[v])
        if all_values > 1:
            return np.nan
    else:
        bits = carray(pointer(state[BITS], np.uint8), size * ev.width)
        for v in range(size):
            if candidate[v] >= pointer(state[CHOICES], np.int64)[v]:
                return np.nan
            for j in range(ev.width):
                bits[v * ev.width + j] = candidate[v] >> j & 1
    value = evaluate(ev, bits)
    if state[CAPACITY]:
        _note(state, candidate, value)
    return value


@kernel
def noted_value(state: Array, claimed: float) -> float:
    """The value that the candidate was given: `claimed` if that is one of several, or NaN if it has not been noted."""
    key = _hash(pointer(state[CANDIDATE], np.uint8), state[SIZE])
    keys = pointer(state[NOTED_KEYS], np.uint64)
    values = pointer(state[NOTED_VALUES], np.float64)
    found = np.nan
    for slot in range(min(state[NOTED], state[CAPACITY])):
        if keys[slot] == key:
            found = values[slot]
            if found == claimed:
                break
    return found
