"""Objectives as integers, which makes ties exact; and what to do where huge values would swallow small ones."""

import math

import numpy as np

from gomea_bench.engine.jit import Array

# Sums below this survive a division by the scale and the way back.
_EXACT = 2.0**50
_GAP, _RESOLUTION = 1e4, 1e-10


def fixed_point(values: Array, bound: float) -> tuple[Array, float]:
    """Integers, and the scale that divides them, for values whose sums stay within ±bound.

    Decimals are kept exactly where they fit; other values are rounded to 2⁻⁵⁰ of the bound.
    """
    for digits in range(16):
        scale = 10.0**digits
        if bound * scale > (_EXACT if digits else 2.0**53):
            break
        if all(np.array_equal(np.rint(part * scale) / scale, part) for part in (values[:100], values)):
            return np.rint(values * scale).astype(np.int64), scale
    scale = 2.0 ** min(1000, 50 - math.ceil(math.log2(bound)))
    return np.rint(values * scale).astype(np.int64), scale


def _gap(values: Array) -> tuple[float, float] | None:
    """The sizes on either side of the widest gap, if the values fall into small ones and penalties."""
    sizes = np.abs(values[values != 0])
    if not len(sizes) or sizes.max() < _GAP * sizes.min():
        return None
    if not (
        np.diff(np.flatnonzero(np.bincount(np.frexp(sizes)[1] + 1100))) > math.log2(_GAP) - 1
    ).any():  # spares a sort
        return None
    sizes = np.unique(sizes)
    i = int(np.diff(np.log(sizes)).argmax())
    return (sizes[i], sizes[i + 1]) if sizes[i + 1] >= _GAP * sizes[i] else None


def swallows(values: Array, bound: float, resolution: float = _RESOLUTION) -> bool:
    """Whether penalties make `fixed_point` so coarse that the small values suffer."""
    if (gap := _gap(values)) is None:
        return False
    integers, scale = fixed_point(values, bound)
    return bool(np.abs(integers / scale - values)[np.abs(values) <= gap[0]].max() > resolution * gap[0])


def tamed(values: Array) -> Array:
    """For a search that keeps running sums: penalties shrunk until the small values show beside them."""
    gap = _gap(values)
    if gap is None or gap[1] < 1e10 * gap[0]:
        return values
    return np.where(np.abs(values) > gap[0], values * (1e8 * gap[0] / gap[1]), values)
