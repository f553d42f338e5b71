"""Hide the order and the values of a problem's variables from the algorithms."""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.stream import Stream

_KEY_RANGE = 2**32


def of_bits(seed: str, size: int) -> tuple[Array, Array]:
    """`places` and `mask`: the objective sees bit i, XOR mask[i], at places[i]."""
    stream = Stream(seed)
    places = stream.permutation(size).astype(np.uint32)
    mask = stream.integers(2, size).astype(np.uint8)
    return places, mask


def of_symbols(seed: str | None, choices: Array) -> tuple[Array, Array]:
    """`places` and `labels`: the objective sees value a of variable i as labels[places[i], a], at places[i].

    Without a seed, nothing is changed.
    """
    size = len(choices)
    values = np.arange(choices.max())
    if seed is None:
        return np.arange(size), np.broadcast_to(values, (size, len(values)))
    stream = Stream(seed)
    keys = stream.integers(_KEY_RANGE, size * len(values)).reshape(size, -1)
    keys = np.where(values < choices[:, None], keys, _KEY_RANGE)  # values that a variable lacks stay last
    return stream.permutation(size), np.argsort(keys, axis=1, kind="stable")
