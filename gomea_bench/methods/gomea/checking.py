"""Check the subsets and the similarity matrices that a user's parts return. Each error names the part."""

import operator
import struct
from collections.abc import Iterable
from functools import reduce
from numbers import Integral
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.matrix_linkage import first_invalid_member
from gomea_bench.errors import InputError
from gomea_bench.methods.settings import UserPart


def checked_subsets(part: UserPart, returned: Any, size: int) -> tuple[Array, Array]:
    """What a linkage function returned, as the variables of all subsets in a row, and the length of each subset.

    Raises:
        InputError: If it is no collection of subsets, or a variable is out of range or twice in one subset.
    """
    if isinstance(returned, Iterable) and not isinstance(returned, list | np.ndarray | str | dict):
        returned = list(returned)
    try:
        members, lengths = _flattened(returned)
    except (TypeError, ValueError, struct.error):
        raise InputError(
            f"{part} must return a list of subsets, each a list of whole numbers, like [[0, 1], [2]], "
            f"but it returned {_first_offender(returned)!r:.60}"
        ) from None
    place = first_invalid_member(members, lengths, size)
    if place >= 0:
        number = np.searchsorted(np.cumsum(lengths), place, side="right")
        fault = "twice" if 0 <= members[place] < size else f"but the variables go from 0 to {size - 1}"
        raise InputError(f"{part} returned a subset (number {number}) that has the variable {members[place]}, {fault}")
    return members, lengths


def _flattened(subsets: Any) -> tuple[Array, Array]:
    """This runs for every model, so each usual form has its own quick way."""
    if not isinstance(subsets, list | np.ndarray):
        raise TypeError
    if isinstance(subsets, np.ndarray) and subsets.ndim == 2 and subsets.dtype.kind in "iu":
        return subsets.astype(np.int64).ravel(), np.full(len(subsets), subsets.shape[1], np.int64)
    lengths = list(map(len, subsets))
    if set(map(type, subsets)) == {np.ndarray}:
        joined = np.concatenate(subsets)
        if joined.ndim == 1 and joined.dtype.kind in "iu":
            return joined.astype(np.int64), _packed(lengths)
    members: list[int] = reduce(operator.iconcat, subsets, [])
    if len(members) != sum(lengths):
        raise ValueError
    return _packed(members), _packed(lengths)


def _packed(numbers: list[int]) -> Array:
    """A list as an int64 array. This is quicker than NumPy's conversion, and refuses fractions."""
    return np.frombuffer(bytearray(struct.Struct(f"{len(numbers)}q").pack(*numbers)), np.int64)


def _first_offender(subsets: Any) -> Any:
    """For a message: a list of the first entry that is no subset, or else all that was returned."""
    for subset in subsets if isinstance(subsets, list) else ():
        if not isinstance(subset, Iterable) or not all(isinstance(v, Integral) for v in subset):
            return [subset]
    return subsets


def checked_similarity(part: UserPart, returned: Any, size: int) -> Array:
    """What a similarity function returned, as a new matrix that is averaged with its transpose.

    Raises:
        InputError: If it is no `size` × `size` array of finite numbers.
    """
    try:
        matrix = np.asarray(returned)
    except ValueError:  # rows of different lengths
        matrix = np.array(None)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{part} must return a {size} × {size} array of numbers, not {returned!r:.60}")
    if matrix.shape != (size, size):
        raise InputError(f"{part} must return a {size} × {size} array, not one of shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        value = "NaN" if np.isnan(matrix[i, j]) else matrix[i, j]
        raise InputError(f"{part} returned {value} for the variables {i} and {j}; every entry must be a finite number")
    halves = np.multiply(matrix, 0.5, dtype=float, order="C")
    return np.add(halves, halves.T, order="C")
