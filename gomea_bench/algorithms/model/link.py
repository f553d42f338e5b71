"""Find a monotone link h that makes h(f) a sum: one under which most squares of two flips are additive."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw, random_bits
from gomea_bench.engine.run import Run

NO_LINK = np.empty((0, 3))
_DRAWN, _CENTRES, _FLIPS = 80, 28, 5
# The first layer spreads the values out, which lets the second follow steep ends. Each degree starts the next.
_DEGREES = ((2, 3, 4, 5), (3, 4, 6, 8, 10, 12, 14, 16))
_PRECISE, _LEAST_ERROR, _MOST_ERROR = 1e-7, 1e-5, 2e-3  # of the effect of one flip


class Link(NamedTuple):
    link: Array
    error: float
    base: Array  # a solution in the middle of its range
    value: float


def is_bend(singles: Array, pairs: Array) -> bool:
    """Whether pairs interact as under a smooth transform: in proportion to the product of their own effects."""
    a, b = singles[:, [1, 0, 0]].ravel(), singles[:, [2, 2, 1]].ravel()
    used = (a != 0) & (b != 0)
    if used.sum() < len(a) / 4:
        return False
    bends, sums = pairs.ravel()[used] / (a * b)[used], (a + b)[used]
    i, j = np.nonzero(np.abs(sums[:, None] - sums) > 1e-6 * np.abs(sums).max())
    rest = bends - sums * (np.median((bends[i] - bends[j]) / (sums[i] - sums[j])) if len(i) else 0)
    return bool(np.median(np.abs(rest - np.median(rest))) < 0.25 * np.median(np.abs(bends)))


def fit_link(run: Run) -> Link | None:
    rows, pool = np.empty((_DRAWN, run.size), np.uint8), np.arange(run.size, dtype=np.uint32)
    random_bits(run.rng, rows.ravel())
    drawn, squares = run.values(rows), []
    order, flips = np.argsort(drawn, kind="stable"), [*combinations(range(_FLIPS), 1), *combinations(range(_FLIPS), 2)]
    for centre in order[np.round((1 - np.cos(np.linspace(0, np.pi, _CENTRES))) / 2 * (_DRAWN - 1)).astype(int)]:
        draw(run.rng, pool, _FLIPS)
        around = np.tile(rows[centre], (len(flips), 1))
        for row, chosen in zip(around, flips, strict=True):
            row[pool[list(chosen)]] ^= 1
        found = dict(zip(flips, run.values(around), strict=True))
        squares += [(drawn[centre], found[u,], found[v,], found[u, v]) for u, v in flips[_FLIPS:]]
    values, link = np.array(squares), np.zeros((len(_DEGREES), 3 + max(map(max, _DEGREES))))
    for layer, degrees in zip(link, _DEGREES, strict=True):
        layer[:2] = low, high = values.min(), values.max()
        if not 0 < high - low < np.inf:
            return None
        coefficients, values, error = _fit_layer((2 * values - low - high) / (high - low), degrees)
        layer[2 : 2 + len(coefficients)] = coefficients
    if not error < _MOST_ERROR:
        return None
    middle, step = order[_DRAWN // 2], np.abs(values[:, 1] - values[:, 0]).mean()
    return Link(link, step * max(_LEAST_ERROR, 3 * error), rows[middle].copy(), drawn[middle])


def _fit_layer(t: Array, degrees: tuple[int, ...]) -> tuple[Array, Array, float]:
    """Trimmed least squares. Returns the coefficients, the new values, and the typical error of a square."""
    signs, coefficients, grid = np.array([1, -1, -1, 1]), np.array([0.0, 1.0]), np.linspace(-1, 1, 500)
    telling = (t[:, 1] != t[:, 0]) & (t[:, 2] != t[:, 0])
    best = coefficients, t, np.inf
    for degree in degrees if telling.sum() > 4 * max(degrees) else ():
        if degree > len(np.unique(t)) / 2:
            break
        design = (signs @ chebyshev.chebvander(t[telling], degree))[:, 1:]
        for _ in range(4):
            values = chebyshev.chebval(t[telling], coefficients)
            scales = np.abs(values[:, 1:3] - values[:, :1]).sum(axis=1)
            errors = np.abs(values @ signs) / scales
            weights = (errors <= 6 * np.quantile(errors, 0.7)) / (scales + 0.1 * np.median(scales))
            rest = np.linalg.lstsq(design[:, 1:] * weights[:, None], -design[:, 0] * weights)[0]
            coefficients = np.array([0, 1, *rest])
        values = chebyshev.chebval(t, coefficients)
        error = float(np.quantile(np.abs(values[telling] @ signs), 0.7) / np.abs(values[:, 1] - values[:, 0]).mean())
        if error < best[2] and (np.diff(chebyshev.chebval(grid, coefficients)) > 0).all():
            best = coefficients, values, error
        coefficients = best[0]
        if best[2] < _PRECISE:
            break
    return best
