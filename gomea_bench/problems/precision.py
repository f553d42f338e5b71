"""Objectives as integers, which makes ties exact, and what to do where huge values would swallow small ones."""

import math

import numpy as np

from gomea_bench.engine.jit import Array

MAX_EXACT_INTEGER = 2**53  # a float holds every whole number up to here
_FRACTION_BITS = 50  # a sum of this many bits survives a division by the scale and the way back
_MAX_DECIMALS = 15
_MAX_SCALE_EXPONENT = 1000  # keeps the scale finite
_QUICK_SAMPLE = 100  # so many values rule out most scales before all are tried

_PENALTY_RATIO = 1e4  # values this many times larger than the next smaller ones count as penalties
_RESOLUTION = 1e-10  # the rounding that small values may suffer, as a share of the largest of them
_TAME_FROM_RATIO = 1e10
_TAMED_RATIO = 1e8


def fixed_point(values: Array, bound: float) -> tuple[Array, float]:
    """Write values as integers. Decimals stay exact where they fit; other values are rounded to 2⁻⁵⁰ of the bound.

    Args:
        values: The values.
        bound: No sum of them is larger than this, in either direction.

    Returns:
        The integers, and the scale by which to divide them.
    """
    for decimals in range(_MAX_DECIMALS + 1):
        scale = 10.0**decimals
        if bound * scale > (2.0**_FRACTION_BITS if decimals else MAX_EXACT_INTEGER):
            break
        if all(np.array_equal(np.rint(part * scale) / scale, part) for part in (values[:_QUICK_SAMPLE], values)):
            return np.rint(values * scale).astype(np.int64), scale
    scale = 2.0 ** min(_MAX_SCALE_EXPONENT, _FRACTION_BITS - math.ceil(math.log2(bound)))
    return np.rint(values * scale).astype(np.int64), scale


def _penalty_gap(values: Array) -> tuple[float, float] | None:
    """The largest ordinary magnitude and the smallest penalty, if the values fall into those two groups."""
    magnitudes = np.abs(values[values != 0])
    if not len(magnitudes) or magnitudes.max() < _PENALTY_RATIO * magnitudes.min():
        return None
    # A count of the binary exponents rules out most cases without a sort.
    exponents = np.frexp(magnitudes)[1]
    present = np.flatnonzero(np.bincount(exponents - exponents.min()))
    if not (np.diff(present) > math.log2(_PENALTY_RATIO) - 1).any():
        return None
    magnitudes = np.unique(magnitudes)
    widest = int(np.diff(np.log(magnitudes)).argmax())
    ordinary, penalty = magnitudes[widest : widest + 2]
    return (ordinary, penalty) if penalty >= _PENALTY_RATIO * ordinary else None


def swallows(values: Array, bound: float, resolution: float = _RESOLUTION) -> bool:
    """Whether penalties make `fixed_point` so coarse that the ordinary values are rounded by over `resolution`."""
    gap = _penalty_gap(values)
    if gap is None:
        return False
    ordinary, _ = gap
    integers, scale = fixed_point(values, bound)
    errors = np.abs(integers / scale - values)
    return bool(errors[np.abs(values) <= ordinary].max() > resolution * ordinary)


def tamed(values: Array) -> Array:
    """The values with their penalties shrunk, so that the ordinary ones still show in a running sum of floats."""
    gap = _penalty_gap(values)
    if gap is None:
        return values
    ordinary, penalty = gap
    if penalty < _TAME_FROM_RATIO * ordinary:
        return values
    return np.where(np.abs(values) > ordinary, values * (_TAMED_RATIO * ordinary / penalty), values)
