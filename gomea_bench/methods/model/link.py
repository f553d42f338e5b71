"""Find a monotone link h that makes h(f) a sum: one under which most squares of two flips are additive."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw, random_bits
from gomea_bench.engine.run import Run

NO_LINK = np.empty((0, 7))
_DRAWN, _CENTRES, _FLIPS = 80, 28, 5
_DEGREES = (3, 4, 6, 8, 10, 12)
_SIGNS, _GRID = np.array([1, -1, -1, 1]), np.linspace(-1, 1, 300)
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
        at = dict(zip(flips, run.values(around), strict=True))
        squares += [(drawn[centre], at[u,], at[v,], at[u, v]) for u, v in flips[_FLIPS:]]
    values, link = np.array(squares), np.zeros((2, 7 + max(_DEGREES)))
    telling = (values[:, 1] != values[:, 0]) & (values[:, 2] != values[:, 0])
    if telling.sum() < 4 * max(_DEGREES) or not np.isfinite(values).all():
        return None
    # The first layer's logarithms straighten steep ends, such as a sigmoid's, and the second's polynomial the rest.
    for layer, fit in zip(link, (_with_logarithms, _with_polynomial), strict=True):
        layer[:2] = low, high = values.min(), values.max()
        t = (2 * values - low - high) / (high - low)
        with np.errstate(all="ignore"):
            error, poles, coefficients = fit(t[telling])
        if not error < np.inf:
            return None
        layer[2 : 4 + len(coefficients)] = *poles, *coefficients
        values = _basis(t, poles, len(coefficients) - 3) @ coefficients
    middle, step = order[_DRAWN // 2], np.abs(values[:, 1] - values[:, 0]).mean()
    found = Link(link, step * max(_LEAST_ERROR, 3 * error), rows[middle].copy(), drawn[middle])
    return found if error < _MOST_ERROR else None


class _Fit(NamedTuple):
    error: float  # of a typical square, over the effect of its flips
    poles: Array  # how far outside -1 and 1 the logarithms have theirs
    coefficients: Array


def _basis(t: Array, poles: Array, degree: int) -> Array:
    logarithms = np.stack([np.log(1 + poles[0] + t), np.log(1 + poles[1] - t)], axis=-1)
    return np.concatenate([logarithms, chebyshev.chebvander(t, degree)], axis=-1)


def _trimmed(t: Array, values: Array, poles: Array, degree: int, logarithms: bool) -> _Fit:
    """Least squares on the squares that `values`, a rough link, shows as additive. The mean step is held at 1."""
    basis = _basis(t, poles, degree)
    used = np.array([logarithms] * 2 + [False] + [True] * degree)
    design, steps = (_SIGNS @ basis)[:, used], (basis[:, 1] - basis[:, 0])[:, used] * np.sign(t[:, 1:2] - t[:, :1])
    coefficients = np.zeros(len(used))
    for turn in range(4):
        scales = np.abs(values[:, 1:3] - values[:, :1]).sum(axis=1)
        errors = np.abs(values @ _SIGNS) / scales
        if not np.isfinite(errors).all():
            return _Fit(np.inf, poles, coefficients)
        if turn < 3:
            weights = (errors <= 6 * np.quantile(errors, 0.7)) / scales
            system = np.vstack([design * weights[:, None], (steps / scales[:, None]).mean(axis=0)])
            coefficients[used] = np.linalg.lstsq(system, np.append(np.zeros(len(t)), 1))[0]
            values = basis @ coefficients
    rises = (np.diff(_basis(_GRID, poles, degree) @ coefficients) > 0).all()
    return _Fit(float(np.quantile(errors, 0.7)) if rises else np.inf, poles, coefficients)


def _with_logarithms(t: Array) -> _Fit:
    """A pattern search for the poles, from the ranks as a first link."""
    ranks = np.searchsorted(np.unique(t), t).astype(float)

    def fit(poles: Array) -> _Fit:
        return _trimmed(t, ranks, poles, 1, logarithms=True)

    best = min((fit(10.0 ** np.array(powers)) for powers in product((-4, -2, 0), repeat=2)), key=_error)
    for factor in 10**0.6 ** np.arange(14):
        for change in ([factor, 1], [1 / factor, 1], [1, factor], [1, 1 / factor]):
            best = min(best, fit(best.poles * change), key=_error)
    return best


def _with_polynomial(t: Array) -> _Fit:
    best = _trimmed(t, t, np.ones(2), 1, logarithms=False)
    for degree in _DEGREES:
        if best.error > _PRECISE and degree < len(np.unique(t)) / 2:
            values = _basis(t, best.poles, len(best.coefficients) - 3) @ best.coefficients
            best = min(best, _trimmed(t, values, best.poles, degree, logarithms=False), key=_error)
    return best


def _error(fit: _Fit) -> float:
    return fit.error
